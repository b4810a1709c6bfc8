"""An augmentation that gives a patient's own beats another rhythm, and other patients' PVCs."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from pvc_lightning.data.augmentations.basic import (
    Augmentation,
    SignalPool,
    bump,
    interpolate,
    log_uniform,
    stamp,
    wander,
)
from pvc_lightning.data.augmentations.noise import draw_noise
from pvc_lightning.data.augmentations.rhythms import Origin, Rhythm, draw_rhythm, draw_sustained_rhythm
from pvc_lightning.data.augmentations.waveforms import (
    aberrancy,
    atrial_waves,
    bundle_branch_block,
    ectopic_p_wave,
    invent_pvc,
    sawtooth,
    strain,
)
from pvc_lightning.data.datasets.excerpts import Excerpt, N, S, V
from pvc_lightning.ecg.band import remove_baseline
from pvc_lightning.ecg.episodes import AF, ATRIAL_FLUTTER, VF
from pvc_lightning.ecg.spans import NO_SPANS, find_spans

_BEFORE_S, _AFTER_S = 0.3, 0.62
_FEWEST_BEATS = 8


@dataclass
class Collage(Augmentation):
    """Cuts out the normal beats of an excerpt, and lays them down again on a random timetable.

    Atrial beats get another P wave, and in fibrillation there is none. Ventricular beats come from any
    training record, so that the network meets far more pairs of normal and ectopic shapes than there are
    patients. An excerpt with few normal beats stays as it is.

    Attributes:
        probability: Share of excerpts that are rebuilt.
        branch_block: Share of those in which some beats from above the ventricles get a bundle-branch block.
        aberrant: Share in which atrial beats look partly ventricular, so that only their P wave tells.
        invented: Share of the ventricular shapes that are drawn from scratch.
        sustained: Share that get a long tachycardia, often of the patient's own PVCs; a paroxysm of
            fibrillation; exercise; or deep breathing.
        rate_block: Share in which the beats from above get a bundle-branch block while the rate is fast.
        flutter_waves: Give flutter a sawtooth that keeps time with its beats, and not the ripple of fibrillation.
    """

    probability: float = 0.5
    branch_block: float = 0.1
    aberrant: float = 0.17
    invented: float = 0.25
    sustained: float = 0.0
    rate_block: float = 0.0
    flutter_waves: bool = False

    def __call__(self, excerpt: Excerpt, rng: np.random.Generator, donors: SignalPool) -> Excerpt:
        if rng.random() >= self.probability:
            return excerpt
        # A strip of fibrillation has no P wave to give to another rhythm.
        if excerpt.record_classes is not None and len(excerpt.episodes.get(AF, ())):
            return excerpt
        positions, usual_rr_s = _undisturbed_beats(excerpt)
        if len(positions) < _FEWEST_BEATS or not donors.ventricular:
            return excerpt
        # A faster heart shortens everything but the QRS.
        haste = log_uniform(rng, 1.2, 2.4) if rng.random() < 0.12 else log_uniform(rng, 0.85, 1.15)
        is_sustained = self.sustained > 0 and rng.random() < self.sustained
        if is_sustained:
            haste = min(haste, max(usual_rr_s / 0.5, 1))
        rr_s, fs = usual_rr_s / haste, excerpt.fs
        count = max(len(excerpt.positions), round(len(excerpt) / fs / rr_s))
        rhythm = (draw_sustained_rhythm if is_sustained else draw_rhythm)(rng, rr_s, count)

        own_pvcs = np.empty(0)
        if is_sustained:
            distinct = _distinct_pvcs(excerpt, positions)
            if len(distinct) and rng.random() < 0.7:
                own_pvcs = rng.choice(distinct, rng.choice([1, 8]))
            # Nor must beats that are all alike pass for ventricular ones.
            positions = positions[: 1 if rng.random() < 0.25 else None]

        # What the heart does is the same in all leads, and how that looks is each lead's own.
        seed = rng.integers(2**32) if len(excerpt.signal) > 1 else None
        leads = [
            self._lay_down(
                _cut_out(lead, positions, fs, usual_rr_s, haste),
                _cut_out_pvcs(lead, own_pvcs, fs, rng),
                rhythm,
                fs,
                donors,
                rng if seed is None else np.random.default_rng(seed),
                rng,
            )
            for lead in excerpt.signal
        ]
        beats = rhythm.origins != Origin.BLOCKED
        places, origins = rhythm.times_s[beats] * fs, rhythm.origins[beats]
        episodes = {
            AF: _spans_of(Origin.FIBRILLATION, places, origins),
            ATRIAL_FLUTTER: _spans_of(Origin.FLUTTER, places, origins),
            VF: NO_SPANS,
        }
        classes = np.array([N, S, V, N, N, N])[origins]
        return Excerpt(remove_baseline(np.stack(leads), fs), fs, places, classes, episodes=episodes)

    def _lay_down(
        self,
        own: np.ndarray,
        own_pvcs: np.ndarray,
        rhythm: Rhythm,
        fs: float,
        donors: SignalPool,
        heart: np.random.Generator,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """One lead in that rhythm, from its ``(beats, samples)`` normal beats, and its PVCs or else others."""
        offsets, origins = _offsets(fs), rhythm.origins
        times_s = offsets / fs
        waves = own[np.arange(len(origins)) % len(own)]
        atrial_part = 1 / (1 + np.exp((times_s + 0.075) / 0.008))
        p_wave = own.mean(axis=0) * atrial_part
        without_p_wave = np.isin(origins, (Origin.FIBRILLATION, Origin.FLUTTER))
        if heart.random() < self.branch_block:
            blocked = _choose_blocked(heart, rhythm)
            waves[blocked] += bundle_branch_block(rng, own.mean(axis=0) - p_wave, times_s)
        if self.rate_block > 0 and heart.random() < self.rate_block:
            block = bundle_branch_block(rng, own.mean(axis=0) - p_wave, times_s, log_uniform(rng, 0.8, 2.5))
            waves[_choose_fast(heart, rhythm)] += block
        waves[origins == Origin.BLOCKED] = p_wave
        waves[origins == Origin.ATRIUM] += ectopic_p_wave(rng, p_wave, times_s) - p_wave
        waves[without_p_wave] -= p_wave
        atrial = np.flatnonzero(origins == Origin.ATRIUM)
        if len(atrial) and heart.random() < self.aberrant:
            wide = invent_pvc(rng, times_s) if rng.random() < 0.5 else _borrow_pvc(rng, donors, offsets)
            waves[atrial] += aberrancy(heart, rng, len(atrial), own.mean(axis=0), wide, times_s)
        if rhythm.hastes is not None:
            waves += (
                log_uniform(rng, 0.5, 2.5)
                * np.log(rhythm.hastes)[:, None]
                * strain(rng, own.mean(axis=0), p_wave, times_s)
            )
        ventricular = np.flatnonzero(origins == Origin.VENTRICLE)
        if len(own_pvcs):
            waves[ventricular] = own_pvcs[heart.integers(len(own_pvcs), size=len(ventricular))]
        elif len(ventricular):
            shapes = np.array(
                [
                    invent_pvc(rng, times_s)
                    if rng.random() < self.invented
                    else _borrow_pvc(rng, donors, offsets)
                    for _ in range(
                        heart.choice([1, 1, 2, 3] if rhythm.hastes is None else [1, 1, 1, 1, 2, 3])
                    )
                ]
            )
            shapes *= log_uniform(rng, 0.5, 3) / (np.ptp(shapes, axis=1, keepdims=True) + 1e-6)
            sizes = np.exp(rng.normal(0, 0.1, (len(ventricular), 1)))
            waves[ventricular] = sizes * shapes[heart.integers(len(shapes), size=len(ventricular))]
        if rhythm.hastes is not None:
            source = np.clip(_hasten(times_s, rhythm.hastes[:, None]) * fs - offsets[0], 0, len(offsets) - 1)
            waves = interpolate(waves.ravel(), source + len(offsets) * np.arange(len(waves))[:, None])

        places = rhythm.times_s * fs
        # Beats do not keep to the sampling grid.
        waves = interpolate(
            waves.ravel(), np.arange(waves.size) + np.repeat(np.ceil(places) - places, len(offsets))
        )
        length = int(places[-1]) + offsets[-1]
        signal = stamp(length, np.ceil(places) + offsets[0], waves.reshape(len(places), -1))
        # The gaps between the cuttings must not be cleaner than a recording ever is.
        signal += log_uniform(rng, 0.004, 0.02) * draw_noise(rng, donors, length, fs)
        if self.flutter_waves and (fluttering := origins == Origin.FLUTTER).any():
            signal += sawtooth(rng, places[fluttering], length, fs)
            without_p_wave &= ~fluttering
        fibrillating = places[without_p_wave].astype(np.int64)
        if len(fibrillating):
            episode = signal[max(fibrillating[0] - round(fs), 0) : fibrillating[-1]]
            episode += atrial_waves(rng, len(episode), fs)
        return signal


def _offsets(fs: float) -> np.ndarray:
    return np.arange(-round(_BEFORE_S * fs), round(_AFTER_S * fs))


def _hasten(times_s: np.ndarray, haste: float | np.ndarray) -> np.ndarray:
    """The times in a beat at rest that stand for those in a faster one."""
    qrs_s = np.clip(times_s, -0.06, 0.07)
    return qrs_s + haste * (times_s - qrs_s)


def _cut_out(
    lead: np.ndarray, positions: np.ndarray, fs: float, usual_rr_s: float, haste: float
) -> np.ndarray:
    """``(beats, samples)`` that start and end at zero."""
    source_s = _hasten(_offsets(fs) / fs, haste)
    start_s = -min(_BEFORE_S, 0.38 * usual_rr_s, -source_s[0])
    stop_s = min(_AFTER_S, start_s + 0.95 * usual_rr_s, source_s[-1])
    return _isolate(interpolate(lead, positions[:, None] + source_s * fs), source_s, start_s, stop_s)


def _distinct_pvcs(excerpt: Excerpt, normal: np.ndarray) -> np.ndarray:
    """The V beats that a normal one follows, and whose QRS is unlike the normal beats' in some lead."""
    pvcs = excerpt.positions[:-1][(excerpt.classes[:-1] == V) & (excerpt.classes[1:] == N)]
    offsets = np.arange(-round(0.1 * excerpt.fs), round(0.1 * excerpt.fs) + 1)
    usual = excerpt.around(normal, offsets).mean(axis=1, keepdims=True)
    errors = np.square(excerpt.around(pvcs, offsets) - usual).sum(axis=-1) / np.square(usual).sum(
        axis=-1
    ).clip(1e-9)
    return pvcs[errors.max(axis=0) > 0.4]


