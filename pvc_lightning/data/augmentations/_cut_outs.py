"""Chooses beats of an excerpt and cuts them out, so that ``Collage`` can lay them down in another rhythm."""

import numpy as np

from pvc_lightning.data.augmentations.basic import (
    SignalPool,
    bump,
    interpolate,
    log_uniform,
)
from pvc_lightning.data.augmentations.waveforms import (
    invent_pvc,
)
from pvc_lightning.data.datasets.excerpts import Excerpt, N, V

# A beat is cut out from this long before its R peak, which holds the P wave, to this long after, past the T wave.
_BEFORE_S, _AFTER_S = 0.3, 0.62
# A normal beat is cut out only if both its intervals are over this share of the usual one.
_LEAST_SHARE_OF_RR = 0.88
# The part of a beat that keeps its length at any rate.
_QRS_S = (-0.06, 0.07)
# A PVC is distinct if its QRS differs from the normal one by more than this share of that one's energy.
_DISTINCT_ERROR = 0.4
# A wave that is cut out fades in and out over this time, so that it leaves no step.
_FADE_S = 0.03


def beat_offsets(fs: float) -> np.ndarray:
    """The samples of a beat that is cut out, counted from its R peak."""
    return np.arange(-round(_BEFORE_S * fs), round(_AFTER_S * fs))


def times_at_rest(times_s: np.ndarray, rate_factor: float | np.ndarray) -> np.ndarray:
    """For each time from the R peak of a faster beat, the time at which a beat at rest has the same wave."""
    qrs_s = np.clip(times_s, *_QRS_S)
    return qrs_s + rate_factor * (times_s - qrs_s)


def cut_out(
    lead: np.ndarray, positions: np.ndarray, fs: float, usual_rr_s: float, rate_factor: float
) -> np.ndarray:
    """The ``(beats, samples)`` at those positions, shortened by the rate factor. Each starts and ends at zero."""
    source_s = times_at_rest(beat_offsets(fs) / fs, rate_factor)
    # A beat takes up less than one interval, so that it holds no wave of its neighbours.
    start_s = -min(_BEFORE_S, 0.38 * usual_rr_s, -source_s[0])
    stop_s = min(_AFTER_S, start_s + 0.95 * usual_rr_s, source_s[-1])
    return _isolate(interpolate(lead, positions[:, None] + source_s * fs), source_s, start_s, stop_s)


def distinct_pvcs(excerpt: Excerpt, normal: np.ndarray) -> np.ndarray:
    """The V beats that a normal one follows, and whose QRS is unlike the normal beats' in some lead."""
    pvcs = excerpt.positions[:-1][(excerpt.classes[:-1] == V) & (excerpt.classes[1:] == N)]
    offsets = np.arange(-round(0.1 * excerpt.fs), round(0.1 * excerpt.fs) + 1)
    usual = excerpt.around(normal, offsets).mean(axis=1, keepdims=True)
    energy = np.square(usual).sum(axis=-1).clip(1e-9)
    errors = np.square(excerpt.around(pvcs, offsets) - usual).sum(axis=-1) / energy
    return pvcs[errors.max(axis=0) > _DISTINCT_ERROR]


def cut_out_pvcs(lead: np.ndarray, positions: np.ndarray, fs: float, rng: np.random.Generator) -> np.ndarray:
    """The ``(beats, samples)`` at those positions, cut short at random as the beats of a run cut each other short."""
    if not len(positions):
        return positions
    times_s = beat_offsets(fs) / fs
    waves = interpolate(lead, positions[:, None] + beat_offsets(fs))
    return _isolate(waves, times_s, -rng.uniform(0.1, 0.18), rng.uniform(0.2, 0.5))


def undisturbed_beats(excerpt: Excerpt) -> tuple[np.ndarray, float]:
    """The normal beats that no neighbour overlaps, and their usual interval in seconds."""
    normal, intervals = excerpt.classes == N, np.diff(excerpt.positions)
    among_normal = normal[:-2] & normal[1:-1] & normal[2:]
    if not among_normal.any():
        return np.empty(0), 0.0
    usual = float(np.median(intervals[1:][among_normal]))
    apart = np.minimum(intervals[:-1], intervals[1:]) > _LEAST_SHARE_OF_RR * usual
    return excerpt.positions[1:-1][among_normal & apart], usual / excerpt.fs


def _isolate(waves: np.ndarray, times_s: np.ndarray, start_s: float, stop_s: float) -> np.ndarray:
    """``(waves, samples)`` less the line between their values at the two times, and zero outside them."""
    # The level at each end is a weighted mean over about the time of the fade.
    ends = np.stack([bump(times_s, start_s + 0.015, 0.012), bump(times_s, stop_s - 0.015, 0.012)], axis=1)
    along = (times_s - start_s) / (stop_s - start_s)
    line = waves @ (ends / ends.sum(axis=0)) @ np.stack([1 - along, along])
    return (waves - line) * np.clip(np.minimum(times_s - start_s, stop_s - times_s) / _FADE_S, 0, 1)


def draw_pvc(rng: np.random.Generator, donors: SignalPool, fs: float, invented: float) -> np.ndarray:
    """One V beat of a random record, on a random axis and at a random width. That share are ``invented`` instead."""
    offsets = beat_offsets(fs)
    if rng.random() < invented:
        return invent_pvc(rng, offsets / fs)
    record, positions = donors.ventricular[rng.integers(len(donors.ventricular))]
    position = rng.choice(positions)
    following = record.positions[record.positions > position][:1]
    speed = log_uniform(rng, 0.85, 1.15)
    # The wave ends 100 ms before the next beat's R peak, where that beat's QRS has not started.
    room_s = (following[0] - position) / record.fs / speed - 0.1 if len(following) else _AFTER_S
    first = max(int(position) - len(offsets), 0)
    near = rng.standard_normal(len(record.signal)) @ record.signal[:, first : first + 2 * len(offsets)]
    wave = interpolate(near, position - first + offsets * speed)
    times_s = offsets / record.fs
    return _isolate(wave[None], times_s, -0.15, float(np.clip(room_s, 0.28, 0.55)))[0]
