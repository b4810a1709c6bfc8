"""The description of each beat, and the search for like beats."""

import numpy as np
import pytest
from scipy.spatial import KDTree

from pvc_lightning.detection import _like_beats
from pvc_lightning.detection._description import OFFSETS, BeatDescription
from pvc_lightning.detection._like_beats import correlate_shapes, find_neighbours, group_shapes
from pvc_lightning.ecg.record import Lead

FS = 360
WIDTHS_S = {"narrow": 0.012, "wide": 0.035}


def draw(kinds, rr_s=0.8):
    """A signal of Gaussian beats, of which ``inverted`` is ``wide`` upside down, and their samples."""
    samples = np.rint(FS * (1 + rr_s * np.arange(len(kinds)))).astype(np.int64)
    signal, offsets = np.zeros(samples[-1] + FS), np.arange(-FS // 4, FS // 4)
    for sample, kind in zip(samples, kinds, strict=True):
        wave = np.exp(-0.5 * (offsets / FS / WIDTHS_S.get(kind, WIDTHS_S["wide"])) ** 2)
        signal[sample + offsets] += -wave if kind == "inverted" else wave
    return signal, samples


def describe(signal, samples, **options):
    return BeatDescription.from_leads([Lead.from_array(signal, FS)], samples, **options)


def test_a_trace_is_the_beats_wave():
    trace = describe(*draw(["wide"] * 9)).traces(np.array([4]))[0, 0]
    wave = np.exp(-0.5 * (OFFSETS / 125 / WIDTHS_S["wide"]) ** 2)
    assert np.corrcoef(trace, wave)[0, 1] > 0.995


def test_unit_offset_and_the_place_of_a_mark_within_its_qrs_do_not_count():
    signal, samples = draw(["narrow", "wide"] * 5)
    plain = describe(signal, samples)
    np.testing.assert_allclose(describe(1e6 * signal + 500, samples).vectors(), plain.vectors(), atol=0.01)
    np.testing.assert_allclose(
        describe(signal, samples + 3).traces(slice(None)), plain.traces(slice(None)), atol=0.06
    )


def test_an_unknown_interval_is_filled_in_and_a_missing_stretch_spoils_no_beat():
    signal, samples = draw(["narrow"] * 9)
    signal[samples[3] - 100 : samples[3] + 100] = np.nan
    description = describe(signal, samples, intervals_s=np.r_[0.5, 0.5, np.nan, [0.5] * 5])
    np.testing.assert_allclose(np.exp(description.log_rr), 0.5, rtol=1e-6)
    assert np.isfinite(description.vectors()).all()


@pytest.mark.parametrize("n_beats", [0, 1])
def test_too_few_beats_have_no_neighbours(n_beats):
    description, beats = describe(np.zeros(FS), np.full(n_beats, 50)), np.arange(n_beats)
    assert find_neighbours(description.vectors(), beats, 5)[0].shape == (n_beats, 0)
    assert group_shapes(description, beats).tolist() == [-1] * n_beats


def test_shapes_are_grouped_with_the_largest_group_first():
    kinds = np.array(["wide", "inverted", "inverted"] * 300 + ["narrow"])
    groups = group_shapes(describe(*draw(kinds)), np.arange(len(kinds)))
    assert [set(groups[kinds == kind]) for kind in ("inverted", "wide", "narrow")] == [{0}, {1}, {-1}]


def test_shapes_correlate_as_numpy_says_at_the_best_shift_and_a_flat_trace_with_none():
    waves = np.random.default_rng(0).normal(size=(7, 2, len(OFFSETS))).cumsum(axis=2).astype(np.float32)
    traces, shapes = waves[:4], waves[4:]

    def stretch(wave, shift):
        """From 120 ms before the QRS to 200 ms after it, with the leads end to end."""
        own = wave[:, np.isin(OFFSETS - shift, range(-15, 26))]
        return (own - own.mean(axis=1, keepdims=True)).ravel()

    def best(trace, shape):
        return max(np.corrcoef(stretch(trace, shift), stretch(shape, 0))[0, 1] for shift in range(-8, 9))

    expected = [[best(trace, shape) for shape in shapes] for trace in traces]
    np.testing.assert_allclose(correlate_shapes(traces, shapes), expected, atol=1e-4)
    for level in (0, 3.7):
        np.testing.assert_allclose(correlate_shapes(np.full_like(traces, level), shapes), 0, atol=1e-4)


def test_neighbours_are_those_of_a_kd_tree():
    vectors, beats = np.random.default_rng(0).normal(size=(700, 6)), np.arange(0, 700, 2)
    neighbours, distances = find_neighbours(vectors, beats, 5)
    expected_distances, expected = KDTree(vectors).query(vectors[beats], 6)
    np.testing.assert_array_equal(np.sort(neighbours), np.sort(expected[:, 1:]))
    np.testing.assert_allclose(np.sort(distances), expected_distances[:, 1:] ** 2, rtol=1e-4)


def test_a_rare_kind_finds_its_like_from_all_through_a_long_recording(monkeypatch):
    monkeypatch.setattr(_like_beats, "_MOST_IN_A_CELL", 512)
    vectors, rare = np.random.default_rng(0).normal(size=(8000, 6)), np.arange(0, 8000, 200)
    vectors[rare] = 5 + 0.1 * vectors[rare]
    assert np.isin(find_neighbours(vectors, rare, 5)[0], rare).mean() > 0.9
