"""The two edges of a quick band-pass without phase shift, of which the upper one also resamples."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy.ndimage import uniform_filter1d

from pvc_lightning.ecg._products import multiply

# 50 dB in the stop band, which starts a quarter above the cut-off: below the mains at 40 Hz.
_KAISER_BETA = 4.5
_CYCLES_EACH_SIDE = 3


def remove_baseline(signal: np.ndarray, fs: float, cutoff_hz: float = 0.5) -> np.ndarray:
    """High-pass ``(..., samples)``. An output depends only on the inputs within half a period of the cut-off."""
    # Two running means of T seconds pass sinc²(fT), which is one half at fT = 0.443.
    length = round(0.443 / cutoff_hz * fs) | 1
    return signal - uniform_filter1d(uniform_filter1d(signal, length), length)


def resample_below(signal: np.ndarray, ratio: Fraction, cutoff: float) -> np.ndarray:
    """Resample ``(samples,)`` and low-pass them at ``cutoff`` cycles for each input sample.

    It is a few matrix products, several times faster than ``scipy.signal.resample_poly``.
    """
    kernel, hop, reach = _polyphase_kernel(ratio, cutoff)
    rows = math.ceil(len(signal) / hop)
    spans = math.ceil(len(kernel) / hop)
    padded = np.empty((rows + spans - 1) * hop, np.float32)
    padded[:reach] = 0
    # The offset goes before the cast to float32, which would otherwise round a small signal on a large one away.
    np.subtract(signal, signal[0], out=padded[reach : reach + len(signal)], casting="same_kind")
    padded[reach + len(signal) :] = padded[reach + len(signal) - 1]
    # A product for each hop that the kernel spans, since one product would need a copy of the overlapping frames.
    hops, outputs = padded.reshape(-1, hop), np.zeros((rows, kernel.shape[1]), np.float32)
    for span in range(spans):
        taps = kernel[span * hop : (span + 1) * hop]
        outputs += multiply(hops[span : span + rows, : len(taps)], taps)
    return outputs.ravel()[: math.ceil(len(signal) * ratio)]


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
