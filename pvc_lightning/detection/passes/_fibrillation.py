"""The pass that keeps S out of atrial fibrillation."""

import numpy as np

from pvc_lightning.detection._beat_table import BeatTable
from pvc_lightning.detection.passes._evidence import Evidence, N, S


def clear_s_in_af(beats: BeatTable, evidence: Evidence) -> np.ndarray:
    """Give N the probability of S wherever the atria fibrillate, since no beat is then premature for them."""
    if not evidence.in_af.any():
        return beats.probabilities
    probabilities = beats.probabilities.copy()
    probabilities[evidence.in_af, N] += probabilities[evidence.in_af, S]
    probabilities[evidence.in_af, S] = 0
    return probabilities
