"""Hits, false calls and misses, and the ratios made of them."""

from dataclasses import dataclass
from typing import Self


def ratio(numerator: float, denominator: float) -> float | None:
    """The quotient, or None where the denominator is zero."""
    return numerator / denominator if denominator else None


@dataclass(frozen=True)
class Counts:
    """True positives, false positives and false negatives. ``+`` pools them; an undefined ratio is None."""

    tp: int = 0
    fp: int = 0
    fn: int = 0

    def __add__(self, other: Self) -> Self:
        return type(self)(self.tp + other.tp, self.fp + other.fp, self.fn + other.fn)

    @property
    def fractions(self) -> dict[str, tuple[float, float]]:
        """The numerator and denominator of each ratio, which can be summed over records."""
        return {
            "se": (self.tp, self.tp + self.fn),
            "ppv": (self.tp, self.tp + self.fp),
            "f1": (2 * self.tp, 2 * self.tp + self.fp + self.fn),
        }

    @property
    def se(self) -> float | None:
        """Sensitivity, from 0 to 1."""
        return ratio(*self.fractions["se"])

    @property
    def ppv(self) -> float | None:
        """Positive predictivity (+P), from 0 to 1."""
        return ratio(*self.fractions["ppv"])

    @property
    def f1(self) -> float | None:
        """The harmonic mean of the two, and 0 where there are errors but no hit."""
        return ratio(*self.fractions["f1"])
