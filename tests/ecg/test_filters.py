import numpy as np
import pytest

from pvc_lightning.ecg.filters import BlackmanBaseline, Butterworth, FirLowPass, MedianBaseline, Notch
from pvc_lightning.errors import InputError


def response(step, hz, fs):
    """The complex gain at one frequency, measured away from the ends."""
    phase = 2 * np.pi * hz * np.arange(300 * fs) / fs
    middle = slice(100 * fs, 200 * fs)
    return 2 * np.mean(step(np.cos(phase)[None], fs)[0, middle] * np.exp(-1j * phase[middle]))


@pytest.mark.parametrize(("hz", "gain"), [(0.05, 0), (0.4, 0.5), (10, 1), (50, 0.5), (120, 0)])
def test_butterworth_halves_its_edges_and_shifts_nothing(hz, gain):
    # Each direction has a gain of 1/√2 at an edge.
    assert response(Butterworth(0.4, 50), hz, 360) == pytest.approx(gain, abs=1e-3)


def test_butterworth_at_a_rate_too_low_for_its_upper_edge_is_a_high_pass():
    assert response(Butterworth(0.4, 50), 45, 100) == pytest.approx(1, abs=1e-3)
    assert response(Butterworth(0.4, 50), 0.4, 100) == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize(("hz", "gain"), [(5, 1), (35, 0.5), (60, 0)])
def test_fir_low_pass(hz, gain):
    assert response(FirLowPass(35), hz, 250) == pytest.approx(gain, abs=5e-3)


def test_median_baseline_removes_a_step_and_keeps_a_spike():
    spike = np.zeros(2500)
    spike[500:520] = 1
    baseline = np.where(np.arange(2500) < 1500, 3.0, -2.0)
    np.testing.assert_allclose(
        MedianBaseline()(np.stack([spike + baseline, baseline]), 250), [spike, 0 * spike]
    )


def test_impossible_edges_are_refused():
    with pytest.raises(InputError, match="low_hz < high_hz"):
        Butterworth(50, 0.4)
    with pytest.raises(InputError, match="under 25"):
        FirLowPass(35)(np.zeros((1, 100)), 50)


@pytest.mark.parametrize(("hz", "gain"), [(10, 1), (50, 0), (60, 0)])
def test_notches(hz, gain):
    assert response(Notch(), hz, 150) == pytest.approx(gain, abs=2e-3)


# A Blackman window of T seconds passes 0.25 / 0.42 at 1 / T, and nothing from 3 / T up.
@pytest.mark.parametrize(("hz", "gain"), [(0.01, 0), (0.2, 1 - 0.25 / 0.42), (1, 1)])
def test_blackman_baseline(hz, gain):
    assert response(BlackmanBaseline(5), hz, 150) == pytest.approx(gain, abs=3e-3)
