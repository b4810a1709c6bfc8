"""Random changes to an excerpt that keep its labels true. A config lists them in the order of use."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.signal import lfilter

from pvc_lightning.data.datasets.excerpts import Excerpt, N, V
from pvc_lightning.ecg.episodes import AF, VF
from pvc_lightning.ecg.qrs import centre_on_qrs


@dataclass(frozen=True, eq=False)
class SignalPool:
    """What an augmentation may borrow from, at its excerpt's rate: training records, and recordings of noise."""

    records: Sequence[Excerpt]
    noise: Sequence[np.ndarray] = ()

    @cached_property
    def ventricular(self) -> list[tuple[Excerpt, np.ndarray]]:
        """Each record that has V beats, with their positions."""
        found = [(record, record.positions[record.classes == V]) for record in self.records]
        return [(record, positions) for record, positions in found if len(positions)]

    @cached_property
    def fibrillation(self) -> list[list[np.ndarray]]:
        """For each record with ventricular flutter or fibrillation, the first lead in each episode of it."""
        found = [
            [record.signal[0, start:stop] for start, stop in record.episodes.get(VF, ())]
            for record in self.records
        ]
        return [episodes for episodes in found if episodes]


class Augmentation(ABC):
    """One kind of random change."""

    @abstractmethod
    def __call__(self, excerpt: Excerpt, rng: np.random.Generator, donors: SignalPool) -> Excerpt:
        """A changed copy of ``excerpt``, with all its randomness from ``rng``."""


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    """A number whose logarithm is uniform."""
    return float(low * (high / low) ** rng.random())


def wander(rng: np.random.Generator, length: int, period: float) -> np.ndarray:
    """``(length,)`` float32 that drifts between standard normal values ``period`` samples apart."""
    step = max(round(period), 1)
    knots = rng.standard_normal(length // step + 2, np.float32)
    ramp = np.arange(step, dtype=np.float32) / step
    return (knots[:-1, None] + np.diff(knots)[:, None] * ramp).ravel()[:length]


def bump(times_s: np.ndarray, centre_s: float, width_s: float | np.ndarray) -> np.ndarray:
    """A Gaussian of height one."""
    return np.exp(-0.5 * ((times_s - centre_s) / width_s) ** 2)


def stamp(length: int, starts: np.ndarray, waves: np.ndarray) -> np.ndarray:
    """``(length,)`` float32: the sum of ``(waves, samples)``, each laid down from its start."""
    index = np.clip(starts.astype(np.int64)[:, None] + np.arange(1, waves.shape[1] + 1), 0, length + 1)
    return np.bincount(index.ravel(), waves.ravel(), length + 2)[1:-1].astype(np.float32)


def interpolate(signal: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """``(..., samples)`` at fractional positions, by Catmull-Rom splines, which barely blunt a QRS."""
    whole = positions.astype(np.int64)
    t = (positions - whole).astype(np.float32)
    a, b, c, d = (signal.take(whole + offset, axis=-1, mode="clip") for offset in (-1, 0, 1, 2))
    return b + 0.5 * t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))


