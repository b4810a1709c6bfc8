"""Any figure of a class in each resample of the patients, and the paired difference between two methods."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr, stdtrit

from pvc_lightning.scoring._histogram import Histogram
from pvc_lightning.scoring.bootstrap import RESAMPLES, Estimate, _times_drawn
from pvc_lightning.scoring.evaluation import OVERALL, ClassScore, Scores

# One class's score for each patient, from one seed: one run, or the folds of a cross-validation.
PatientScores = Mapping[str, ClassScore]
SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Difference:
    """One method's figure less another's.

    Attributes:
        value: The difference between their means over the seeds.
        interval: Its 95% interval. None where fewer than two patients bear on it.
        p: The two-sided p-value of no difference. None likewise.
    """

    value: float
    interval: tuple[float, float] | None = None
    p: float | None = None


def by_patient(
    records: Mapping[str, Mapping[str, Scores]],
    patients: Mapping[str, Mapping[str, str]],
    database: str,
    label: str,
) -> PatientScores:
    """Add up each patient's records.

    Args:
        records: The scores, by database and record.
        patients: The patients, likewise.
        database: One of those databases, or ``overall``.
        label: The class.
    """
    grouped = defaultdict(list)
    for name, own in records.items():
        for record, scores in own.items():
            if database in (name, OVERALL) and label in scores:
                grouped[patients[name][record]].append(scores[label])
    return {patient: own[0] if len(own) == 1 else ClassScore.total(own) for patient, own in grouped.items()}


def resample(seeds: Sequence[PatientScores], figure: str) -> np.ndarray:
    """``(seeds, 1 + RESAMPLES)`` a figure as it was observed, and then in each resample. NaN where undefined.

    The patients are drawn as for ``estimate_ratio``, and alike for all seeds and for any method with those patients.
    """
    patients = sorted({patient for scores in seeds for patient in scores})
    weights = np.vstack([np.ones(len(patients)), _times_drawn(len(patients))])
    place = {patient: number for number, patient in enumerate(patients)}
    values = np.full((len(seeds), 1 + RESAMPLES), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        for row, scores in zip(values, seeds, strict=True):
            if scores:
                own_weights = weights[:, [place[patient] for patient in scores]]
                row[:] = _weighted_figure(list(scores.values()), own_weights, figure)
    return values


def estimate_figure(seeds: Sequence[PatientScores], figure: str) -> Estimate:
    """The mean of a figure over the seeds in which it is defined, with its 95% interval over patients."""
    values = _of_defined_seeds(resample(seeds, figure))
    if not len(values):
        return Estimate(None, None)
    observed, resampled = np.split(values.mean(axis=0), [1])
    if _count_bearing(seeds, figure) < 2 or np.isnan(resampled).all():
        return Estimate(float(observed[0]), None)
    low, high = np.nanpercentile(resampled, [2.5, 97.5]).tolist()
    return Estimate(float(observed[0]), (low, high))


def paired_difference(
    ours: Sequence[PatientScores], theirs: Sequence[PatientScores], figure: str, comparisons: int = 1
) -> Difference | None:
    """Our figure less theirs, on the same patients, with the uncertainty of both the patients and the seeds.

    This is the Multi-Bootstrap of Sellam et al. (2022) with two changes for the few seeds of a sweep. The variance
    that resampling the seeds adds is taken in closed form, without the bootstrap's bias. And the interval is
    Student's, with Satterthwaite's degrees of freedom, in place of percentiles.

    Args:
        ours: For each seed, each patient's score.
        theirs: Likewise.
        figure: Such as ``f1``.
        comparisons: How many methods are compared with theirs. The interval and p get Bonferroni's correction.

    Returns:
        None if the figure is undefined for either.
    """
    sides = [_of_defined_seeds(resample(seeds, figure)) for seeds in (ours, theirs)]
    if not all(len(side) for side in sides):
        return None
    differences = sides[0].mean(axis=0) - sides[1].mean(axis=0)
    value, is_defined = float(differences[0]), ~np.isnan(differences[1:])
    patients = _count_bearing([*ours, *theirs], figure)
    if patients < 2 or not is_defined.any():
        return Difference(value)
    # The bootstrap's variance is too small by this factor, like a sample's about its own mean.
    unbias = patients / (patients - 1)
    # Each component is a variance with its degrees of freedom.
    of_both, of_seeds_alone = [(unbias * differences[1:][is_defined].var(), patients - 1)], []
    for side in (side for side in sides if len(side) > 1):
        of_both.append((_seed_variance(side[:, 0], side[:, 1:][:, is_defined]), len(side) - 1))
        of_seeds_alone.append((side[:, 0].var(ddof=1) / len(side), len(side) - 1))
    # The estimate for both can come out under what the seeds show on these very patients, which cannot be true.
    components = max(of_both, of_seeds_alone, key=lambda each: sum(part for part, _ in each))
    variance = sum(part for part, _ in components)
    if variance < 1e-24:  # Every patient and seed gives the same difference.
        return Difference(value, (value, value), float(abs(value) < 1e-12))
    freedom = variance**2 / sum(part**2 / own_freedom for part, own_freedom in components)
    reach = float(stdtrit(freedom, 1 - SIGNIFICANCE / comparisons / 2) * np.sqrt(variance))
    p = float(2 * stdtr(freedom, -abs(value) / np.sqrt(variance)))
    return Difference(value, (max(value - reach, -1.0), min(value + reach, 1.0)), min(comparisons * p, 1.0))


def _seed_variance(observed: np.ndarray, resampled: np.ndarray) -> float:
    """The variance that the choice of seeds adds to their mean.

    Seeds differ partly because each does well on other patients. Resampling the patients has counted that part
    already, so it is taken off here.

    Args:
        observed: ``(seeds,)`` each seed's figure.
        resampled: ``(seeds, resamples)`` the same in each resample of the patients.
    """
    seeds = len(observed)
    counted = (resampled - resampled.mean(axis=0)).var(axis=1).sum() / (seeds - 1)
    return max(float(observed.var(ddof=1) - counted), 0.0) / seeds


def _of_defined_seeds(values: np.ndarray) -> np.ndarray:
    return values[~np.isnan(values[:, 0])]


def _count_bearing(seeds: Sequence[PatientScores], figure: str) -> int:
    """The patients who bear on a figure. One with no PVC and no false call has no part in the F1 of PVCs."""

    def bears(score: ClassScore) -> bool:
        fractions = score.counts.fractions
        if figure in fractions:
            return fractions[figure][1] > 0
        return fractions["f1"][1] > 0 if figure in ("auprc", "youden") else True

    return len({patient for scores in seeds for patient, score in scores.items() if bears(score)})


def _weighted_figure(scores: Sequence[ClassScore], weights: np.ndarray, figure: str) -> np.ndarray | float:
    """``(resamples,)`` the figure of ``ClassScore``, when each patient counts ``(resamples, patients)`` times."""
    if figure in ("auprc", "ece", "brier"):
        histograms = [score.histogram for score in scores if score.histogram is not None]
        return _histogram_figure(histograms, weights, figure) if len(histograms) == len(scores) else np.nan
    if figure in ("se", "ppv", "f1"):
        numerators, denominators = (weights @ [score.counts.fractions[figure] for score in scores]).T
        return numerators / denominators
    counts = [(score.counts.tp, score.counts.fp, score.counts.fn, score.tn) for score in scores]
    tp, fp, fn, tn = (weights @ np.array(counts, float)).T
    sp = tn / (tn + fp)
    return {"sp": sp, "accuracy": (tp + tn) / (tp + fp + fn + tn), "youden": tp / (tp + fn) + sp - 1}[figure]


def _histogram_figure(histograms: Sequence[Histogram], weights: np.ndarray, figure: str) -> np.ndarray:
    if figure == "auprc":
        thresholds = Histogram.total(histograms).thresholds
        calls = np.array([each.calls_from(thresholds) for each in histograms], float)
        true, false = weights @ calls[:, 0], weights @ calls[:, 1]
        precision = true / np.maximum(true + false, 1)
        found = (precision * np.diff(true, axis=1, prepend=0)).sum(axis=1)
        return found / (weights @ [each.n_positives for each in histograms])
    beats, probability, positives = np.array([each.reliability_sums() for each in histograms]).swapaxes(0, 1)
    if figure == "ece":
        errors = np.abs(weights @ (probability - positives)).sum(axis=1)
    else:
        errors = weights @ [each.squared_error() for each in histograms]
    return errors / (weights @ beats.sum(axis=1))
