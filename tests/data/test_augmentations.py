from dataclasses import replace

import numpy as np
import pytest

from pvc_lightning.data.augmentations import basic, collage, noise
from pvc_lightning.data.augmentations.basic import (
    Augmentation,
    CentreBeats,
    MixLeads,
    SignalPool,
    Stretch,
    interpolate,
)
from pvc_lightning.data.augmentations.collage import Collage
from pvc_lightning.data.augmentations.interruptions import Calibrate, Fibrillate, Interruption, Standstill
from pvc_lightning.data.augmentations.noise import AddArtefacts, AddNoise, Blank, LoseContact
from pvc_lightning.data.augmentations.rhythms import Origin, Rhythm, draw_rhythm, draw_sustained_rhythm
from pvc_lightning.data.augmentations.waveforms import sawtooth
from pvc_lightning.data.datasets.excerpts import Excerpt, N, S, V

FS = 125
ALWAYS = [
    MixLeads(moving=1),
    Stretch(),
    CentreBeats(),
    basic.ShiftRepolarisation(1),
    basic.EnlargePWaves(1),
    basic.Refilter(1),
    collage.Collage(1, branch_block=1, aberrant=1),
    noise.AddNoise(1, 1),
    AddArtefacts(1),
    LoseContact(1),
    Blank(1),
    basic.CircularShift(),
    basic.Sometimes(Stretch(), 1),
    collage.Collage(1, sustained=1),
    collage.Collage(1, rate_block=1, flutter_waves=True),
    basic.EachLead([AddArtefacts(1)]),
    Calibrate(1),
    Fibrillate(1),
    Standstill(1),
]


def spike_train(beats=60, leads=1):
    """Narrow spikes 0.8 s apart, of which every tenth is a wide V beat."""
    positions, samples = 50.3 + 100 * np.arange(beats), np.arange(100 * max(beats, 1))
    classes = np.where(np.arange(beats) % 10 == 9, V, N)
    signal = np.exp(-(((samples[:, None] - positions) / np.where(classes == V, 7, 2)) ** 2)).sum(axis=1)
    return Excerpt(np.outer([1, -0.3][:leads], signal).astype(np.float32), FS, positions, classes)


FLUTTER = replace(
    spike_train(0), signal=np.sin(np.arange(900, dtype="f4") / 4)[None], episodes={"VF": np.array([[0, 900]])}
)
POOL = SignalPool([spike_train(), FLUTTER], [np.random.default_rng(0).normal(size=3000)])


def test_every_augmentation_is_tested():
    kinds = {*Augmentation.__subclasses__(), *Interruption.__subclasses__()} - {Interruption}
    assert set(map(type, ALWAYS)) == {kind for kind in kinds if kind.__module__.startswith("pvc_lightning.")}


@pytest.mark.parametrize("change", ALWAYS, ids=lambda change: type(change).__name__)
@pytest.mark.parametrize("beats", [0, 1, 60])
def test_the_result_is_valid_and_repeatable_and_the_input_is_untouched(change, beats):
    excerpt = spike_train(beats)
    for array in (excerpt.signal, excerpt.positions, excerpt.classes):
        array.flags.writeable = False
    for seed in range(10):
        result, again = (change(excerpt, np.random.default_rng(seed), POOL) for _ in range(2))
        np.testing.assert_array_equal(result.signal, again.signal)
        assert result.signal.dtype == np.float32
        assert np.isfinite(result.signal).all()
        assert len(result.positions) == len(result.classes)
        assert (np.diff(np.r_[0, result.positions, len(result)]) >= 0).all()


@pytest.mark.parametrize("change", ALWAYS, ids=lambda change: type(change).__name__)
def test_it_changes_the_signal_or_the_beats(change):
    excerpt = spike_train(leads=2)
    excerpt = replace(excerpt, signal=excerpt.signal + 0.1, positions=excerpt.positions - 3)
    for seed in range(5):
        result = change(excerpt, np.random.default_rng(seed), POOL)
        assert (
            result.signal.shape != excerpt.signal.shape
            or np.abs(result.signal - excerpt.signal).max() > 0.02
            or np.abs(result.positions - excerpt.positions).max() > 1
        )


def added_around_beats(change, seed):
    """What an augmentation adds from 0.38 s before each beat to 0.38 s after, less its commonest level."""
    excerpt = spike_train()
    added = change(excerpt, np.random.default_rng(seed), POOL).signal - excerpt.signal
    added -= added[0, 0]
    return replace(excerpt, signal=added).around(excerpt.positions, np.arange(-48, 48))[0], excerpt.classes


@pytest.mark.parametrize("seed", range(5))
def test_repolarisation_changes_after_the_qrs_and_p_waves_grow_before_normal_beats(seed):
    after, _ = added_around_beats(basic.ShiftRepolarisation(1), seed)
    assert np.abs(after[:, 55:]).max(axis=1).min() > 10 * np.abs(after[:, 25:49]).max()
    before, classes = added_around_beats(basic.EnlargePWaves(1), seed)
    assert np.abs(before[classes == N, :40]).max(axis=1).min() > 0.1
    assert np.abs(before[:, 48:88]).max() < 1e-5
    assert np.abs(before[classes == V, :88]).max() < 1e-5


