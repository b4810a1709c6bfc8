"""The intervals that the sinus node is taken to have timed."""

import numpy as np

from pvc_lightning.detection.intervals import episode_spans, rr_intervals_s
from pvc_lightning.detection.result import Detection
from pvc_lightning.ecg.episodes import AF
from pvc_lightning.ecg.spans import within_spans


def is_outside_af(detection: Detection) -> np.ndarray:
    """``(beats,)`` whether each beat lies outside atrial fibrillation."""
    return ~within_spans(episode_spans(detection, AF), detection.samples)


def rr_before_ms(detection: Detection) -> np.ndarray:
    """``(beats,)`` the interval that each beat ends. It is NaN for the first beat, and across unreadable time."""
    return np.r_[np.nan, 1000 * rr_intervals_s(detection)][: len(detection.samples)]


def nn_before_ms(detection: Detection) -> np.ndarray:
    """As ``rr_before_ms``, but NaN unless the interval is between two normal beats outside atrial fibrillation."""
    is_sinus = (detection.labels == "N") & is_outside_af(detection)
    return np.where(is_sinus & np.roll(is_sinus, 1), rr_before_ms(detection), np.nan)


def exceeds(value_ms: np.ndarray, limit_ms: np.ndarray | float) -> np.ndarray:
    """Whether a time is over a limit by more than rounding. At 360 Hz, 18 samples are exactly 50 ms."""
    return value_ms > limit_ms + 1e-6
