"""Beats that are cut out of their signal, and the overlapping sequences in which a network sees them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

# A beat this near to the end of a sequence has little context on one side, so the overlapping sequence labels it.
_MARGIN_BEATS = 6


@dataclass(frozen=True, eq=False)
class CutBeats:
    """Beats in time order, each cut out of its signal. Indexing picks beats, in any shape.

    Attributes:
        windows: ``(..., samples)`` or ``(..., leads, samples)`` around each beat.
        times_s: ``(...)`` when each beat came.
        confidence: ``(...)`` the finder's, from 0 to 1; ones for reference beats.
        lost_s: ``(...)`` how much unreadable time lies before each beat.
        in_leads: ``(..., leads)`` the finder's confidence in each lead, or NaN where that lead is unreadable. It
            has no columns for a network that does not ask.
    """

    windows: np.ndarray
    times_s: np.ndarray
    confidence: np.ndarray
    lost_s: np.ndarray
    in_leads: np.ndarray = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        if self.in_leads.ndim <= self.times_s.ndim:
            object.__setattr__(self, "in_leads", np.empty((*self.times_s.shape, 0), np.float32))

    @classmethod
    def of_reference(cls, windows: np.ndarray, times_s: np.ndarray) -> Self:
        """Beats that are all sure, with no gap between them."""
        return cls(windows, times_s, np.ones(times_s.shape, np.float32), np.zeros(times_s.shape))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Concatenate along the first axis."""
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def __len__(self) -> int:
        return len(self.times_s)

    def __getitem__(self, index: np.ndarray | slice | tuple) -> Self:
        return type(self)(*(column[index] for column in vars(self).values()))


def tile_sequences(parts: Iterable[CutBeats], length: int) -> Iterator[tuple[CutBeats, np.ndarray]]:
    """Cover a stream of beats with overlapping sequences, which are the same however the stream is divided.

    Yields:
        ``(sequences, length)`` beats, and a mask of the beats that each sequence labels. The masks mark every beat
        once, in order, and away from a sequence's ends where they can. A short stream gives one shorter sequence.
    """
    margin = _margin(length)
    # The beats that later sequences may need, and how many of them have been labelled already.
    held, done = None, 0
    for part in parts:
        held = part if held is None else CutBeats.join([held, part])
        starts = np.arange(max(done - margin, 0), len(held) - length + 1, sequence_hop(length))
        if len(starts):
            index = starts[:, None] + np.arange(length)
            stops = starts + length - margin
            yield held[index], (index >= np.r_[done, stops[:-1]][:, None]) & (index < stops[:, None])
            held, done = held[starts[-1] :], length - margin
    if held is not None and done < len(held):
        index = np.arange(max(len(held) - length, 0), len(held))[None]
        yield held[index], index >= done


def sequence_starts(numbers: np.ndarray, n_beats: int, length: int) -> np.ndarray:
    """For each of those beats of a record, the first beat of the sequence of ``tile_sequences`` that labels it."""
    hop = sequence_hop(length)
    return np.minimum(np.maximum(numbers - _margin(length), 0) // hop * hop, max(n_beats - length, 0))


def sequence_hop(length: int) -> int:
    """How many beats after one sequence of that length the next one starts."""
    return length - 2 * _margin(length)


def _margin(length: int) -> int:
    return min(_MARGIN_BEATS, length // 4)
