"""Random waves of a heart, which ``Collage`` puts in or beside a patient's own beats.

``times_s`` are the times of a beat's samples from its R peak, and heights count in heights of the usual QRS. Most
waves are sums of Gaussians: ``bump(times_s, centre_s, width_s)``.
"""

import numpy as np

from pvc_lightning.data.augmentations.basic import bump, log_uniform, wander

# About 270 flutter waves a minute.
_FLUTTER_CYCLE_S = 0.22


def strain(
    rng: np.random.Generator, usual: np.ndarray, p_wave: np.ndarray, times_s: np.ndarray
) -> np.ndarray:
    """What effort and posture add to a beat: a taller P, another size of R, a deeper S, and ST and T changes."""
    change = rng.uniform(0, 1.5) * p_wave + rng.normal(0, 0.4) * usual
    change += rng.normal(0, 0.4) * bump(times_s, rng.uniform(0.015, 0.04), 0.012)  # the S wave
    st_segment = rng.normal(0, 0.15) * bump(times_s, 0.12, 0.05)
    t_wave = rng.normal(0, 0.3) * bump(times_s, 0.27, 0.05)
    return change + st_segment + t_wave


def bundle_branch_block(
    rng: np.random.Generator, qrst: np.ndarray, times_s: np.ndarray, size: float = 1
) -> np.ndarray:
    """What to add to a beat so that it starts as usual, ends slowly, and has a T wave that opposes that end."""
    late = bump(times_s, rng.uniform(0.035, 0.075), rng.uniform(0.014, 0.028))
    late -= rng.uniform(0.1, 0.45) * bump(times_s, rng.uniform(0.22, 0.3), 0.055)
    shrinking = rng.uniform(-0.6, 0.1) * qrst / (1 + np.exp(-(times_s + 0.015) / 0.006))
    return shrinking + rng.choice([-1, 1]) * rng.uniform(0.15, 0.7) * size * late


def aberrancy(
    heart: np.random.Generator,
    rng: np.random.Generator,
    beats: int,
    usual: np.ndarray,
    wide: np.ndarray,
    times_s: np.ndarray,
) -> np.ndarray:
    """``(beats, samples)`` to add to atrial beats, so that some are conducted aberrantly.

    Those go a part of the way from the ``usual`` beat to the ``wide`` one. All get a plain P wave, which is then the
    only sign that they are atrial. ``heart`` draws which beats change, so that all leads agree.
    """
    wide = wide * rng.uniform(0.5, 1.3) / (np.ptp(wide) + 1e-6)
    degrees = heart.uniform(0.2, 0.9, beats) * (heart.random(beats) < heart.uniform(0.3, 1))
    p_wave = rng.choice([-1, 1]) * rng.uniform(0.05, 0.12) * bump(times_s, rng.uniform(-0.2, -0.13), 0.02)
    return degrees[:, None] * (wide - usual) / (1 + np.exp(-(times_s + 0.03) / 0.008)) + p_wave


def atrial_waves(rng: np.random.Generator, length: int, fs: float) -> np.ndarray:
    """The ripple of fibrillation, or when it is steady the sawtooth of flutter."""
    irregularity = rng.uniform(0.05, 1.2)
    frequency_hz = rng.uniform(4, 8) + irregularity * wander(rng, length, fs / 3)
    phase = np.cumsum(2 * np.pi * frequency_hz / fs).astype("f4")
    ripple = np.sin(phase) + rng.uniform(-0.4, 0.4) * np.sin(2 * phase)
    return log_uniform(rng, 0.005, 0.08) * ripple * (1 + 0.4 * irregularity * wander(rng, length, fs / 2))


def sawtooth(rng: np.random.Generator, beats: np.ndarray, length: int, fs: float) -> np.ndarray:
    """``(length,)`` flutter waves from the first of those beats to the last, a whole number between each two."""
    cycles = np.r_[0, np.cumsum(np.maximum(np.rint(np.diff(beats) / fs / _FLUTTER_CYCLE_S), 1))]
    samples = np.arange(length)
    phase = 2 * np.pi * (np.interp(samples, beats, cycles) + rng.random())
    waves = np.sin(phase) + rng.uniform(0.1, 0.5) * np.sin(2 * phase + rng.uniform(0, 2 * np.pi))
    return log_uniform(rng, 0.03, 0.15) * waves * ((samples >= beats[0]) & (samples <= beats[-1]))


def ectopic_p_wave(rng: np.random.Generator, p_wave: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    """The P wave of an atrial focus, which now and then is just like the sinus one."""
    if rng.random() < 0.2:
        return p_wave
    size = np.clip(np.abs(p_wave).max(), 0.03, 0.2)
    centre_s, width_s = rng.uniform(-0.2, -0.1), rng.uniform(0.015, 0.028)
    lobes = rng.normal(0, 0.7) * bump(times_s, centre_s, width_s)
    lobes += rng.normal(0, 0.4) * bump(times_s, centre_s - 2 * width_s, width_s)
    return rng.uniform(-0.5, 0.9) * p_wave + size * lobes


def invent_pvc(rng: np.random.Generator, times_s: np.ndarray) -> np.ndarray:
    """A wide QRS of a few lobes, and a T wave that opposes its area."""
    qrs = bump(times_s, 0, rng.uniform(0.012, 0.034))
    for centre_s in (rng.uniform(-0.065, -0.02), rng.uniform(0.02, 0.05), rng.uniform(0.04, 0.08)):
        qrs += rng.normal(0, 0.4) * bump(times_s, centre_s, rng.uniform(0.009, 0.026))
    peak_s = rng.uniform(0.2, 0.32)
    rise_s, fall_s = rng.uniform(0.05, 0.09), rng.uniform(0.04, 0.055)
    t_wave = bump(times_s, peak_s, np.where(times_s < peak_s, rise_s, fall_s))
    share = rng.uniform(0.5, 1.3) * qrs.sum() / t_wave.sum() + rng.normal(0, 0.08)
    return rng.choice([-1, 1]) * (qrs - share * t_wave)
