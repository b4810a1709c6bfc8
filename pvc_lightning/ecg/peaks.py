"""Between events and heatmaps: Gaussian targets one way, peak picking the other."""

import math
from dataclasses import dataclass

import numpy as np


def draw_heatmap(positions: np.ndarray, length: int, sigma: float) -> np.ndarray:
    """A ``(length,)`` float32 map with a unit Gaussian at each position. All three count in samples."""
    reach = math.ceil(4 * sigma)
    samples = np.rint(positions).astype(np.int64)[:, None] + np.arange(-reach, reach + 1)
    heights = np.exp(-0.5 * ((samples - positions[:, None]) / sigma) ** 2).astype(np.float32)
    inside = (samples >= 0) & (samples < length)
    heatmap = np.zeros(length, np.float32)
    np.maximum.at(heatmap, samples[inside], heights[inside])
    return heatmap


@dataclass(frozen=True)
class PeakPicker:
    """Keeps each local maximum that reaches a threshold and has no higher one nearby.

    Unlike in ``scipy.signal.find_peaks``, a peak may lie on the first or last sample, and its fate depends on
    its neighbourhood alone, so pieces of a map give the peaks of the whole.

    Attributes:
        threshold: The least height of a peak.
        distance_s: The least time between two peaks.
    """

    threshold: float = 0.5
    distance_s: float = 0.2

    def pick(self, heatmap: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
        """The positions of the peaks of ``(samples,)``, to a fraction of a sample, and their heights."""
        high = np.flatnonzero(heatmap >= self.threshold)
        before, after = heatmap.take(high - 1, mode="clip"), heatmap.take(high + 1, mode="clip")
        heights = heatmap[high]
        summits = np.flatnonzero(((heights > before) | (high == 0)) & (heights >= after))
        summits = summits[_dominant(high[summits], heights[summits], self.distance_s * fs)]
        samples, heights = high[summits], heights[summits]
        rise, fall = heights - before[summits], heights - after[summits]
        # The vertex of the parabola through three samples.
        shift = 0.5 * (rise - fall) / np.maximum(rise + fall, 1e-12)
        return np.clip(samples + shift, 0, len(heatmap) - 1), heights


def _dominant(samples: np.ndarray, heights: np.ndarray, distance: float) -> np.ndarray:
    keep = np.ones(len(samples), bool)
    for lag in range(1, len(samples)):
        near = samples[lag:] - samples[:-lag] < distance
        if not near.any():
            break
        later_wins = heights[lag:] > heights[:-lag]
        keep[:-lag] &= ~(near & later_wins)
        keep[lag:] &= ~(near & ~later_wins)
    return keep
