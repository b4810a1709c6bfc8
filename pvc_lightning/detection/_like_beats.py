"""Finds the beats that are like each other: a beat's nearest neighbours, and groups of one shape."""

from collections.abc import Iterator

import numpy as np

from pvc_lightning.detection._description import OFFSETS, BeatDescription
from pvc_lightning.detection._measures.typical_beat import spread_evenly
from pvc_lightning.ecg._products import multiply

# Beats of one shape correlate at this or more, from 120 ms before the QRS's centre to 200 ms after it.
SAME_SHAPE_CORRELATION = 0.9
_COMPARED = np.arange(-15, 26)
# The QRS alone, which unlike the T wave keeps its shape as the rate changes.
_QRS = np.arange(-10, 14)
# A wide QRS has several peaks, and any may be its centre. So shapes are compared at each shift within 64 ms.
_SHIFTS = np.arange(-8, 9)
# (shifts, compared samples): where each shift's stretch lies in a trace.
_SHIFTED = _COMPARED + _SHIFTS[:, None] - OFFSETS[0]
# (offsets, shifts): a trace times this matrix gives the sum of each shift's stretch.
_SUMMING = np.eye(len(OFFSETS), dtype=np.float32)[_SHIFTED].sum(axis=1).T
# A stretch whose variance is under this share of its mean square is flat, but for rounding errors.
_LEAST_VARIANCE_SHARE = 1e-4
# The groups are founded on so many beats from all through the recording.
_MOST_EXAMPLES = 600
# Two sums of correlations that differ by less than this are equal.
_TIED_SUPPORT = 1e-3
# Among more beats than this, one that is like no other makes no group.
_FEW_BEATS = 20
# Up to so many beats, every pair is compared. That is about an hour of ECG.
_MOST_IN_A_CELL = 4096
_BEATS_AT_ONCE = 64
# So many traces are given to ``correlate_shapes`` in one call, which bounds its memory.
TRACES_AT_ONCE = 2048
# The direction that halves a cell is found in so many of its beats.
_SAMPLED_BEATS = 256


