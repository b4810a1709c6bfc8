"""Scores of found events, by record, by database and overall."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pvc_lightning.databases.partition import DatabaseRecord
from pvc_lightning.ecg.peaks import PeakPicker, Peaks
from pvc_lightning.scoring.counts import Counts
from pvc_lightning.scoring.evaluation import ClassScore, Evaluation, Scores
from pvc_lightning.scoring.matching import Matches, match_beats


@dataclass(frozen=True, eq=False)
class EventMap:
    """One map of one record, reduced to what any picker needs. Positions count samples at ``fs``.

    Attributes:
        candidates: Its local maxima.
        reference: Where the true events are.
        fs: The working rate in Hz.
    """

    candidates: Peaks
    reference: np.ndarray
    fs: float

    def match(self, picker: PeakPicker, tolerance_s: float) -> tuple[Peaks, Matches]:
        """The events that a picker finds, and how they pair with the true ones."""
        found = picker.select(self.candidates, self.fs)
        return found, match_beats(self.reference, found.positions, tolerance_s * self.fs)

    def count(self, picker: PeakPicker, tolerance_s: float) -> Counts:
        """Hits, false events and misses."""
        return self.match(picker, tolerance_s)[1].counts


def pool_counts(records: Iterable[Mapping[str, Counts]]) -> Scores:
    """Add up each class's counts."""
    pooled: dict[str, Counts] = {}
    for counts in records:
        for name, own in counts.items():
            pooled[name] = pooled.get(name, Counts()) + own
    return {name: ClassScore(counts) for name, counts in pooled.items()}


def evaluate_counts(records: Sequence[tuple[DatabaseRecord, Mapping[str, Counts]]], title: str) -> Evaluation:
    """Pool each record's counts of each class."""
    return _evaluate_scores([(source, pool_counts([counts])) for source, counts in records], title)


def _evaluate_scores(records: Sequence[tuple[DatabaseRecord, Scores]], title: str) -> Evaluation:
    grouped: dict[str, dict[str, Scores]] = {}
    for source, scores in records:
        grouped.setdefault(source.database.name, {})[source.record] = scores
    return replace(Evaluation.of_records(grouped), title=title)
