"""``Conditioning``, which stored configs and programs name."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pvc_lightning.ecg.band import remove_baseline
from pvc_lightning.ecg.filters import Filter
from pvc_lightning.ecg.preprocessing import Preprocessing


@dataclass(frozen=True, eq=False)
class Conditioning(Preprocessing):
    """A ``Preprocessing`` without filters, whose defaults are the shipped detector's rate and band."""

    fs: float = 125.0
    filters: Sequence[Filter] = field(default=(), init=False, repr=False)
    highpass_hz: float = 0.5
    lowpass_hz: float = 40.0

    def condition(self, lead: np.ndarray, fs: float) -> np.ndarray:
        """The same as ``apply_to_lead``."""
        return self.apply_to_lead(lead, fs)

    def remove_baseline(self, signal: np.ndarray) -> np.ndarray:
        """High-pass ``(..., samples)`` that are at the working rate already."""
        return remove_baseline(signal, self.fs, self.highpass_hz)