def test_fibrillation_can_be_spared_the_large_p_waves():
    excerpt = replace(spike_train(), episodes={"AF": np.array([[0, 3000]])})
    added = (
        basic.EnlargePWaves(1, in_af=False)(excerpt, np.random.default_rng(0), POOL).signal - excerpt.signal
    )
    assert np.ptp(added[:, :2900]) < 1e-5
    assert np.ptp(added[:, 3000:]) > 0.1


@pytest.mark.parametrize("seed", range(5))
def test_a_rate_dependent_block_widens_the_fast_beats_and_leaves_them_normal(seed, monkeypatch):
    intervals_s = np.linspace(1.1, 0.7, 100)
    rhythm = Rhythm(np.cumsum(intervals_s), np.full(100, Origin.SINUS))
    monkeypatch.setattr(collage, "draw_rhythm", lambda *_: rhythm)
    result = Collage(1, branch_block=0, rate_block=1)(spike_train(), np.random.default_rng(seed), POOL)
    waves = result.around(result.positions, np.arange(-12, 13))[0]
    slow, fast = (np.abs(part.mean(axis=0) - waves[2]).max() for part in (waves[3:7], waves[-20:-1]))
    assert fast > 2 * slow
    assert set(result.classes) == {N}


def test_flutter_waves_are_at_one_phase_at_every_beat():
    beats = 100 + np.cumsum([0, 55, 82, 55, 110, 56, 83])
    waves = sawtooth(np.random.default_rng(0), beats, 700, FS)
    assert np.ptp(waves[beats]) < 1e-6 < 0.03 < np.ptp(waves)
    assert np.fft.rfftfreq(700, 1 / FS)[np.abs(np.fft.rfft(waves)).argmax()] == pytest.approx(4.5, abs=0.2)
    assert not waves[:100].any()


def test_refiltering_takes_away_slow_waves_and_keeps_the_qrs_band():
    tones = np.sin(2 * np.pi * np.outer([0.02, 8], np.arange(200 * FS)) / FS).astype(np.float32)
    excerpt = Excerpt(tones, FS, np.empty(0), np.empty(0, int))
    for seed in range(5):
        result = basic.Refilter(1)(excerpt, np.random.default_rng(seed), POOL)
        slow, quick = result.signal.std(axis=1) / tones.std(axis=1)
        assert slow < 0.25
        assert quick == pytest.approx(1, abs=0.12)


def test_artefacts_are_large_brief_and_no_beats():
    excerpt = spike_train()
    for seed in range(5):
        result = AddArtefacts(1)(excerpt, np.random.default_rng(seed), POOL)
        added = np.abs(result.signal - excerpt.signal)
        assert added.max() > max(0.1, 10 * np.median(added))
        assert result.positions.tolist() == excerpt.positions.tolist()


@pytest.mark.parametrize("change", ALWAYS, ids=lambda change: type(change).__name__)
def test_symbols_stay_with_their_beats(change):
    excerpt = spike_train()
    excerpt = replace(excerpt, symbols=np.where(excerpt.classes == V, "E", "L"))
    result = change(excerpt, np.random.default_rng(0), POOL)
    symbols = ["N", "A", "V"] if isinstance(change, Collage) else ["L", "", "E"]
    assert result.beat_symbols.tolist() == [symbols[number] for number in result.classes]


@pytest.mark.parametrize("change", [MixLeads(), Stretch(1.5), basic.Refilter(1)], ids=str)
def test_positions_stay_on_their_peaks(change):
    for seed in range(10):
        result = change(spike_train(leads=2), np.random.default_rng(seed), POOL)
        near = np.abs(result.around(result.positions[result.classes == N], np.arange(-20, 21))[0])
        assert np.abs(near.argmax(axis=1) - 20).max() <= 1


def test_centring_undoes_an_annotators_offset():
    truth = spike_train()
    marked = Excerpt(-truth.signal, FS, truth.positions - 4, truth.classes)
    centred = CentreBeats()(marked, np.random.default_rng(0), POOL)
    np.testing.assert_allclose(
        centred.positions[truth.classes == N], truth.positions[truth.classes == N], atol=0.3
    )


def test_interpolation_follows_a_tone():
    positions = np.linspace(2, 90, 333)
    np.testing.assert_allclose(
        interpolate(np.sin(0.5 * np.arange(99)), positions), np.sin(0.5 * positions), atol=0.004
    )


@pytest.mark.parametrize("change", [LoseContact(1), Blank(1)], ids=str)
def test_beats_go_with_the_signal_that_held_them(change):
    whole = spike_train()
    result = change(whole, np.random.default_rng(1), POOL)
    intact = result.signal[0, whole.positions.astype(int)] == whole.signal[0, whole.positions.astype(int)]
    assert 0 < intact.sum() < len(intact)
    assert result.positions.tolist() == whole.positions[intact].tolist()


