"""Brings a signal of any rate to the rate and the band that a network works in."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy.ndimage import uniform_filter1d

from pvc_lightning.ecg.dropouts import bridge_gaps
from pvc_lightning.ecg.preparation import Preparation
from pvc_lightning.errors import InputError

_MOST_PHASES = 64
_KAISER_BETA = (
    4.5  # 50 dB in the stop band, which starts a quarter above the cut-off: below the mains at 40 Hz
)
_CYCLES_EACH_SIDE = 3
_ROWS = 32  # products this small stay on the calling thread, whatever BLAS is allowed


@dataclass(frozen=True)
class Conditioning(Preparation):
    """Resampling and a band-pass in one quick step, without phase shift.

    An output depends only on the inputs within half a period of ``highpass_hz``.

    Args:
        fs: The working rate in Hz. It is met within 1%, by the fraction that ``ratio`` gives.
        highpass_hz: Where baseline removal halves the amplitude.
        lowpass_hz: Where the low-pass halves the amplitude.
    """

    fs: float = 125.0
    highpass_hz: float = 0.5
    lowpass_hz: float = 40.0

    def __post_init__(self) -> None:
        if not 0.2 <= self.highpass_hz < self.lowpass_hz < self.fs / 2 <= 1000:
            raise InputError("conditioning needs 0.2 ≤ highpass_hz < lowpass_hz < fs / 2, and fs ≤ 2,000 Hz")

    def ratio(self, fs: float) -> Fraction:
        return 1 / Fraction(fs / self.fs).limit_denominator(_MOST_PHASES)

    def apply(self, signal: np.ndarray, fs: float) -> np.ndarray:
        return np.stack([self.condition(bridge_gaps(lead, fs), fs) for lead in signal])

    def condition(self, lead: np.ndarray, fs: float) -> np.ndarray:
        """Turn ``(samples,)`` finite values at ``fs`` into ``(ceil(samples * ratio),)`` float32."""
        cutoff = min(self.lowpass_hz, 0.45 * fs) / fs
        return self.remove_baseline(_resample(lead, self.ratio(fs), cutoff))

    def remove_baseline(self, signal: np.ndarray) -> np.ndarray:
        """High-pass ``(..., samples)`` that are at the working rate already."""
        # Two running means of T seconds pass sinc²(fT), which is one half at fT = 0.443.
        length = round(0.443 / self.highpass_hz * self.fs) | 1
        return signal - uniform_filter1d(uniform_filter1d(signal, length), length)


def _resample(signal: np.ndarray, ratio: Fraction, cutoff: float) -> np.ndarray:
    """Polyphase resampling as one matrix product, several times faster than ``scipy.signal.resample_poly``."""
    kernel, hop, reach = _polyphase_kernel(ratio, cutoff)
    rows = _ROWS * math.ceil(len(signal) / (hop * _ROWS))
    padded = np.zeros(rows * hop + 2 * reach, np.float32)
    # The offset goes before the cast to float32, which would otherwise round a small signal on a large one away.
    np.subtract(signal, signal[0], out=padded[reach : reach + len(signal)], casting="same_kind")
    padded[reach + len(signal) :] = padded[reach + len(signal) - 1]
    frames = np.lib.stride_tricks.sliding_window_view(padded, len(kernel))[::hop]
    return (np.ascontiguousarray(frames).reshape(-1, _ROWS, len(kernel)) @ kernel).ravel()[
        : math.ceil(len(signal) * ratio)
    ]


@lru_cache(maxsize=16)
def _polyphase_kernel(ratio: Fraction, cutoff: float) -> tuple[np.ndarray, int, int]:
    """The ``(hop + 2 * reach, outputs)`` matrix of windowed sincs that turns ``hop`` inputs into outputs."""
    repeats = math.ceil(16 / ratio.numerator)
    outputs, hop = ratio.numerator * repeats, ratio.denominator * repeats
    half_width = _CYCLES_EACH_SIDE / cutoff
    reach = math.ceil(half_width)
    lag = np.arange(-reach, hop + reach)[:, None] - np.arange(outputs) * hop / outputs
    inside = np.maximum(1 - (lag / half_width) ** 2, 0)
    kernel = np.sinc(2 * cutoff * lag) * np.i0(_KAISER_BETA * np.sqrt(inside)) * (inside > 0)
    return (kernel / kernel.sum(axis=0)).astype(np.float32), hop, reach
