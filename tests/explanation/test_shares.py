"""A classifier that can use only one part of a beat must get that answer."""

from itertools import permutations

import numpy as np
import pytest

from pvc_lightning.explanation._shares import explain_beat, shapley_values
from tests.explanation.drawn_ecg import FS, RR_S, draw_ecg, in_sinus_rhythm, seen

# The scores are 10 for each unit, and the baseline is known to a tenth of the P wave's 0.15.
TOLERANCE = 0.15


def height_at(time_s):
    return lambda ecg, beat: 10 * ecg.signal[0, ecg.peaks[beat, 0] + round(time_s * FS)]


def earliness(ecg, beat):
    return 10 * (RR_S - (ecg.beats.times_s[beat] - ecg.beats.times_s[beat - 1]))


def test_shapley_values_are_the_mean_gain_over_all_orders():
    outcomes, gains = np.random.default_rng(0).normal(size=(2, 2, 2, 2)), np.zeros(4)
    for order in permutations(range(4)):
        present = [0] * 4
        for player in order:
            before, present[player] = outcomes[tuple(present)], 1
            gains[player] += (outcomes[tuple(present)] - before) / 24
    assert shapley_values(outcomes) == pytest.approx(gains)


@pytest.mark.parametrize(
    ("score", "part", "share"),
    [
        (earliness, "timing", 10 * (RR_S - 0.6)),
        (height_at(0), "qrs", 10 * (-1.5 - 1)),
        (height_at(-0.17), "p_wave", 10 * (0 - 0.15)),
        (height_at(0.264), "st_t", 10 * (0.6 - 0.3)),
    ],
)
def test_the_one_part_that_counts_gets_the_whole_share(score, part, share):
    ecg = in_sinus_rhythm("V", [0.6, 1.0])
    shares = explain_beat(seen(ecg, 8, score), "S").shares
    assert shares.parts == pytest.approx(dict.fromkeys(shares.parts, 0) | {part: share}, abs=TOLERANCE)
    assert shares.log_odds == pytest.approx(score(ecg, 8), abs=1e-4)


def test_the_t_wave_that_an_early_beat_sits_on_counts_as_timing_and_not_as_its_p_wave():
    shares = explain_beat(seen(in_sinus_rhythm("N", [0.52, 1.0]), 8, height_at(-0.252)), "S").shares
    assert (shares.timing, shares.p_wave) == pytest.approx((3, 0), abs=TOLERANCE)


@pytest.mark.parametrize(
    ("ecg", "beat", "words"),
    [
        (draw_ecg("V" * 9, [0.4] * 8), 4, "Too few beats nearby are normal"),
        (draw_ecg("N" * 15, np.tile([0.5, 0.9, 0.65, 1.1, 0.55, 0.8, 1.0], 2)), 7, "irregular"),
        (draw_ecg("N" * 9, [RR_S] * 8), 0, "No interval is known before this beat"),
        (draw_ecg("N" * 9, [RR_S] * 8), 8, "No interval is known after this beat"),
    ],
)
def test_what_limits_an_explanation_is_said(ecg, beat, words):
    (note,) = explain_beat(seen(ecg, beat, lambda *_: -1.0), "S").notes
    assert words in note


def test_a_call_that_no_part_of_the_beat_accounts_for_says_so():
    (note,) = explain_beat(seen(in_sinus_rhythm("S", [0.6, 1.0]), 8, lambda *_: 2.0), "S").notes
    assert "rests on other beats" in note
