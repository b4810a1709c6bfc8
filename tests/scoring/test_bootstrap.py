import numpy as np
import pytest
from scipy import stats

from pvc_lightning.scoring.bootstrap import Estimate, estimate_mean, estimate_ratio

PATIENTS = [f"p{index}" for index in range(40)]
TOTALS = np.random.default_rng(1).integers(10, 500, 40)
HITS = np.random.default_rng(2).uniform(0.4, 1, 40) * TOTALS
FRACTIONS = np.column_stack([HITS, TOTALS])


def test_interval_agrees_with_scipy():
    expected = stats.bootstrap(
        (HITS, TOTALS),
        lambda hits, totals, axis: hits.sum(axis) / totals.sum(axis),
        paired=True,
        method="percentile",
        rng=np.random.default_rng(0),
    ).confidence_interval

    estimate = estimate_ratio(FRACTIONS, PATIENTS)

    assert estimate.value == pytest.approx(HITS.sum() / TOTALS.sum())
    # A 90% interval would be 0.01 narrower at each end.
    assert estimate.interval == pytest.approx(tuple(expected), abs=0.006)


def test_neither_order_nor_more_records_of_a_patient_change_the_interval():
    pieces = estimate_ratio(np.tile(FRACTIONS / 4, (4, 1))[::-1], (PATIENTS * 4)[::-1])
    assert pieces.interval == pytest.approx(estimate_ratio(FRACTIONS, PATIENTS).interval)


def test_mean_leaves_out_undefined_records():
    assert estimate_mean([0.5, None, 1.0], ["a", "b", "c"]) == Estimate(0.75, (0.5, 1.0))


def test_fewer_than_two_patients_give_no_interval():
    assert estimate_ratio([(1, 2), (2, 2), (0, 0)], ["a", "a", "b"]) == Estimate(0.75, None)
    assert estimate_mean([None, None], ["a", "b"]) == estimate_ratio([], []) == Estimate(None, None)
