"""The pass that calls a paced beat N. The networks have seen none, and take its wide QRS for a PVC."""

import numpy as np

from pvc_lightning.detection._beat_table import BeatTable
from pvc_lightning.detection.passes._evidence import Evidence
from pvc_lightning.detection.result import CLASSES

# The middle of a paced QRS comes up to 0.2 s after its spike. If the heart beats by itself just then, the spike
# falls within that QRS or right after it.
_SPIKE_FROM_BEAT_S = (-0.2, 0.14)
# Within a tachycardia, a pacemaker that senses nothing hits single beats by chance.
_FAST_RR_S = 0.6
# A beat is on time if the interval before it is at least this share of the one after it.
_ON_TIME = 0.9


def clear_paced_beats(beats: BeatTable, evidence: Evidence) -> np.ndarray:
    """Make N of each beat that comes with a spike, and of one that comes on time between two such beats."""
    if not len(evidence.pacing_spikes):
        return beats.probabilities
    first, last = (
        np.searchsorted(evidence.pacing_spikes, beats.samples + edge_s * beats.fs)
        for edge_s in _SPIKE_FROM_BEAT_S
    )
    has_spike = last > first
    after_one, before_one = np.r_[False, has_spike[:-1]], np.r_[has_spike[1:], False]
    rr_s = np.diff(beats.samples, prepend=-np.inf, append=np.inf) / beats.fs
    is_chance_hit = (rr_s[:-1] < _FAST_RR_S) & ~after_one & ~before_one
    is_on_time = after_one & before_one & (rr_s[:-1] >= _ON_TIME * rr_s[1:])
    probabilities = beats.probabilities.copy()
    probabilities[(has_spike & ~is_chance_hit) | is_on_time] = np.eye(len(CLASSES))[CLASSES.index("N")]
    return probabilities
