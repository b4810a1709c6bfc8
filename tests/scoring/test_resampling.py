import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from pvc_lightning.scoring._histogram import Histogram
from pvc_lightning.scoring._resampling import estimate_figure, paired_difference, resample
from pvc_lightning.scoring.bootstrap import _times_drawn, estimate_ratio
from pvc_lightning.scoring.counts import Counts
from pvc_lightning.scoring.evaluation import RATIO_HEADINGS, ClassScore


def scored_patients(seed):
    rng, scores = np.random.default_rng(seed), {}
    for patient in "abcdef":
        truth = rng.random(200) < 0.2
        log_odds = np.where(rng.random(200) < 0.02, -np.inf, rng.normal(4 * truth - 2, 2))
        tn, fn, fp, tp = np.bincount(2 * (log_odds > 0) + truth, minlength=4).tolist()
        scores[patient] = ClassScore(Counts(tp, fp, fn), tn, None, Histogram.of(log_odds, truth))
    return scores


@pytest.mark.parametrize("figure", RATIO_HEADINGS)
def test_a_resample_scores_as_its_patients_would(figure):
    scores = scored_patients(0)
    (values,) = resample([scores], figure)
    for value, times in zip(values[:4], [np.ones(6), *_times_drawn(6)], strict=False):
        drawn = [score for score, n in zip(scores.values(), times, strict=True) for _ in range(int(n))]
        # A total has the widest bins among its patients.
        tolerance = 3e-3 if figure in ("auprc", "ece", "brier") else 1e-9
        assert value == pytest.approx(ClassScore.total(drawn).figures[figure], abs=tolerance)


def test_one_run_has_the_interval_of_pvc_score():
    scores = scored_patients(1)
    expected = estimate_ratio([score.counts.fractions["f1"] for score in scores.values()], list(scores))
    assert estimate_figure([scores], "f1").interval == pytest.approx(expected.interval)
    assert estimate_figure([{"a": scores["a"], "b": ClassScore(Counts())}], "f1").interval is None


def with_hits(hits):
    return {f"p{n:02}": ClassScore(Counts(int(tp), 0, 1000 - int(tp))) for n, tp in enumerate(hits)}


def test_with_one_seed_it_is_the_paired_t_test_over_patients():
    rng = np.random.default_rng(0)
    theirs = rng.integers(500, 900, 15)
    ours = theirs + rng.integers(-30, 60, 15)
    expected = stats.ttest_rel(ours / 1000, theirs / 1000)
    found = paired_difference([with_hits(ours)], [with_hits(theirs)], "se")
    assert found.interval == pytest.approx(tuple(expected.confidence_interval()), abs=5e-4)
    assert found.p == pytest.approx(expected.pvalue, rel=0.2)
    corrected = paired_difference([with_hits(ours)], [with_hits(theirs)], "se", comparisons=3)
    assert corrected.p == pytest.approx(3 * found.p)
    assert corrected.interval == pytest.approx(tuple(expected.confidence_interval(1 - 0.05 / 3)), abs=7e-4)


def test_with_patients_all_alike_it_is_welchs_test_over_seeds():
    ours, theirs = [800, 840, 870], [700, 790, 720, 760]
    expected = stats.ttest_ind(np.divide(ours, 1000), np.divide(theirs, 1000), equal_var=False)
    found = paired_difference(*([with_hits([tp] * 5) for tp in side] for side in (ours, theirs)), "se")
    assert found.p == pytest.approx(expected.pvalue)
    assert found.interval == pytest.approx(tuple(expected.confidence_interval()))


def test_equal_runs_do_not_differ():
    found = paired_difference([scored_patients(0)], [scored_patients(0)], "auprc")
    assert (found.value, found.interval, found.p) == (0, (0, 0), 1)


def simulate_sweep(rng, seed_sd, method_sd, run_sd, gain):
    """Two methods with three seeds each on 22 patients, whose PVCs are as unevenly spread as in mitdb.

    The deviations are in log-odds: of a seed on all patients, of a method on one patient, and of a run on one.
    """
    pvcs, ease = rng.lognormal(4, 1.3, 22).astype(int), rng.normal(0, 0.8, 22)
    sides = []
    for own_gain in (gain, 0):
        skill = ease + own_gain + rng.normal(0, method_sd, 22)
        skill = skill + rng.normal(0, seed_sd, (3, 1)) + rng.normal(0, run_sd, (3, 22))
        hits, false = rng.binomial(pvcs, expit(2 + skill)), rng.binomial(2000, expit(-5.5 - skill))
        sides.append(
            [
                {
                    f"p{n}": ClassScore(Counts(*counts))
                    for n, counts in enumerate(zip(tp, fp, pvcs - tp, strict=True))
                }
                for tp, fp in zip(hits, false, strict=True)
            ]
        )
    return sides


def share_significant(sweeps, *settings):
    rng = np.random.default_rng(0)
    return np.mean([paired_difference(*simulate_sweep(rng, *settings), "f1").p < 0.05 for _ in range(sweeps)])


@pytest.mark.parametrize(
    "deviations", [(0.5, 0.1, 0.1), (0.05, 0.5, 0.1), (0.2, 0.3, 0.4)], ids=["seeds", "patients", "both"]
)
def test_about_one_in_twenty_equal_methods_are_called_different(deviations):
    assert 0.02 <= share_significant(400, *deviations, 0) <= 0.08


def test_a_planted_difference_is_found():
    assert share_significant(100, 0.2, 0.3, 0.4, 1.0) >= 0.8
