"""Reads a few beats of one kind and lays them over each other, for their median and for drawings of it."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import spline_filter1d, uniform_filter1d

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
# The beats within so long a piece are read together.
_PIECE_S = 20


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
    windows = np.concatenate(
        [
            np.stack([_read_points(lead, near, offsets) for lead in leads], axis=1)
            for near in _split_near(chosen, leads[0].fs)
        ]
    )
    shifted = np.lib.stride_tricks.sliding_window_view(windows, len(TIMES_MS), axis=-1)
    target = np.median(_without_wander(shifted[:, :, _MOST_SHIFT]), axis=0)[:, _IS_COMPARED]
    target -= target.mean(axis=1, keepdims=True)
    first, last = np.flatnonzero(_IS_COMPARED)[[0, -1]]
    shifts = np.einsum("blsp,lp->bs", shifted[..., first : last + 1], target).argmax(axis=1)
    return _without_wander(shifted[np.arange(len(chosen)), :, shifts])


def _split_near(samples: np.ndarray, fs: float) -> list[np.ndarray]:
    return np.split(samples, np.flatnonzero(np.diff(samples // (_PIECE_S * fs))) + 1)


def _read_points(lead: Lead, samples: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """``(beats, offsets)`` the lead around beats that lie near each other, at offsets that need not be whole."""
    first, last = int(np.floor(offsets[0])), int(offsets[-1]) + 1
    piece = np.asarray(lead.read(int(samples[0]) + first, int(samples[-1]) + last + 1), float)
    raw = np.lib.stride_tricks.sliding_window_view(piece, last - first + 1)[samples - samples[0]]
    raw[~np.isfinite(raw).all(axis=1)] = 0
    # At a high rate, a point stands for the samples around it. At a low one, a spline keeps the slope smooth.
    smooth = uniform_filter1d(raw - raw[:, :1], int(offsets[1] - offsets[0]) | 1)
    return _interpolate(smooth, offsets - first)


def _interpolate(rows: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Each row's cubic spline at the positions. scipy.interpolate would take longer to import than a strip to label."""
    knots = np.floor(positions).astype(int)[:, None] + np.arange(-1, 3)
    distances = np.abs(knots - positions[:, None])
    b_spline = ((2 - distances) ** 3 - 4 * np.maximum(1 - distances, 0) ** 3) / 6
    coefficients = spline_filter1d(rows, mode="nearest").take(knots, axis=1, mode="clip")
    return np.einsum("rpk,pk->rp", coefficients, b_spline)


def _without_wander(beats: np.ndarray) -> np.ndarray:
    first = beats[..., :_END_POINTS].mean(axis=-1, keepdims=True)
    last = beats[..., -_END_POINTS:].mean(axis=-1, keepdims=True)
    progress = (np.arange(len(TIMES_MS)) - (_END_POINTS - 1) / 2) / (len(TIMES_MS) - _END_POINTS)
    return beats - first - (last - first) * progress
