"""A Gaussian-process classifier of one yes-or-no question, fitted by expectation propagation.

The detector's log-odds are its prior mean. The process is a correction to them, which like beats share. The method
is that of Rasmussen and Williams (2006), with a likelihood that allows for a wrong answer.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr

# The prior variance of the correction, in log-odds squared. With much more, one slip would overturn many sure calls.
VARIANCE = 9.0
# The variance that a beat shares with no other.
NOISE = 1.2
# The share of the variance that all beats of a recording have in common, as where a threshold is off.
_SHARED_BY_ALL = 0.05
# Two beats share half of the rest at this squared distance between their descriptions.
_HALF_SHARED_AT = 4.0
# The share of the answers that are taken to be slips.
SLIPS = 0.02
_PASSES = 2
# No answer takes away less or more than these shares of the variance at its own beat. It keeps the fit stable.
_LEAST_LEARNT, _MOST_LEARNT = 1e-4, 0.95
# An answer that is neither yes nor no takes away this share, so that like beats are not asked about again.
_LEARNT_FROM_NEITHER = 0.5


def covariance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """``(first, second)`` the prior covariance of the corrections of two sets of ``(beats, numbers)`` vectors."""
    likeness = first @ (-2 * second.T)
    likeness += np.einsum("ij,ij->i", first, first)[:, None]
    likeness += np.einsum("ij,ij->i", second, second) + _HALF_SHARED_AT
    # In place, since a day has millions of pairs. Until here it is that constant plus the squared distance.
    np.divide(_HALF_SHARED_AT * VARIANCE * (1 - _SHARED_BY_ALL), likeness, out=likeness)
    likeness += VARIANCE * _SHARED_BY_ALL
    return likeness


@dataclass(frozen=True, eq=False)
class Posterior:
    """What the answers say of the correction. ``k`` is a beat's ``covariance`` with the answered beats.

    Attributes:
        weights: ``(answers,)``. The beat's correction is ``k @ weights``.
        precision: ``(answers, answers)``. The beat's variance falls by ``k @ precision @ k``.
    """

    weights: np.ndarray
    precision: np.ndarray

    @classmethod
    def fit(cls, prior_covariance: np.ndarray, log_odds: np.ndarray, signs: np.ndarray) -> Self:
        """Fit the answers.

        Args:
            prior_covariance: ``(answers, answers)``.
            log_odds: ``(answers,)`` the detector's, at the answered beats.
            signs: ``(answers,)`` 1 for yes, -1 for no, 0 for neither, and NaN for an answer to another question.
        """
        # Each answer is stood in for by a normal observation, with a precision and that times its mean.
        site_precisions, site_shifts = np.zeros(len(signs)), np.zeros(len(signs))
        posterior = prior_covariance.astype(float)
        for i in np.tile(np.flatnonzero(~np.isnan(signs)), _PASSES):
            column = posterior[i].copy()
            # What the other answers say of this beat.
            variance = 1 / (1 / column[i] - site_precisions[i])
            mean = variance * (column @ site_shifts / column[i] - site_shifts[i])
            slope, curvature = _observe(log_odds[i] + mean, variance, signs[i])
            precision = curvature / (1 - variance * curvature)
            change = precision - site_precisions[i]
            site_precisions[i], site_shifts[i] = (
                precision,
                (slope + mean * curvature) / (1 - variance * curvature),
            )
            posterior -= np.outer(change / (1 + change * column[i]) * column, column)
        roots = np.sqrt(site_precisions)
        scales = np.outer(roots, roots)
        precision = scales * np.linalg.inv(np.eye(len(signs)) + scales * prior_covariance)
        return cls(site_shifts - precision @ (prior_covariance @ site_shifts), precision)


def count_expected_corrections(
    log_odds: np.ndarray,
    variances: np.ndarray,
    covariances: np.ndarray,
    asked: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """How many wrong labels of other beats each question is expected to put right, less the right ones it spoils.

    Args:
        log_odds: ``(beats,)`` as they now stand.
        variances: ``(beats,)`` of their corrections.
        covariances: ``(beats, asked)`` likewise.
        asked: The places among the beats of those that may be asked about.
        weights: ``(beats,)`` how much each counts.
    """
    spreads = np.sqrt(variances[asked] + NOISE)
    current = np.where(log_odds > 0, 1, -1).astype(np.float32)[:, None]
    expected = np.zeros(len(asked))
    for sign in (1, -1):
        margins = sign * log_odds[asked] / spreads
        chances = ndtr(margins)
        ratios = _normal_density(margins) / np.maximum(chances, 1e-9)
        means = log_odds[:, None] + covariances * (sign * ratios / spreads)
        left = np.maximum(variances[:, None] - covariances**2 * (ratios * (ratios + margins) / spreads**2), 0)
        gains = np.maximum(1 - 2 * ndtr(current * means / np.sqrt(left + NOISE)), 0)
        gains[asked, np.arange(len(asked))] = 0
        expected += chances * (weights @ gains)
    return expected


def probability_of_yes(log_odds: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """The chance of a yes, allowing for the variance of the correction."""
    return ndtr(log_odds / np.sqrt(variances + NOISE))


def _observe(mean: float, variance: float, sign: float) -> tuple[float, float]:
    """The slope and the negative curvature, in ``mean``, of the log of an answer's likelihood."""
    spread = np.sqrt(variance + NOISE)
    if sign == 0:
        return 0.0, _LEARNT_FROM_NEITHER / spread**2
    margin = sign * mean / spread
    ratio = (1 - 2 * SLIPS) * _normal_density(margin) / (SLIPS + (1 - 2 * SLIPS) * ndtr(margin))
    return sign * ratio / spread, min(max(ratio * (ratio + margin), _LEAST_LEARNT), _MOST_LEARNT) / spread**2


def _normal_density(values: np.ndarray) -> np.ndarray:
    return np.exp(-(values**2) / 2) / np.sqrt(2 * np.pi)
