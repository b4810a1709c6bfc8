"""A signal with its rate: whole in memory, or one lead that is read in pieces."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np


@dataclass(frozen=True, eq=False)
class Record:
    """A recording in memory.

    Attributes:
        name: The record's name within its database.
        signal: ``(leads, samples)`` float32 in physical units. A missing sample is NaN.
        fs: Sampling rate in Hz.
        leads: The name of each row of ``signal``.
    """

    name: str
    signal: np.ndarray
    fs: float
    leads: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Lead:
    """One lead of a recording of any length.

    Attributes:
        name: The lead's name in its file.
        fs: Sampling rate in Hz.
        n_samples: Length of the whole lead.
        read: ``read(start, stop)`` gives those samples as a 1-D float array, with NaN for missing ones.
        mv_per_unit: Millivolts for each unit of what ``read`` gives, or None when the file does not say.
    """

    name: str
    fs: float
    n_samples: int
    read: Callable[[int, int], np.ndarray]
    mv_per_unit: float | None = None

    @classmethod
    def from_array(
        cls, signal: np.ndarray, fs: float, name: str = "ECG", mv_per_unit: float | None = None
    ) -> Self:
        """Wrap a 1-D array, which may be memory-mapped."""
        return cls(
            name, fs, len(signal), lambda start, stop: np.asarray(signal[start:stop], float), mv_per_unit
        )
