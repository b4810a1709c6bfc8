"""W&B's distributions and its hyperband, against their definitions worked on paper."""

import math

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from pvc_lightning.errors import InputError
from pvc_lightning.runs._search.distributions import parse_distribution
from pvc_lightning.runs._search.hyperband import Hyperband

# The quantile of one standard deviation above a normal distribution's mean.
ONE_SD = 0.841345


def parse(text):
    return parse_distribution("x", yaml.safe_load(f"{{{text}}}"))


@pytest.mark.parametrize(
    ("text", "quantile", "value"),
    [
        ("min: 1, max: 4", 0.74, 3),
        ("min: 1, max: 4", 0.76, 4),
        ("min: 1, max: 4", 0, 1),
        ("min: 1.0, max: 4.0", 0.25, 1.75),
        ("distribution: uniform, min: 1, max: 4", 0.25, 1.75),
        ("distribution: q_uniform, min: 0, max: 1, q: 0.1", 0.26, 0.3),
        ("distribution: q_uniform, min: 0, max: 10", 0.04, 0),
        ("distribution: log_uniform, min: -4, max: 0", 0.25, math.exp(-3)),
        ("distribution: log_uniform_values, min: 1e-5, max: 1e-1", 0.25, 1e-4),
        ("distribution: q_log_uniform, min: 0, max: 4, q: 8", 0.75, 24),
        ("distribution: q_log_uniform_values, min: 16, max: 256, q: 5", 0.5, 65),
        ("distribution: inv_log_uniform, min: 1, max: 5", 0.25, math.exp(-4)),
        ("distribution: inv_log_uniform_values, min: 0.01, max: 100", 0.25, 0.1),
        ("distribution: normal", ONE_SD, 1),
        ("distribution: normal, mu: 3, sigma: 2", ONE_SD, 5),
        ("distribution: q_normal, mu: 3, sigma: 2, q: 3", ONE_SD, 6),
        ("distribution: log_normal, mu: 1, sigma: 2", ONE_SD, math.exp(3)),
        ("distribution: q_log_normal, mu: 1, sigma: 2", ONE_SD, 20),
        ("distribution: beta, a: 2", 0.25, 0.5),
        ("distribution: q_beta, a: 2, q: 0.3", 0.25, 0.6),
        ("values: [5, 6, 7]", 0.67, 7),
        ("values: [5, 6, 7], probabilities: [0.8, 0, 0.2]", 0.79, 5),
        ("values: [5, 6, 7], probabilities: [0.8, 0, 0.2]", 0.8, 7),
    ],
)
def test_each_distribution_has_wandbs_meaning(text, quantile, value):
    drawn = parse(text).value_at(quantile)
    assert drawn == pytest.approx(value, rel=5e-3)
    assert isinstance(drawn, int) == isinstance(value, int)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.floats(1e-6, 1), st.floats(1e-5, 1e3), st.floats(0, 1))
def test_shortening_a_draw_keeps_its_range_and_its_quantile(low, width, quantile):
    high = low * (1 + width)
    numbers = parse_distribution("x", {"distribution": "log_uniform_values", "min": low, "max": high})
    value = numbers.value_at(quantile)
    assert low <= value <= high
    assert np.log(value / low) / np.log(high / low) == pytest.approx(quantile, abs=1e-3)
    assert numbers.quantile_of(value) == pytest.approx(quantile, abs=1e-3)


def test_a_value_is_placed_in_the_middle_of_its_quantiles():
    assert [parse("min: 1, max: 4").quantile_of(value) for value in (1, 4, 5, "a")] == [
        1 / 8,
        7 / 8,
        None,
        None,
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "needs a value"),
        ("min: 1", "an integer as its max"),
        ("min: 0, max: 0.5", "add distribution: uniform"),
        ("min: 2, max: 1", "a min below its max"),
        ("distribution: loguniform, min: 1, max: 2", "one of int_uniform"),
        ("distribution: log_uniform, min: 1e-4, max: 1e-2", "use log_uniform_values"),
        ("distribution: log_uniform, min: 1, max: 1000", "too large"),
        ("distribution: log_uniform_values, min: 0, max: 1", "a min above 0"),
        ("distribution: uniform, min: 0, max: 1, q: 0.1", "has the field q"),
        ("distribution: normal, sigma: .nan", "a number as its sigma"),
        ("values: [1, 2], probabilities: [0.5, 0.6]", "add up to 1"),
        ("values: abc", "a list"),
    ],
)
def test_mistakes(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


@pytest.mark.parametrize(
    ("fields", "rungs"),
    [
        ({"min_iter": 3}, [3, 9, 27, 81]),
        ({"min_iter": 2, "eta": 1.5}, [2, 3, 4, 6]),
        ({"max_iter": 5, "s": 9, "eta": 2}, [1, 2]),
    ],
)
def test_rungs(fields, rungs):
    assert sorted(Hyperband.parse({"type": "hyperband", **fields}).rungs)[:4] == rungs


def test_about_one_trial_in_eta_goes_on():
    others = [{1: 9, 2: loss} for loss in (1, 2, 3, 4, 5)] + [{1: 0}]
    strict, lenient = (Hyperband(frozenset([2]), 3, strict) for strict in (True, False))
    assert [strict.stops(2, {1: 0, 2: loss}, others) for loss in (2.5, 3, 3.5)] == [False, False, True]
    assert not lenient.stops(2, {1: 0, 2: 3.5}, others)
    assert not strict.stops(2, {2: 99}, [])
