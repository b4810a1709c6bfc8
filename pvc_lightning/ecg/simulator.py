"""Synthetic ECG with known beats, for the demo and for tests. No result on it says anything about real ECG.

Each wave of a beat is a Gaussian in time along a direction in the chest, and a lead sees its projection.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvc_lightning.ecg.beats import Beats
from pvc_lightning.ecg.record import Record

# Degrees below the patient's left in the frontal plane, and degrees out of that plane towards the front.
_LEAD_ANGLES = {
    "II": (60, 0),
    "V1": (-160, 55),
    "I": (0, 0),
    "III": (120, 0),
    "AVR": (-150, 0),
    "AVL": (-30, 0),
    "AVF": (90, 0),
    "V2": (-110, 70),
    "V3": (40, 65),
    "V4": (40, 35),
    "V5": (30, 15),
    "V6": (20, -5),
}
LEAD_NAMES = tuple(_LEAD_ANGLES)
# The time around its mark in which a beat's waves are drawn.
_BEAT_SPAN_S = (-0.3, 0.55)
# What may follow a few normal beats: a PVC, a PAC, a couplet or bigeminy.
_EPISODES = ("V", "A", "VV", "VNVNVNV")
_EPISODE_SHARES = (0.5, 0.36, 0.08, 0.06)
_SHORTEST_RR_S = 0.3

Seed = int | Sequence[int]


@dataclass(frozen=True, eq=False)
class Wave:
    """One deflection: its time from the beat's mark, its standard deviation, and its ``(3,)`` peak vector."""

    time_s: float
    width_s: float
    peak_mv: np.ndarray


@dataclass(frozen=True, eq=False)
class Patient:
    """What stays the same in all records of one simulated person.

    Attributes:
        rr_s: The mean interval between normal beats.
        coupling: The interval before a premature beat, as a share of the normal one.
        normal_run: The mean number of normal beats between ectopic episodes.
        noise_mv: The scale of the noise.
        waves: The waves of each kind of beat: ``N``, ``A`` and ``V``.
    """

    rr_s: float
    coupling: float
    normal_run: float
    noise_mv: float
    waves: dict[str, tuple[Wave, ...]]


def draw_patient(seed: Seed) -> Patient:
    """Draw a person's heart rate, axis, amplitude and beat shapes."""
    uniform = np.random.default_rng(seed).uniform
    rr_s, size_mv, axis, tilt = 60 / uniform(55, 95), uniform(0.8, 1.8), uniform(20, 85), uniform(-30, 0)
    qrs_s, p_time_s, t_time_s = uniform(0.009, 0.013), -uniform(0.14, 0.19), uniform(0.26, 0.3) * rr_s**0.5
    main = size_mv * _direction(axis, tilt)
    # The Q, R, S and T waves.
    ventricles = (
        Wave(-2.3 * qrs_s, 0.8 * qrs_s, -uniform(0.05, 0.2) * main),
        Wave(0, qrs_s, main),
        Wave(2.4 * qrs_s, qrs_s, uniform(0.15, 0.45) * size_mv * _direction(axis + uniform(150, 210), -30)),
        Wave(t_time_s, uniform(0.04, 0.055), uniform(0.15, 0.35) * size_mv * _direction(axis - 15, 25)),
    )
    sinus_p = Wave(p_time_s, 0.022, uniform(0.1, 0.18) * _direction(uniform(40, 70), 15))
    ectopic_p = Wave(0.8 * p_time_s, 0.018, uniform(0.08, 0.16) * _direction(uniform(-120, 0), 15))
    # A PVC has no P wave, is wide, points up or down, and has its T wave the other way.
    wide_s, turn = uniform(0.024, 0.034), uniform(-30, 30) + (180 if uniform() < 0.4 else 0)
    focus = uniform(1.1, 1.7) * size_mv * _direction(60 + turn, uniform(-40, 40))
    pvc = (
        Wave(0, wide_s, focus),
        Wave(2.2 * wide_s, wide_s, -uniform(0.1, 0.35) * focus),
        Wave(t_time_s + 0.03, 0.065, -uniform(0.25, 0.4) * focus),
    )
    waves = {"N": (sinus_p, *ventricles), "A": (ectopic_p, *ventricles), "V": pvc}
    return Patient(rr_s, uniform(0.58, 0.72), uniform(4, 10), uniform(0.01, 0.03), waves)


