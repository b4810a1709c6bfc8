from dataclasses import replace

import numpy as np
import pytest

from pvc_lightning.errors import InputError
from pvc_lightning.scoring.beat_by_beat import BeatScore, score_beats
from pvc_lightning.scoring.comparison import Rules
from pvc_lightning.scoring.counts import Counts

WHOLE = Rules(skip_s=0)


@pytest.mark.parametrize(
    ("reference", "test", "qrs", "v", "s"),
    [
        ("NVVVA.N", "NVN.SVV", (5, 1, 1), (1, 2, 2), (1, 0, 0)),
        ("FQ/f", "VVVV", (4, 0, 0), (0, 0, 0), (0, 0, 0)),
        ("FQVN.", "SSSSS", (4, 1, 0), (0, 0, 1), (0, 4, 0)),
        ("jeaJEr", "SSSVVF", (6, 0, 0), (1, 1, 1), (3, 0, 1)),
        ("N~|xN", "N.V+N", (2, 1, 0), (0, 1, 0), (0, 0, 0)),
        ("N[!V!]N.", "NVVNVVNV", (2, 1, 0), (0, 1, 0), (0, 0, 0)),
        ("]N[[!..", "VNVVVVV", (1, 1, 0), (0, 1, 0), (0, 0, 0)),
        ("NVVVN", "N[V]N", (2, 0, 3), (0, 0, 3), (0, 0, 0)),
        ("NVA", "", (0, 0, 3), (0, 0, 1), (0, 0, 1)),
        ("", "NVS", (0, 3, 0), (0, 1, 0), (0, 1, 0)),
    ],
    ids=[
        "mixed",
        "V on F or Q is ignored",
        "S on F is false, on Q ignored",
        "rare symbols",
        "marks that are not beats",
        "reference flutter",
        "flutter left open",
        "test flutter excuses nothing",
        "empty test",
        "empty reference",
    ],
)
def test_counts_worked_on_paper(strip, reference, test, qrs, v, s):
    score = score_beats(strip(reference), strip(test), 100, 1000, WHOLE)
    assert (score.qrs, score.v, score.s) == (Counts(*qrs), Counts(*v), Counts(*s))


@pytest.mark.parametrize(("shift", "tp"), [(-16, 0), (-15, 2), (15, 2), (16, 0)])
def test_window_is_150_ms_inclusive(strip, shift, tp):
    assert score_beats(strip("NN"), strip("NN", shift).beats, 100, 200, WHOLE).qrs.tp == tp


@pytest.mark.parametrize(("skip_s", "shift", "tp"), [(1.45, -10, 2), (1.55, 10, 1)])
def test_a_pair_across_the_end_of_the_learning_period_is_no_error(strip, skip_s, shift, tp):
    score = score_beats(strip("VNN"), strip(".NN", shift), 100, 300, Rules(skip_s=skip_s))
    assert score.qrs == Counts(tp, 0, 0)


def test_marks_at_another_rate_are_converted(strip):
    reference = strip("NVNN")
    test = replace(reference, samples=reference.samples * 10, fs=1000)
    assert score_beats(reference, test, 100, 400, WHOLE).qrs == Counts(4, 0, 0)


def test_a_beat_at_a_brackets_sample_goes_by_its_place_in_the_file(strip):
    test = replace(strip("N[N]N"), samples=np.array([50, 50, 50, 250, 250]))
    assert score_beats(strip("N.N"), test, 100, 300, WHOLE).qrs == Counts(2, 0, 0)


def test_false_calls_per_hour_leave_out_learning_and_flutter(strip):
    # 46 s, less 4 s of learning and the 6 s of flutter after it, is a hundredth of an hour.
    score = score_beats(strip("N[........]NN"), strip("V..........VV"), 100, 4650, Rules(skip_s=4.5))
    assert score.false_v_per_hour == pytest.approx(200)
    assert sum([score, score], BeatScore()).false_v_per_hour == pytest.approx(200)


def test_a_record_within_the_learning_period_has_no_ratios(strip):
    score = score_beats(strip("NVN"), strip("NVV"), 100, 300)
    assert {score.qrs.se, score.v.ppv, score.s.f1, score.false_v_per_hour} == {None}


def test_ratios():
    counts = Counts(tp=4, fp=1, fn=1) + Counts(tp=2, fp=1, fn=3)
    assert (counts.se, counts.ppv, counts.f1) == pytest.approx((0.6, 0.75, 2 / 3))
    assert (Counts(fn=3).se, Counts(fn=3).ppv, Counts(fn=3).f1) == (0, None, 0)


@pytest.mark.parametrize("name", ["tolerance_s", "skip_s"])
@pytest.mark.parametrize("value", [-1, float("nan"), float("inf")])
def test_impossible_rules_are_refused(name, value):
    with pytest.raises(InputError, match=name):
        Rules(**{name: value})
