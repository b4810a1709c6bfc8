"""Looks up the beat that lies nearest to a position."""

import numpy as np


def find_nearest(rising: np.ndarray, positions: np.ndarray, reach: float) -> np.ndarray:
    """For each position, the place of the nearest of those rising positions, or -1 if none is within reach."""
    if not len(rising):
        return np.full(len(positions), -1)
    after = np.searchsorted(rising, positions).clip(max=len(rising) - 1)
    before = (after - 1).clip(min=0)
    nearest = np.where(np.abs(rising[before] - positions) <= np.abs(rising[after] - positions), before, after)
    return np.where(np.abs(rising[nearest] - positions) <= reach, nearest, -1)
