import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pvc_lightning.ecg.peaks import PeakPicker, draw_heatmap
from pvc_lightning.ecg.stitching import stitch

quick = settings(derandomize=True, deadline=None, max_examples=50)


@quick
@given(st.integers(1, 3000), st.integers(1, 700))
def test_a_pointwise_function_is_stitched_exactly(length, window):
    signal = np.random.default_rng(0).normal(size=(2, length)).astype(np.float32)

    def run(windows):
        assert windows.shape[1:] == (2, window)
        return windows.sum(1, keepdims=True)

    np.testing.assert_allclose(stitch(run, signal, window), signal.sum(0, keepdims=True), atol=1e-5)


@quick
@given(st.lists(st.integers(60, 200), min_size=5, max_size=40), st.integers(400, 900))
def test_no_beat_is_lost_or_doubled_by_a_network_that_fails_at_its_edges(gaps, window):
    beats = np.cumsum(gaps)
    signal = draw_heatmap(beats.astype(float), beats[-1] + 60 + window, 3)[None]

    def run(windows):
        maps = windows.copy()
        maps[..., :20], maps[..., -20:] = 0, 1
        return maps

    found, _ = PeakPicker().pick(stitch(run, signal, window)[0, :-20], 250)
    np.testing.assert_allclose(found, beats, atol=2)
