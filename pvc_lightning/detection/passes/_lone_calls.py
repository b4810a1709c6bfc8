"""The pass that asks more of an S or V call that nothing else in the recording supports."""

import numpy as np

from pvc_lightning.detection._beat_table import BeatTable
from pvc_lightning.detection.passes._evidence import Evidence, N

# A beat with more than this probability of a class supports the other calls of that class.
_SURE_PROBABILITY = 0.85
# The thresholds suit patients who have ectopic beats. Most recordings without one sure call have none.
_FACTOR_WITHOUT_SUPPORT = 0.5
# The first and the last beat each lack an interval, and often a part of their waves.
_FACTOR_AT_AN_EDGE = 0.1


def doubt_lone_calls(beats: BeatTable, _: Evidence) -> np.ndarray:
    """Lower the odds of S and V where no other beat is surely of that class, and for the first and last beat."""
    is_sure = beats.probabilities > _SURE_PROBABILITY
    is_supported = is_sure.sum(axis=0) > is_sure
    factors = np.where(is_supported, 1, _FACTOR_WITHOUT_SUPPORT)
    factors[[0, -1]] = _FACTOR_AT_AN_EDGE
    factors[:, N] = 1
    weighted = beats.probabilities * factors
    return weighted / weighted.sum(axis=1, keepdims=True)
