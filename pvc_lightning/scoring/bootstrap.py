"""Ratios and means over records, with 95% intervals by a bootstrap over patients.

The beats of one patient are far from independent, so whole patients are resampled.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvc_lightning.scoring.counts import ratio

RESAMPLES = 2000
SEED = 0


@dataclass(frozen=True)
class Estimate:
    """A figure and its 95% percentile interval.

    Attributes:
        value: None where the figure is undefined.
        interval: Low and high. None where fewer than two patients bear on the figure.
    """

    value: float | None
    interval: tuple[float, float] | None


def estimate_ratio(fractions: Sequence[tuple[float, float]], patients: Sequence[str]) -> Estimate:
    """The sum of the numerators over the sum of the denominators: a gross figure.

    The same patients are drawn on every call, whatever the order of the records. Resamples in which the
    ratio is undefined are dropped.

    Args:
        fractions: Each record's numerator and denominator, such as ``counts.fractions["f1"]``.
        patients: Each record's patient.

    Examples:
        >>> sensitivity = estimate_ratio([(9, 10), (40, 50), (31, 40)], patients=["a", "b", "c"])
        >>> sensitivity.value, sensitivity.interval
        (0.8, (0.775, 0.9))
    """
    names, patient_of = np.unique(np.array(patients, dtype=str), return_inverse=True)
    totals = np.zeros((len(names), 2))
    np.add.at(totals, patient_of, np.reshape(fractions, (len(patients), 2)))
    value = ratio(*totals.sum(axis=0).tolist())
    if np.count_nonzero(totals[:, 1]) < 2:
        return Estimate(value, None)
    resampled = _times_drawn(len(names)) @ totals
    numerators, denominators = resampled[resampled[:, 1] > 0].T
    low, high = np.percentile(numerators / denominators, [2.5, 97.5]).tolist()
    return Estimate(value, (low, high))


def estimate_mean(values: Sequence[float | None], patients: Sequence[str]) -> Estimate:
    """The mean of the records' values that are not None: an average figure."""
    return estimate_ratio([(0, 0) if value is None else (value, 1) for value in values], patients)


@functools.lru_cache(maxsize=4)
def _times_drawn(n_patients: int) -> np.ndarray:
    """``(RESAMPLES, n_patients)`` how often each resample holds each patient."""
    chances = np.full(n_patients, 1 / n_patients)
    return np.random.default_rng(SEED).multinomial(n_patients, chances, RESAMPLES).astype(float)
