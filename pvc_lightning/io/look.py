"""How much a signal looks like ECG, whatever its scale and polarity.

A QRS complex is a burst in the band of about 8 to 25 Hz that comes every second or two. A pulse wave and
breathing have next to nothing in that band, and EEG and noise have as much between the bursts as in them.
"""

from collections.abc import Callable
from enum import IntEnum

import numpy as np

_STRETCH_S = 10.0
_STRETCHES = 3
_WINDOW_S = 2.0
_FEWEST_LEVELS = 16
# The band's peak over its median, and over the range of the whole signal, within a window.
_FAINT_CONTRAST, _CLEAR_CONTRAST = 7.0, 12.0
_LEAST_SHARPNESS = 0.22


class Look(IntEnum):
    """From the least to the most like ECG. ``FLAT`` is also for two-level and mostly missing signals."""

    FLAT = 0
    OTHER = 1
    FAINT_ECG = 2
    ECG = 3


def judge_look(read: Callable[[int, int], np.ndarray], n_samples: int, fs: float) -> Look:
    """The best look of a few stretches from all over a signal, since it may start before the electrodes are on."""
    if not 0 < fs < np.inf:
        return Look.OTHER
    length = min(max(round(_STRETCH_S * fs), 1000), n_samples, 1 << 20)
    count = min(_STRETCHES, n_samples // max(length, 1))
    best = Look.FLAT
    for number in range(count):
        start = (n_samples - length) * (2 * number + 1) // (2 * count)
        if (best := max(best, _judge(read(start, start + length), fs))) == Look.ECG:
            break
    return best


def _judge(stretch: np.ndarray, fs: float) -> Look:
    values = stretch[np.isfinite(stretch)]
    if len(values) < len(stretch) / 2 or (levels := len(np.unique(values))) <= 2:
        return Look.FLAT
    contrast, sharpness = _measure(values / np.abs(values).max(), fs)
    if levels < _FEWEST_LEVELS or sharpness < _LEAST_SHARPNESS or contrast < _FAINT_CONTRAST:
        return Look.OTHER
    return Look.ECG if contrast >= _CLEAR_CONTRAST else Look.FAINT_ECG


def _measure(values: np.ndarray, fs: float) -> tuple[float, float]:
    lag = max(round(0.03 * fs), 1)
    if len(values) < 8 * lag:
        return 0, 0
    # A mean over one period of the mains, of either frequency, removes it.
    smooth = _running_mean(_running_mean(values - values[0], round(fs / 50)), round(fs / 60))
    band = np.abs(smooth[lag:-lag] - (smooth[: -2 * lag] + smooth[2 * lag :]) / 2)
    count = max(int(len(band) / (_WINDOW_S * max(fs, 50))), 1)
    bands, wholes = (x[: len(band) // count * count].reshape(count, -1) for x in (band, smooth[lag:]))
    peaks, tiny = bands.max(axis=1), 1e-12
    # Beats come in nearly every window, unlike blinks and bursts of muscle.
    contrast = np.percentile(peaks / (np.median(bands, axis=1) + tiny), 25)
    return float(contrast), float(np.median(peaks / (np.ptp(wholes, axis=1) + tiny)))


def _running_mean(values: np.ndarray, length: int) -> np.ndarray:
    sums = np.cumsum(np.r_[0, values])
    return (sums[length:] - sums[:-length]) / length if length > 1 else values
