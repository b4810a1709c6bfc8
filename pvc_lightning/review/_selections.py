"""Sets of beats that a reviewer relabels together: those of one shape, and those of one timing."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np

from pvc_lightning.detection._description import BeatDescription
from pvc_lightning.detection._like_beats import TRACES_AT_ONCE, correlate_shapes, group_shapes
from pvc_lightning.detection._measures.typical_beat import spread_evenly
from pvc_lightning.detection.intervals import rr_intervals_s
from pvc_lightning.detection.result import Detection
from pvc_lightning.review._decisions import ADDED
from pvc_lightning.review._edits import LABELS

# The shape of a beat that fits no group, or that a person added.
UNGROUPED = -1
# The plot of intervals ends here. A longer interval is drawn and selected at this edge.
LONGEST_RR_MS = 2500
# The plot has one point for all the beats of one label whose intervals round to the same multiples of this.
CELL_MS = 5
_MOST_SHAPES_OF_A_LABEL = 12
# The median beat of a shape is taken from so many of its beats.
_BEATS_IN_A_MEDIAN = 101


@dataclass(frozen=True, eq=False)
class Shapes:
    """The shapes of the unreviewed beats. They stay the same while labels change, so a group keeps its members.

    Attributes:
        numbers: ``(beats,)`` each beat's shape, or ``UNGROUPED``.
        fits: ``(beats,)`` its correlation with the median beat of that shape.
    """

    numbers: np.ndarray
    fits: np.ndarray

    @classmethod
    def find(cls, description: BeatDescription, labels: np.ndarray) -> Self:
        """Group the beats of each label by themselves, since a few PVCs found no group among all the beats."""
        numbers, fits = np.full(len(labels), UNGROUPED), np.zeros(len(labels), np.float32)
        for label in np.unique(labels):
            beats = np.flatnonzero(labels == label)
            groups, first = group_shapes(description, beats, _MOST_SHAPES_OF_A_LABEL), numbers.max() + 1
            numbers[beats] = np.where(groups < 0, UNGROUPED, first + groups)
            for group in np.unique(groups):
                members = beats[groups == group]
                median = np.median(description.traces(spread_evenly(members, _BEATS_IN_A_MEDIAN)), axis=0)
                for part in np.array_split(members, -(-len(members) // TRACES_AT_ONCE)):
                    fits[part] = correlate_shapes(description.traces(part), median[None])[:, 0]
        return cls(numbers, fits)

    def list_groups(self, detection: Detection, origins: np.ndarray) -> list[tuple[str, int, int]]:
        """The label, the shape and the size of each group. Within a label the largest is first, the ungrouped last."""
        numbers, groups = self._of(self.numbers, origins, UNGROUPED), []
        for label in LABELS:
            counts = np.bincount(numbers[detection.labels == label] - UNGROUPED)
            own = [(label, int(place) + UNGROUPED, int(counts[place])) for place in np.flatnonzero(counts)]
            groups += sorted(own, key=lambda group: (group[1] == UNGROUPED, -group[2]))
        return groups

    def select(self, detection: Detection, origins: np.ndarray, label: str, shape: int) -> np.ndarray:
        """The numbers in the detection of a group's beats, from the most typical to the least."""
        beats = np.flatnonzero(
            (detection.labels == label) & (self._of(self.numbers, origins, UNGROUPED) == shape)
        )
        return beats[np.argsort(-self._of(self.fits, origins[beats], 0), kind="stable")]

    @staticmethod
    def _of(values: np.ndarray, origins: np.ndarray, if_added: int) -> np.ndarray:
        return (
            np.where(origins == ADDED, if_added, values[origins])
            if len(values)
            else np.full(len(origins), if_added)
        )


@dataclass(frozen=True, eq=False)
class IntervalPairs:
    """The beats whose last two RR intervals are known, as a Poincaré plot shows them.

    Attributes:
        beats: Their numbers in the detection.
        labels: Their labels.
        previous_ms: The interval that ends at the beat before each, to the nearest ``CELL_MS``.
        own_ms: The interval that ends at the beat itself, likewise.
    """

    beats: np.ndarray
    labels: np.ndarray
    previous_ms: np.ndarray
    own_ms: np.ndarray

    @classmethod
    def of(cls, detection: Detection) -> Self:
        """Those of a detection."""
        rounded = np.rint(np.minimum(1000 * rr_intervals_s(detection), LONGEST_RR_MS) / CELL_MS) * CELL_MS
        firsts = np.flatnonzero(np.isfinite(rounded[:-1] + rounded[1:]))
        beats = firsts + 2
        return cls(
            beats, detection.labels[beats], rounded[firsts].astype(int), rounded[firsts + 1].astype(int)
        )

    def count_cells(self, label: str) -> np.ndarray:
        """``(cells, 3)`` the two intervals, and how many beats of that label have them."""
        is_ours, side = self.labels == label, LONGEST_RR_MS // CELL_MS + 1
        counts = np.bincount(self.previous_ms[is_ours] // CELL_MS * side + self.own_ms[is_ours] // CELL_MS)
        cells = np.flatnonzero(counts)
        return np.stack([cells // side * CELL_MS, cells % side * CELL_MS, counts[cells]], axis=1)

    def select(self, previous_ms: range, own_ms: range, labels: Collection[str]) -> np.ndarray:
        """The numbers in the detection of the beats within a box, from the most premature to the least."""
        is_inside = np.isin(self.labels, list(labels))
        for intervals_ms, side in ((self.previous_ms, previous_ms), (self.own_ms, own_ms)):
            is_inside &= (intervals_ms >= side.start) & (intervals_ms < side.stop)
        ratios = self.own_ms[is_inside] / np.maximum(self.previous_ms[is_inside], 1)
        return self.beats[is_inside][np.argsort(ratios, kind="stable")]
