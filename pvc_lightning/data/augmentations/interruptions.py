"""Augmentations that put something other than beats in place of a stretch of the ECG."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy.signal import lfilter

from pvc_lightning.data.augmentations.basic import (
    Augmentation,
    SignalPool,
    bump,
    interpolate,
    log_uniform,
    stamp,
    wander,
)
from pvc_lightning.data.augmentations.noise import _recorder, draw_noise, replace_stretch
from pvc_lightning.data.datasets.excerpts import Excerpt
from pvc_lightning.ecg.band import remove_baseline
from pvc_lightning.ecg.episodes import VF
from pvc_lightning.ecg.spans import NO_SPANS, merge_spans, subtract_spans


@dataclass
class Interruption(Augmentation):
    """Replaces 4 to 90 seconds of every lead, and takes their beats and episodes away."""

    probability: float = 0.05
    # The episode that the stretch is labelled as, if any.
    rhythm: ClassVar[str | None] = None
    # A stretch that is at least this long is labelled as pure noise.
    noise_from_s: ClassVar[float] = np.inf

    def __call__(self, excerpt: Excerpt, rng: np.random.Generator, donors: SignalPool) -> Excerpt:
        if rng.random() >= self.probability or (self.rhythm == VF and not donors.fibrillation):
            return excerpt
        interrupted, (start, stop) = replace_stretch(
            excerpt, log_uniform(rng, 4, 90), rng, lambda length: self.draw(rng, donors, length, excerpt.fs)
        )
        stretch = np.array([[start, stop]])
        episodes = {label: subtract_spans(spans, stretch) for label, spans in excerpt.episodes.items()}
        if self.rhythm is not None:
            episodes[self.rhythm] = merge_spans(
                np.concatenate([episodes.get(self.rhythm, NO_SPANS), stretch])
            )
        noise_only = (start, stop) if stop - start >= self.noise_from_s * excerpt.fs else excerpt.noise_only
        return replace(interrupted, episodes=episodes, noise_only=noise_only)

    @abstractmethod
    def draw(self, rng: np.random.Generator, donors: SignalPool, length: int, fs: float) -> np.ndarray:
        """``(length,)`` of one lead, in heights of the usual QRS."""


@dataclass
class Fibrillate(Interruption):
    """Ventricular fibrillation or flutter from a training record, or a mix of two, at another speed."""

    rhythm = VF

    def draw(self, rng: np.random.Generator, donors: SignalPool, length: int, fs: float) -> np.ndarray:
        waves = _borrow_fibrillation(rng, donors, length)
        if rng.random() < 0.4:
            waves = waves + rng.uniform(0.3, 1) * _borrow_fibrillation(rng, donors, length)
        swell = np.exp(rng.uniform(0, 0.3) * wander(rng, length, 2 * fs))
        return log_uniform(rng, 0.04, 0.6) * swell * waves


@dataclass
class Standstill(Interruption):
    """An asystole: the baseline alone, or with P waves that no QRS follows."""

    # After this long, the finder's running gain has magnified the baseline until it looks like any other noise.
    noise_from_s = 12

    def draw(self, rng: np.random.Generator, donors: SignalPool, length: int, fs: float) -> np.ndarray:
        baseline = log_uniform(rng, 0.003, 0.03) * draw_noise(rng, donors, length, fs)
        if rng.random() < 0.25:
            return baseline
        # The sinus node goes on: one shape of P wave comes at a steady rate from 46 to 120 a minute.
        times_s, width_s = np.arange(-round(0.2 * fs), round(0.3 * fs)) / fs, rng.uniform(0.018, 0.032)
        wave = bump(times_s, 0, width_s) - rng.uniform(-0.2, 0.6) * bump(times_s, 2 * width_s, width_s)
        steps = log_uniform(rng, 0.5, 1.3) * fs * np.exp(rng.normal(0, 0.03, round(2.5 * length / fs) + 1))
        wave *= rng.choice([-1, 1]) * rng.uniform(0.04, 0.2)
        return baseline + remove_baseline(stamp(length, np.cumsum(steps), np.tile(wave, (len(steps), 1))), fs)


@dataclass
class Calibrate(Interruption):
    """What a recorder or a generator gives in a test: square pulses, a sine or a triangle. It counts as noise."""

    noise_from_s = 0

    def draw(self, rng: np.random.Generator, donors: SignalPool, length: int, fs: float) -> np.ndarray:
        # The wave is made at four times the rate, and then recorded through the usual band-pass.
        kind, times_s = rng.random(), rng.uniform(0, 10) + np.arange(4 * length) / (4 * fs)
        if kind < 0.55:
            rate_hz = log_uniform(rng, 0.4, 3)
            duty = 0.5 if rng.random() < 0.3 else min(log_uniform(rng, 0.07, 0.4) * rate_hz, 0.6)
            wave = (times_s * rate_hz % 1 < duty).astype(float)
            # A tape recorder lets the top of a pulse droop, and rounds its edges.
            band_hz = np.array([log_uniform(rng, 0.02, 2), log_uniform(rng, 25, 300)])
            droop, lag = np.exp(-np.pi / 2 / fs * band_hz)
            wave = lfilter([1 - lag], [1, -lag], lfilter([1, -1], [1, -droop], wave - wave[0]))
        else:
            wave = np.sin(2 * np.pi * log_uniform(rng, 0.5, 15) * times_s) / 2
            wave = wave if kind < 0.9 else np.arcsin(2 * wave) / np.pi
        recorded = _recorder(fs).apply_to_lead(wave, 4 * fs)
        noise = log_uniform(rng, 0.0003, 0.03) * draw_noise(rng, donors, length, fs)
        return rng.choice([-1, 1]) * log_uniform(rng, 0.3, 2.5) * (recorded + noise)


def _borrow_fibrillation(rng: np.random.Generator, donors: SignalPool, length: int) -> np.ndarray:
    """``(length,)`` of unit spread, from a random place of a record's episodes."""
    episodes = np.concatenate(donors.fibrillation[rng.integers(len(donors.fibrillation))])
    places = rng.integers(len(episodes)) + log_uniform(rng, 0.75, 1.35) * np.arange(length)
    waves = interpolate(episodes, places % len(episodes))
    return rng.choice([-1, 1]) * waves / max(1.2 * np.abs(waves).mean(), 1e-9)
