"""Filter steps that configs compose. None of them shifts the signal in time."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import signal as dsp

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
            sections = dsp.butter(self.order, (self.low_hz, self.high_hz), "bandpass", fs=fs, output="sos")
        else:
            sections = dsp.butter(self.order, self.low_hz, "highpass", fs=fs, output="sos")
        # A mirror as long as the slowest wave that passes keeps the filter from ringing at the ends.
        mirror = min(round(fs / self.low_hz), signal.shape[-1] - 1)
        return dsp.sosfiltfilt(sections, signal, padtype="even", padlen=mirror)
