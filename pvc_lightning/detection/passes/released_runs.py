"""The rule for atrial runs that detector folders of format 2 apply. Later detectors judge a run by its ends."""

import numpy as np
from scipy.ndimage import median_filter

_TACHYCARDIA_BPM = 100
# Changes in log RR: one that ends a steady stretch, and one that a sinus node does not make from beat to beat.
_UNSTEADY, _ABRUPT = 0.15, 0.2
_FEWEST_S_IN_A_RUN = 8


def continue_atrial_runs(beats: np.ndarray, probabilities: np.ndarray, fs: float) -> np.ndarray:
    """Probabilities with S over N throughout a steady tachycardia that starts and ends abruptly, and has some S.

    Far from both its ends, a network cannot tell such a run from a sinus tachycardia.
    """
    is_s, continued = probabilities.argmax(axis=1) == 1, probabilities.copy()
    if is_s.sum() < _FEWEST_S_IN_A_RUN:
        return continued
    # Item n of each is the interval that beat n + 1 ends, and the change that beat n + 2 brings.
    log_rr = median_filter(np.log(np.diff(beats).clip(1) / fs), 5)
    steps = np.diff(log_rr)
    changes = np.flatnonzero(np.abs(steps) > _UNSTEADY)
    stretches = np.stack([changes[:-1], changes[1:]], axis=1)
    is_abrupt = (steps[stretches] * [-1, 1] > _ABRUPT).all(axis=1)
    has_s = np.diff(np.r_[0, np.cumsum(is_s)][stretches + 2])[:, 0] >= _FEWEST_S_IN_A_RUN
    for start, stop in stretches[is_abrupt & has_s] + 2:
        if log_rr[start - 1 : stop - 1].max() < np.log(60 / _TACHYCARDIA_BPM):
            run = continued[start:stop]
            run[:, :2] = np.sort(run[:, :2])
    return continued
