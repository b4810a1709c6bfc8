"""A localiser's peaks at every threshold at once, which gives its AUPRC and lets it be calibrated."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import logit

from pvc_lightning.databases.partition import DatabaseRecord
from pvc_lightning.ecg.peaks import PeakPicker
from pvc_lightning.scoring._beat_outputs import NONE, BeatOutputs
from pvc_lightning.scoring._histogram import Histogram
from pvc_lightning.scoring.counts import Counts
from pvc_lightning.scoring.evaluation import ClassScore
from pvc_lightning.tasks.event_metrics import EventMap

# A peak's height is read as a probability, but a regression's height may reach 1 and pass it.
_HEIGHT_RANGE = (1e-6, 1 - 1e-6)


@dataclass(frozen=True, eq=False)
class EventRanking:
    """A row for each peak of one map, however low, and then for each true event that has no peak.

    Attributes:
        positions: ``(rows,)`` in samples of the map.
        log_odds: ``(rows,)`` of the peaks' heights, and minus infinity where there is no peak.
        is_true: ``(rows,)`` whether a true event is there.
        is_called: ``(rows,)`` whether the peak reaches the picker's threshold.
    """

    positions: np.ndarray
    log_odds: np.ndarray
    is_true: np.ndarray
    is_called: np.ndarray

    @classmethod
    def of(cls, events: EventMap, picker: PeakPicker, tolerance_s: float, temperature: float) -> Self:
        """Rank a map's peaks. Only a higher peak can suppress another, so lowering the threshold only adds peaks."""
        peaks = replace(picker, threshold=0).select(events.candidates, events.fs)
        reference = np.sort(events.reference)
        is_hit, is_found = _match_highest_first(
            reference, peaks.positions, peaks.heights, tolerance_s * events.fs
        )
        log_odds = logit(np.clip(peaks.heights.astype(float), *_HEIGHT_RANGE)) / temperature
        missed = reference[~is_found]
        return cls(
            np.append(peaks.positions, missed),
            np.append(log_odds, np.full(len(missed), -np.inf)),
            np.append(is_hit, np.ones(len(missed), bool)),
            np.append(peaks.heights >= picker.threshold, np.zeros(len(missed), bool)),
        )

    def score(self, counts: Counts) -> ClassScore:
        """Those counts, with the figures that need no threshold."""
        histogram = Histogram.of(self.log_odds, self.is_true)
        return ClassScore(counts, None, histogram.auprc, histogram)

    def as_outputs(
        self, name: str, events: Sequence[str], source: DatabaseRecord, ratio: float
    ) -> BeatOutputs:
        """The rows of the map ``name`` among ``events``, which has ``ratio`` samples for each of the record's."""
        classes = (NONE, *events)
        number = classes.index(name)
        logits = np.full((len(self.positions), len(classes)), -np.inf)
        logits[:, 0], logits[:, number] = 0, self.log_odds
        return BeatOutputs(
            classes,
            ((source.database.name, source.record),),
            np.zeros(len(self.positions), int),
            np.rint(self.positions / ratio).astype(np.int64),
            number * self.is_true,
            number * self.is_called,
            logits,
        )


def _match_highest_first(
    reference: np.ndarray, positions: np.ndarray, heights: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Which peaks are hits, and which of the sorted true events are found.

    From the highest down, each peak takes the nearest event that is still free. So a peak's fate does not depend on
    any lower peak, and one matching serves all thresholds.
    """
    first, stop = (
        reference.searchsorted(positions - tolerance),
        reference.searchsorted(positions + tolerance, "right"),
    )
    is_hit, is_found = np.zeros(len(positions), bool), np.zeros(len(reference), bool)
    near_an_event = np.flatnonzero(stop > first)
    for peak in near_an_event[np.argsort(-heights[near_an_event], kind="stable")].tolist():
        if free := [event for event in range(first[peak], stop[peak]) if not is_found[event]]:
            _, nearest = min((abs(reference[event] - positions[peak]), event) for event in free)
            is_hit[peak] = is_found[nearest] = True
    return is_hit, is_found
