"""The two passes that only detector folders of format 2 run.

Each takes and gives a recording's ``(beats, 3)`` probabilities of N, S and V.
"""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

_N, _S, _V = range(3)

_TACHYCARDIA_BPM = 100
# A change in log RR of this size ends a steady stretch of beats.
_UNSTEADY_STEP = 0.15
# A sinus node does not change log RR by this much from one beat to the next.
_ABRUPT_STEP = 0.2
_FEWEST_S_IN_A_RUN = 8

# The prevalence of a class is counted among this many beats around each beat.
_NEARBY_BEATS = 1001
# A beat is counted if its class has more than this probability.
_SURE_PROBABILITY = 0.85
# At this prevalence, the network's probabilities stay as they are.
_NEUTRAL_SHARE = 0.03
# These imagined beats are counted too, so that the few beats of a short recording cannot decide alone.
_ASSUMED_BEATS, _ASSUMED_SHARE = 30, 0.01
# The odds of a class change by at most this factor, up or down.
_MOST_FACTOR = 2.5


def continue_atrial_runs(beats: np.ndarray, probabilities: np.ndarray, fs: float) -> np.ndarray:
    """Relabel N as S throughout a steady tachycardia that starts and ends abruptly, and already has some S beats.

    Far from both its ends, a network cannot tell such a run from a sinus tachycardia.
    """
    is_s, continued = probabilities.argmax(axis=1) == _S, probabilities.copy()
    if is_s.sum() < _FEWEST_S_IN_A_RUN:
        return continued
    # log_rr[n] is the interval that beat n + 1 ends, so steps[n] is the change that beat n + 2 brings.
    log_rr = median_filter(np.log(np.diff(beats).clip(1) / fs), 5)
    steps = np.diff(log_rr)
    changes = np.flatnonzero(np.abs(steps) > _UNSTEADY_STEP)
    for start, stop in zip(changes[:-1] + 2, changes[1:] + 2, strict=True):
        is_abrupt = steps[start - 2] < -_ABRUPT_STEP and steps[stop - 2] > _ABRUPT_STEP
        is_fast = is_abrupt and log_rr[start - 1 : stop - 1].max() < np.log(60 / _TACHYCARDIA_BPM)
        if is_fast and is_s[start:stop].sum() >= _FEWEST_S_IN_A_RUN:
            n, s, _ = probabilities[start:stop].T
            continued[start:stop, _N], continued[start:stop, _S] = np.minimum(n, s), np.maximum(n, s)
    return continued


def weigh_by_prevalence(probabilities: np.ndarray) -> np.ndarray:
    """Favour S or V over N where many other beats nearby are surely of that class, and N where few are.

    The odds follow the square root of the prevalence, since the network has counted the nearest beats already.
    The odds of S against V stay, or all beats of a shape that lies between the two would go one way.
    """
    is_sure = (probabilities[:, [_S, _V]] > _SURE_PROBABILITY).astype(float)
    n_others = np.rint(_sum_nearby(is_sure) - is_sure)
    n_beats = np.rint(_sum_nearby(np.ones((len(is_sure), 1))))
    shares = (n_others + _ASSUMED_BEATS * _ASSUMED_SHARE) / (n_beats + _ASSUMED_BEATS)
    s_factor, v_factor = np.sqrt(shares / _NEUTRAL_SHARE).clip(1 / _MOST_FACTOR, _MOST_FACTOR).T
    weighted = probabilities.copy()
    weighted[:, _N] /= np.where(probabilities[:, _S] > probabilities[:, _V], s_factor, v_factor)
    return weighted / weighted.sum(axis=1, keepdims=True)


def _sum_nearby(values: np.ndarray) -> np.ndarray:
    return _NEARBY_BEATS * uniform_filter1d(values, _NEARBY_BEATS, axis=0, mode="constant")
