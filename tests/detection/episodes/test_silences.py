"""What a stretch without beats is. The beats are given, so no weights take part."""

import numpy as np
import pytest

from pvc_lightning.detection._rules import LEAD_FAULTS, LONE_BEATS, RULES
from pvc_lightning.detection.episodes._atrial_flutter import find_flutter_standstills
from pvc_lightning.detection.episodes.asystole import (
    ENVELOPE_BLOCK_SAMPLES,
    Envelope,
    find_silences,
    measure_blocks,
)
from pvc_lightning.ecg.band import remove_baseline
from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.spans import NO_SPANS

FS = 125
TIMES_S = np.arange(60 * FS) / FS
# The beats stop after 30 s and come back at 50 s.
BEATS_S = np.r_[np.arange(1, 31), np.arange(50, 60)]
SILENT = (TIMES_S > 30.5) & (TIMES_S < 49.5)
NOISE = np.random.default_rng(0).normal(0, 0.005, len(TIMES_S))


def qrs_at(beats_s):
    return np.exp(-0.5 * ((TIMES_S[:, None] - beats_s) / 0.015) ** 2).sum(axis=1)


ECG = qrs_at(BEATS_S) + NOISE


def measure(signals):
    heights = np.stack([measure_blocks(remove_baseline(signal, FS)) for signal in signals])
    return Envelope(heights, ENVELOPE_BLOCK_SAMPLES), [Lead.from_array(signal, FS) for signal in signals]


def silences(*signals, rules=RULES, beats_s=BEATS_S, fibrillation=NO_SPANS):
    """The spans of asystole and of quiet, in whole seconds."""
    envelope, leads = measure(signals)
    found = find_silences(envelope, np.sort(beats_s) * FS, fibrillation, leads, rules)
    return [np.rint(spans / FS).tolist() for spans in found]


def step(at_s, height):
    return height * np.exp(-np.abs(TIMES_S - at_s) / 3) * (at_s < TIMES_S) * (TIMES_S < 49.5)


@pytest.mark.parametrize("rules", [(), RULES])
def test_a_live_baseline_after_a_beat_is_an_asystole(rules):
    assert silences(ECG, rules=rules) == [[[30, 50]], []]


@pytest.mark.parametrize("height", [-1.2, 3])
def test_a_step_of_the_baseline_is_an_electrode_that_came_off(height):
    came_off = ECG + step(30.5, height)
    assert silences(came_off, rules=())[0]
    asystole, quiet = silences(came_off, rules=[LEAD_FAULTS])
    assert not asystole
    assert np.diff(quiet).sum() >= 17


def test_the_step_of_a_shock_does_not_hide_an_asystole():
    fibrillation = np.array([[20 * FS, 31 * FS]])
    assert silences(ECG + step(30.5, 3), fibrillation=fibrillation)[0]


def test_drift_in_a_small_lead_does_not_overrule_a_large_one():
    beats_s = np.r_[np.arange(1, 31), np.arange(37, 60)]
    large = qrs_at(beats_s) + NOISE
    small = 0.1 * large + 0.1 * np.sin(np.pi * np.clip((TIMES_S - 31) / 5, 0, 1)) ** 2
    assert not silences(large, small, rules=(), beats_s=beats_s)[0]
    assert silences(large, small, rules=[LEAD_FAULTS], beats_s=beats_s)[0] == [[30, 37]]


@pytest.mark.parametrize(("wander", "is_asystole"), [(0.01, True), (0, False)])
def test_a_baseline_with_hardly_any_noise_is_live_if_it_wanders(wander, is_asystole):
    clean = qrs_at(BEATS_S) + 0.1 * NOISE + wander * np.sin(2 * np.pi * 0.2 * TIMES_S)
    assert not silences(clean, rules=())[0]
    assert bool(silences(clean, rules=[LEAD_FAULTS])[0]) == is_asystole


def test_artefacts_that_were_taken_for_beats_do_not_make_an_ecg_look_silent():
    beats_s = np.arange(1, 31)
    signal = qrs_at(np.arange(1, 60)) + 9 * qrs_at(np.arange(24, 31)) + 5 * NOISE
    assert silences(signal, rules=(), beats_s=beats_s)[0]
    assert not silences(signal, rules=[LEAD_FAULTS], beats_s=beats_s)[0]


def test_large_escape_beats_set_the_scale_of_the_silence_after_them():
    signal = ECG + qrs_at(np.arange(24, 31)) + 0.4 * qrs_at(np.arange(31, 49.5, 0.5))
    assert silences(signal)[0] == [[30, 50]]


def test_a_qrs_that_was_not_found_still_splits_an_asystole():
    assert silences(ECG + qrs_at([40]), rules=())[0] == [[30, 50]]
    assert silences(ECG + qrs_at([40]), rules=[LONE_BEATS])[0] == [[30, 40], [40, 50]]


def test_a_pop_in_a_dead_lead_starts_no_asystole():
    beats_s = np.r_[BEATS_S, 42]
    signal = ECG + qrs_at([42]) + 60 * NOISE * ((TIMES_S > 30.5) & (TIMES_S < 35))
    assert silences(signal, rules=(), beats_s=beats_s)[0] == [[42, 50]]
    assert not silences(signal, rules=[LONE_BEATS], beats_s=beats_s)[0]


FLUTTER = 0.12 * np.sin(2 * np.pi * 4.7 * TIMES_S)
WAVERING = 0.12 * np.sin(
    2 * np.pi * np.cumsum(4.7 + np.random.default_rng(1).normal(0, 4, len(TIMES_S))) / FS
)


def standstills(signal):
    envelope, leads = measure([signal])
    found = find_flutter_standstills(envelope, BEATS_S * FS, np.array([[31 * FS, 49 * FS]]), leads)
    return [np.rint(spans / FS).tolist() for spans in found]


def test_flutter_waves_that_outlast_the_beats_are_a_standstill_which_an_escape_beat_splits():
    assert standstills(ECG + FLUTTER + qrs_at([40])) == [[[31, 49]], [[31, 40], [40, 49]]]


@pytest.mark.parametrize(
    "waves",
    [
        pytest.param(FLUTTER * SILENT, id="new"),
        pytest.param(FLUTTER * (1 + 3 * SILENT), id="larger"),
        pytest.param(WAVERING, id="irregular"),
    ],
)
def test_other_waves_stay_a_fibrillation(waves):
    assert standstills(ECG + waves) == [[], []]
