import numpy as np
import pytest
from scipy.signal import peak_widths

from pvc_lightning.ecg.simulator import LEAD_NAMES, draw_patient, simulate_ecg


def test_a_seed_fixes_everything_and_patients_differ():
    (first, _), (again, _) = simulate_ecg(10, 250, seed=1), simulate_ecg(10, 250, seed=1)
    np.testing.assert_array_equal(first.signal, again.signal)
    people = [simulate_ecg(60, 128, seed=seed) for seed in range(12)]
    rates = [len(beats) for _, beats in people]
    heights = [np.median(record.signal[0, beats.samples]) for record, beats in people]
    pvcs = [np.median(record.signal[0, beats.samples[beats.symbols == "V"]]) for record, beats in people]
    assert 50 <= min(rates) < max(rates) - 20 <= 85
    assert max(heights) > 1.4 * min(heights) > 0
    assert min(pvcs) < 0 < max(pvcs)


@pytest.mark.parametrize(("fs", "n_leads"), [(50, 1), (128, 2), (257, 12), (512.508, 15)])
def test_any_rate_and_lead_count(fs, n_leads):
    record, beats = simulate_ecg(20, fs, (*LEAD_NAMES, "x", "y", "z")[:n_leads])
    assert record.signal.shape == (n_leads, round(20 * fs))
    assert record.signal.dtype == np.float32
    assert 0 < beats.samples[0] < beats.samples[-1] < record.signal.shape[1]


def test_twenty_seconds_hold_every_kind_of_beat_to_their_end():
    for seed in range(40):
        _, beats = simulate_ecg(20, 100, seed=seed)
        assert set(beats.classes) == {"N", "S", "V"}
        assert beats.samples[-1] > 1780


@pytest.mark.parametrize("seed", range(4))
def test_rhythm(seed):
    _, beats = simulate_ecg(1200, 200, seed=seed)
    text, rr = "".join(beats.symbols), np.diff(beats.samples) / 200 / draw_patient(seed).rr_s

    def around(pattern):
        at = np.array([index for index in range(len(text)) if text.startswith(pattern, index)])
        return np.median(rr[at]), np.median(rr[at] + rr[at + 1])

    assert around("NNN") == pytest.approx((1, 2), abs=0.03)
    assert around("NVN")[0] < 0.78
    assert around("NVN")[1] == pytest.approx(2, abs=0.04)
    assert around("NAN")[0] < 0.78
    assert around("NAN")[1] < 1.9
    assert "NVVN" in text
    assert "VNVNV" in text
    assert rr.min() > 0.4


@pytest.mark.parametrize("seed", range(4))
def test_shapes(seed):
    record, beats = simulate_ecg(25, 1000, seed=seed, noise=0)
    signal = record.signal[0]
    normal, pvc = beats.samples[1], beats.samples[beats.symbols == "V"][0]
    assert abs(np.argmax(signal[normal - 100 : normal + 100]) - 100) <= 3
    assert signal[normal - 220 : normal - 100].max() > 0.05  # The P wave.
    assert signal[normal + 150 : normal + 400].max() > 0.08  # The T wave.

    def width_ms(at):
        size = np.abs(signal[at - 150 : at + 150])
        return peak_widths(size, [130 + np.argmax(size[130:170])])[0][0]

    assert width_ms(pvc) > 1.5 * width_ms(normal)
    assert 0.01 < np.std(simulate_ecg(25, 1000, seed=seed)[0].signal[0] - signal) < 0.3
