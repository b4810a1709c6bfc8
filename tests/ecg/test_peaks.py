import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pvc_lightning.ecg.peaks import PeakPicker, draw_heatmap


def test_a_heatmap_is_the_highest_of_its_gaussians():
    positions, samples = np.array([0.4, 20, 23.5, 49]), np.arange(50)
    expected = np.exp(-((samples[:, None] - positions) ** 2) / 8).max(axis=1)
    np.testing.assert_allclose(draw_heatmap(positions, 50, sigma=2), expected, atol=1e-3)


def test_peaks_come_back_to_a_fraction_of_a_sample_also_at_the_ends():
    positions = np.array([0, 40.3, 90.5, 149.8, 199])
    found, heights = PeakPicker().pick(draw_heatmap(positions, 200, sigma=2.5), fs=125)
    np.testing.assert_allclose(found, positions, atol=0.05)
    assert heights.min() > 0.97


@settings(derandomize=True, deadline=None)
@given(st.permutations(range(40)), st.integers(2, 12), st.integers(0, 41))
def test_picking_agrees_with_its_definition(values, distance, threshold):
    heatmap = np.array(values, float)
    summits = [i for i in range(40) if heatmap[i] == heatmap[max(i - 1, 0) : i + 2].max() >= threshold]
    expected = [i for i in summits if all(heatmap[j] <= heatmap[i] for j in summits if abs(i - j) < distance)]
    assert PeakPicker(threshold, distance).pick(heatmap, fs=1)[1].tolist() == heatmap[expected].tolist()


def test_a_plateau_is_one_peak():
    assert len(PeakPicker(0.5, 0.01).pick(np.array([0, 1, 1, 1, 1, 0.0]), fs=100)[0]) == 1
