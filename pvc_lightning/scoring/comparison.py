"""What the beat, run and episode statistics share: two sets of marks on one clock, and the part that counts."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from pvc_lightning.ecg.beats import Annotations, Beats
from pvc_lightning.errors import InputError

# Wider than this, a window holds several beats and a match means nothing.
MAX_TOLERANCE_S = 1.0


@dataclass(frozen=True)
class Rules:
    """The settings of a comparison. The defaults are those of EC57.

    Attributes:
        tolerance_s: The greatest distance between matching beats, inclusive.
        skip_s: The learning period at the start of each record, which is not scored.
        exclude_flutter: Whether AF that is called within reference atrial flutter is neither right nor wrong.
        checked_only: Whether labels that come from a review count only in the spans that were read in full.
    """

    tolerance_s: float = 0.15
    skip_s: float = 300.0
    exclude_flutter: bool = False
    checked_only: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.tolerance_s <= MAX_TOLERANCE_S:
            raise InputError(f"tolerance_s is {self.tolerance_s:g}; give 0 to {MAX_TOLERANCE_S:g} seconds")
        if not 0 <= self.skip_s < math.inf:
            raise InputError(f"skip_s is {self.skip_s:g}; give a finite number of seconds, zero or more")


EC57 = Rules()


@dataclass(frozen=True, eq=False)
class Comparison:
    """Reference and test marks of one record. Every position and length is in samples at ``fs``."""

    reference: Annotations
    test: Annotations
    fs: float
    start: float
    stop: int
    tolerance: float

    @classmethod
    def of(
        cls, reference: Annotations, test: Annotations | Beats, fs: float, n_samples: int, rules: Rules
    ) -> Self:
        """Bring both to the record's rate. Marks that state no rate are taken to be at it already."""
        if isinstance(test, Beats):
            test = Annotations(test.samples, test.symbols, np.full(len(test), ""))
        # Rounded, so that a whole number of samples is not lost to the last bit of a product.
        start, tolerance = round(rules.skip_s * fs, 6), round(rules.tolerance_s * fs, 6)
        return cls(reference.at_rate(fs), test.at_rate(fs), fs, min(start, n_samples), n_samples, tolerance)

    def is_scored(self, samples: np.ndarray) -> np.ndarray:
        """Whether each position is after the learning period and within the record."""
        return (samples >= self.start) & (samples < self.stop)


def find_brackets(marks: Annotations) -> np.ndarray:
    """``(episodes, 2)`` the indices of each ``[`` and its ``]``. One that is left open ends after the last mark."""
    edges: list[int] = []
    for index in np.flatnonzero(np.isin(marks.symbols, ["[", "]"])).tolist():
        if marks.symbols[index] == "[]"[len(edges) % 2]:
            edges.append(index)
    return np.array(edges + [len(marks.symbols)] * (len(edges) % 2), np.int64).reshape(-1, 2)
