"""An edited beat must look as if the heart had made it so."""

from dataclasses import replace

import numpy as np
import pytest

from pvc_lightning.explanation._editing import BeatEditor
from tests.explanation.drawn_ecg import FS, RR_S, draw_ecg, in_sinus_rhythm, seen


def edit(ecg, beat, usual_shape, on_time):
    editor = BeatEditor(seen(ecg, beat))
    return editor.edit(np.full(len(editor.usual.offsets), float(usual_shape)), on_time)


def assert_alike(edited, drawn):
    np.testing.assert_array_equal(edited.peaks, drawn.peaks)
    np.testing.assert_allclose(edited.beats.times_s, drawn.beats.times_s, atol=1e-6)
    # A third of a P wave's height.
    np.testing.assert_allclose(edited.signal, drawn.signal, atol=0.05)


@pytest.mark.parametrize("offset", [0, 7])
@pytest.mark.parametrize(("usual_shape", "on_time"), [(True, False), (False, True), (True, True)])
@pytest.mark.parametrize(
    ("label", "intervals_s"),
    [("V", [0.48, 1.12]), ("S", [0.48, 0.88]), ("V", [1.4, RR_S])],
    ids=["PVC", "P on T", "escape"],
)
def test_a_single_beat(label, intervals_s, usual_shape, on_time, offset):
    edited = edit(in_sinus_rhythm(label, intervals_s, offset=offset), 8, usual_shape, on_time)
    wanted = "N" if usual_shape else label, [RR_S, RR_S] if on_time else intervals_s
    assert_alike(edited, in_sinus_rhythm(*wanted, offset=offset))


@pytest.mark.parametrize("label", "SV")
def test_a_beat_within_a_run_gets_room_and_the_rest_of_the_run_stays(label):
    run = in_sinus_rhythm(label * 5, [0.48] * 5 + [1.0])
    wanted = in_sinus_rhythm(f"{label * 2}N{label * 2}", [0.48, 0.48, RR_S, RR_S, 0.48, 1.0])
    assert_alike(edit(run, 10, True, True), wanted)


def test_bigeminy_gives_its_sinus_interval_and_its_normal_beat():
    ecg = draw_ecg("NV" * 10 + "N", [0.48, 1.12] * 10)
    wanted = draw_ecg("NV" * 4 + "NN" + "NV" * 5 + "N", [0.48, 1.12] * 4 + [RR_S] * 2 + [0.48, 1.12] * 5)
    assert_alike(edit(ecg, 9, True, True), wanted)


def test_a_beat_at_either_end_keeps_the_side_that_has_no_neighbour():
    first = draw_ecg("V" + "N" * 8, [1.12] + [RR_S] * 7, first_s=0.02)
    assert_alike(edit(first, 0, True, True), draw_ecg("N" * 9, [RR_S] * 8, first_s=0.02))
    last = draw_ecg("N" * 8 + "V", [RR_S] * 7 + [0.48])
    assert_alike(edit(last, 8, True, True), draw_ecg("N" * 9, [RR_S] * 8))


def test_no_interval_spans_an_unreadable_stretch():
    ecg = in_sinus_rhythm("V", [0.48, 3.0])
    ecg = replace(ecg, beats=replace(ecg.beats, lost_s=2.0 * (np.arange(17) > 8)))
    assert_alike(edit(ecg, 8, True, True), in_sinus_rhythm("N", [RR_S, 3.0]))


def test_a_false_peak_ends_no_interval():
    ecg = in_sinus_rhythm("VN", [0.48, 0.56, 0.56])
    ecg.labels[9] = ""
    assert BeatEditor(seen(ecg, 8)).intervals_s == pytest.approx((0.48, 1.12))


@pytest.mark.parametrize("seed", range(25))
def test_any_rhythm_is_unchanged_by_no_edit_and_stays_in_order_under_all(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(1, 12))
    ecg = draw_ecg(
        rng.choice(list("NSV"), count), 0.2 + rng.exponential(0.5, count - 1), first_s=rng.random()
    )
    noisy, beat = ecg.signal + rng.normal(0, 0.1, ecg.signal.shape), int(rng.integers(count))
    ecg = replace(ecg, signal=noisy, peaks=(ecg.peaks + rng.integers(-10, 11, ecg.peaks.shape)).clip(0))
    np.testing.assert_allclose(edit(ecg, beat, False, False).signal, ecg.signal, atol=1e-5)
    edited = edit(ecg, beat, True, True)
    assert np.isfinite(edited.signal).all()
    assert (np.diff(edited.peaks, axis=0) > 0.1 * FS).all()
    untouched = np.delete(np.arange(count - 1), [n for n in (beat - 1, beat) if 0 <= n < count - 1])
    np.testing.assert_array_equal(
        np.diff(edited.peaks, axis=0)[untouched], np.diff(ecg.peaks, axis=0)[untouched]
    )
