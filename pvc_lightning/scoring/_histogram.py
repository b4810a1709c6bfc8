"""How sure a network was of one class, as a histogram of its log-odds.

It is small enough for a results file, and histograms of records add up. So it gives precision-recall curves,
reliability curves and their figures for any set of patients, at any threshold.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import expit

# In log-odds. Finer bins change the AUPRC of real runs by under a tenth of a point.
BIN_WIDTH = 0.05
# Beyond it, a probability is within 1e-13 of 0 or 1.
MAX_LOG_ODDS = 30.0
# Equal ranges of probability, as in Guo et al. (2017).
RELIABILITY_BINS = 10


@dataclass(frozen=True, eq=False)
class Histogram:
    """The beats of one class, and all other beats, by the log-odds that a network gave to that class.

    Attributes:
        bins: ``(bins,)`` the rising numbers of the bins in use. Bin ``k`` begins at ``k * BIN_WIDTH``.
        positives: ``(bins,)`` how many beats of the class are in each.
        negatives: ``(bins,)`` how many other beats, or false events, are in each.
        missed: Beats of the class that no threshold finds, because nothing was detected there.
    """

    bins: np.ndarray
    positives: np.ndarray
    negatives: np.ndarray
    missed: int = 0

    @classmethod
    def of(cls, log_odds: np.ndarray, is_positive: np.ndarray) -> Self:
        """Count ``(beats,)`` log-odds. Minus infinity stands for a beat that cannot be called."""
        is_scored = log_odds > -np.inf
        bins = np.floor(np.clip(log_odds[is_scored], -MAX_LOG_ODDS, MAX_LOG_ODDS) / BIN_WIDTH).astype(int)
        positives = is_positive[is_scored]
        return cls._merge(bins, positives, ~positives, int((is_positive & ~is_scored).sum()))

    @classmethod
    def total(cls, histograms: Iterable[Self]) -> Self:
        """The histogram of all their beats together. There must be at least one."""
        bins, positives, negatives, missed = zip(*(vars(each).values() for each in histograms), strict=True)
        return cls._merge(*map(np.concatenate, (bins, positives, negatives)), sum(missed))

    @classmethod
    def from_plain(cls, content: Mapping[str, Any]) -> Self:
        """The inverse of ``to_plain``."""
        columns = np.array([content[name].split() for name in ("bins", "positives", "negatives")], int)
        return cls(columns[0], columns[1], columns[2], int(content["missed"]))

    def to_plain(self) -> dict[str, Any]:
        """As JSON values. Each column is one text of numbers, so that it takes one line of a results file."""
        columns = {"bins": self.bins, "positives": self.positives, "negatives": self.negatives}
        return {name: " ".join(map(str, column)) for name, column in columns.items()} | {
            "missed": self.missed
        }

    @property
    def n_positives(self) -> int:
        """All beats of the class."""
        return int(self.positives.sum()) + self.missed

    def calls_from(self, bins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The true and the false calls, with the threshold at the start of each of those bins."""
        first = np.searchsorted(self.bins, bins)
        true, false = (np.append(each[::-1].cumsum()[::-1], 0) for each in (self.positives, self.negatives))
        return true[first], false[first]

    def precision_recall(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Thresholds as falling probabilities, and the PPV and the sensitivity at each. Empty without positives."""
        bins = self.bins[self.positives > 0][::-1]
        true, false = self.calls_from(bins)
        return expit(bins * BIN_WIDTH), true / (true + false), true / max(self.n_positives, 1)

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
        probability = np.append(expit((self.bins + 0.5) * BIN_WIDTH), 0)
        positives = np.append(self.positives, self.missed)
        return probability, positives, positives + np.append(self.negatives, 0)

    @classmethod
    def _merge(cls, bins: np.ndarray, positives: np.ndarray, negatives: np.ndarray, missed: int) -> Self:
        in_use, places = np.unique(bins, return_inverse=True)
        sums = [np.bincount(places, each, len(in_use)).astype(int) for each in (positives, negatives)]
        return cls(in_use, sums[0], sums[1], missed)
