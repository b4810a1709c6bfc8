"""How sure a network was of one class, as a histogram of its log-odds.

It is small enough for a results file, and histograms of records add up. So it gives precision-recall curves,
reliability curves and their figures for any set of patients, at any threshold.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import expit

# In log-odds. A barely trained network may rank its beats well within a far smaller range, so the bins are halved
# for as long as the range takes no more than _FINE_BINS of them.
BIN_WIDTH = 0.05
_FINE_BINS = 256
_MAX_HALVINGS = 16
# Beyond it, a probability is within 1e-13 of 0 or 1.
MAX_LOG_ODDS = 30.0
# Equal ranges of probability, as in Guo et al. (2017).
RELIABILITY_BINS = 10


@dataclass(frozen=True, eq=False)
class Histogram:
    """The beats of one class, and all other beats, by the log-odds that a network gave to that class.

    Attributes:
        bins: ``(bins,)`` the rising numbers of the bins in use. Bin ``k`` begins at ``k * width``.
        positives: ``(bins,)`` how many beats of the class are in each.
        negatives: ``(bins,)`` how many other beats, or false events, are in each.
        missed: Beats of the class that no threshold finds, because nothing was detected there.
        halvings: How often ``BIN_WIDTH`` was halved.
    """

    bins: np.ndarray
    positives: np.ndarray
    negatives: np.ndarray
    missed: int = 0
    halvings: int = 0

    @classmethod
    def of(cls, log_odds: np.ndarray, is_positive: np.ndarray) -> Self:
        """Count ``(beats,)`` log-odds. Minus infinity stands for a beat that cannot be called."""
        is_scored = log_odds > -np.inf
        scores, positives = np.clip(log_odds[is_scored], -MAX_LOG_ODDS, MAX_LOG_ODDS), is_positive[is_scored]
        spread = max(float(np.ptp(scores)) if len(scores) else 0, BIN_WIDTH / 2**_MAX_HALVINGS)
        halvings = int(np.clip(np.log2(_FINE_BINS * BIN_WIDTH / spread), 0, _MAX_HALVINGS))
        bins = np.floor(scores / BIN_WIDTH * 2**halvings).astype(int)
        return cls._merge(bins, positives, ~positives, int((is_positive & ~is_scored).sum()), halvings)

    @classmethod
    def total(cls, histograms: Collection[Self]) -> Self:
        """The histogram of all their beats together, in the widest of their bins. There must be at least one."""
        halvings = min(each.halvings for each in histograms)
        return cls._merge(
            np.concatenate([each.bins >> (each.halvings - halvings) for each in histograms]),
            np.concatenate([each.positives for each in histograms]),
            np.concatenate([each.negatives for each in histograms]),
            sum(each.missed for each in histograms),
            halvings,
        )

    @classmethod
    def from_plain(cls, content: Mapping[str, Any]) -> Self:
        """The inverse of ``to_plain``."""
        columns = np.array([content[name].split() for name in ("bins", "positives", "negatives")], int)
        return cls(
            columns[0], columns[1], columns[2], int(content["missed"]), int(content.get("halvings", 0))
        )

    def to_plain(self) -> dict[str, Any]:
        """As JSON values. Each column is one text of numbers, so that it takes one line of a results file."""
        columns = {"bins": self.bins, "positives": self.positives, "negatives": self.negatives}
        return {name: " ".join(map(str, column)) for name, column in columns.items()} | {
            "missed": self.missed,
            "halvings": self.halvings,
        }

    @property
    def width(self) -> float:
        """Of a bin, in log-odds."""
        return BIN_WIDTH / 2**self.halvings

    @property
    def n_positives(self) -> int:
        """All beats of the class."""
        return int(self.positives.sum()) + self.missed

    @property
    def thresholds(self) -> np.ndarray:
        """The falling log-odds at which the bins with a beat of the class begin. Only there does sensitivity rise."""
        return self.bins[self.positives > 0][::-1] * self.width

    def calls_from(self, thresholds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The true and the false calls at each of those log-odds, which must lie on the edges of bins."""
        first = np.searchsorted(self.bins, np.rint(thresholds / self.width))
        true, false = (np.append(each[::-1].cumsum()[::-1], 0) for each in (self.positives, self.negatives))
        return true[first], false[first]

    def precision_recall(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Thresholds as falling probabilities, and the PPV and the sensitivity at each. Empty without positives."""
        true, false = self.calls_from(self.thresholds)
        return expit(self.thresholds), true / (true + false), true / max(self.n_positives, 1)

    def reliability_sums(self) -> np.ndarray:
        """``(3, RELIABILITY_BINS)`` the beats, their summed probability, and the positives, in each range."""
        probability, positives, beats = self._by_probability()
        ranges = np.minimum(probability * RELIABILITY_BINS, RELIABILITY_BINS - 1).astype(int)
        weights = (beats, beats * probability, positives)
        return np.stack([np.bincount(ranges, each, RELIABILITY_BINS) for each in weights])

    def reliability(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each range of probability in use: its mean probability, its share of positives, and its beats."""
        beats, probability, positives = self.reliability_sums()
        in_use = beats > 0
        return probability[in_use] / beats[in_use], positives[in_use] / beats[in_use], beats[in_use]

    def squared_error(self) -> float:
        """The sum over the beats of the squared distance from their probability to the truth."""
        probability, positives, beats = self._by_probability()
        return float(positives @ (1 - probability) ** 2 + (beats - positives) @ probability**2)

    @property
    def auprc(self) -> float | None:
        """Average precision. None without a beat of the class."""
        _, ppv, se = self.precision_recall()
        return float(ppv @ np.diff(se, prepend=0)) if self.n_positives else None

    @property
    def best_f1(self) -> float | None:
        """F1 at the threshold that suits these very beats best. It flatters, and serves only to diagnose."""
        _, ppv, se = self.precision_recall()
        return float((2 * ppv * se / (ppv + se)).max(initial=0)) if self.n_positives else None

    @property
    def ece(self) -> float | None:
        """The expected calibration error: the gap between probability and truth in each range, weighted by beats."""
        beats, probability, positives = self.reliability_sums()
        return float(np.abs(probability - positives).sum() / beats.sum()) if beats.any() else None

    @property
    def brier(self) -> float | None:
        """The Brier score: the mean squared error of the probability."""
        beats = self.n_positives + int(self.negatives.sum())
        return self.squared_error() / beats if beats else None

    def _by_probability(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each bin's probability, positives and beats. The missed beats are one more bin, at probability 0."""
        probability = np.append(expit((self.bins + 0.5) * self.width), 0)
        positives = np.append(self.positives, self.missed)
        return probability, positives, positives + np.append(self.negatives, 0)

    @classmethod
    def _merge(
        cls, bins: np.ndarray, positives: np.ndarray, negatives: np.ndarray, missed: int, halvings: int
    ) -> Self:
        in_use, places = np.unique(bins, return_inverse=True)
        sums = [np.bincount(places, each, len(in_use)).astype(int) for each in (positives, negatives)]
        return cls(in_use, sums[0], sums[1], missed, halvings)
