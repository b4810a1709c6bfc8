from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

from pvc_lightning.data.augmentations.rhythms import LEAD_IN_BEATS
from pvc_lightning.data.datamodules.sequence import _draw_after_rest
from pvc_lightning.data.datasets.excerpts import Excerpt
from pvc_lightning.ecg.inputs import usual_beat
from pvc_lightning.ecg.inputs.beat_context import WINDOW
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats, sequence_hop
from pvc_lightning.ecg.inputs.rhythm_context import N_FEATURES, RUN_FEATURES, describe_leads, describe_runs
from pvc_lightning.ecg.inputs.usual_beat import BLOCK_BEATS, nearest_at_rest, tile_with_memory


def stream(intervals_s):
    """Beats of one lead, each of whose windows holds its own number."""
    count = len(intervals_s)
    windows = np.broadcast_to(np.arange(count, dtype="f4")[:, None, None], (count, 1, WINDOW))
    return CutBeats(
        windows, np.cumsum(intervals_s), np.ones(count), np.zeros(count), np.ones((count, 1), "f4")
    )


def remembered(parts):
    usual = [each for _, _, each in tile_with_memory(parts, 128)]
    return np.concatenate([each.windows[:, :, 0, 0] for each in usual]), np.concatenate(
        [each.rr_s for each in usual]
    )


@pytest.mark.parametrize("rest_first", [True, False])
def test_a_long_tachycardia_is_set_beside_the_rest_before_or_after_it(rest_first):
    intervals_s = np.r_[[0.8] * 40, [0.4] * 5000][:: 1 if rest_first else -1]
    numbers, rr_s = remembered([stream(intervals_s)])
    assert set(intervals_s[numbers.astype(int)].ravel()) == {0.8}
    np.testing.assert_allclose(rr_s, 0.8)


def test_a_short_recording_has_no_memory():
    assert np.isnan(remembered([stream([0.8] * 60)])[1]).all()


def test_a_heart_that_never_rests_is_set_beside_its_slowest_but_not_beside_one_lost_beat():
    assert nearest_at_rest(np.array([0.5, 0.35, 0.9, 0, 0.45, 0.5]), 1).tolist() == [0, 2, 4, 5]


@pytest.mark.parametrize("seed", range(5))
def test_the_memory_is_bounded_and_the_same_however_the_stream_is_divided(seed, monkeypatch):
    blocks_back = 60
    monkeypatch.setattr(usual_beat, "_BLOCKS_BACK", blocks_back)
    monkeypatch.setattr(usual_beat, "_BLOCKS_AHEAD", 20)
    rng = np.random.default_rng(seed)
    beats = stream(np.repeat(rng.uniform(0.3, 0.9, 30), 100) + rng.uniform(0, 0.01, 3000))
    edges = np.sort(np.r_[0, rng.integers(3000, size=25), 3000])
    whole, divided = remembered([beats]), remembered([beats[a:b] for a, b in pairwise(edges)])
    np.testing.assert_equal(divided, whole)
    middle_of_last_sequence = len(beats) - 128 // 2
    assert middle_of_last_sequence - whole[0][-1].min() < (blocks_back + 1) * BLOCK_BEATS


def run_features(intervals_s, name):
    """That feature of each beat of one sequence."""
    return describe_runs(stream(intervals_s)[None,], np.array([0.8]))[0, :, RUN_FEATURES.index(name)]


def test_a_run_has_a_step_at_its_onset_and_a_gliding_rate_has_none():
    doubled, raised, gliding = (
        run_features(intervals_s, "step at the onset")
        for intervals_s in (np.repeat([0.8, 0.4], 50), np.repeat([0.8, 0.6], 50), np.geomspace(0.8, 0.4, 100))
    )
    assert not doubled[:50].any()
    assert doubled[50:] == pytest.approx(np.full(50, doubled[50]))
    assert doubled[90] > raised[90] > 1
    assert 0 < gliding[90] < 0.05


def test_the_end_of_a_run_mirrors_its_onset():
    intervals_s = np.repeat([0.8, 0.4, 0.8], 30)
    onset, end = (run_features(intervals_s, f"nearness of the {name}")[30:60] for name in ("onset", "end"))
    assert (np.diff(onset) < 0).all()
    assert end[::-1] == pytest.approx(onset)


def test_the_step_reaches_the_network_in_the_column_and_at_the_scale_that_the_shipped_weights_know():
    ((beats, _, usual),) = tile_with_memory([stream(np.repeat([0.8, 0.4], 50))], 128)
    features = describe_leads(beats, usual)[1]
    assert features.shape == (1, 1, 100, N_FEATURES)
    assert features[0, 0, 90, 16] == pytest.approx(2.1325, abs=1e-4)


def test_training_takes_the_beat_at_rest_from_where_a_detector_does():
    # The rests differ, so that taking the further one would show.
    intervals_s = np.repeat([1.0, 0.4, 0.7], [1600, 2400, 1600])
    positions = np.cumsum(intervals_s) * 10
    record = Excerpt(
        np.zeros((1, round(positions[-1]) + 20), "f4"), 10, positions, np.zeros(len(positions), int)
    )
    _, detectors_rr_s = remembered([stream(intervals_s)])
    for first, rest_s in {500: 1.0, 1800: 1.0, 3700: 0.7, 5000: 0.7}.items():
        rng = SimpleNamespace(integers=lambda _, first=first: first, choice=lambda blocks: np.median(blocks))
        lead_in = _draw_after_rest(record, 128, rng).positions[:LEAD_IN_BEATS]
        assert np.diff(lead_in).mean() / 10 == pytest.approx(rest_s, rel=0.01)
        assert detectors_rr_s[first // sequence_hop(128)] == pytest.approx(rest_s)
