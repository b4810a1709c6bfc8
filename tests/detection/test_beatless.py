"""The second look at what a finder saw. The finder's answers are written by hand, so no weights take part."""

import numpy as np
import pytest

from pvc_lightning.detection._beatless import (
    add_smooth_tachycardias,
    autocorrelate,
    clear_marching_rhythms,
    uncover_lone_beats,
)
from pvc_lightning.detection.stages.finder import Found
from pvc_lightning.ecg.spans import NO_SPANS, within_spans

FS = 125
TIMES_S = np.arange(30 * FS) / FS
MIDDLE = (TIMES_S >= 10) & (TIMES_S < 20)
BASELINE = np.random.default_rng(0).normal(0, 0.005, len(TIMES_S))


def seen(beats_s, fibrillation=0.0, noise=0.0, confidence=0.9):
    """Those candidates, and those probabilities from 10 to 20 s."""
    positions = np.array(beats_s, float) * FS
    lost = np.array([[10 * FS, 20 * FS]]) if fibrillation + noise > 0.7 else NO_SPANS
    probabilities = np.outer([fibrillation, noise], MIDDLE)
    return Found(
        positions, np.full(len(positions), confidence), np.zeros(len(positions), int), lost, probabilities
    )


def qrs_at(beats_s):
    return BASELINE + np.exp(-0.5 * ((TIMES_S[:, None] - beats_s) / 0.015) ** 2).sum(axis=1)


def clear(found, is_spike=False):
    return clear_marching_rhythms(found, lambda _, positions: np.full(len(positions), is_spike), FS)


STEADY = np.arange(0.4, 30, 0.8)


@pytest.mark.parametrize(
    ("beats_s", "is_artefact"),
    [
        pytest.param(STEADY, True, id="steady"),
        pytest.param(np.delete(STEADY, [15, 21]), True, id="two are missed"),
        pytest.param(STEADY[(STEADY < 10) | (STEADY > 20)], False, id="they stop"),
        pytest.param(np.arange(0.1, 30, 0.55), False, id="chest compressions"),
        pytest.param(np.arange(0.1, 30, 0.25), False, id="ventricular flutter"),
        pytest.param(np.cumsum(np.resize([0.5, 0.8, 1.15, 0.65, 1.4], 32)), False, id="no rhythm"),
    ],
)
def test_waves_that_a_rhythm_marches_through_are_no_fibrillation(beats_s, is_artefact):
    (lead,) = clear([seen(beats_s, fibrillation=0.9)])
    assert lead.probabilities[0, 11 * FS : 19 * FS].mean() == pytest.approx(0 if is_artefact else 0.9)
    assert within_spans(lead.noise, np.array([15 * FS]))[0] != is_artefact


def test_a_rhythm_in_one_lead_clears_the_fibrillation_of_all_but_not_their_noise():
    _, other = clear([seen(STEADY, 0.9), seen([], 0.9)])
    assert not other.probabilities[0].any()
    assert other.noise.tolist() == [[10 * FS, 20 * FS]]


def test_a_pacemaker_that_fires_on_does_not_clear_a_fibrillation():
    (lead,) = clear([seen(STEADY, fibrillation=0.9)], is_spike=True)
    assert lead.probabilities[0, MIDDLE].min() == 0.9


def test_steady_calibration_pulses_stay_noise():
    (lead,) = clear([seen(STEADY, fibrillation=0.25, noise=0.7)])
    assert lead.noise.tolist() == [[10 * FS, 20 * FS]]


AROUND = STEADY[(STEADY < 11.9) | (STEADY > 16)]


def with_waves(cycle_s, height=1.0):
    phase = 2 * np.pi * (TIMES_S - 12) / cycle_s
    waves = np.cos(phase) + 0.2 * np.cos(2 * phase)
    return qrs_at(AROUND) + height * waves * ((TIMES_S > 11.8) & (TIMES_S < 16.2))


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize("cycle_s", [0.27, 0.36, 0.5])
def test_each_wave_of_a_smooth_tachycardia_becomes_a_candidate(cycle_s, polarity):
    signals = [polarity * with_waves(cycle_s), 0 * TIMES_S]
    for lead in add_smooth_tachycardias([seen(AROUND, 0.9), seen([])], signals, FS):
        added_s = lead.positions[(lead.positions > 11.9 * FS) & (lead.positions < 16.1 * FS)] / FS
        np.testing.assert_allclose(added_s, np.arange(12, 16.1, cycle_s), atol=0.02)
        assert not within_spans(lead.noise, added_s * FS).any()


@pytest.mark.parametrize(
    ("signals", "noise"),
    [
        pytest.param([with_waves(0.2)], 0, id="as fast as a tremor"),
        pytest.param([with_waves(0.3, height=0.1)], 0, id="as low as atrial flutter"),
        pytest.param([with_waves(0.3)], 0.9, id="a test wave"),
        pytest.param([qrs_at(AROUND) + 60 * BASELINE], 0, id="irregular"),
        pytest.param([with_waves(0.3), qrs_at(AROUND)], 0, id="in one lead of two"),
    ],
)
def test_other_waves_in_a_gap_are_no_beats(signals, noise):
    found = [seen(AROUND, noise=noise)] * len(signals)
    assert add_smooth_tachycardias(found, signals, FS) == found


def test_waves_that_doubtful_beats_march_through_are_no_beats():
    found = seen(STEADY)
    found.confidence[~np.isin(STEADY, AROUND)] = 0.3
    assert add_smooth_tachycardias([found], [with_waves(0.3)], FS) == [found]


def test_doubtful_candidates_on_the_waves_keep_their_places_and_become_sure():
    marks_s = np.arange(12.1, 16, 0.4)
    found = seen(np.sort(np.r_[AROUND, marks_s]))
    found.confidence[np.isin(found.positions, marks_s * FS)] = 0.3
    (lead,) = add_smooth_tachycardias([found], [with_waves(0.4)], FS)
    assert lead.positions.tolist() == found.positions.tolist()
    assert lead.confidence.min() > 0.5


@pytest.mark.parametrize(
    ("signal", "confidence", "is_beat"),
    [
        pytest.param(qrs_at([15]), 0.9, True, id="alone"),
        pytest.param(qrs_at([15]), 0.3, False, id="doubtful"),
        pytest.param(qrs_at([15]) + 20 * BASELINE, 0.9, False, id="amid noise"),
        pytest.param(np.sign(TIMES_S - 15) * np.exp(-np.abs(TIMES_S - 15) / 0.4), 0.9, False, id="a step"),
    ],
)
def test_a_lone_beat_is_not_lost_with_the_silence_around_it(signal, confidence, is_beat):
    lead = uncover_lone_beats(seen([15], noise=0.9, confidence=confidence), signal, FS)
    assert within_spans(lead.noise, np.array([14, 15, 16]) * FS).tolist() == [True, not is_beat, True]


def test_the_autocorrelation_is_pearsons():
    waves = np.random.default_rng(0).normal(size=(2, 2000)).cumsum(axis=1) % 3
    expected = [[np.corrcoef(wave[:-lag], wave[lag:])[0, 1] for lag in (1, 2, 50)] for wave in waves]
    np.testing.assert_allclose(autocorrelate(waves, np.array([1, 2, 50])), expected, atol=1e-3)
