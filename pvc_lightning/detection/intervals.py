"""The intervals between a detection's beats, its episodes as spans, and its readable time."""

import numpy as np

from pvc_lightning.detection.result import Detection
from pvc_lightning.ecg.episodes import VF
from pvc_lightning.ecg.inputs.beat_context import HIDES_A_BEAT_S
from pvc_lightning.ecg.spans import samples_before

RATE_INTERVALS = 8


def episode_spans(detection: Detection, label: str) -> np.ndarray:
    """``(episodes, 2)`` the start and stop samples of the episodes with this label."""
    spans = [(episode.start, episode.stop) for episode in detection.episodes if episode.label == label]
    return np.array(spans, np.int64).reshape(-1, 2)


def rr_intervals_s(detection: Detection) -> np.ndarray:
    """``(beats - 1,)`` seconds from each beat to the next, with NaN where that is no heartbeat's length.

    That is across ventricular fibrillation or enough unreadable time to hide a beat, and everywhere if normal
    beats are not marked.
    """
    intervals_s = np.diff(detection.samples) / detection.fs
    lost_s = np.diff(samples_before(detection.unreadable, detection.samples)) / detection.fs
    spans_vf = np.diff(np.searchsorted(episode_spans(detection, VF)[:, 0], detection.samples)) > 0
    intervals_s[(lost_s >= HIDES_A_BEAT_S) | spans_vf | detection.ectopic_only] = np.nan
    return intervals_s


def running_rate_bpm(detection: Detection) -> np.ndarray:
    """The heart rate over the ``RATE_INTERVALS`` intervals from each beat on, or NaN if one of them is."""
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


def readable_percents(detection: Detection, n_leads: int) -> list[float | None]:
    """The percentage of the time in which each lead could be read, or None where the detector does not say."""
    if detection.readable_shares:
        return [100 * float(share) for share in detection.readable_shares]
    if n_leads > 1 or not detection.n_samples:
        return [None] * n_leads
    return [100 * (1 - int(np.diff(detection.unreadable).sum()) / detection.n_samples)]
