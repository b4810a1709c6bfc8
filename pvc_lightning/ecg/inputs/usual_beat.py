"""Remembers the patient's beat and rate at rest, so that a long tachycardia has something to be compared with."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from pvc_lightning.ecg.inputs.beat_context import HIDES_A_BEAT_S, SURE, log_intervals
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats, tile_sequences

# The memory holds one beat of each block, with the block's mean RR.
BLOCK_BEATS = 8
_BLOCKS_BACK, _BLOCKS_AHEAD = 8192, 1024
_FEWEST_BLOCKS = 8
_NEAREST_BLOCKS = 96
_REMEMBERED_BEATS = 32
# A block is at rest if it is under 100 bpm, or nearly as slow as any in reach.
_RESTING_RR_S = 0.6
_NEARLY_AS_SLOW = 0.85


@dataclass(frozen=True, eq=False)
class UsualBeats:
    """For each sequence, beats that came at rest.

    Attributes:
        windows: ``(sequences, beats, leads, samples)``.
        lateness: ``(sequences, beats, leads)`` the log of the RR before each, or -inf where it is not to be used.
        rr_s: ``(sequences,)`` the interval at rest, or NaN if nothing is remembered.
    """

    windows: np.ndarray
    lateness: np.ndarray
    rr_s: np.ndarray

    @classmethod
    def of(cls, beats: CutBeats, known: np.ndarray) -> Self:
        """From ``(sequences, beats)`` consecutive ones, for the sequences that ``known`` marks."""
        log_rr, usable = log_intervals(beats)
        usable &= known[:, None]
        with np.errstate(invalid="ignore"):
            rr_s = np.where(usable, np.exp(log_rr[..., 0]), 0).sum(axis=1) / usable.sum(axis=1)
        return cls(beats.windows, _in_each_lead(np.where(usable, log_rr[..., 0], -np.inf), beats), rr_s)

    def __getitem__(self, sequences: list[int]) -> Self:
        return type(self)(*(column[sequences] for column in vars(self).values()))


def nearest_at_rest(rr_s: np.ndarray, block: int) -> np.ndarray:
    """The numbers of the blocks at rest that lie nearest to one, given each block's mean RR, or 0 if in doubt."""
    # The slowest of all may have lost a beat.
    slow_s = np.partition(rr_s, -2)[-2] if len(rr_s) > 1 else 0
    resting = np.flatnonzero((rr_s >= min(_RESTING_RR_S, _NEARLY_AS_SLOW * slow_s)) & (rr_s > 0))
    middle = int(np.searchsorted(resting, block))
    near = resting[max(middle - _NEAREST_BLOCKS, 0) : middle + _NEAREST_BLOCKS]
    return np.sort(near[np.argsort(np.abs(near - block), kind="stable")[:_NEAREST_BLOCKS]])


def tile_with_memory(
    parts: Iterable[CutBeats], length: int
) -> Iterator[tuple[CutBeats, np.ndarray, UsualBeats]]:
    """``tile_sequences``, with each sequence's usual beats. They too are the same however the stream is divided."""
    memory, waiting = _Memory(), deque[tuple[CutBeats, np.ndarray]]()
    for tile in tile_sequences(map(memory.add, parts), length):
        waiting.append(tile)
        while waiting and memory.blocks_after(waiting[0][0].times_s[-1, -1]) > _BLOCKS_AHEAD:
            sequences, wanted = waiting.popleft()
            yield sequences, wanted, memory.recall(sequences)
    if len(waiting) > 1:
        # The last tile is often a single sequence, for which a batch of its own costs more than the network does.
        (last, last_wanted), (earlier, earlier_wanted) = waiting.pop(), waiting.pop()
        waiting.append((CutBeats.join([earlier, last]), np.concatenate([earlier_wanted, last_wanted])))
    for sequences, wanted in waiting:
        yield sequences, wanted, memory.recall(sequences)


class _Memory:
    """One late beat of each block of a stream, as far back as any sequence will ask."""

    def __init__(self) -> None:
        self._spare: CutBeats | None = None
        self._columns: list[np.ndarray] = []

    def add(self, part: CutBeats) -> CutBeats:
        """Take in the next beats, and hand them on."""
        beats = part if self._spare is None else CutBeats.join([self._spare, part])
        index = np.arange(len(beats) // BLOCK_BEATS * BLOCK_BEATS).reshape(-1, BLOCK_BEATS)
        self._spare = beats[index.size :]
        intervals_s, lost_s = np.diff(beats.times_s[index]), np.ptp(beats.lost_s[index], axis=1)
        # The second latest: the latest may be an escape beat.
        ranked = np.argsort(intervals_s, kind="stable")[:, -2]
        chosen = beats[index[:, 0] + ranked + 1]
        is_sure = (beats.confidence[index].min(axis=1) >= SURE) & (lost_s < HIDES_A_BEAT_S)
        lateness = _in_each_lead(np.log(intervals_s[np.arange(len(index)), ranked]), chosen)
        columns = [chosen.times_s, intervals_s.mean(axis=1) * is_sure, chosen.windows, lateness]
        self._columns = [
            np.concatenate(each) for each in zip(*filter(None, [self._columns, columns]), strict=True)
        ]
        return part

    def blocks_after(self, time_s: float) -> int:
        """How many blocks it has taken in since then."""
        return len(self._columns[0]) - int(np.searchsorted(self._columns[0], time_s))

    def recall(self, sequences: CutBeats) -> UsualBeats:
        """The usual beats of ``(sequences, beats)``. Later calls must ask for later ones."""
        times_s, rr_s, windows, lateness = self._columns
        blocks = np.searchsorted(times_s, sequences.times_s[:, sequences.times_s.shape[1] // 2])
        usual = UsualBeats.of(
            sequences[:, np.arange(_REMEMBERED_BEATS) % sequences.times_s.shape[1]],
            np.zeros(len(blocks), bool),
        )
        for row, block in enumerate(blocks.tolist() if len(times_s) >= _FEWEST_BLOCKS else ()):
            first = max(block - _BLOCKS_BACK, 0)
            resting = first + nearest_at_rest(rr_s[first : block + _BLOCKS_AHEAD], block - first)
            if len(resting):
                chosen = resting[np.arange(_REMEMBERED_BEATS) * len(resting) // _REMEMBERED_BEATS]
                usual.windows[row], usual.lateness[row] = windows[chosen], lateness[chosen]
                usual.rr_s[row] = np.sort(rr_s[resting])[len(resting) // 2]
        self._columns = [column[max(blocks[-1] - _BLOCKS_BACK, 0) :] for column in self._columns]
        return usual


def _in_each_lead(lateness: np.ndarray, beats: CutBeats) -> np.ndarray:
    return np.where(np.isnan(beats.in_leads), -np.inf, lateness[..., None]).astype(np.float32)
