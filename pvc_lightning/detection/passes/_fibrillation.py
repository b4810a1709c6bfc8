"""The pass that keeps S out of atrial fibrillation."""

import numpy as np

from pvc_lightning.detection._beat_table import BeatTable
from pvc_lightning.detection.passes._evidence import Evidence
from pvc_lightning.detection.result import CLASSES

_N, _S = CLASSES.index("N"), CLASSES.index("S")


def clear_s_in_af(beats: BeatTable, evidence: Evidence) -> np.ndarray:
    """Give N the probability of S wherever the atria fibrillate, since no beat is then premature for them."""
    probabilities = beats.probabilities.copy()
    probabilities[evidence.in_af, _N] += probabilities[evidence.in_af, _S]
    probabilities[evidence.in_af, _S] = 0
    return probabilities
