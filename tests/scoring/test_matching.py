import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from pvc_lightning.errors import InputError
from pvc_lightning.scoring.matching import match_beats

positions = st.lists(st.integers(0, 80), max_size=14).map(np.array)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(positions, positions, st.sampled_from([0, 1, 2.5, 5, 12, 100]))
def test_pairing_is_as_good_as_the_optimal_assignment(reference, test, tolerance):
    distance = np.abs(reference[:, None] - test[None, :])
    optimum = distance[linear_sum_assignment(np.where(distance <= tolerance, distance, 10**6))]
    optimum = optimum[optimum <= tolerance]

    matches = match_beats(reference, test, tolerance)

    ours = distance[matches.reference, matches.test]
    assert (ours <= tolerance).all()
    assert (len(ours), ours.sum()) == (len(optimum), optimum.sum())
    assert sorted([*matches.reference, *matches.missed]) == list(range(len(reference)))
    assert sorted([*matches.test, *matches.extra]) == list(range(len(test)))


def test_tolerance_is_inclusive_on_both_sides_even_for_unsigned_positions():
    matches = match_beats(np.uint16([10, 1000, 2000, 3000]), np.uint16([64, 946, 2055, 2945]), 54)
    assert matches.reference.tolist() == [0, 1]
    assert matches.missed.tolist() == matches.extra.tolist() == [2, 3]


def test_a_million_beats_with_a_long_contested_stretch():
    reference = np.arange(1_000_000) * 300
    doubles = reference[:20_000] - 30

    matches = match_beats(reference, np.concatenate([reference + 5, doubles]), 54)

    np.testing.assert_array_equal(matches.test, np.arange(1_000_000))
    assert len(matches.extra) == len(doubles)


@pytest.mark.parametrize(("test", "tolerance"), [([1], -1), ([1], np.nan), ([np.nan], 1), ([[1]], 1)])
def test_bad_input_is_refused(test, tolerance):
    with pytest.raises(InputError):
        match_beats(np.array([1]), np.array(test), tolerance)