def _cut_out_pvcs(lead: np.ndarray, positions: np.ndarray, fs: float, rng: np.random.Generator) -> np.ndarray:
    if not len(positions):
        return positions
    times_s = _offsets(fs) / fs
    waves = interpolate(lead, positions[:, None] + _offsets(fs))
    return _isolate(waves, times_s, -rng.uniform(0.1, 0.18), rng.uniform(0.2, 0.5))


def _spans_of(origin: Origin, places: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """The samples in which the atria drive beats of that origin. Ventricular beats do not end them."""
    atrial = origins != Origin.VENTRICLE
    edges = np.r_[0, places[atrial][1:] - 1, places[-1] + 1].astype(np.int64)
    return edges[find_spans(origins[atrial] == origin)]


def _undisturbed_beats(excerpt: Excerpt) -> tuple[np.ndarray, float]:
    """The normal beats that no neighbour overlaps, and their usual interval in seconds."""
    normal, intervals = excerpt.classes == N, np.diff(excerpt.positions)
    among_normal = normal[:-2] & normal[1:-1] & normal[2:]
    if not among_normal.any():
        return np.empty(0), 0.0
    usual = float(np.median(intervals[1:][among_normal]))
    apart = np.minimum(intervals[:-1], intervals[1:]) > 0.88 * usual
    return excerpt.positions[1:-1][among_normal & apart], usual / excerpt.fs


def _isolate(waves: np.ndarray, times_s: np.ndarray, start_s: float, stop_s: float) -> np.ndarray:
    """``(waves, samples)`` less the line between their values at the two times, and zero outside them."""
    ends = np.stack([bump(times_s, start_s + 0.015, 0.012), bump(times_s, stop_s - 0.015, 0.012)], axis=1)
    along = (times_s - start_s) / (stop_s - start_s)
    line = waves @ (ends / ends.sum(axis=0)) @ np.stack([1 - along, along])
    return (waves - line) * np.clip(np.minimum(times_s - start_s, stop_s - times_s) / 0.03, 0, 1)


def _choose_blocked(rng: np.random.Generator, rhythm: Rhythm) -> np.ndarray:
    """Either some of the atrial beats, or every beat for spells at a time."""
    atrial = rhythm.origins == Origin.ATRIUM
    if atrial.any() and rng.random() < 0.5:
        return atrial & (rng.random(len(atrial)) < rng.uniform(0.2, 1))
    return wander(rng, len(atrial), log_uniform(rng, 4, 40)) > rng.uniform(-0.7, 1)


def _choose_fast(rng: np.random.Generator, rhythm: Rhythm) -> np.ndarray:
    """The events at which the rate is over some level."""
    intervals_s = uniform_filter1d(np.diff(rhythm.times_s, prepend=-1).clip(0), int(rng.integers(3, 12)))
    return intervals_s < np.quantile(intervals_s, rng.uniform(0.3, 0.92))


def _borrow_pvc(rng: np.random.Generator, donors: SignalPool, offsets: np.ndarray) -> np.ndarray:
    """One V beat of a random record, on a random axis and at a random width."""
    record, positions = donors.ventricular[rng.integers(len(donors.ventricular))]
    position = rng.choice(positions)
    following = record.positions[record.positions > position][:1]
    speed = log_uniform(rng, 0.85, 1.15)
    room_s = (following[0] - position) / record.fs / speed - 0.1 if len(following) else _AFTER_S
    first = max(int(position) - len(offsets), 0)
    near = rng.standard_normal(len(record.signal)) @ record.signal[:, first : first + 2 * len(offsets)]
    wave = interpolate(near, position - first + offsets * speed)
    times_s = offsets / record.fs
    return _isolate(wave[None], times_s, -0.15, float(np.clip(room_s, 0.28, 0.55)))[0]
