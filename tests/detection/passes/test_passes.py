"""Each pass by itself, on drawn beats and given probabilities. No network takes part."""

import numpy as np
import pytest

from pvc_lightning.detection import BeatTable
from pvc_lightning.detection._description import BeatDescription, CompactWaves
from pvc_lightning.detection.passes import _voting
from pvc_lightning.detection.passes._evidence import Evidence
from pvc_lightning.detection.passes._names import CURRENT_PASSES, run_passes
from pvc_lightning.ecg.inputs.beat_context import BEFORE, WINDOW

FS = 1000
# Capitals are sure calls, and small letters close ones.
CALLS = {
    "N": (0.998, 0.001, 0.001),
    "S": (0.004, 0.995, 0.001),
    "V": (0.004, 0.001, 0.995),
    "n": (0.6, 0.399, 0.001),
    "s": (0.399, 0.6, 0.001),
    "v": (0.399, 0.001, 0.6),
    "w": (0.6, 0.001, 0.399),
}
OFFSETS = np.arange(WINDOW) - BEFORE
NARROW = np.exp(-0.5 * (OFFSETS / 1.5) ** 2)
WIDE = -np.exp(-0.5 * (OFFSETS / 4) ** 2)
REST = [0.8] * 30


def apply(names, calls, rr_s, wide=(), af=(), noise=0.01):
    """The labels after those passes, and which pass changed each. ``rr_s`` is the interval before each beat."""
    numbers, rng = np.arange(len(calls)), np.random.default_rng(0)
    windows = np.where(np.isin(numbers, wide)[:, None], WIDE, NARROW) + rng.normal(
        0, noise, (len(calls), WINDOW)
    )
    waves = CompactWaves.from_windows(windows[:, None].astype(np.float32))
    evidence = Evidence(np.isin(numbers, af), BeatDescription.join([waves], len(calls), np.array(rr_s[1:])))
    probabilities = np.array([CALLS[call] for call in calls]).reshape(-1, 3)
    table = BeatTable.from_probabilities(np.rint(FS * np.cumsum(rr_s)).astype(int), probabilities, FS)
    beats, changed_by = run_passes(table, evidence, names)
    np.testing.assert_allclose(beats.probabilities.sum(axis=1), 1)
    return "".join(beats.labels), changed_by.tolist()


def labels_after(name, *arguments, **options):
    return apply([name], *arguments, **options)[0]


@pytest.mark.parametrize("most_beats", [1000, 50])
def test_a_close_call_follows_the_beats_that_come_as_early(most_beats, monkeypatch):
    monkeypatch.setattr(_voting, "_MOST_BEATS", most_beats)
    calls = "NNNSN" * 8 + "NNNnN" + "NsNSN" + "NNNSN" * 10
    assert labels_after("like_beats", calls, [0.8, 0.8, 0.8, 0.55, 0.9] * 20) == "NNNSN" * 20


def test_a_rare_pac_is_not_outvoted_by_beats_that_are_unlike_it():
    assert labels_after("like_beats", "N" * 30 + "s" + "N" * 30, [*REST, 0.5, *REST]).count("S") == 1


def test_a_close_call_of_v_follows_the_beats_of_its_shape():
    calls = "NNNVN" * 8 + "NNNwN" + "NvNVN"
    assert labels_after("like_beats", calls, [0.8] * 50, wide=range(3, 50, 5)) == "NNNVN" * 10


@pytest.mark.parametrize(
    ("calls", "expected"),
    [("NNsNvNN", "NNNNNNN"), ("NNsNSNN", "NNSNSNN"), ("NNsNVNN", "NNNNVNN"), ("vNVNV", "NNVNV")],
)
def test_a_close_call_needs_a_sure_one_of_its_class_and_a_beat_on_each_side(calls, expected):
    assert labels_after("lone_calls", calls, [0.8] * len(calls)) == expected


