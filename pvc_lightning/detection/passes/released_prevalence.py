"""Weighs each beat's class by how common it is in the patient, as detector folders of format 2 do."""

import numpy as np
from scipy.ndimage import uniform_filter1d

_NEARBY_BEATS = 1001
_SURE = 0.85
# At this share of the nearby beats, the network is taken at its word.
_NEUTRAL_SHARE = 0.03
# A short recording is filled up with so many beats, with so large a share of each class.
_ASSUMED_BEATS, _ASSUMED_SHARE = 30, 0.01
_MOST_FACTOR = 2.5


def weigh_by_prevalence(probabilities: np.ndarray) -> np.ndarray:
    """``(beats, 3)`` probabilities of N, S and V, with N less likely where other beats surely are its rival.

    The odds follow the square root of the prevalence, since the network has counted the nearest beats already.
    Those of S against V stay, or a shape that lies between the two would all go one way.
    """
    is_sure = (probabilities[:, 1:] > _SURE).astype(float)
    counts = _NEARBY_BEATS * uniform_filter1d(
        np.column_stack([np.ones(len(is_sure)), is_sure]), _NEARBY_BEATS, axis=0, mode="constant"
    )
    others = np.rint(counts[:, 1:] - is_sure)
    shares = (others + _ASSUMED_BEATS * _ASSUMED_SHARE) / (np.rint(counts[:, :1]) + _ASSUMED_BEATS)
    factors = np.sqrt(shares / _NEUTRAL_SHARE).clip(1 / _MOST_FACTOR, _MOST_FACTOR)
    weighted = probabilities.copy()
    weighted[:, 0] /= np.where(probabilities[:, 1] > probabilities[:, 2], *factors.T)
    return weighted / weighted.sum(axis=1, keepdims=True)