def find_neighbours(vectors: np.ndarray, beats: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The nearest other beats of each of those beats, in no order.

    A long recording is halved along its most varied direction until each cell is small, and a beat's neighbours
    come from its own cell. So the time grows about linearly, and a beat at a cell's edge misses a few.

    Args:
        vectors: ``(all beats, numbers)`` from ``BeatDescription.vectors``.
        beats: ``(beats,)`` rising row numbers.
        count: How many to find for each. There are fewer if the recording has no more.

    Returns:
        ``(beats, count)`` the neighbours' row numbers, and their squared distances.

    Examples:
        >>> find_neighbours(np.array([[0.0], [5.0], [1.0]]), np.array([0, 1]), count=1)[0].tolist()
        [[2], [2]]
    """
    count = max(min(count, len(vectors) - 1, _MOST_IN_A_CELL // 2 - 1), 0)
    neighbours, distances = np.empty((len(beats), count), np.int64), np.empty((len(beats), count), np.float32)
    is_asked = np.zeros(len(vectors), bool)
    is_asked[beats] = True
    for cell in _split_into_cells(vectors, np.arange(len(vectors))) if count else ():
        asked = np.flatnonzero(is_asked[cell])
        members = vectors[cell] - vectors[cell[len(cell) // 2]]
        energies = np.einsum("ij,ij->i", members, members)
        for start in range(0, len(asked), _BEATS_AT_ONCE):
            own = asked[start : start + _BEATS_AT_ONCE]
            # The squared distance less the beat's own energy, which changes no order.
            scores = np.add(multiply(members, -2 * members[own].T).T, energies, order="C")
            scores[np.arange(len(own)), own] = np.inf
            nearest = np.argpartition(scores, count - 1)[:, :count]
            rows = np.searchsorted(beats, cell[own])
            neighbours[rows] = cell[nearest]
            distances[rows] = np.take_along_axis(scores, nearest, axis=1) + energies[own, None]
    return neighbours, np.maximum(distances, 0)


def group_shapes(description: BeatDescription, beats: np.ndarray, most_groups: int = 12) -> np.ndarray:
    """Sort those beats into groups of one shape, by all leads together.

    Each group is founded by the beat that most of the ungrouped ones correlate with. A beat then joins the group
    whose founder it fits best, if they correlate at ``SAME_SHAPE_CORRELATION``.

    Returns:
        ``(beats,)`` group numbers, with 0 for the largest group, and -1 for a beat that fits none.
    """
    traces = description.traces(spread_evenly(beats, _MOST_EXAMPLES))
    correlations = correlate_shapes(traces, traces)
    is_alike = correlations >= SAME_SHAPE_CORRELATION
    founders: list[int] = []
    while len(founders) < most_groups and is_alike.any():
        support = (correlations * is_alike).sum(axis=0)
        # The two beats of a pair tie. The earlier one founds the group, whatever this machine's rounding errors.
        founder = int(np.argmax(support >= support.max() - _TIED_SUPPORT))
        members = is_alike[:, founder].copy()
        if members.sum() == 1 and len(beats) > _FEW_BEATS:
            break
        founders.append(founder)
        is_alike[members] = is_alike[:, members] = False

    groups = np.full(len(beats), -1)
    for start in range(0, len(beats), TRACES_AT_ONCE) if founders else ():
        rows = slice(start, start + TRACES_AT_ONCE)
        fits = correlate_shapes(description.traces(beats[rows]), traces[founders])
        groups[rows] = np.where(fits.max(axis=1) >= SAME_SHAPE_CORRELATION, fits.argmax(axis=1), -1)
    is_grouped = groups >= 0
    largest_first = np.argsort(-np.bincount(groups[is_grouped]), kind="stable")
    groups[is_grouped] = np.argsort(largest_first)[groups[is_grouped]]
    return groups


def correlate_shapes(traces: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    """``(traces, shapes)`` correlations at the best shift, for two arrays from ``BeatDescription.traces``."""
    _, n_leads, n_offsets = traces.shape
    # Shifting the few shapes, and not the many traces, makes one matrix product of all the correlations.
    fixed = _unit_vectors(shapes[..., _COMPARED - OFFSETS[0]]).reshape(len(shapes), n_leads, len(_COMPARED))
    shifted = np.zeros((len(_SHIFTS), len(shapes), n_leads, n_offsets), fixed.dtype)
    for own, places in zip(shifted, _SHIFTED, strict=True):
        own[..., places] = fixed
    products = np.tensordot(traces, shifted, axes=([1, 2], [2, 3]))
    # A shape sums to zero in each lead, so a stretch's mean counts only in the stretch's norm.
    energies = np.square(traces).sum(axis=1) @ _SUMMING
    of_means = np.square(np.tensordot(traces, _SUMMING, axes=1)).sum(axis=1) / len(_COMPARED)
    norms = np.sqrt(np.maximum(energies - of_means, _LEAST_VARIANCE_SHARE * energies))
    return (products / np.maximum(norms, np.finfo(np.float32).tiny)[..., None]).max(axis=1)


def correlate_qrs(description: BeatDescription, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """``(rows, m, n)`` correlations of QRS complexes at the best shift, for ``(rows, m)`` and ``(rows, n)`` beats."""
    correlations = np.empty((*first.shape, second.shape[1]), np.float32)
    places = _QRS + _SHIFTS[:, None] - OFFSETS[0]
    for start in range(0, len(first), _BEATS_AT_ONCE):
        rows = slice(start, start + _BEATS_AT_ONCE)
        fixed = _unit_vectors(description.traces(first[rows])[..., _QRS - OFFSETS[0]])
        shifted = _unit_vectors(np.moveaxis(description.traces(second[rows])[..., places], -2, 0))
        correlations[rows] = (fixed @ shifted.swapaxes(-1, -2)).max(axis=0)
    return correlations


def _unit_vectors(traces: np.ndarray) -> np.ndarray:
    """``(..., leads * samples)`` from ``(..., leads, samples)``, with each lead less its mean."""
    *beats, leads, samples = traces.shape
    centred = (traces - traces.mean(axis=-1, keepdims=True)).reshape(*beats, leads * samples)
    return centred / np.maximum(np.linalg.norm(centred, axis=-1, keepdims=True), np.finfo(np.float32).tiny)


def _split_into_cells(vectors: np.ndarray, rows: np.ndarray) -> Iterator[np.ndarray]:
    if len(rows) <= _MOST_IN_A_CELL:
        yield rows
        return
    sample = vectors[rows[:: len(rows) // _SAMPLED_BEATS]]
    direction = np.linalg.svd(sample - sample.mean(axis=0), full_matrices=False)[2][0]
    # In parts, so that ten days' vectors are not copied.
    parts = np.array_split(rows, len(rows) // _MOST_IN_A_CELL)
    order = np.argsort(np.concatenate([vectors[part] @ direction for part in parts]), kind="stable")
    for half in np.array_split(rows[order], 2):
        yield from _split_into_cells(vectors, np.sort(half))