@pytest.mark.parametrize("noise", [0.01, 0.15])
@pytest.mark.parametrize("run", ["V" * 100, "S" * 100, "VVVVVNVVNN" * 10], ids=["V", "S", "flickering"])
@pytest.mark.parametrize("after", [0, 50])
def test_a_run_that_the_rate_glides_into_is_normal(run, after, noise):
    calls = "N" * 100 + run + "N" * after
    rr_s = np.interp(np.arange(len(calls)), [0, 120], [0.8, 0.4])
    assert set(labels_after("runs", calls, rr_s, noise=noise)) == {"N"}


def test_a_short_run_at_whose_ends_nothing_changes_is_normal():
    assert set(labels_after("runs", "N" * 10 + "VVNVV" + "N" * 10, [0.5] * 25)) == {"N"}


def test_single_calls_that_come_on_time_are_no_run():
    calls = "NNNVN" * 6
    assert labels_after("runs", calls, [0.8] * 30) == calls


def test_salvos_between_pauses_stay_although_the_first_and_last_have_a_smooth_end():
    calls = "N" * 30 + "SSSSN" * 20 + "SSSS" + "N" * 30
    rr_s = [0.7] * 30 + [0.7, 0.7, 0.7, 0.7, 1.6] * 20 + [0.7] * 34
    assert labels_after("runs", calls, rr_s) == calls


def test_a_pvc_within_a_false_run_keeps_its_call():
    rr_s = [0.45] * 70 + [0.3, 0.6] + [0.45] * 68
    assert labels_after("runs", "N" * 40 + "V" * 60 + "N" * 40, rr_s, wide=[70]) == "N" * 70 + "V" + "N" * 69


@pytest.mark.parametrize("length", [3, 40])
@pytest.mark.parametrize(
    ("call", "rr_s", "is_wide"), [("V", 0.8, True), ("V", 0.4, False), ("S", 0.65, False)]
)
def test_a_run_that_starts_with_a_change_of_shape_or_of_rate_stays(call, rr_s, is_wide, length):
    calls = "N" * 30 + call * length + "N" * 30
    wide = range(30, 30 + length * is_wide)
    assert labels_after("runs", calls, [*REST, *[rr_s] * length, *REST], wide=wide) == calls


def test_a_ventricular_rhythm_that_fills_the_recording_stays_and_a_supraventricular_one_does_not():
    calls = "V" * 30 + "N" + "V" * 30
    assert labels_after("runs", calls, [0.4] * 61, wide=range(61)) == calls
    assert labels_after("runs", "S" * 61, [0.4] * 61) == "N" * 61


@pytest.mark.parametrize(
    ("run", "is_wide", "expected"),
    [
        ("S" * 8 + "N" * 92, False, "S" * 100),
        ("S" * 7 + "N" * 93, False, "S" * 7 + "N" * 93),
        ("V" * 30 + "N" * 20 + "V" * 30 + "N" * 20, True, "V" * 100),
    ],
)
def test_a_steady_paroxysm_has_one_class(run, is_wide, expected):
    rr_s, wide = [*REST, *[0.4] * 100, *REST], range(30, 30 + 100 * is_wide)
    assert labels_after("runs", "N" * 30 + run + "N" * 30, rr_s, wide=wide)[30:130] == expected


def test_no_beat_in_atrial_fibrillation_is_s():
    assert labels_after("no_s_in_af", "SSVS", [0.8] * 4, af=[1, 2]) == "SNVS"


def test_the_pass_that_changed_a_label_is_named():
    calls, rr_s = "NNsNNNVVVVNNNNNVN", [0.8] * 17
    _, changed_by = apply(CURRENT_PASSES, calls, rr_s, wide=[15])
    assert changed_by == ["", "", "lone_calls", "", "", "", *["runs"] * 4, *[""] * 7]


@pytest.mark.parametrize("seed", range(12))
def test_any_calls_give_a_label_for_each_beat(seed):
    rng = np.random.default_rng(seed)
    count = [0, 1, 2, 5, 60, 300][seed % 6]
    calls = "".join(np.repeat(rng.choice(list(CALLS), count), rng.integers(1, 30, count))[:count])
    rr_s = np.repeat(rng.choice([0.3, 0.8, 5], count), rng.integers(1, 50, count))[:count]
    assert len(apply(CURRENT_PASSES, calls, rr_s, wide=range(0, count, 3))[0]) == count