@dataclass
class MixLeads(Augmentation):
    """Projects two of the leads on a random axis, giving a lead of either polarity, for each of ``n_mixes``.

    Attributes:
        pure: Share of excerpts that take one lead as it is.
        moving: Share in which the axis and the gain move, as with breathing and posture.
    """

    pure: float = 0.5
    moving: float = 0.35

    def __call__(self, excerpt: Excerpt, rng: np.random.Generator, donors: SignalPool) -> Excerpt:
        mixes = [self._mix(excerpt, rng) for _ in range(excerpt.n_mixes)]
        return replace(excerpt, signal=np.stack(mixes)).scaled()

    def _mix(self, excerpt: Excerpt, rng: np.random.Generator) -> np.ndarray:
        first, second = excerpt.signal[np.resize(rng.permutation(len(excerpt.signal)), 2)]
        length = len(excerpt)
        # An angle of 0 or pi gives the first lead as it is, or upside down.
        angle = np.full(1, np.pi * (rng.integers(2) if rng.random() < self.pure else 2 * rng.random()), "f4")
        gain = np.ones(1, np.float32)
        if rng.random() < self.moving:
            angle = angle + rng.uniform(0, 0.3) * wander(rng, length, log_uniform(rng, 1.5, 20) * excerpt.fs)
            gain = np.exp(rng.uniform(0, 0.25) * wander(rng, length, log_uniform(rng, 1.5, 20) * excerpt.fs))
            if rng.random() < 0.4:
                # The patient turns over, and later turns back.
                start = rng.integers(length)
                turned = slice(start, start + round(log_uniform(rng, 4, 100) * excerpt.fs))
                angle[turned] += rng.normal(0, 0.6)
                gain[turned] *= log_uniform(rng, 0.4, 2.5)
        if len(excerpt.signal) == 1:
            # A lone lead has no axis to turn, and mixed with itself it could cancel out.
            angle = np.float32(np.pi) * rng.integers(2, size=1).astype(np.float32)
        return gain * (np.cos(angle) * first + np.sin(angle) * second)


@dataclass
class Stretch(Augmentation):
    """Plays the excerpt faster or slower, by a factor of up to ``most``, and moves its beats with it."""

    most: float = 1.2

    def __call__(self, excerpt: Excerpt, rng: np.random.Generator, donors: SignalPool) -> Excerpt:
        factor = log_uniform(rng, 1 / self.most, self.most)
        signal = interpolate(excerpt.signal, np.arange(int((len(excerpt) - 1) * factor) + 2) / factor)
        start, stop = (round(edge * factor) for edge in excerpt.noise_only)
        moved = replace(
            excerpt, signal=signal, positions=excerpt.positions * factor, noise_only=(start, stop)
        )
        return moved.stretch_episodes(factor)


@dataclass
class ShiftRepolarisation(Augmentation):
    """Adds an ST shift and a change of the T wave to every beat, steady or coming and going, as in ischaemia."""

    probability: float = 0.35

    def __call__(self, excerpt: Excerpt, rng: np.random.Generator, donors: SignalPool) -> Excerpt:
        if rng.random() >= self.probability or len(excerpt.positions) < 2:
            return excerpt
        # The QT interval follows the square root of the RR interval, as in Bazett's formula.
        qt_factor = min(np.diff(excerpt.positions).mean() / excerpt.fs, 1.2) ** 0.5
        times_s = np.arange(round(0.55 * excerpt.fs)) / excerpt.fs
        st_segment = (1 - bump(times_s, 0, 0.025)) / (1 + np.exp((times_s - 0.3 * qt_factor) / 0.025))
        t_wave = bump(times_s, rng.uniform(0.22, 0.32) * qt_factor, rng.uniform(0.03, 0.06))
        wave = rng.normal(0, 0.15) * st_segment + rng.normal(0, 0.3) * t_wave
        if rng.random() < 0.12:
            # A coronary spasm can lift the ST segment above the R wave.
            wave += rng.normal(0, 1.0) * (st_segment + rng.uniform(0, 0.7) * t_wave)
        sizes = 1 + rng.uniform(0, 0.5) * wander(rng, len(excerpt.positions), 40)
        added = stamp(len(excerpt), np.rint(excerpt.positions), sizes[:, None] * wave)
        return replace(excerpt, signal=excerpt.signal + added - added.mean())


