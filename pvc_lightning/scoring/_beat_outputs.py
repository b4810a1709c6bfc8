"""What a network gave for each beat of a split, in one form for classifiers, sequence networks and localisers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import softmax

# The class of a place where there is no such beat: a false detection's reference, or a missed beat's call.
NONE = "none"
COLUMNS = ("record_numbers", "samples", "references", "calls", "logits")


@dataclass(frozen=True, eq=False)
class BeatOutputs:
    """A row for each scored beat. A localiser has a row for each peak, however low, and for each missed beat.

    Attributes:
        classes: The class names.
        records: The database and the name of each record.
        record_numbers: ``(rows,)`` indices into ``records``.
        samples: ``(rows,)`` places in those records, at their own rates.
        references: ``(rows,)`` true class numbers.
        calls: ``(rows,)`` the class numbers that were given, with the thresholds in force.
        logits: ``(rows, classes)`` after any temperature and before any threshold. A class that no threshold
            could give to a row has minus infinity.
    """

    classes: tuple[str, ...]
    records: tuple[tuple[str, str], ...]
    record_numbers: np.ndarray
    samples: np.ndarray
    references: np.ndarray
    calls: np.ndarray
    logits: np.ndarray

    def __getitem__(self, selection: np.ndarray) -> Self:
        return replace(self, **{name: getattr(self, name)[selection] for name in COLUMNS})

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """The rows of several, which have the same classes."""
        columns = {name: [getattr(part, name) for part in parts] for name in COLUMNS}
        starts = np.cumsum([0, *(len(part.records) for part in parts[:-1])])
        columns["record_numbers"] = [
            part.record_numbers + start for part, start in zip(parts, starts, strict=True)
        ]
        records = tuple(record for part in parts for record in part.records)
        return cls(parts[0].classes, records, *map(np.concatenate, columns.values()))

    @property
    def is_of_localiser(self) -> bool:
        """Whether the rows are peaks of maps. Their first class is then the lack of an event."""
        return self.classes[0] == NONE

    @property
    def probabilities(self) -> np.ndarray:
        """``(rows, classes)``."""
        return softmax(self.logits.astype(float), axis=1)


def log_odds_of(logits: np.ndarray, number: int) -> np.ndarray:
    """``(rows,)`` the log-odds of one class against the rest, from ``(rows, classes)`` logits."""
    return logits[:, number] - np.logaddexp.reduce(np.delete(logits, number, axis=1).astype(float), axis=1)
