from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvc_lightning.ecg.inputs.beat_context import BEFORE, WINDOW, cut_windows, describe_beats
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats, sequence_starts, tile_sequences

OFFSETS = np.arange(WINDOW) - BEFORE
NARROW, WIDE = np.exp(-((OFFSETS / 2) ** 2)), -2 * np.exp(-((OFFSETS / 8) ** 2))
RR_OVER_LOCAL = 0


def sequence(times_s, windows=None):
    count = len(times_s)
    windows = np.tile(NARROW, (count, 1)) if windows is None else windows
    beats = CutBeats(np.array(windows, np.float32), np.array(times_s, float), np.ones(count), np.zeros(count))
    return beats[np.arange(count)[None]]


def test_windows_are_cut_around_the_nearest_sample_with_zeros_beyond_the_ends():
    windows = cut_windows(np.arange(1, 201, dtype=np.float32), np.array([0, 99.6, 199]))
    assert windows[:, BEFORE].tolist() == [1, 101, 200]
    assert not windows[0, :BEFORE].any()
    assert not windows[2, BEFORE + 1 :].any()


def test_in_bigeminy_the_template_is_the_beat_that_comes_late():
    waves, _ = describe_beats(sequence(np.cumsum([1.2, 0.5] * 16), [NARROW, WIDE] * 16))
    np.testing.assert_allclose(waves[0, 0, 1], np.arcsinh(4 * NARROW), atol=1e-5)
    assert np.abs(waves[0, ::2, 2]).max() < 1e-5
    assert (waves[0, 1::2, 2, BEFORE] < -3).all()


@pytest.mark.parametrize("gain", [-1, 1e-9, -1e9])
def test_scale_and_polarity_make_no_difference(gain):
    rng = np.random.default_rng(0)
    beats = sequence(np.cumsum(rng.uniform(0.5, 1, 20)), NARROW + rng.normal(0, 0.05, (20, WINDOW)))
    scaled = replace(beats, windows=beats.windows * np.float32(gain))
    for given_, expected in zip(describe_beats(scaled), describe_beats(beats), strict=True):
        np.testing.assert_allclose(given_, expected, atol=1e-4)


def test_a_doubtful_beat_does_not_make_the_next_look_early():
    beats = sequence(sorted([*range(20), 9.5]))
    assert describe_beats(beats)[1][0, 11, RR_OVER_LOCAL] == pytest.approx(np.arcsinh(8 * np.log(0.5)))
    beats.confidence[0, 10] = 0.3
    assert describe_beats(beats)[1][0, 11, RR_OVER_LOCAL] == 0


def test_no_interval_spans_a_gap():
    beats = sequence([*range(10), *range(12, 22)])
    assert describe_beats(beats)[1][0, 10, RR_OVER_LOCAL] == pytest.approx(np.arcsinh(8 * np.log(3)))
    beats.lost_s[0, 10:] = 2
    assert describe_beats(beats)[1][0, 10, RR_OVER_LOCAL] == 0


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_few_flat_doubtful_beats_are_described_finitely(count):
    beats = sequence(range(count), np.zeros((count, WINDOW)))
    beats.confidence[:] = 0.2
    assert all(np.isfinite(array).all() for array in describe_beats(beats))


@settings(derandomize=True, deadline=None)
@given(st.integers(0, 150), st.lists(st.integers(0, 150), max_size=5), st.sampled_from([8, 32]))
def test_tiles_answer_for_each_beat_once_however_the_stream_is_cut(count, cuts, length):
    beats = sequence(range(count), np.zeros((count, WINDOW)))[0]

    def tile(parts):
        return [
            (row.tolist(), row[mask].tolist())
            for sequences, wanted in tile_sequences(parts, length)
            for row, mask in zip(sequences.times_s, wanted, strict=True)
        ]

    tiles = tile([beats])
    assert [time for _, own in tiles for time in own] == list(range(count))
    starts = sequence_starts(np.arange(count), count, length)
    assert starts.tolist() == [row[0] for row, own in tiles for _ in own]
    assert all(len(row) == min(count, length) for row, _ in tiles)
    assert tile([beats[start:stop] for start, stop in pairwise([0, *sorted(cuts), 150])]) == tiles
