"""The intervals between a detection's beats, and its readable time."""

import numpy as np

from pvc_lightning.detection.result import Detection

RATE_INTERVALS = 8


def rr_intervals_s(detection: Detection) -> np.ndarray:
    """``(beats - 1,)`` seconds from each beat to the next, with NaN where a beat may lie unseen between.

    That is across an unreadable stretch, and everywhere if normal beats are not marked.
    """
    intervals_s = np.diff(detection.samples) / detection.fs
    stretches_before = np.searchsorted(detection.unreadable[:, 0], detection.samples)
    intervals_s[(np.diff(stretches_before) > 0) | detection.ectopic_only] = np.nan
    return intervals_s


def running_rate_bpm(detection: Detection) -> np.ndarray:
    """The heart rate over the ``RATE_INTERVALS`` intervals from each beat on, or NaN if one is unreadable."""
    intervals_s = rr_intervals_s(detection)
    if len(intervals_s) < RATE_INTERVALS:
        return np.empty(0)
    return 60 / np.lib.stride_tricks.sliding_window_view(intervals_s, RATE_INTERVALS).mean(axis=1)


def readable_s(detection: Detection, edges_s: np.ndarray) -> np.ndarray:
    """``(edges - 1,)`` readable seconds between each edge and the next."""
    bounds_s = np.r_[0, detection.unreadable.ravel(), detection.n_samples] / detection.fs
    lengths_s = np.diff(bounds_s)
    lengths_s[1::2] = 0
    return np.diff(np.interp(edges_s, bounds_s, np.r_[0, np.cumsum(lengths_s)]))
