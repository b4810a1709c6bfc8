import numpy as np
import pytest
from scipy.signal import find_peaks

from pvc_lightning.ecg.peaks import PeakPicker, draw_heatmap, find_candidates
from pvc_lightning.tasks.event_metrics import EventMap
from pvc_lightning.tasks.optimisation.peak_tuning import tune_picker


@pytest.mark.parametrize("prominence", [0.1, 0.4])
def test_threshold_and_prominence_agree_with_scipy(prominence):
    heatmap = np.pad(np.convolve(np.random.default_rng(0).random(3000) ** 8, np.hanning(9) / 2), 1)
    expected, _ = find_peaks(heatmap, height=0.3, prominence=prominence, wlen=201)
    picked = PeakPicker(0.3, 0.001, prominence).select(find_candidates(heatmap, 0.05, 100, True), 100)
    assert picked.samples.tolist() == expected.tolist() != []


def test_tuning_finds_the_gap_between_true_and_false_peaks():
    true = np.arange(100.0, 5000, 200)
    heatmap = 0.4 * draw_heatmap(true, 5000, 5) + 0.25 * draw_heatmap(true + 100, 5000, 5)
    events = EventMap(find_candidates(heatmap, 0.05, 100, True), true, 100)

    def f1(picker):
        return events.count(picker, 0.15).f1

    tuned = tune_picker(f1, PeakPicker(), 40)
    assert (f1(PeakPicker()), f1(tuned)) == (0, 1)
    assert tuned == tune_picker(f1, PeakPicker(), 40)
