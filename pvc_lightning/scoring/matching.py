"""One-to-one matching of test positions to reference positions."""

from dataclasses import dataclass

import numpy as np

from pvc_lightning.errors import InputError
from pvc_lightning.scoring.counts import Counts


@dataclass(frozen=True, eq=False)
class Matches:
    """Indices into the two arrays that were matched, each in time order.

    Attributes:
        reference: ``(pairs,)`` the reference beat of each pair.
        test: ``(pairs,)`` the test beat of each pair.
        missed: Reference beats without a partner.
        extra: Test beats without a partner.
    """

    reference: np.ndarray
    test: np.ndarray
    missed: np.ndarray
    extra: np.ndarray

    @property
    def counts(self) -> Counts:
        """Pairs are hits, extra beats false calls, and missed ones misses."""
        return Counts(len(self.test), len(self.extra), len(self.missed))


def match_beats(reference: np.ndarray, test: np.ndarray, tolerance: float) -> Matches:
    """Pair as many beats as possible, and among such pairings take the one of least total distance.

    Time and memory grow with the number of pairs that lie within the tolerance.

    Args:
        reference: ``(beats,)`` positions in samples, in any order.
        test: ``(beats,)`` positions in samples, in any order.
        tolerance: The greatest distance within a pair, inclusive, in samples.

    Examples:
        >>> matches = match_beats(np.array([100, 400, 700]), np.array([105, 550, 690]), tolerance=54)
        >>> matches.reference.tolist(), matches.missed.tolist(), matches.extra.tolist()
        ([0, 2], [1], [1])
    """
    if not tolerance >= 0:
        raise InputError(f"the matching tolerance is {tolerance}; give zero or more")
    reference_order, reference = _in_time_order(reference)
    test_order, test = _in_time_order(test)
    first, stop = _within(test, reference, tolerance)
    first_rival, stop_rival = _within(reference, test, tolerance)

    # Nearly every real beat has one candidate that no other beat wants, and needs no search.
    is_clear = stop - first == 1
    is_clear[is_clear] = (stop_rival - first_rival)[first[is_clear]] == 1
    partner = np.where(is_clear, first, -1)
    contested = np.flatnonzero((stop > first) & ~is_clear)
    partner[contested] = _align(reference[contested], test, first[contested], stop[contested])

    is_paired = partner >= 0
    return Matches(
        reference=reference_order[is_paired],
        test=test_order[partner[is_paired]],
        missed=reference_order[~is_paired],
        extra=np.delete(test_order, partner[is_paired]),
    )


def _in_time_order(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    # Floats, because a difference of unsigned integers wraps around.
    positions = np.asarray(positions, dtype=float)
    if positions.ndim != 1 or not np.isfinite(positions).all():
        raise InputError("beat positions must be a 1-D array of finite numbers")
    order = np.argsort(positions, kind="stable")
    return order, positions[order]


def _within(positions: np.ndarray, centres: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """The first and one past the last index of the positions near each centre."""
    return positions.searchsorted(centres - tolerance), positions.searchsorted(centres + tolerance, "right")


def _align(reference: np.ndarray, test: np.ndarray, first: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """The index of each reference beat's partner among ``test[first:stop]``, or -1.

    On a line, some best pairing has no crossed pairs. So this is the dynamic programme of sequence alignment,
    kept to the band of candidates.
    """
    # best[k] is the best pairing of the rows so far with the test beats before index offset + k, as
    # (pairs, minus their distance, chain). A chain is (row, column, the chain before).
    best: list[tuple[int, float, tuple | None]] = [(0, 0.0, None)]
    offset = 0
    for row, (position, low, high) in enumerate(np.rec.fromarrays([reference, first, stop]).tolist()):
        before = best[low - offset :] or best[-1:]
        before += before[-1:] * (high - low + 1 - len(before))
        best, offset = before[:1], low
        for k, candidate in enumerate(test[low:high].tolist()):
            pairs, closeness, chain = before[k]
            paired = (pairs + 1, closeness - abs(candidate - position), (row, low + k, chain))
            best.append(max(before[k + 1], best[-1], paired, key=lambda pairing: pairing[:2]))

    partner = np.full(len(reference), -1)
    chain = best[-1][2]
    while chain is not None:
        row, column, chain = chain
        partner[row] = column
    return partner
