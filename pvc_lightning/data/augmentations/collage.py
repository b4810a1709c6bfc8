"""An augmentation that gives a patient's own beats another rhythm, and other patients' PVCs.

Heights count in heights of the patient's usual QRS. A *rate factor* says how many times shorter a beat is than at
rest; it shortens everything but the QRS. The ranges of the random sizes and times stand where they are drawn. The
order of the draws is fixed, since a stored run must resume with the same batches.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from pvc_lightning.data.augmentations._cut_outs import (
    beat_offsets,
    cut_out,
    cut_out_pvcs,
    distinct_pvcs,
    draw_pvc,
    times_at_rest,
    undisturbed_beats,
)
from pvc_lightning.data.augmentations.basic import (
    Augmentation,
    SignalPool,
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
    sawtooth,
    strain,
)
from pvc_lightning.data.datasets.excerpts import Excerpt, N, S, V
from pvc_lightning.ecg.band import remove_baseline
from pvc_lightning.ecg.episodes import AF, ATRIAL_FLUTTER, VF
from pvc_lightning.ecg.spans import NO_SPANS, find_spans

# An excerpt with fewer normal beats to cut out stays as it is.
_FEWEST_BEATS = 8
# The class of a beat of each Origin. A blocked P wave is no beat, so its entry is never used.
_CLASS_OF_ORIGIN = np.array([{Origin.ATRIUM: S, Origin.VENTRICLE: V}.get(origin, N) for origin in Origin])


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
        positions, usual_rr_s = undisturbed_beats(excerpt)
        if len(positions) < _FEWEST_BEATS or not donors.ventricular:
            return excerpt
        # Now and then the heart is much faster throughout, and otherwise it has about its own rate.
        rate_factor = log_uniform(rng, 1.2, 2.4) if rng.random() < 0.12 else log_uniform(rng, 0.85, 1.15)
        is_sustained = self.sustained > 0 and rng.random() < self.sustained
        if is_sustained:
            # A sustained rhythm speeds up from its base, so the base stays under 120 bpm unless it was over that.
            rate_factor = min(rate_factor, max(usual_rr_s / 0.5, 1))
        rr_s, fs = usual_rr_s / rate_factor, excerpt.fs
        count = max(len(excerpt.positions), round(len(excerpt) / fs / rr_s))
        rhythm = (draw_sustained_rhythm if is_sustained else draw_rhythm)(rng, rr_s, count)

        own_pvcs = np.empty(0)
        if is_sustained:
            distinct = distinct_pvcs(excerpt, positions)
            # Mostly the run is made of the patient's own PVCs: of one that is repeated, or of several.
            if len(distinct) and rng.random() < 0.7:
                own_pvcs = rng.choice(distinct, rng.choice([1, 8]))
            # At times one normal beat is repeated too, or the network would learn that identical beats are V.
            if rng.random() < 0.25:
                positions = positions[:1]

        # Every lead gets a generator with this one seed, so that the heart does the same in all of them.
        seed = rng.integers(2**32) if len(excerpt.signal) > 1 else None
        leads = [
            self._lay_down(
                cut_out(lead, positions, fs, usual_rr_s, rate_factor),
                cut_out_pvcs(lead, own_pvcs, fs, rng),
                rhythm,
                fs,
                donors,
                rng if seed is None else np.random.default_rng(seed),
                rng,
            )
            for lead in excerpt.signal
        ]
        is_beat = rhythm.origins != Origin.BLOCKED
        places, origins = rhythm.times_s[is_beat] * fs, rhythm.origins[is_beat]
        episodes = {
            AF: _spans_of(Origin.FIBRILLATION, places, origins),
            ATRIAL_FLUTTER: _spans_of(Origin.FLUTTER, places, origins),
            VF: NO_SPANS,
        }
        classes = _CLASS_OF_ORIGIN[origins]
        return Excerpt(remove_baseline(np.stack(leads), fs), fs, places, classes, episodes=episodes)

    def _lay_down(
        self,
        normal: np.ndarray,
        own_pvcs: np.ndarray,
        rhythm: Rhythm,
        fs: float,
        donors: SignalPool,
        heart: np.random.Generator,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """Build one lead in that rhythm.

        Args:
            normal: ``(beats, samples)`` the lead's own normal beats.
            own_pvcs: The same for its PVCs. If there are none, PVCs are borrowed or invented.
            rhythm: When each beat comes, and from where.
            fs: The rate in Hz.
            donors: The records to borrow PVCs and noise from.
            heart: Draws what the heart does, which is the same in every lead.
            rng: Draws how that looks in this lead.
        """
        offsets, origins, rate_factors = beat_offsets(fs), rhythm.origins, rhythm.rate_factors
        times_s, mean_beat = offsets / fs, normal.mean(axis=0)
        # The P wave is what comes before the PR segment, 75 ms before the R peak.
        p_wave = mean_beat * (1 / (1 + np.exp((times_s + 0.075) / 0.008)))
        qrst = mean_beat - p_wave

        # Each event starts as one of the normal beats, and is then changed to suit its origin.
        waves = normal[np.arange(len(origins)) % len(normal)]
        if heart.random() < self.branch_block:
            waves[_choose_blocked(heart, rhythm)] += bundle_branch_block(rng, qrst, times_s)
        if self.rate_block > 0 and heart.random() < self.rate_block:
            block = bundle_branch_block(rng, qrst, times_s, log_uniform(rng, 0.8, 2.5))
            waves[_choose_fast(heart, rhythm)] += block
        atrial, ventricular = (np.flatnonzero(origins == each) for each in (Origin.ATRIUM, Origin.VENTRICLE))
        waves[origins == Origin.BLOCKED] = p_wave
        waves[atrial] += ectopic_p_wave(rng, p_wave, times_s) - p_wave
        waves[np.isin(origins, (Origin.FIBRILLATION, Origin.FLUTTER))] -= p_wave
        if len(atrial) and heart.random() < self.aberrant:
            wide = draw_pvc(rng, donors, fs, invented=0.5)
            waves[atrial] += aberrancy(heart, rng, len(atrial), mean_beat, wide, times_s)
        if rate_factors is not None:
            effort = log_uniform(rng, 0.5, 2.5) * np.log(rate_factors)[:, None]
            waves += effort * strain(rng, mean_beat, p_wave, times_s)
        if len(own_pvcs):
            waves[ventricular] = own_pvcs[heart.integers(len(own_pvcs), size=len(ventricular))]
        elif len(ventricular):
            # Most patients have one focus, and a sustained tachycardia has one even more often.
            n_foci = heart.choice([1, 1, 2, 3] if rate_factors is None else [1, 1, 1, 1, 2, 3])
            shapes = np.array([draw_pvc(rng, donors, fs, self.invented) for _ in range(n_foci)])
            shapes *= log_uniform(rng, 0.5, 3) / (np.ptp(shapes, axis=1, keepdims=True) + 1e-6)
            sizes = np.exp(rng.normal(0, 0.1, (len(ventricular), 1)))
            waves[ventricular] = sizes * shapes[heart.integers(len(shapes), size=len(ventricular))]

        signal = _add_up(waves, rhythm, fs)
        # The gaps between the beats must not be cleaner than a recording ever is.
        signal += log_uniform(rng, 0.004, 0.02) * draw_noise(rng, donors, len(signal), fs)
        self._add_atrial_waves(signal, rhythm, fs, rng)
        return signal

    def _add_atrial_waves(
        self, signal: np.ndarray, rhythm: Rhythm, fs: float, rng: np.random.Generator
    ) -> None:
        """Add the waves of flutter and fibrillation to the lead, in place."""
        places, is_flutter = rhythm.times_s * fs, rhythm.origins == Origin.FLUTTER
        has_ripple = rhythm.origins == Origin.FIBRILLATION
        if self.flutter_waves and is_flutter.any():
            signal += sawtooth(rng, places[is_flutter], len(signal), fs)
        else:
            has_ripple |= is_flutter
        if has_ripple.any():
            first, last = places[has_ripple][[0, -1]].astype(np.int64)
            episode = signal[max(first - round(fs), 0) : last]
            episode += atrial_waves(rng, len(episode), fs)


def _add_up(waves: np.ndarray, rhythm: Rhythm, fs: float) -> np.ndarray:
    """The lead that has each of the ``(events, samples)`` waves at its time, shortened by its rate factor."""
    offsets, places = beat_offsets(fs), rhythm.times_s * fs
    if rhythm.rate_factors is not None:
        at_rest = times_at_rest(offsets / fs, rhythm.rate_factors[:, None]) * fs - offsets[0]
        row_starts = len(offsets) * np.arange(len(waves))[:, None]
        waves = interpolate(waves.ravel(), np.clip(at_rest, 0, len(offsets) - 1) + row_starts)
    # Beats do not keep to the sampling grid, so each wave is shifted by a fraction of a sample.
    fractions = np.repeat(np.ceil(places) - places, len(offsets))
    waves = interpolate(waves.ravel(), np.arange(waves.size) + fractions).reshape(len(places), -1)
    return stamp(int(places[-1]) + offsets[-1], np.ceil(places) + offsets[0], waves)


def _spans_of(origin: Origin, places: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """The episodes of that atrial rhythm, as spans of samples. A ventricular beat does not end an episode."""
    atrial = origins != Origin.VENTRICLE
    edges = np.r_[0, places[atrial][1:] - 1, places[-1] + 1].astype(np.int64)
    return edges[find_spans(origins[atrial] == origin)]


def _choose_blocked(rng: np.random.Generator, rhythm: Rhythm) -> np.ndarray:
    """A mask of the events with a bundle-branch block: some of the atrial beats, or every beat for spells."""
    atrial = rhythm.origins == Origin.ATRIUM
    if atrial.any() and rng.random() < 0.5:
        return atrial & (rng.random(len(atrial)) < rng.uniform(0.2, 1))
    return wander(rng, len(atrial), log_uniform(rng, 4, 40)) > rng.uniform(-0.7, 1)


def _choose_fast(rng: np.random.Generator, rhythm: Rhythm) -> np.ndarray:
    """A mask of the events at which the rate, averaged over a few beats, is over a random level."""
    intervals_s = uniform_filter1d(np.diff(rhythm.times_s, prepend=-1).clip(0), int(rng.integers(3, 12)))
    return intervals_s < np.quantile(intervals_s, rng.uniform(0.3, 0.92))
