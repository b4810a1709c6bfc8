import numpy as np

from pvc_lightning.ecg._arcsinh import arcsinh
from pvc_lightning.ecg.amplitude import AMPLITUDE_BLOCK_SAMPLES, normalise_amplitude


def spikes(heights):
    signal = np.zeros((len(heights), AMPLITUDE_BLOCK_SAMPLES), np.float32)
    signal[:, 100] = heights
    return signal.ravel()


def test_usual_peaks_get_one_size_on_both_sides_of_a_change_of_gain():
    peaks = normalise_amplitude(spikes([1e-6] * 12 + [2e-5] * 12))[100::AMPLITUDE_BLOCK_SAMPLES]
    np.testing.assert_allclose(peaks, np.arcsinh(3), rtol=1e-5)


def test_an_artefact_does_not_shrink_its_neighbours():
    peaks = normalise_amplitude(spikes([1] * 6 + [-50] + [1] * 6))[100::AMPLITUDE_BLOCK_SAMPLES]
    np.testing.assert_allclose(peaks, np.arcsinh([3] * 6 + [-150] + [3] * 6), rtol=1e-5)


def test_silence_stays_silent_and_leaves_lone_beats_their_size():
    heights = np.array([0] * 12 + [1, 1] + [0] * 12)
    np.testing.assert_allclose(
        normalise_amplitude(spikes(7 * heights)), np.arcsinh(3) * spikes(heights), rtol=1e-5
    )


def test_the_quick_arcsinh_is_numpys():
    values = np.r_[0, np.geomspace(1e-9, 1e9, 99), -np.geomspace(1e-9, 1e9, 99)].astype(np.float32)
    np.testing.assert_allclose(arcsinh(values), np.arcsinh(values.astype(float)), rtol=3e-7, atol=3e-7)
