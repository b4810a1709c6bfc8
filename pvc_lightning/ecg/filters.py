"""Filter steps that configs compose. None of them shifts the signal in time."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # It loads scipy.signal on first use, which spares each start of the shipped detector a second.
from scipy import ndimage

from pvc_lightning.errors import InputError


class Filter(ABC):
    """One step of preprocessing. Subclasses are frozen dataclasses, whose fields key the cache."""

    @abstractmethod
    def __call__(self, signal: np.ndarray, fs: float) -> np.ndarray:
        """Filter ``(leads, samples)`` into an array of the same shape."""


@dataclass(frozen=True)
class Butterworth(Filter):
    """A band-pass filter, run forwards and backwards.

    Args:
        low_hz: Lower edge.
        high_hz: Upper edge. At a rate too low to hold it, only the lower edge is applied.
        order: Order of each edge, in each direction.
    """

    low_hz: float
    high_hz: float
    order: int = 4

    def __post_init__(self) -> None:
        if not 0 < self.low_hz < self.high_hz:
            raise InputError(f"Butterworth needs 0 < low_hz < high_hz, not {self.low_hz} and {self.high_hz}")

    def __call__(self, signal: np.ndarray, fs: float) -> np.ndarray:
        if self.high_hz < fs / 2:
            sections = scipy.signal.butter(
                self.order, (self.low_hz, self.high_hz), "bandpass", fs=fs, output="sos"
            )
        else:
            sections = scipy.signal.butter(self.order, self.low_hz, "highpass", fs=fs, output="sos")
        # A mirror as long as the slowest wave that passes keeps the filter from ringing at the ends.
        mirror = min(round(fs / self.low_hz), signal.shape[-1] - 1)
        return scipy.signal.sosfiltfilt(sections, signal, padtype="even", padlen=mirror)


@dataclass(frozen=True)
class MedianBaseline(Filter):
    """Subtracts a baseline that median filters estimate, one after the other.

    Args:
        widths_s: Their widths. The defaults remove first the QRS and P waves, and then the T wave.
    """

    widths_s: Sequence[float] = (0.2, 0.6)

    def __post_init__(self) -> None:
        object.__setattr__(self, "widths_s", tuple(self.widths_s))

    def __call__(self, signal: np.ndarray, fs: float) -> np.ndarray:
        baseline = signal
        for width_s in self.widths_s:
            # Lead by lead, since scipy's fast running median is for 1-D arrays only.
            baseline = np.stack([ndimage.median_filter(lead, _odd(width_s * fs)) for lead in baseline])
        return signal - baseline


@dataclass(frozen=True)
class FirLowPass(Filter):
    """A linear-phase low-pass filter with a Hamming window.

    Args:
        cutoff_hz: Where the gain is a half.
        length_s: The length of the filter. A longer one has a sharper edge.
    """

    cutoff_hz: float
    length_s: float = 0.2

    def __call__(self, signal: np.ndarray, fs: float) -> np.ndarray:
        if not 0 < self.cutoff_hz < fs / 2:
            raise InputError(
                f"FirLowPass.cutoff_hz is {self.cutoff_hz}; at {fs:g} Hz it must be under {fs / 2:g}"
            )
        return ndimage.convolve1d(
            signal, scipy.signal.firwin(_odd(self.length_s * fs), self.cutoff_hz, fs=fs)
        )


@dataclass(frozen=True)
class Notch(Filter):
    """Second-order IIR notches, run forwards and backwards.

    Args:
        frequencies_hz: What to remove. Those that the rate cannot hold are left out.
        quality: Each frequency over the width of its notch.
    """

    frequencies_hz: Sequence[float] = (50.0, 60.0)
    quality: float = 30.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "frequencies_hz", tuple(self.frequencies_hz))

    def __call__(self, signal: np.ndarray, fs: float) -> np.ndarray:
        for frequency in self.frequencies_hz:
            if frequency < fs / 2:
                signal = scipy.signal.filtfilt(
                    *scipy.signal.iirnotch(frequency, self.quality, fs), signal, padlen=0
                )
        return signal


@dataclass(frozen=True)
class BlackmanBaseline(Filter):
    """Subtracts the moving average under a Blackman window of ``width_s``."""

    width_s: float = 6.0

    def __call__(self, signal: np.ndarray, fs: float) -> np.ndarray:
        window = np.blackman(_odd(self.width_s * fs))
        mirrored = np.pad(signal, ((0, 0), (len(window) // 2,) * 2), "reflect")
        return signal - scipy.signal.oaconvolve(mirrored, window[None] / window.sum(), "valid", axes=1)


def _odd(n_samples: float) -> int:
    return round(n_samples) | 1
