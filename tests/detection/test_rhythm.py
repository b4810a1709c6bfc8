"""The shipped detector on simulated rhythms. They are made of Gaussians, not by the augmentations that trained it."""

import numpy as np
import pytest

from pvc_lightning import detect
from pvc_lightning.detection.detector import Detector
from pvc_lightning.detection.summary import summarise
from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.simulator import draw_patient, simulate_ecg, simulate_noise

FS = 250
PATIENTS = [3, 4, 5]


def lay_down(intervals_s, symbols, seed=3, p_waves=True):
    """Lead II with a beat after each interval, and those beats' samples. The T wave follows the rate."""
    waves, times_s = draw_patient(seed).waves, np.cumsum(intervals_s)
    signal = simulate_noise(round((times_s[-1] + 0.5) * FS), FS, 1, 0.01, np.random.default_rng(seed))[0]
    offsets = np.arange(-FS // 2, FS // 2)
    for time_s, rr_s, symbol in zip(times_s, intervals_s, symbols, strict=True):
        samples = offsets + int(time_s * FS)
        samples = samples[(samples >= 0) & (samples < len(signal))]
        for wave in waves[symbol][symbol != "V" and not p_waves :]:
            pace = min(rr_s / 0.8, 1) ** 0.5 if abs(wave.time_s) > 0.1 else 1
            shape = np.exp(-0.5 * ((samples / FS - time_s - pace * wave.time_s) / (pace * wave.width_s)) ** 2)
            signal[samples] += wave.peak_mv[:2] @ [0.5, 0.87] * shape
    return signal, np.rint(times_s * FS)


def episodes_s(detection):
    return [(each.label, each.start / FS, each.stop / FS) for each in detection.episodes]


def assert_one_episode(detection, label, start_s, stop_s, within_s):
    assert episodes_s(detection) == [
        (label, pytest.approx(start_s, abs=within_s), pytest.approx(stop_s, abs=within_s))
    ]


def fibrillation(seconds, seed=0):
    rng = np.random.default_rng(seed)

    def drift(step_s):
        knots = rng.normal(size=round(seconds / step_s) + 2)
        return np.interp(np.arange(seconds * FS) / FS / step_s, np.arange(len(knots)), knots)

    phase = np.cumsum(2 * np.pi * (5 + 0.8 * drift(0.3)) / FS)
    return 0.4 * np.exp(0.3 * drift(0.6)) * (np.sin(phase) + 0.2 * np.sin(2 * phase + drift(0.5)))


@pytest.mark.parametrize(
    ("seed", "before", "beats", "after"),
    [(3, 80, 12, 80), (4, 80, 330, 80), (5, 0, 330, 80), (3, 40, 4000, 0)],
)
def test_a_ventricular_tachycardia_is_one_episode_at_any_length(seed, before, beats, after):
    symbols = "N" * before + "V" * beats + "N" * after
    signal, samples = lay_down([0.8] * before + [0.37] * beats + [0.8] * after, symbols, seed)
    found = detect(signal, FS)
    assert "".join(found.labels) == symbols
    assert_one_episode(found, "VT", samples[before] / FS, samples[before + beats - 1] / FS, 0.1)


@pytest.mark.parametrize("seed", PATIENTS)
@pytest.mark.parametrize(
    "intervals_s",
    [
        np.linspace(0.4, 0.42, 75),
        np.interp(np.arange(900), [60, 200, 700, 850], [0.85, 0.37, 0.37, 0.75]),
        0.75 + 0.25 * np.sin(np.arange(150) * 2 * np.pi / 12),
    ],
    ids=["tachycardia", "exercise", "deep breathing"],
)
def test_a_sinus_rhythm_is_normal_however_fast_or_wavy(intervals_s, seed):
    found = detect(lay_down(intervals_s, "N" * len(intervals_s), seed)[0], FS)
    assert (found.labels.tolist(), found.episodes) == (["N"] * len(intervals_s), ())


@pytest.mark.parametrize("seed", PATIENTS)
def test_a_run_that_starts_with_a_premature_beat_is_supraventricular(seed):
    symbols = "N" * 70 + "A" * 25 + "N" * 70
    found = detect(lay_down([0.85] * 70 + [0.45] * 25 + [1.1] + [0.85] * 69, symbols, seed)[0], FS)
    assert "".join(found.labels) == symbols.replace("A", "S")


@pytest.mark.parametrize("seed", PATIENTS)
def test_atrial_fibrillation_is_an_episode_and_its_beats_are_not_s(seed):
    sinus, _ = lay_down([0.8] * 100, "N" * 100, seed)
    irregular, _ = lay_down(
        np.random.default_rng(seed).uniform(0.4, 0.9, 200), "N" * 200, seed, p_waves=False
    )
    found = detect(np.r_[sinus, irregular, sinus], FS)
    assert_one_episode(found, "AF", len(sinus) / FS, (len(sinus) + len(irregular)) / FS, 6)
    (episode,) = found.episodes
    assert not found.probabilities[(found.samples >= episode.start) & (found.samples < episode.stop), 1].any()
    assert_one_episode(detect(irregular[: 15 * FS], FS), "AF", 0, 15, 0)


def test_ventricular_fibrillation_holds_no_beats_and_is_not_unreadable():
    sinus, _ = lay_down([0.8] * 50, "N" * 50)
    found = detect(np.r_[sinus, fibrillation(40), sinus], FS)
    assert_one_episode(found, "VF", 40.5, 80.5, 1.5)
    assert (len(found.samples), len(found.unreadable)) == (pytest.approx(100, abs=2), 0)


@pytest.mark.parametrize("wave", ["pulses", "square", "sine"])
def test_test_signals_hold_no_beats_and_no_episode(wave):
    times_s = np.arange(30 * FS) / FS
    start = {
        "pulses": times_s % 1 < 0.2,
        "square": times_s * 1.3 % 1 < 0.5,
        "sine": np.sin(31.4 * times_s) / 2,
    }[wave]
    signal, samples = lay_down([0.8] * 50, "N" * 50)
    found = detect(np.r_[start, signal], FS)
    np.testing.assert_allclose(found.samples, samples + len(start), atol=0.05 * FS)
    assert found.episodes == ()


def stand_still(stretch):
    signal, _ = lay_down([0.8] * 50, "N" * 50)
    return np.r_[signal, signal[-1] + stretch, signal]


BASELINE = simulate_noise(200 * FS, FS, 1, 0.012, np.random.default_rng(1))[0]


@pytest.mark.parametrize(("seconds", "p_wave_mv"), [(5, 0), (20, 0), (200, 0), (5, 0.13), (20, 0.13)])
def test_a_live_baseline_without_beats_is_an_asystole(seconds, p_wave_mv):
    p_waves = p_wave_mv * np.exp(-0.5 * ((np.arange(seconds * FS) / FS % 0.8 - 0.2) / 0.022) ** 2)
    found = detect(stand_still(BASELINE[: seconds * FS] + p_waves), FS)
    assert_one_episode(found, "asystole", 40.3, 41 + seconds, 0.6)
    assert (len(found.samples), len(found.quiet)) == (pytest.approx(100, abs=1), 0)
    assert np.diff(found.unreadable).sum() < 0.6 * FS


@pytest.mark.parametrize(
    ("stretch", "is_quiet"),
    [
        (np.zeros(20 * FS), False),
        (np.full(20 * FS, np.nan), False),
        (2 * np.sin(2 * np.pi * 50 * np.arange(20 * FS) / FS) + BASELINE[: 20 * FS], False),
        (30 * BASELINE[: 20 * FS], False),
        (0.001 * np.random.default_rng(0).integers(2, size=20 * FS), True),
    ],
    ids=["flat", "missing", "mains", "noise", "last bit"],
)
def test_a_dead_lead_is_unreadable_and_no_asystole(stretch, is_quiet):
    found = detect(stand_still(stretch), FS)
    assert (found.episodes, len(found.quiet) > 0) == ((), is_quiet)
    assert np.diff(found.unreadable).sum() == pytest.approx(20 * FS, abs=2 * FS)


def test_a_lead_that_falls_quiet_beside_one_that_beats_on_is_no_asystole():
    quiet = stand_still(BASELINE[: 20 * FS])
    beating, samples = lay_down([0.8] * 126, "N" * 126)
    found = detect(np.stack([quiet[: 61 * FS], beating[: 61 * FS]], axis=1), FS)
    assert (found.episodes, len(found.samples)) == ((), (samples < 61 * FS).sum())


@pytest.mark.parametrize("is_noisy", [True, False])
def test_a_missing_beat_is_a_pause_unless_noise_may_hide_it(is_noisy):
    signal, samples = lay_down([1.1] * 20 + [2.2] + [1.1] * 19, "N" * 40)
    missing = int(samples[19] + samples[20]) // 2
    if is_noisy:
        signal[missing - 80 : missing + 80] = 1.5 * np.sin(np.arange(160) / 25) ** 3
    found = detect(signal, FS)
    assert len(found.samples) == 40
    assert summarise(found).pauses.count == (0 if is_noisy else 1)
    assert any(start <= missing + 80 and missing - 80 < stop for start, stop in found.unreadable) == is_noisy


RECORD, TRUTH = simulate_ecg(120, FS, ("II", "V1", "I"), seed=3)
LEADS = RECORD.signal.T


def assert_true_beats(found):
    assert found.labels.tolist() == TRUTH.classes.tolist()
    np.testing.assert_allclose(found.samples, TRUTH.samples, atol=0.06 * FS)


def test_the_order_of_the_leads_does_not_count():
    found, turned = detect(LEADS, FS), detect(LEADS[:, ::-1], FS)
    assert_true_beats(found)
    np.testing.assert_allclose(turned.probabilities, found.probabilities, atol=1e-4)
    assert found.readable_shares == (1, 1, 1)


@pytest.mark.parametrize("other", ["copy", "turned", "flat", "missing", "noise"])
def test_a_dead_or_copied_lead_changes_nothing(other):
    lead = LEADS[:, 0]
    noise = np.random.default_rng(0).normal(size=len(lead))
    column = {"copy": lead, "turned": -3 * lead, "flat": 0 * lead, "missing": np.nan * lead, "noise": noise}[
        other
    ]
    alone, found = detect(lead, FS), detect(np.stack([column, lead], axis=1), FS)
    assert (found.samples.tolist(), found.unreadable.size) == (alone.samples.tolist(), 0)
    np.testing.assert_allclose(found.probabilities, alone.probabilities, atol=1e-3)
    assert found.readable_shares == (other in ("copy", "turned"), 1)


@pytest.mark.parametrize("size_mv", [0.05, 0.1, 0.2])
def test_a_noisy_lead_does_no_harm(size_mv):
    noise = simulate_noise(len(LEADS), FS, 1, size_mv, np.random.default_rng(0))[0]
    assert_true_beats(detect(np.stack([LEADS[:, 1] + noise, LEADS[:, 0]], axis=1), FS))


def test_each_lead_fills_the_others_gaps():
    signal = LEADS[:, :2].copy()
    signal[10 * FS : 50 * FS, 0] = signal[60 * FS : 90 * FS, 1] = np.nan
    found = detect(signal, FS)
    assert_true_beats(found)
    assert (found.unreadable.size, found.readable_shares) == (0, pytest.approx((2 / 3, 3 / 4)))


@pytest.mark.parametrize(("piece_s", "threads"), [(23.7, 1), (200, 3)])
def test_pieces_change_no_beat_and_no_episode(piece_s, threads):
    rng = np.random.default_rng(0)
    parts = [
        lay_down([0.8] * 60 + [0.37] * 300 + [0.8] * 30, "N" * 60 + "V" * 300 + "N" * 30)[0],
        lay_down(rng.uniform(0.4, 0.9, 100), "N" * 100, p_waves=False)[0],
        fibrillation(50),
        stand_still(BASELINE[: 40 * FS]),
    ]
    first = np.concatenate(parts)
    # The pace wavers, since a template ranks beats by their intervals, and rounding would decide among equal ones.
    samples = np.arange(len(first))
    first = np.interp(samples + 3 * np.sin(samples / FS), samples, first)
    second = np.roll(first, 3) + rng.normal(0, 0.02, len(first))
    second[30 * FS : 70 * FS] = np.nan
    leads = [Lead.from_array(each, FS) for each in (first, second)]
    whole, pieces = (
        Detector.load(threads=1).label(leads, 1e6),
        Detector.load(threads=threads).label(leads, piece_s),
    )
    assert [each.label for each in whole.episodes] == ["VT", "AF", "VF", "asystole"]
    assert (pieces.episodes, pieces.readable_shares) == (whole.episodes, whole.readable_shares)
    assert (pieces.samples.tolist(), pieces.unreadable.tolist()) == (
        whole.samples.tolist(),
        whole.unreadable.tolist(),
    )
    np.testing.assert_allclose(pieces.probabilities, whole.probabilities, atol=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_drifting_noise_is_no_fibrillation(seed):
    assert detect(np.random.default_rng(seed).normal(size=300 * 360).cumsum(), 360).episodes == ()
