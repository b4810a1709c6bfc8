import numpy as np
import pytest

from pvc_lightning.compat.passes import weigh_by_prevalence

SURE = dict(zip("NSV", np.eye(3), strict=True))


def weighed(own, others):
    return weigh_by_prevalence(np.array([own, *(SURE[label] for label in others)]))[0]


@pytest.mark.parametrize(
    ("others", "odds"),
    [
        # (8 + 0.3) / (70 + 30) is 2.77 times the neutral share.
        ("V" * 8 + "N" * 61, np.sqrt(0.083 / 0.03)),
        ("V" * 69, 2.5),
        ("S" * 69, 1 / 2.5),
        ("N" * 600 + "V" * 600, 1 / 2.5),
    ],
)
def test_the_odds_of_a_doubtful_beat_follow_the_nearby_beats_of_its_class(others, odds):
    n, s, v = weighed([0.4, 0.2, 0.4], others)
    assert (v / n, v / s, n + s + v) == pytest.approx((odds, 2, 1))


def test_a_beat_does_not_vouch_for_itself():
    n, _, v = weighed([0.1, 0, 0.9], "N" * 9)
    assert v / n == pytest.approx(9 * np.sqrt(0.3 / 40 / 0.03))


def test_no_beats():
    assert weigh_by_prevalence(np.empty((0, 3))).shape == (0, 3)
