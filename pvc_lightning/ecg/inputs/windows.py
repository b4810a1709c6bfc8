"""Windows around beats, and their scaling."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pvc_lightning.errors import InputError

Scaling = Literal["symmetric", "unit", "zscore", "none"]


@dataclass(frozen=True)
class BeatWindow:
    """The stretch of signal that stands for a beat.

    Args:
        length: Samples in a window.
        length_fs: The rate in Hz at which ``length`` holds. At another rate a window lasts as long, rounded
            up (Li, Eq. 1). None gives ``length`` samples at any rate.
        length_by_fs: Lengths for particular rates, which override that rule.
        before_share: The share of a window that lies before the R peak.
        scaling: Applied to each lead of each window: ``symmetric`` is −1…1, ``unit`` is 0…1, and ``zscore``
            is mean 0 and deviation 1.
    """

    length: int
    length_fs: float | None = None
    length_by_fs: dict[int, int] = field(default_factory=dict)
    before_share: float = 0.5
    scaling: Scaling = "none"

    def __post_init__(self) -> None:
        if min([self.length, *self.length_by_fs.values()]) < 1 or not 0 <= self.before_share < 1:
            raise InputError("a beat window needs a length of 1 or more and a before_share from 0 to under 1")

    def length_at(self, fs: float) -> int:
        """Samples in a window at that rate."""
        if fs == int(fs) and int(fs) in self.length_by_fs:
            return self.length_by_fs[int(fs)]
        return self.length if self.length_fs is None else math.ceil(self.length * fs / self.length_fs)

    def before(self, length: int) -> int:
        """Samples before the R peak in a window of that length."""
        return round(length * self.before_share)

    def fits(self, peaks: np.ndarray, fs: float, n_samples: int) -> np.ndarray:
        """Which peaks have their whole window inside a signal of ``n_samples``. Windows are never padded."""
        length = self.length_at(fs)
        starts = peaks - self.before(length)
        return (starts >= 0) & (starts + length <= n_samples)

    def cut(self, signal: np.ndarray, peaks: np.ndarray, length: int) -> np.ndarray:
        """Gather scaled ``(beats, leads, length)`` windows from a ``(samples, leads)`` signal."""
        windows = sliding_window_view(signal, length, axis=0)[peaks - self.before(length)]
        return scale_windows(np.ascontiguousarray(windows), self.scaling)


def scale_windows(windows: np.ndarray, scaling: Scaling) -> np.ndarray:
    """Scale along the last axis. A flat window stays flat and finite."""
    if scaling == "none":
        return windows
    if scaling == "zscore":
        origin, spread = windows.mean(-1, keepdims=True), windows.std(-1, keepdims=True)
    else:
        origin, spread = windows.min(-1, keepdims=True), np.ptp(windows, axis=-1, keepdims=True)
        if scaling == "symmetric":
            origin, spread = origin + spread / 2, spread / 2
    return (windows - origin) / np.where(spread > 0, spread, 1)
