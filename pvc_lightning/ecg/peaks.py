"""Between events and heatmaps: Gaussian targets one way, peak picking the other."""

import math
import warnings
from dataclasses import dataclass
from typing import Self

import numpy as np

from pvc_lightning.errors import InputError

# A prominence is measured within this time on each side, so that it too depends on a neighbourhood alone.
_PROMINENCE_REACH_S = 1.0


def draw_heatmap(positions: np.ndarray, length: int, sigma: float) -> np.ndarray:
    """A ``(length,)`` float32 map with a unit Gaussian at each position. All three count in samples."""
    reach = math.ceil(4 * sigma)
    samples = np.rint(positions).astype(np.int64)[:, None] + np.arange(-reach, reach + 1)
    heights = np.exp(-0.5 * ((samples - positions[:, None]) / sigma) ** 2).astype(np.float32)
    inside = (samples >= 0) & (samples < length)
    heatmap = np.zeros(length, np.float32)
    np.maximum.at(heatmap, samples[inside], heights[inside])
    return heatmap


@dataclass(frozen=True, eq=False)
class Peaks:
    """``(peaks,)`` samples, positions to a fraction of a sample, heights and prominences, in time order."""

    samples: np.ndarray
    positions: np.ndarray
    heights: np.ndarray
    prominences: np.ndarray

    def __getitem__(self, selection: np.ndarray) -> Self:
        return type(self)(*(column[selection] for column in vars(self).values()))


def find_candidates(heatmap: np.ndarray, threshold: float, fs: float, with_prominence: bool) -> Peaks:
    """Every local maximum of ``(samples,)`` that reaches the threshold. Prominences are 0 unless asked for."""
    high = np.flatnonzero(heatmap >= threshold)
    before, after = heatmap.take(high - 1, mode="clip"), heatmap.take(high + 1, mode="clip")
    heights = heatmap[high]
    summits = np.flatnonzero(((heights > before) | (high == 0)) & (heights >= after))
    samples, heights = high[summits], heights[summits]
    rise, fall = heights - before[summits], heights - after[summits]
    # The vertex of the parabola through three samples.
    positions = np.clip(samples + 0.5 * (rise - fall) / np.maximum(rise + fall, 1e-12), 0, len(heatmap) - 1)
    return Peaks(
        samples, positions, heights, _prominences(heatmap, samples, fs) if with_prominence else 0 * heights
    )


@dataclass(frozen=True)
class PeakPicker:
    """Keeps each local maximum that is high and prominent enough, and has no higher such one nearby.

    Unlike in ``scipy.signal.find_peaks``, a peak may lie on the first or last sample, and its fate depends on
    its neighbourhood alone, so pieces of a map give the peaks of the whole.

    Args:
        threshold: The least height of a peak.
        distance_s: The least time between two peaks.
        prominence: The least that the map must fall on each side of a peak before it rises higher.
    """

    threshold: float = 0.5
    distance_s: float = 0.2
    prominence: float = 0.0

    def __post_init__(self) -> None:
        if not (self.threshold >= 0 and self.distance_s > 0):
            raise InputError(f"peaks need a threshold from 0 and a distance_s above 0, unlike {self}")

    def pick(self, heatmap: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
        """The positions of the peaks of ``(samples,)``, to a fraction of a sample, and their heights."""
        peaks = self.select(find_candidates(heatmap, self.threshold, fs, self.prominence > 0), fs)
        return peaks.positions, peaks.heights

    def select(self, candidates: Peaks, fs: float) -> Peaks:
        """The peaks among candidates that were found at this threshold or a lower one."""
        kept = candidates[
            (candidates.heights >= self.threshold) & (candidates.prominences >= self.prominence)
        ]
        return kept[_dominant(kept.samples, kept.heights, self.distance_s * fs)]


def _prominences(heatmap: np.ndarray, samples: np.ndarray, fs: float) -> np.ndarray:
    # Imported here because the shipped detector needs no prominence, and would start a second later.
    from scipy.signal import peak_prominences

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "some peaks have a prominence of 0")
        return peak_prominences(np.pad(heatmap, 1), samples + 1, 2 * round(_PROMINENCE_REACH_S * fs) + 1)[0]


def _dominant(samples: np.ndarray, heights: np.ndarray, distance: float) -> np.ndarray:
    """A mask of the peaks that have no higher one within that distance. Of two equal ones, the earlier is kept."""
    keep = np.ones(len(samples), bool)
    for lag in range(1, len(samples)):
        near = samples[lag:] - samples[:-lag] < distance
        if not near.any():
            break
        later_wins = heights[lag:] > heights[:-lag]
        keep[:-lag] &= ~(near & later_wins)
        keep[lag:] &= ~(near & ~later_wins)
    return keep
