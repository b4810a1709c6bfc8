"""The second stage of a detector: what each beat is."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator

import numpy as np

from pvc_lightning.detection.result import CLASSES
from pvc_lightning.detection.stages.finder import FinderSettings, Found
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats
from pvc_lightning.ecg.preprocessing import Preprocessing

_BATCH_BEATS = 128


class BeatClassifier(ABC):
    """Cuts its input from each piece of a lead, and labels the beats in batches.

    Attributes:
        preparation: What is done to a piece before ``cut``.
        reach_s: How far from a beat ``cut`` looks.
        candidate_threshold: A threshold for the finder, if this stage weeds out false beats.
        takes_several_leads: Whether a beat's window has an axis of leads, of which there may be any number.
        af_threshold: If it gives the probability of atrial fibrillation, what an episode must reach.
        cycle_beats: A stream that starts a multiple of this many beats later is cut into the same sequences.
    """

    preparation: Preprocessing
    reach_s: float = 1.0
    candidate_threshold: float | None = None
    takes_several_leads: bool = False
    af_threshold: float | None = None
    cycle_beats: int = 1

    @abstractmethod
    def cut(self, signal: np.ndarray, found: Found) -> np.ndarray:
        """A row for each beat, from ``(samples,)`` of prepared signal, in mV where the unit is known."""

    def batches(self, parts: Iterable[CutBeats]) -> Iterator[tuple]:
        """Group a stream of beats into arguments of ``classify``: beats, and a mask of those that it is to label."""
        for part in parts:
            for start in range(0, len(part), _BATCH_BEATS):
                batch = part[start : start + _BATCH_BEATS]
                yield batch, np.ones(len(batch), bool)

    @abstractmethod
    def classify(self, beats: CutBeats, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The times in seconds and the ``(beats, 3)`` probabilities of the real beats among those wanted.

        With ``af_threshold``, a fourth column is the probability of atrial fibrillation.
        """

    def probabilities(self, beats: CutBeats, wanted: np.ndarray) -> np.ndarray:
        """``(wanted, 3)`` probabilities, also for those that ``classify`` would weed out as false beats."""
        return self.classify(beats, wanted)[1][:, : len(CLASSES)]


class LabelByMap(BeatClassifier):
    """Stands in for a classifier after a finder whose maps are of V or S beats alone.

    A peak's height is no probability. So the class of its map gets one half for a peak at the threshold, and one for
    a peak of full height. N gets the rest.
    """

    def __init__(self, finder: FinderSettings) -> None:
        self.preparation = finder.preparation
        self._columns = np.array([CLASSES.index(name) for name in finder.events])
        self._thresholds = np.array([picker.threshold for picker in finder.pickers])

    def cut(self, signal: np.ndarray, found: Found) -> np.ndarray:
        threshold = self._thresholds[found.maps]
        share = np.clip((found.confidence - threshold) / np.maximum(1 - threshold, 1e-6), 1e-3, 1)[:, None]
        one_hot = np.eye(len(CLASSES))
        return ((1 + share) * one_hot[self._columns[found.maps]] + (1 - share) * one_hot[0]) / 2

    def classify(self, beats: CutBeats, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return beats.times_s[wanted], beats.windows[wanted]
