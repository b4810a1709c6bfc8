"""Annotations, the beats among them, and the beat classes of ANSI/AAMI EC57."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

# The WFDB symbols of each class, as PhysioNet's bxb groups them. Any other symbol is not a beat.
AAMI_SYMBOLS = {"N": "NLRB", "S": "AaJSjen", "V": "VEr", "F": "F", "Q": "Q/f?"}
# What a score or a map of all beats, whatever their class, is called.
ANY_BEAT = "QRS"
_AAMI_CLASS = {symbol: name for name, symbols in AAMI_SYMBOLS.items() for symbol in symbols}


@dataclass(frozen=True, eq=False)
class Beats:
    """Beats in time order.

    Attributes:
        samples: ``(beats,)`` int64 positions.
        symbols: ``(beats,)`` WFDB beat symbols.
    """

    samples: np.ndarray
    symbols: np.ndarray

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, selection: np.ndarray | slice) -> Self:
        return type(self)(self.samples[selection], self.symbols[selection])

    @property
    def classes(self) -> np.ndarray:
        """``(beats,)`` EC57 classes: N, S, V, F or Q."""
        symbols, inverse = np.unique(self.symbols, return_inverse=True)
        return np.array([_AAMI_CLASS[symbol] for symbol in symbols], dtype="U1")[inverse]


@dataclass(frozen=True, eq=False)
class Annotations:
    """Every mark of an annotation file, in time order.

    Attributes:
        samples: ``(marks,)`` int64 positions.
        symbols: ``(marks,)`` WFDB symbols, of beats and of other marks.
        notes: ``(marks,)`` text. A ``+`` mark has the rhythm that starts there, such as ``(AFIB``.
        fs: The rate that ``samples`` count in, if the file or a header beside it says so.
    """

    samples: np.ndarray
    symbols: np.ndarray
    notes: np.ndarray
    fs: float | None = None

    @property
    def beats(self) -> Beats:
        """The marks that are beats."""
        is_beat = np.isin(self.symbols, list(_AAMI_CLASS))
        return Beats(self.samples[is_beat], self.symbols[is_beat].astype("U1"))

    def at_rate(self, fs: float) -> Self:
        """Each mark at its nearest sample of that rate. Marks that state no rate are taken to be at it already."""
        return replace(self, samples=np.rint(self.samples * (fs / (self.fs or fs))).astype(np.int64), fs=fs)
