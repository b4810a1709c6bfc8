"""Tables of labelled beats, which are also the datasets that give their batches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import torch
from torch.utils.data import Dataset

from pvc_lightning.data.datasets.cache import SignalCache
from pvc_lightning.databases.partition import DatabaseRecord
from pvc_lightning.ecg.classes import UNUSED, ClassScheme
from pvc_lightning.ecg.inputs.beat_inputs import BeatInputs
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats, sequence_starts
from pvc_lightning.ecg.inputs.windows import BeatWindow

ROW = np.dtype([("source", "i4"), ("sample", "i8"), ("position", "i8"), ("length", "i4"), ("target", "i1")])
_TYPICAL_ROWS = 2048


class BeatBatch(NamedTuple):
    """``(beats, leads, samples)`` inputs, with each beat's class number and its row in the table."""

    inputs: torch.Tensor
    targets: torch.Tensor
    rows: torch.Tensor


@dataclass(frozen=True, eq=False)
class BeatTable(Dataset):
    """Beats at 25 bytes each. Indexed by row numbers that share one length, it gives their batch.

    Attributes:
        sources: The records.
        cache: Their signals.
        window: What is cut around each beat.
        rows: A structured array: ``source`` indexes ``sources``, ``sample`` is the beat's place in its
            record, ``position`` its row in the cache, ``length`` its input's, and ``target`` its class.
        computed: ``(beats, leads, length)`` inputs that stand in for the windows: features, or made-up beats.
        in_context: How to describe each beat among its record's others, in place of cutting its window alone.
        n_leads: How many of the cache's leads to take. None is all.
    """

    sources: tuple[DatabaseRecord, ...]
    cache: SignalCache
    window: BeatWindow
    rows: np.ndarray
    computed: np.ndarray | None = None
    in_context: BeatInputs | None = None
    n_leads: int | None = None

    @classmethod
    def build(
        cls, sources: Sequence[DatabaseRecord], cache: SignalCache, window: BeatWindow, scheme: ClassScheme
    ) -> Self:
        """List, in record and time order, each beat that has a class and whose window lies inside its record."""
        parts = [np.empty(0, ROW)]
        for number, source in enumerate(sources):
            source.database.require_beat_classes()
            cached = cache[source]
            positions = cached.positions(source.beats.samples)
            rows = np.empty(len(positions), ROW)
            rows["source"], rows["sample"] = number, source.beats.samples
            rows["position"], rows["length"] = cached.start + positions, window.length_at(cached.fs)
            rows["target"] = scheme.encode(source.beats.symbols)
            parts.append(
                rows[window.fits(positions, cached.fs, cached.n_samples) & (rows["target"] != UNUSED)]
            )
        return cls(tuple(sources), cache, window, np.concatenate(parts))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, numbers: np.ndarray) -> BeatBatch:
        targets = self.rows["target"][numbers].astype(np.int64)
        return BeatBatch(*map(torch.from_numpy, (self.inputs(numbers), targets, numbers)))

    def inputs(self, numbers: np.ndarray) -> np.ndarray:
        """``(beats, leads, length)`` inputs of those rows, gathered in one step."""
        if self.computed is not None:
            return self.computed[numbers]
        rows = self.rows[numbers]
        if self.in_context is None or not len(rows):
            signal = self.cache.signal[:, : self.n_leads]
            return self.window.cut(signal, rows["position"], int(rows["length"].max(initial=1)))
        order = np.argsort(rows["source"], kind="stable")
        by_record = np.split(rows[order], np.flatnonzero(np.diff(rows["source"][order])) + 1)
        return np.concatenate([self._describe(own, self.in_context) for own in by_record])[np.argsort(order)]

    def typical_inputs(self) -> np.ndarray:
        """The inputs of all rows where they are computed already, and else of a few thousand spread over them."""
        if self.computed is not None:
            return self.computed
        return self.inputs(np.arange(0, len(self), len(self) // _TYPICAL_ROWS + 1))

    def select(self, selection: np.ndarray) -> Self:
        """A table of some of the rows."""
        computed = None if self.computed is None else self.computed[selection]
        return replace(self, rows=self.rows[selection], computed=computed)

    def in_database(self, name: str) -> np.ndarray:
        """``(beats,)`` whether each beat is from that database."""
        return np.array([source.database.name == name for source in self.sources], bool)[self.rows["source"]]

    def _describe(self, rows: np.ndarray, inputs: BeatInputs) -> np.ndarray:
        """Beats of one record, each in the sequence in which a detector would see it. Nothing is kept."""
        assert inputs.context is not None
        source = self.sources[rows["source"][0]]
        cached, samples, length = self.cache[source], source.beats.samples, inputs.context.sequence_beats
        numbers = np.searchsorted(samples, rows["sample"])
        starts, sequence = np.unique(sequence_starts(numbers, len(samples), length), return_inverse=True)
        positions = samples[starts[:, None] + np.arange(min(length, len(samples)))] * cached.ratio
        windows = inputs.cut(self.cache.read(source).T[: self.n_leads], positions, cached.fs)
        beats = CutBeats.of_reference(windows, positions / cached.fs)
        return inputs.describe(beats, (sequence, numbers - starts[sequence]), cached.fs)
