"""What ``Trainer.predict`` returns for each batch."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np


@dataclass(frozen=True, eq=False)
class Predictions:
    """One batch's predictions.

    Attributes:
        output: What the task's ``infer`` gave. None on a rank that has run out of batches.
    """

    output: Any = field(repr=False)

    def to(self, *_: object, **__: object) -> Self:
        """It is on the CPU already. Without this, Lightning would try to move each field, and they are frozen."""
        return self


@dataclass(frozen=True, eq=False)
class BeatPredictions(Predictions):
    """A classifier's calls. Each array has a row for each beat.

    Attributes:
        databases: The name of the beat's database.
        records: The name of its record.
        samples: Its place there, at the record's own rate.
        labels: The class that it is given.
        references: Its true class.
        probabilities: ``(beats, classes)``.
        classes: The names of those columns.
    """

    databases: np.ndarray
    records: np.ndarray
    samples: np.ndarray
    labels: np.ndarray
    references: np.ndarray
    probabilities: np.ndarray
    classes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class EventPredictions(Predictions):
    """The events that a localiser found in one record, in time order. Each array has a row for each event.

    Attributes:
        databases: The name of the record's database.
        records: The record's name.
        samples: The event's place, at the record's own rate.
        labels: The name of its map.
        heights: The height of its peak.
    """

    databases: np.ndarray
    records: np.ndarray
    samples: np.ndarray
    labels: np.ndarray
    heights: np.ndarray
