"""A table of labelled beats, and the dataset that cuts their windows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import torch
from torch.utils.data import Dataset

from pvc_lightning.data.cache import SignalCache
from pvc_lightning.databases.partition import Source
from pvc_lightning.ecg.classes import UNUSED, ClassScheme
from pvc_lightning.ecg.windows import BeatWindow

_ROW = np.dtype([("source", "i4"), ("sample", "i8"), ("position", "i8"), ("length", "i4"), ("target", "i1")])


class BeatBatch(NamedTuple):
    """``(beats, leads, samples)`` inputs, with each beat's class number and its row in the table."""

    inputs: torch.Tensor
    targets: torch.Tensor
    rows: torch.Tensor


@dataclass(frozen=True, eq=False)
class BeatTable:
    """Beats in record and time order, at 25 bytes each.

    Attributes:
        sources: The records.
        rows: A structured array: ``source`` indexes ``sources``, ``sample`` is the beat's place in its
            record, ``position`` its row in the cache, ``length`` its window's, and ``target`` its class.
    """

    sources: tuple[Source, ...]
    rows: np.ndarray

    @classmethod
    def build(
        cls, sources: Sequence[Source], cache: SignalCache, window: BeatWindow, scheme: ClassScheme
    ) -> Self:
        """List each beat that has a class, and whose window lies inside its record."""
        parts = [np.empty(0, _ROW)]
        for number, source in enumerate(sources):
            cached = cache[source]
            positions = cached.positions(source.beats.samples)
            rows = np.empty(len(positions), _ROW)
            rows["source"], rows["sample"] = number, source.beats.samples
            rows["position"], rows["length"] = cached.start + positions, window.length_at(cached.fs)
            rows["target"] = scheme.encode(source.beats.symbols)
            parts.append(
                rows[window.fits(positions, cached.fs, cached.n_samples) & (rows["target"] != UNUSED)]
            )
        return cls(tuple(sources), np.concatenate(parts))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, selection: np.ndarray) -> Self:
        return type(self)(self.sources, self.rows[selection])

    def in_database(self, name: str) -> np.ndarray:
        """``(beats,)`` whether each beat is from that database."""
        return np.array([source.database.name == name for source in self.sources], bool)[self.rows["source"]]


class BeatDataset(Dataset):
    """Maps an array of table rows, all of one window length, to a batch."""

    def __init__(self, table: BeatTable, cache: SignalCache, window: BeatWindow) -> None:
        self.table = table
        self.cache = cache
        self.window = window

    def __getitem__(self, numbers: np.ndarray) -> BeatBatch:
        rows = self.table.rows[numbers]
        length = int(rows["length"].max(initial=1))
        return BeatBatch(
            torch.from_numpy(self.window.cut(self.cache.signal, rows["position"], length)),
            torch.from_numpy(rows["target"].astype(np.int64)),
            torch.from_numpy(numbers),
        )
