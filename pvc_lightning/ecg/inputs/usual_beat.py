"""Finds the patient's beat and rate at rest, so that RhythmNet can compare a long tachycardia with them.

A sequence that lies wholly within a tachycardia has no normal beat of its own. So the recording is divided into
*blocks* of a few beats, and one beat of each block is remembered. A sequence gets those of the nearest slow blocks.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from pvc_lightning.compat.keywords import formerly
from pvc_lightning.ecg.inputs.beat_context import HIDES_A_BEAT_S, SURE, log_intervals
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats, tile_sequences

BLOCK_BEATS = 8
# A sequence looks for rest this far back: 65,536 beats, or about 15 hours.
_BLOCKS_BACK = 8192
# It looks less far ahead, about two hours, because its own beats must be held until then.
_BLOCKS_AHEAD = 1024
# A recording with fewer blocks has no beats at rest that its one sequence does not see anyway.
_FEWEST_BLOCKS = 8
# The rate at rest is the median of this many resting blocks.
_NEAREST_BLOCKS = 96
# A sequence gets the beats of this many of those blocks.
_BEATS_AT_REST = 32
# A block is at rest if its mean interval is this long, which is 100 bpm.
_RESTING_RR_S = 0.6
# For a heart that is never so slow, it is enough to reach this share of the slowest block's interval.
_NEARLY_AS_SLOW = 0.85


@formerly("lateness", now="log_rr_before")
@dataclass(frozen=True, eq=False)
class UsualBeats:
    """For each sequence, beats that came at rest.

    Attributes:
        windows: ``(sequences, beats, leads, samples)``.
        log_rr_before: ``(sequences, beats, leads)`` the log of the RR before each, or -inf where it is not to be used.
        rr_s: ``(sequences,)`` the interval at rest, or NaN if nothing is remembered.
    """

    windows: np.ndarray
    log_rr_before: np.ndarray
    rr_s: np.ndarray

    @classmethod
    def of(cls, beats: CutBeats, known: np.ndarray) -> Self:
        """Take ``(sequences, beats)`` consecutive beats as being at rest. Where ``known`` is False, none is usable."""
        log_rr, usable = log_intervals(beats)
        log_rr_before = np.where(usable & known[:, None], log_rr[..., 0], -np.inf)
        with np.errstate(invalid="ignore"):
            mean_rr_s = np.exp(log_rr_before).sum(axis=1) / np.isfinite(log_rr_before).sum(axis=1)
        return cls(beats.windows, _in_each_lead(log_rr_before, beats), mean_rr_s)

    def __getitem__(self, sequences: list[int]) -> Self:
        return type(self)(*(column[sequences] for column in vars(self).values()))


def nearest_at_rest(rr_s: np.ndarray, block: int) -> np.ndarray:
    """The numbers of the resting blocks nearest to ``block``. ``rr_s`` is each block's mean RR, or 0 if unreliable."""
    # The second slowest block sets the standard, since the slowest may only have lost a beat.
    slow_s = np.partition(rr_s, -2)[-2] if len(rr_s) > 1 else 0
    resting = np.flatnonzero((rr_s >= min(_RESTING_RR_S, _NEARLY_AS_SLOW * slow_s)) & (rr_s > 0))
    middle = int(np.searchsorted(resting, block))
    near = resting[max(middle - _NEAREST_BLOCKS, 0) : middle + _NEAREST_BLOCKS]
    return np.sort(near[np.argsort(np.abs(near - block), kind="stable")[:_NEAREST_BLOCKS]])


def tile_with_memory(
    parts: Iterable[CutBeats], length: int
) -> Iterator[tuple[CutBeats, np.ndarray, UsualBeats]]:
    """``tile_sequences``, with each sequence's beats at rest. Those do not depend on how the stream is divided."""
    memory, waiting = _Memory(), deque[tuple[CutBeats, np.ndarray]]()
    for tile in tile_sequences(map(memory.add, parts), length):
        # A tile is a batch of sequences. It waits until the memory has seen far enough beyond its last beat.
        waiting.append(tile)
        while waiting and memory.blocks_after(waiting[0][0]) > _BLOCKS_AHEAD:
            sequences, wanted = waiting.popleft()
            yield sequences, wanted, memory.recall(sequences)
    if len(waiting) > 1:
        # The last tile is often a single sequence, for which a batch of its own costs more than the network does.
        (last, last_wanted), (earlier, earlier_wanted) = waiting.pop(), waiting.pop()
        waiting.append((CutBeats.join([earlier, last]), np.concatenate([earlier_wanted, last_wanted])))
    for sequences, wanted in waiting:
        yield sequences, wanted, memory.recall(sequences)


