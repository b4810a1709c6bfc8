"""Reads a few beats of one kind and lays them over each other, for their median and for drawings of it."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import map_coordinates, uniform_filter1d

from pvc_lightning.ecg.record import Lead

STEP_MS = 2
# The times of a beat's points, from its mark. They take in the P wave and the T wave.
TIMES_MS = np.arange(-300, 500 + STEP_MS, STEP_MS)
# The median of this many beats has an eighth of one beat's noise. More would only take longer to read.
_MOST_BEATS = 100
# A wide beat has several peaks, and its mark may lie on any of them.
_MOST_SHIFT = 64 // STEP_MS
_READ_MS = TIMES_MS[0] + STEP_MS * np.arange(-_MOST_SHIFT, len(TIMES_MS) + _MOST_SHIFT)
_IS_COMPARED = (TIMES_MS >= -100) & (TIMES_MS <= 140)
# Wander is taken as the line through a beat's mean over each of its two ends.
_END_POINTS = 100 // STEP_MS


def spread_evenly(items: np.ndarray, most: int) -> np.ndarray:
    """Up to ``most`` items from all through an array."""
    return items[np.linspace(0, len(items) - 1, min(len(items), most)).round().astype(int)]


def choose_beats(lead: Lead, samples: np.ndarray) -> np.ndarray:
    """Up to 100 of these beats, from all through the recording. None reaches past one of its ends."""
    first, last = _READ_MS[[0, -1]] * lead.fs / 1000
    return spread_evenly(samples[(samples + first >= 0) & (samples + last + 1 < lead.n_samples)], _MOST_BEATS)


def read_aligned_beats(leads: Sequence[Lead], samples: np.ndarray) -> np.ndarray:
    """``(beats, leads, points)`` at ``TIMES_MS``, of the beats of ``choose_beats``, moved to fit their median.

    A lead with a missing sample is zero in that beat.
    """
    chosen, offsets = choose_beats(leads[0], samples), _READ_MS * leads[0].fs / 1000
    if not len(chosen):
        return np.empty((0, len(leads), len(TIMES_MS)))
    windows = np.array([[_read_points(lead, sample + offsets) for lead in leads] for sample in chosen])
    shifted = np.lib.stride_tricks.sliding_window_view(windows, len(TIMES_MS), axis=-1)
    target = np.median(_without_wander(shifted[:, :, _MOST_SHIFT]), axis=0)[:, _IS_COMPARED]
    target -= target.mean(axis=1, keepdims=True)
    first, last = np.flatnonzero(_IS_COMPARED)[[0, -1]]
    shifts = np.einsum("blsp,lp->bs", shifted[..., first : last + 1], target).argmax(axis=1)
    return _without_wander(shifted[np.arange(len(chosen)), :, shifts])


def _read_points(lead: Lead, positions: np.ndarray) -> np.ndarray:
    start = int(positions[0])
    raw = np.asarray(lead.read(start, int(positions[-1]) + 2), float)
    if not np.isfinite(raw).all():
        return np.zeros(len(positions))
    # At a high rate, a point stands for the samples around it. At a low one, a spline keeps the slope smooth.
    smooth = uniform_filter1d(raw - raw[0], int(positions[1] - positions[0]) | 1)
    return map_coordinates(smooth, [positions - start], order=3, mode="nearest")


def _without_wander(beats: np.ndarray) -> np.ndarray:
    first = beats[..., :_END_POINTS].mean(axis=-1, keepdims=True)
    last = beats[..., -_END_POINTS:].mean(axis=-1, keepdims=True)
    progress = (np.arange(len(TIMES_MS)) - (_END_POINTS - 1) / 2) / (len(TIMES_MS) - _END_POINTS)
    return beats - first - (last - first) * progress