@dataclass
class EnlargePWaves(Augmentation):
    """Puts a P wave that may rival the QRS before each normal beat, at a PR interval that may be long.

    Attributes:
        probability: Share of excerpts that get one.
        in_af: Whether beats in atrial fibrillation do too. Turn it off for a network that learns that rhythm.
    """

    probability: float = 0.1
    in_af: bool = True

    def __call__(self, excerpt: Excerpt, rng: np.random.Generator, donors: SignalPool) -> Excerpt:
        if rng.random() >= self.probability:
            return excerpt
        times_s = np.arange(-round(0.45 * excerpt.fs), 0) / excerpt.fs
        centre_s, width_s = -log_uniform(rng, 0.13, 0.32), rng.uniform(0.015, 0.032)
        second_lobe = rng.uniform(-0.2, 0.7) * bump(times_s, centre_s + 2 * width_s, width_s)
        wave = bump(times_s, centre_s, width_s) - second_lobe
        normal = excerpt.positions[excerpt.classes == N]
        starts = np.rint(normal if self.in_af else normal[~excerpt.within(AF, normal)]) - len(times_s)
        wave *= rng.choice([-1, 1]) * log_uniform(rng, 0.15, 1.0)
        added = stamp(len(excerpt), starts, np.tile(wave, (len(starts), 1)))
        return replace(excerpt, signal=excerpt.signal + added - added.mean())


@dataclass
class Refilter(Augmentation):
    """Passes the excerpt through another recorder's response: a causal high-pass, and more or less treble."""

    probability: float = 0.4

    def __call__(self, excerpt: Excerpt, rng: np.random.Generator, donors: SignalPool) -> Excerpt:
        if rng.random() >= self.probability:
            return excerpt
        pole = np.exp(-2 * np.pi * log_uniform(rng, 0.1, 2.5) / excerpt.fs)
        side = rng.uniform(-0.35, 0.25)
        # The three taps boost or cut the treble. They delay by one sample, which the roll takes back.
        signal = lfilter(np.convolve([side, 1 - 2 * side, side], [1, -1]), [1, -pole], excerpt.signal)
        return replace(excerpt, signal=np.roll(signal.astype(np.float32), -1, axis=1))


@dataclass
class CentreBeats(Augmentation):
    """Moves each position to the main deflection of the first lead's QRS.

    Databases mark a beat on their own first lead, and each by its own rule, which would blur a target.
    """

    def __call__(self, excerpt: Excerpt, rng: np.random.Generator, donors: SignalPool) -> Excerpt:
        positions = centre_on_qrs(excerpt.signal[0], excerpt.positions, excerpt.fs)
        return replace(excerpt, positions=np.maximum.accumulate(np.clip(positions, 0, len(excerpt) - 1)))


@dataclass
class CircularShift(Augmentation):
    """Rolls the excerpt by a random time, so that its end comes round to its start, and its beats with it."""

    def __call__(self, excerpt: Excerpt, rng: np.random.Generator, donors: SignalPool) -> Excerpt:
        shift = int(rng.integers(len(excerpt)))
        positions = (excerpt.positions + shift) % len(excerpt)
        rolled = replace(excerpt, signal=np.roll(excerpt.signal, shift, axis=1), positions=positions)
        return rolled.select_beats(np.argsort(positions, kind="stable"))


@dataclass
class Sometimes(Augmentation):
    """Applies ``augmentation`` with that ``probability``."""

    augmentation: Augmentation
    probability: float = 0.8

    def __call__(self, excerpt: Excerpt, rng: np.random.Generator, donors: SignalPool) -> Excerpt:
        return self.augmentation(excerpt, rng, donors) if rng.random() < self.probability else excerpt


@dataclass
class EachLead(Augmentation):
    """Applies ``augmentations``, which must move no beat, to each lead apart. A beat stays if any lead keeps it."""

    augmentations: Sequence[Augmentation]

    def __call__(self, excerpt: Excerpt, rng: np.random.Generator, donors: SignalPool) -> Excerpt:
        leads = []
        for signal in excerpt.signal:
            lead = replace(excerpt, signal=signal[None])
            for augmentation in self.augmentations:
                lead = augmentation(lead, rng, donors)
            leads.append(lead)
        if len(leads) == 1:
            return leads[0]
        kept = np.isin(excerpt.positions, np.concatenate([lead.positions for lead in leads]))
        return replace(excerpt.select_beats(kept), signal=np.concatenate([lead.signal for lead in leads]))
