"""Resampling and filtering of a recording of any length, in bounded memory."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.signal import resample_poly

from pvc_lightning.ecg.dropouts import bridge_gaps
from pvc_lightning.ecg.filters import Filter
from pvc_lightning.ecg.preparation import Preparation
from pvc_lightning.errors import InputError


@dataclass(frozen=True)
class Preprocessing(Preparation):
    """What is done to a whole recording before anything is cut from it.

    Args:
        fs: The rate to resample to, in Hz. None keeps each recording's own.
        filters: Applied in order, after resampling.
    """

    fs: float | None = None
    filters: Sequence[Filter] = ()

    def __post_init__(self) -> None:
        if self.fs is not None and not self.fs > 0:
            raise InputError(f"preprocessing.fs must be above 0 Hz, not {self.fs}")
        object.__setattr__(self, "filters", tuple(self.filters))

    def ratio(self, fs: float) -> Fraction:
        return Fraction(1) if self.fs is None else Fraction(self.fs / fs).limit_denominator(2000)

    def apply(self, signal: np.ndarray, fs: float) -> np.ndarray:
        signal = np.stack([bridge_gaps(lead, fs) for lead in signal])
        ratio = self.ratio(fs)
        if ratio != 1:
            signal = resample_poly(signal, ratio.numerator, ratio.denominator, axis=-1, padtype="edge")
        for step in self.filters:
            signal = step(signal, self.fs or fs)
        return signal.astype(np.float32)
