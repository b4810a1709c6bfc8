"""A short piece of signal, with what is needed to draw it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np


@dataclass(frozen=True, eq=False)
class Strip:
    """A network's input, or a piece of ECG around it.

    Attributes:
        values: ``(leads, samples)``.
        leads: The name of each row.
        fs: Sampling rate in Hz.
        origin: The sample at which time is 0: the R peak of a beat.
        features: The name of each column, where these are features and not samples.
        unit: That of the values, or the empty string if they have none or it is unknown.
    """

    values: np.ndarray
    leads: tuple[str, ...]
    fs: float
    origin: int = 0
    features: tuple[str, ...] = ()
    unit: str = ""

    @property
    def times_ms(self) -> np.ndarray:
        """``(samples,)`` times."""
        return 1000 * (np.arange(self.values.shape[1]) - self.origin) / self.fs

    def first_leads(self, count: int) -> Self:
        """With no more than that many rows."""
        return replace(self, values=self.values[:count], leads=self.leads[:count])

    def samples_in(self, duration_ms: float) -> int:
        """That time as a count of columns, from one to all. For features it is one."""
        return (
            1 if self.features else int(np.clip(round(duration_ms * self.fs / 1000), 1, self.values.shape[1]))
        )