def test_noise_is_borrowed_from_the_recording_given():
    hum = SignalPool([], [np.sin(2 * np.pi * 10 * np.arange(20_000) / FS)])
    silence = Excerpt(np.zeros((1, 1250), np.float32), FS, np.empty(0), np.empty(0, int))
    results = [AddNoise(1, 0)(silence, np.random.default_rng(seed), hum).signal[0] for seed in range(40)]
    peaks_hz = np.abs(np.fft.rfft(results)).argmax(axis=1) / 10
    assert np.mean((peaks_hz >= 7) & (peaks_hz <= 15)) > 0.7


def test_a_collage_has_a_qrs_at_each_position_and_every_class():
    classes = []
    for seed in range(30):
        result = Collage(1, branch_block=0, aberrant=0, invented=0)(
            spike_train(), np.random.default_rng(seed), POOL
        )
        at, beside = result.around(result.positions, np.array([0, 4]))[0].T
        assert np.median((at - beside)[result.classes != V]) > 0.8
        assert np.abs(at[result.classes == V]).min(initial=1) > 0.1
        classes += result.classes.tolist()
    assert min(classes.count(S), classes.count(V)) > 50


def test_drawn_rhythms_are_possible_and_their_atrial_beats_are_early():
    early, outnumbered = [], 0
    for seed in range(200):
        rhythm = draw_rhythm(np.random.default_rng(seed), 0.8, 100)
        beats = rhythm.origins != Origin.BLOCKED
        intervals_s, origins = np.diff(rhythm.times_s[beats]), rhythm.origins[beats][1:]
        assert beats.sum() >= 100
        assert intervals_s.min() > 0.24
        onsets = np.flatnonzero((origins[1:] == Origin.ATRIUM) & (origins[:-1] == Origin.SINUS))
        early += (intervals_s[onsets + 1] < intervals_s[onsets]).tolist()
        outnumbered += np.mean(origins == Origin.ATRIUM) > 0.5
    assert np.mean(early) > 0.97
    assert outnumbered > 10


def test_a_lone_lead_is_only_turned_over():
    signs = set()
    for seed in range(10):
        mixed = MixLeads(pure=0, moving=1)(spike_train(), np.random.default_rng(seed), POOL)
        peaks = mixed.around(mixed.positions, np.array([0]))
        assert np.ptp(np.sign(peaks)) == 0
        signs.add(np.sign(peaks).max())
    assert signs == {-1, 1}


@pytest.mark.parametrize("change", [Calibrate(1), Fibrillate(1), Standstill(1)])
def test_an_interruption_takes_the_beats_and_rhythm_of_just_what_it_replaces(change):
    excerpt = replace(spike_train(200), episodes={"AF": np.array([[0, 20_000]])})
    result = change(excerpt, np.random.default_rng(0), POOL)
    start, last = np.flatnonzero(result.signal != excerpt.signal)[[0, -1]]
    assert result.positions.tolist() == [each for each in excerpt.positions if not start <= each <= last]
    assert result.episodes["AF"].tolist() == [[0, start], [last + 1, 20_000]]
    assert result.within("VF", np.array([start, last])).all() == isinstance(change, Fibrillate)
    assert (result.noise_only == (start, last + 1)) == (last + 1 - start >= change.noise_from_s * FS)


def test_a_beat_stays_while_one_lead_has_it():
    result = basic.EachLead([LoseContact(1)])(spike_train(leads=2), np.random.default_rng(1), POOL)
    intact = result.signal[:, 50::100] == spike_train(leads=2).signal[:, 50::100]
    assert (intact[0] != intact[1]).any()
    assert len(result.positions) == intact.any(axis=0).sum()


def test_all_leads_of_a_collage_share_its_beats_and_fibrillation_is_marked():
    marked = 0
    for seed in range(30):
        result = Collage(1, 0, 0, sustained=0.3)(
            spike_train(leads=2).scaled(), np.random.default_rng(seed), POOL
        )
        normal = result.positions[result.classes == N]
        first, second = np.median(result.around(normal, np.array([0])), axis=(1, 2))
        assert first > 0.3
        assert second < -0.3
        assert not result.within("AF", result.positions[result.classes == S]).any()
        marked += len(result.episodes["AF"]) > 0
    assert 0 < marked < 15


def test_a_sustained_rhythm_is_ectopic_only_if_it_starts_early():
    kinds = set()
    for seed in range(200):
        rhythm = draw_sustained_rhythm(np.random.default_rng(seed), 0.8, 150)
        origins = rhythm.origins[rhythm.origins != Origin.BLOCKED]
        intervals_s = np.diff(rhythm.times_s[rhythm.origins != Origin.BLOCKED], prepend=0)
        assert len(origins) >= 150
        assert intervals_s.min() > 0.249
        if intervals_s[110:150].max() < 0.6 and len(set(origins[110:150])) == 1:
            kinds.add(origins[149])
            if origins[149] == Origin.ATRIUM:
                assert intervals_s[np.flatnonzero(origins[:150] != Origin.ATRIUM)[-1] + 1] < 0.7
    assert kinds >= {Origin.SINUS, Origin.ATRIUM, Origin.VENTRICLE}
