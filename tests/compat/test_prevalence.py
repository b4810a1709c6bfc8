import numpy as np
import pytest

from pvc_lightning.compat.passes import weigh_by_prevalence

SURE = dict(zip("NSV", np.eye(3), strict=True))


def weighed(own, others):
    return weigh_by_prevalence(np.array([own, *(SURE[label] for label in others)]))[0]


def odds_of_v(others):
    """Against N, for a beat that the network gave even odds."""
    n, _, v = weighed([0.4, 0.2, 0.4], others)
    return v / n


def test_a_doubtful_beat_is_more_likely_v_the_more_v_beats_are_nearby():
    odds = [odds_of_v("V" * count + "N" * (300 - count)) for count in (0, 5, 20, 50)]
    assert odds[0] < odds[1] < 1 < odds[2] < odds[3]


def test_the_odds_change_by_no_more_than_a_factor_of_two_and_a_half():
    assert (odds_of_v("V" * 69), odds_of_v("N" * 400)) == pytest.approx((2.5, 0.4))


@pytest.mark.parametrize("others", ["S" * 69, "N" * 600 + "V" * 600], ids=["another class", "far away"])
def test_only_nearby_beats_of_its_own_class_speak_for_a_beat(others):
    assert odds_of_v(others) == pytest.approx(odds_of_v("N" * len(others)))


@pytest.mark.parametrize("others", ["V" * 69, "S" * 69, "N" * 69])
def test_the_odds_of_v_against_s_stay_and_the_probabilities_sum_to_one(others):
    n, s, v = weighed([0.4, 0.2, 0.4], others)
    assert (v / s, n + s + v) == pytest.approx((2, 1))


def test_a_beat_does_not_vouch_for_itself():
    n, _, v = weighed([0.1, 0, 0.9], "N" * 9)
    assert v / n == pytest.approx(9 * odds_of_v("N" * 9))


def test_the_odds_are_those_that_the_release_gave():
    assert (odds_of_v("V" * 8 + "N" * 61), odds_of_v("N" * 9)) == pytest.approx((1.66333, 0.5))


def test_no_beats():
    assert weigh_by_prevalence(np.empty((0, 3))).shape == (0, 3)
