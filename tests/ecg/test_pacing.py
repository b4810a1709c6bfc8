import numpy as np
import pytest

from pvc_lightning.ecg._pacing import blank_spikes, find_pacing_spikes, look_like_spikes
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.ecg.simulator import simulate_ecg
from tests.paced import spike_train

BAND = Preprocessing(125, highpass_hz=0.5, lowpass_hz=40)


def find(signal, fs):
    return find_pacing_spikes(signal, fs, BAND.apply_to_lead(signal, fs), float(BAND.ratio(fs)))


def ecg_and_spikes(fs, before_beat_s=(0.08,)):
    record, beats = simulate_ecg(30, fs)
    spikes = beats.samples[1:-1, None] - np.rint(np.array(before_beat_s) * fs).astype(int)
    return record.signal[0].astype(float), spikes.ravel()


@pytest.mark.parametrize("fs", [125, 250, 360, 1000])
@pytest.mark.parametrize(
    "before_beat_s", [(0.3,), (0.1,), (0.26, 0.1)], ids=["atrial", "ventricular", "both"]
)
def test_spikes_are_found_and_taken_out(fs, before_beat_s):
    ecg, spikes = ecg_and_spikes(fs, before_beat_s)
    train = spike_train(spikes, len(ecg), fs, height=4)
    found = find(ecg + train, fs)
    np.testing.assert_allclose(found, spikes, atol=0.008 * fs)
    left = BAND.apply_to_lead(blank_spikes(ecg + train, found, fs) - blank_spikes(ecg, found, fs), fs)
    assert np.ptp(left) < 0.05 * np.ptp(BAND.apply_to_lead(train, fs))


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-6, 0), (200, 2**20)])
def test_unit_offset_and_polarity_change_nothing(gain, offset):
    ecg, spikes = ecg_and_spikes(250)
    paced = ecg + spike_train(spikes, len(ecg), 250)
    assert len(find(paced, 250)) == len(spikes)
    assert find(gain * paced + offset, 250).tolist() == find(paced, 250).tolist()


def test_spikes_that_capture_nothing_are_found():
    spikes = np.arange(200, 5000, 200)
    baseline = np.random.default_rng(0).normal(0, 0.005, 5200)
    assert find(baseline + spike_train(spikes, 5200, 250), 250).tolist() == spikes.tolist()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("speed", [1, 1.7], ids=["adult", "as narrow as an infant's"])
def test_no_qrs_is_a_spike_even_in_hum_or_muscle_noise(seed, speed):
    ecg = simulate_ecg(30, 500 / speed, seed=seed)[0].signal[0].astype(float)
    hum = 0.5 * np.sin(2 * np.pi * 50 * np.arange(len(ecg)) / 500)
    for noise in (0, hum, np.random.default_rng(seed).normal(0, 0.15, len(ecg))):
        assert not len(find(ecg + noise, 500))


def test_two_pops_are_no_pacemaker():
    ecg, spikes = ecg_and_spikes(250)
    assert not len(find(ecg + spike_train(spikes[5:7], len(ecg), 250), 250))


def test_blanking_changes_only_the_spikes_surroundings_also_at_the_ends():
    signal = np.random.default_rng(0).normal(size=1000)
    changed = np.flatnonzero(blank_spikes(signal, np.array([0, 500, 999]), 250) != signal)
    assert {0, 500, 999} <= set(changed)
    assert np.abs(changed[:, None] - [0, 500, 999]).min(axis=1).max() <= 0.07 * 250


def test_a_blunted_spike_still_looks_like_one_and_a_qrs_does_not():
    record, truth = simulate_ecg(30, 250)
    ecg, beats = record.signal[0].astype(float), truth.samples[truth.classes == "N"][1:]
    assert not look_like_spikes(ecg, 250, beats).any()
    decay = np.exp(-np.arange(20) / 2)
    for beat in beats:
        ecg[beat - 20 : beat] += 3 * decay
    assert look_like_spikes(ecg, 250, beats).all()