def simulate_ecg(
    duration_s: float,
    fs: float,
    leads: Sequence[str] = ("II",),
    *,
    seed: Seed = 0,
    patient: Patient | None = None,
    noise: float = 1.0,
) -> tuple[Record, Beats]:
    """Simulate a recording in mV, and give it with its beats: ``N``, ``V`` (PVC) and ``A`` (PAC).

    The first two ectopic beats are a PVC and a PAC, so that twenty seconds hold every kind.

    Args:
        duration_s: Its length.
        fs: Its sampling rate in Hz.
        leads: Lead names. A name that is not a standard lead's sees the heart as II, V1, I… by its position.
        seed: Fixes the rhythm and the noise, and the patient unless one is given.
        patient: The person, from ``draw_patient``.
        noise: A factor on the patient's noise; 0 gives a clean signal.
    """
    patient = patient or draw_patient(seed)
    rhythm_rng, noise_rng = np.random.default_rng(seed).spawn(2)
    n_samples = round(duration_s * fs)
    times_s, symbols = _draw_rhythm(patient, duration_s, rhythm_rng)
    beats = Beats(np.rint(times_s * fs).astype(np.int64), symbols)
    beats = beats[beats.samples < n_samples]
    # Breathing moves the heart, and so the size of its beats.
    sizes = 1 + 0.06 * np.sin(np.pi / 2 * beats.samples / fs) + rhythm_rng.normal(0, 0.02, len(beats))
    signal = simulate_noise(n_samples, fs, len(leads), noise * patient.noise_mv, noise_rng)
    offsets = np.arange(round(_BEAT_SPAN_S[0] * fs), round(_BEAT_SPAN_S[1] * fs))
    views = np.array([_lead_direction(name, index) for index, name in enumerate(leads)])
    for symbol, waves in patient.waves.items():
        heart = sum(
            np.outer(wave.peak_mv, np.exp(-0.5 * ((offsets / fs - wave.time_s) / wave.width_s) ** 2))
            for wave in waves
        )
        chosen = beats.symbols == symbol
        positions = beats.samples[chosen, None] + offsets
        inside = (positions >= 0) & (positions < n_samples)
        for row, shape in zip(signal, views @ heart, strict=True):
            np.add.at(row, positions[inside], np.outer(sizes[chosen], shape)[inside].astype(np.float32))
    return Record("simulated", signal, fs, tuple(leads)), beats


def simulate_noise(
    n_samples: int, fs: float, n_leads: int, scale_mv: float, rng: np.random.Generator
) -> np.ndarray:
    """``(leads, samples)`` float32 of baseline wander, and of muscle noise that comes and goes."""
    times_s = np.arange(n_samples) / fs

    def drift(step_s: float) -> np.ndarray:
        knots_s = np.arange(0, n_samples / fs + step_s, step_s)
        return np.interp(times_s, knots_s, rng.standard_normal(len(knots_s)))

    noise = rng.standard_normal((n_leads, n_samples), np.float32)
    for row in noise:
        row[:] = scale_mv * (row * (0.5 + 0.5 * drift(5) ** 2) + 4 * drift(2))
    return noise


def _draw_rhythm(
    patient: Patient, duration_s: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The time and symbol of more than enough beats to fill the duration."""
    n_episodes = 2 + int(duration_s / (4 * _SHORTEST_RR_S))
    episodes = ["V", "A", *rng.choice(_EPISODES, n_episodes - 2, p=_EPISODE_SHARES)]
    runs = 3 + rng.geometric(1 / (patient.normal_run - 3), n_episodes)
    runs[:2] = runs[:2].clip(max=7)
    text = "".join("N" * run + episode for run, episode in zip(runs.tolist(), episodes, strict=True))
    symbols = np.array(list(text[: 1 + int(duration_s / _SHORTEST_RR_S)]))
    # The sinus rate sways with the breath, about every five beats, and more slowly too.
    count, phases = np.arange(len(symbols)), rng.uniform(0, 2 * np.pi, 2)
    sway = 0.03 * np.sin(count * 1.3 + phases[0]) + 0.05 * np.sin(count / 15 + phases[1])
    sinus_s = patient.rr_s * (1 + sway + rng.normal(0, 0.01, len(symbols)))
    early_s = sinus_s * (patient.coupling + rng.uniform(-0.03, 0.03, len(symbols)))
    is_pac, is_pvc = symbols == "A", symbols == "V"
    # A PAC resets the sinus node. A PVC does not: the next normal beat keeps its time, which makes the pause.
    times_s = np.cumsum(np.where(is_pac, early_s, sinus_s * np.where(np.roll(is_pac, 1), 1.1, 1)))
    prematurity_s = np.where(is_pvc, sinus_s - early_s, 0)
    # The second PVC of a couplet is early by both beats' prematurity.
    times_s -= prematurity_s + is_pvc * np.roll(prematurity_s, 1)
    return times_s - 0.4 * patient.rr_s, symbols


def _lead_direction(name: str, index: int) -> np.ndarray:
    standard = name.upper().removeprefix("ML")
    return _direction(*_LEAD_ANGLES.get(standard, _LEAD_ANGLES[LEAD_NAMES[index % len(LEAD_NAMES)]]))


def _direction(frontal_deg: float, forward_deg: float) -> np.ndarray:
    frontal, forward = np.radians([frontal_deg, forward_deg])
    return np.array([np.cos(frontal) * np.cos(forward), np.sin(frontal) * np.cos(forward), np.sin(forward)])
