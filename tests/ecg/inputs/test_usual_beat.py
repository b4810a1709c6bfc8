from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

from pvc_lightning.data.augmentations.rhythms import LEAD_IN_BEATS
from pvc_lightning.data.datamodules.sequence import _draw_after_rest
from pvc_lightning.data.datasets.excerpts import Excerpt
from pvc_lightning.ecg.inputs import usual_beat
from pvc_lightning.ecg.inputs.beat_context import WINDOW
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats
from pvc_lightning.ecg.inputs.rhythm_context import N_FEATURES, RUN_FEATURES, describe_leads
from pvc_lightning.ecg.inputs.usual_beat import nearest_at_rest, tile_with_memory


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
    monkeypatch.setattr(usual_beat, "_BLOCKS_BACK", 60)
    monkeypatch.setattr(usual_beat, "_BLOCKS_AHEAD", 20)
    rng = np.random.default_rng(seed)
    beats = stream(np.repeat(rng.uniform(0.3, 0.9, 30), 100) + rng.uniform(0, 0.01, 3000))
    edges = np.sort(np.r_[0, rng.integers(3000, size=25), 3000])
    whole, divided = remembered([beats]), remembered([beats[a:b] for a, b in pairwise(edges)])
    np.testing.assert_equal(divided, whole)
    assert whole[0][-1].min() > 3000 - 64 - 8 * 61


def test_a_run_has_a_step_at_its_onset_and_a_gliding_rate_has_none():
    def onset_step(intervals_s):
        ((beats, _, usual),) = tile_with_memory([stream(intervals_s)], 128)
        features = describe_leads(beats, usual)[1]
        assert features.shape == (1, 1, 100, N_FEATURES)
        return features[0, 0, 90, 12 + RUN_FEATURES.index("step at the onset")]

    assert onset_step(np.r_[[0.8] * 50, [0.4] * 50]) == pytest.approx(np.arcsinh(6 * np.log(2)), abs=1e-4)
    assert 0 < onset_step(np.geomspace(0.8, 0.4, 100)) < 0.05


def test_training_takes_the_beat_at_rest_from_where_a_detector_does():
    # The rests differ, so that taking the further one would show.
    intervals_s = np.repeat([1.0, 0.4, 0.7], [1600, 2400, 1600])
    positions = np.cumsum(intervals_s) * 10
    record = Excerpt(
        np.zeros((1, round(positions[-1]) + 20), "f4"), 10, positions, np.zeros(len(positions), int)
    )
    _, detectors_rr_s = remembered([stream(intervals_s)])
    for first in (500, 1800, 3700, 5000):
        rng = SimpleNamespace(integers=lambda _, first=first: first, choice=lambda blocks: np.median(blocks))
        lead_in = _draw_after_rest(record, 128, rng).positions[:LEAD_IN_BEATS]
        assert np.diff(lead_in).mean() / 10 == pytest.approx(detectors_rr_s[first // 116], rel=0.01)
