"""An artefact against a fibrillation, by the QRS beneath it. The beats are given, so no weights take part."""

import numpy as np
import pytest

from pvc_lightning.detection.episodes._artefact import find_artefacts
from pvc_lightning.ecg.record import Lead
from tests.paced import spike_train

FS = 250
TIMES_S = np.arange(60 * FS) / FS
EPISODE = np.array([[20 * FS, 50 * FS]])
RNG = np.random.default_rng(0)
STEADY_S = np.arange(0.5, 60, 0.8)
IRREGULAR_S = np.cumsum(RNG.uniform(0.5, 1.1, 80))
# Twice as high as a QRS, at about 5 Hz.
WAVES = np.sin(2 * np.pi * np.cumsum(5 + RNG.normal(0, 2, len(TIMES_S))) / FS) * (np.abs(TIMES_S - 35) < 15)
WAVES += RNG.normal(0, 0.005, len(TIMES_S))


def ecg(beats_s):
    return WAVES + np.exp(-0.5 * ((TIMES_S[:, None] - beats_s) / 0.012) ** 2).sum(axis=1)


def is_artefact(beats_s, *signals):
    beats = np.rint(beats_s[beats_s < 20] * FS).astype(int)
    return bool(len(find_artefacts(beats, EPISODE, [Lead.from_array(signal, FS) for signal in signals])))


@pytest.mark.parametrize("beats_s", [STEADY_S, IRREGULAR_S], ids=["steady", "irregular"])
def test_waves_with_the_usual_qrs_beneath_them_in_any_lead_are_an_artefact(beats_s):
    assert is_artefact(beats_s, -1000 * ecg(beats_s))
    assert is_artefact(beats_s, np.full(len(TIMES_S), np.nan), ecg(beats_s))


@pytest.mark.parametrize("last_s", [20, 40], ids=["at once", "after an artefact"])
def test_waves_in_which_the_qrs_stops_are_a_fibrillation(last_s):
    assert not is_artefact(STEADY_S, ecg(STEADY_S[last_s > STEADY_S]))


def test_a_pacemakers_spikes_do_not_pass_for_the_qrs():
    spikes = spike_train(np.rint((STEADY_S - 0.3) * FS).astype(int), len(TIMES_S), FS, height=1)
    assert not is_artefact(STEADY_S, ecg(STEADY_S[STEADY_S < 20]) + spikes)


def test_a_tachycardia_is_not_the_usual_qrs():
    fast_s = np.arange(0.5, 60, 0.3)
    assert not is_artefact(fast_s, ecg(fast_s))