class _Blocks(NamedTuple):
    """A row for each block. All but ``mean_rr_s``, which is 0 if unreliable, are of its one remembered beat."""

    times_s: np.ndarray
    mean_rr_s: np.ndarray
    windows: np.ndarray
    log_rr_before: np.ndarray


class _Memory:
    """The blocks of a stream of beats, as far back as any sequence will ask."""

    def __init__(self) -> None:
        self._left_over: CutBeats | None = None

    def add(self, part: CutBeats) -> CutBeats:
        """Take in the next beats, and return them unchanged. Those that fill no block wait for the next call."""
        beats = part if self._left_over is None else CutBeats.join([self._left_over, part])
        index = np.arange(len(beats) // BLOCK_BEATS * BLOCK_BEATS).reshape(-1, BLOCK_BEATS)
        intervals_s, lost_s = np.diff(beats.times_s[index]), np.ptp(beats.lost_s[index], axis=1)
        # A late beat is not premature. The latest may be an escape beat, so the second latest is remembered.
        second_longest = np.argsort(intervals_s, kind="stable")[:, -2]
        chosen = beats[index[:, 0] + second_longest + 1]
        log_rr_before = _in_each_lead(np.log(intervals_s[np.arange(len(index)), second_longest]), chosen)
        is_reliable = (beats.confidence[index].min(axis=1) >= SURE) & (lost_s < HIDES_A_BEAT_S)
        blocks = _Blocks(
            chosen.times_s, intervals_s.mean(axis=1) * is_reliable, chosen.windows, log_rr_before
        )
        if self._left_over is not None:
            blocks = _Blocks(*map(np.concatenate, zip(self._blocks, blocks, strict=True)))
        self._blocks: _Blocks = blocks
        self._left_over = beats[index.size :]
        return part

    def blocks_after(self, sequences: CutBeats) -> int:
        """How many blocks follow the last beat of those sequences."""
        return len(self._blocks.times_s) - int(
            np.searchsorted(self._blocks.times_s, sequences.times_s[-1, -1])
        )

    def recall(self, sequences: CutBeats) -> UsualBeats:
        """The beats at rest for ``(sequences, beats)``. It forgets old blocks, so calls must come in time order."""
        blocks, (n_sequences, length) = self._blocks, sequences.times_s.shape
        middles = np.searchsorted(blocks.times_s, sequences.times_s[:, length // 2])
        # Until rest is found, a sequence's own beats fill the arrays, all marked as unusable.
        at_rest = UsualBeats.of(sequences[:, np.arange(_BEATS_AT_REST) % length], np.zeros(n_sequences, bool))
        for row, middle in enumerate(middles.tolist() if len(blocks.times_s) >= _FEWEST_BLOCKS else ()):
            first = max(middle - _BLOCKS_BACK, 0)
            resting = first + nearest_at_rest(
                blocks.mean_rr_s[first : middle + _BLOCKS_AHEAD], middle - first
            )
            if len(resting):
                chosen = resting[np.arange(_BEATS_AT_REST) * len(resting) // _BEATS_AT_REST]
                at_rest.windows[row], at_rest.log_rr_before[row] = (
                    blocks.windows[chosen],
                    blocks.log_rr_before[chosen],
                )
                at_rest.rr_s[row] = np.sort(blocks.mean_rr_s[resting])[len(resting) // 2]
        self._blocks = _Blocks(*(column[max(middles[-1] - _BLOCKS_BACK, 0) :] for column in blocks))
        return at_rest


def _in_each_lead(log_rr_before: np.ndarray, beats: CutBeats) -> np.ndarray:
    """Repeat each beat's value along a last axis of leads, with -inf where that lead is unreadable."""
    return np.where(np.isnan(beats.in_leads), -np.inf, log_rr_before[..., None]).astype(np.float32)
