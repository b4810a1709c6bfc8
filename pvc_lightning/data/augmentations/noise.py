"""Augmentations that spoil an excerpt as a day of wearing electrodes does."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter

from pvc_lightning.data.augmentations.basic import Augmentation, SignalPool, bump, log_uniform, stamp, wander
from pvc_lightning.data.datasets.excerpts import Excerpt
from pvc_lightning.ecg.band import remove_baseline
from pvc_lightning.ecg.preprocessing import Preprocessing


def draw_noise(rng: np.random.Generator, donors: SignalPool, length: int, fs: float) -> np.ndarray:
    """``(length,)`` noise of unit spread: mostly from a recording, at another speed, or else coloured."""
    if donors.noise and rng.random() < 0.8:
        recording = donors.noise[int(rng.integers(len(donors.noise)))][:: rng.choice([-1, 1])]
        speed = log_uniform(rng, 0.7, 1.5)
        start = rng.integers(max(len(recording) - round(length * speed), 1))
        part = np.resize(recording[start : start + round(length * speed) + 2], round(length * speed) + 2)
        noise = np.interp(np.arange(length) * speed, np.arange(len(part)), part)
    else:
        # White noise through a resonator of random sharpness, at 1 to 30 Hz.
        radius, radians_a_sample = rng.uniform(0, 0.95), 2 * np.pi * log_uniform(rng, 1, 30) / fs
        poles = [1, -2 * radius * np.cos(radians_a_sample), radius**2]
        noise = remove_baseline(lfilter([1, 1], poles, rng.standard_normal(length)), fs)
    return (noise * rng.choice([-1, 1]) / max(noise.std(), 1e-12)).astype(np.float32)


def replace_stretch(
    excerpt: Excerpt, duration_s: float, rng: np.random.Generator, draw: Callable[[int], np.ndarray]
) -> tuple[Excerpt, tuple[int, int]]:
    """Put ``draw(length)`` in place of a random stretch of each lead and of its beats. Also gives that stretch."""
    span, middle = round(duration_s * excerpt.fs), int(rng.integers(len(excerpt)))
    start, stop = max(middle - span // 2, 0), min(middle + span // 2, len(excerpt))
    signal = excerpt.signal.copy()
    for lead in signal:
        lead[start:stop] = draw(stop - start)
    return replace(excerpt.without_beats(start, stop), signal=signal), (start, stop)


@dataclass
class AddNoise(Augmentation):
    """Adds steady noise and bursts of it. Sizes are standard deviations, in heights of the usual QRS.

    Attributes:
        steady: Share of excerpts with noise throughout.
        bursts: Share with bursts, each of 0.3 to 15 seconds.
        most_steady: The largest size of the steady noise.
        most_burst: The largest size of a burst.
    """

    steady: float = 0.5
    bursts: float = 0.5
    most_steady: float = 0.2
    most_burst: float = 0.6

    def __call__(self, excerpt: Excerpt, rng: np.random.Generator, donors: SignalPool) -> Excerpt:
        signal, length, fs = excerpt.signal.copy(), len(excerpt), excerpt.fs
        for lead in signal:
            if rng.random() < self.steady:
                swell = np.exp(rng.uniform(0, 0.5) * wander(rng, length, 4 * fs))
                lead += log_uniform(rng, 0.01, self.most_steady) * swell * draw_noise(rng, donors, length, fs)
            if rng.random() < self.bursts:
                noise = draw_noise(rng, donors, length, fs)
                for start in rng.integers(length, size=1 + rng.poisson(length / fs / 25)):
                    burst = noise[start : start + round(log_uniform(rng, 0.3, 15) * fs)]
                    fade = np.minimum(4 * np.hanning(len(burst)), 1)
                    lead[start : start + len(burst)] += log_uniform(rng, 0.06, self.most_burst) * fade * burst
        return replace(excerpt, signal=signal)


@dataclass
class AddArtefacts(Augmentation):
    """Scatters spikes, QRS-like wavelets and electrode pops, without regard to the rhythm."""

    probability: float = 0.35

    def __call__(self, excerpt: Excerpt, rng: np.random.Generator, donors: SignalPool) -> Excerpt:
        if rng.random() >= self.probability:
            return excerpt
        times_s = np.arange(-round(0.3 * excerpt.fs), round(0.9 * excerpt.fs)) / excerpt.fs
        waves = []
        for _ in range(1 + rng.poisson(len(excerpt) / excerpt.fs / log_uniform(rng, 4, 40))):
            width_s = log_uniform(rng, 0.008, 0.08)
            if rng.random() < 0.4:
                # An electrode's pop: a step that decays.
                decay = np.exp(-np.maximum(times_s, 0) / log_uniform(rng, 0.03, 0.25))
                wave = decay * (1 + np.tanh(2 * times_s / width_s)) / 2
            else:
                # A spike or a wavelet, which may look like a QRS.
                phase = times_s / width_s * rng.uniform(0, 2) + rng.uniform(-1.2, 1.2)
                wave = bump(times_s, 0, width_s) * np.cos(phase)
            waves.append(wave * rng.choice([-1, 1]) * log_uniform(rng, 0.25, 3))
        added = stamp(len(excerpt), rng.integers(len(excerpt), size=len(waves)), np.array(waves))
        return replace(excerpt, signal=excerpt.signal + remove_baseline(added, excerpt.fs))


@dataclass
class LoseContact(Augmentation):
    """Puts pure noise in place of 5 to 60 seconds of the ECG and of their beats."""

    probability: float = 0.12

    def __call__(self, excerpt: Excerpt, rng: np.random.Generator, donors: SignalPool) -> Excerpt:
        if rng.random() >= self.probability:
            return excerpt

        def draw(length: int) -> np.ndarray:
            return log_uniform(rng, 0.08, 1.5) * _open_lead(rng, donors, length, excerpt.fs)

        spoilt, stretch = replace_stretch(excerpt, log_uniform(rng, 5, 60), rng, draw)
        return replace(spoilt, noise_only=stretch)


@dataclass
class Blank(Augmentation):
    """Sets up to ten seconds to zero, as the detector does with a gap, and removes their beats."""

    probability: float = 0.15

    def __call__(self, excerpt: Excerpt, rng: np.random.Generator, donors: SignalPool) -> Excerpt:
        if rng.random() >= self.probability:
            return excerpt
        start = int(rng.integers(len(excerpt)))
        stop = start + round(log_uniform(rng, 0.1, 10) * excerpt.fs)
        signal = excerpt.signal.copy()
        signal[:, start:stop] = 0
        return replace(excerpt.without_beats(start, stop), signal=signal)


def _recorder(fs: float) -> Preprocessing:
    """The band-pass that a generated wave goes through, so that it is no sharper than a preprocessed recording."""
    return Preprocessing(fs, highpass_hz=0.5, lowpass_hz=min(40, 0.45 * fs))


def _open_lead(rng: np.random.Generator, donors: SignalPool, length: int, fs: float) -> np.ndarray:
    """What a loose electrode gives: noise, or at times a hum, a flicker of the last bit, or crackling."""
    noise, kind = draw_noise(rng, donors, length, fs), rng.random()
    if kind < 0.12:
        radians_a_sample = 2 * np.pi * rng.choice([log_uniform(rng, 0.1, 1), rng.uniform(12, 60)]) / fs
        return np.sin(radians_a_sample * np.arange(length)) + log_uniform(rng, 0.003, 0.3) * noise
    if kind < 0.2:
        flicker = np.rint(rng.normal(0, rng.uniform(0.2, 0.6), 2 * length))
        return _recorder(fs).apply_to_lead(flicker, 2 * fs)
    if kind < 0.27:
        crackle = _recorder(fs).apply_to_lead(rng.standard_t(rng.uniform(1, 3), 2 * length), 2 * fs)
        return crackle / crackle.std()
    return noise
