"""What a detector says about one recording."""

from dataclasses import dataclass, field

import numpy as np

from pvc_lightning.ecg.episodes import RhythmEpisode
from pvc_lightning.ecg.spans import NO_SPANS

CLASSES = ("N", "S", "V")
# Where a label comes from in a reviewed recording.
BY_PERSON, BY_SPREAD, BY_MODEL, BY_ANNOTATIONS = "person", "spread", "model", "annotations"
# A beat is in doubt if its likeliest class has a lower probability than this.
SURE = 0.9


@dataclass(frozen=True, eq=False)
class Detection:
    """The labelled beats and the episodes of one recording.

    Attributes:
        samples: ``(beats,)`` rising int64 positions, at the caller's rate.
        labels: ``(beats,)`` of ``"N"``, ``"S"`` and ``"V"``. A person's labels may also be ``"F"`` and ``"Q"``.
        probabilities: ``(beats, 3)`` for N, S and V. Each row sums to 1.
        unreadable: ``(stretches, 2)`` int64 start and stop samples of flat, clipped, missing or pure-noise
            stretches, in order and apart. They hold no beats. With several leads, no lead is readable in them.
        fs: Sampling rate in Hz.
        n_samples: Length of the recording.
        ectopic_only: Whether the detector marks only S and V beats, and leaves the normal ones out.
        episodes: In time order. A VT may lie within an AF, and no others overlap. A VF or an asystole holds no
            beats, and is not unreadable.
        rhythms: The labels of the episodes that the detector looks for. It says nothing of the others.
        quiet: ``(stretches, 2)`` within ``unreadable``, in which an asystole cannot be told from a dead lead.
        readable_shares: For each lead that was given, the share of the time in which it could be read.
        classifier_probabilities: ``(beats, 3)`` before the passes over the whole recording. None if no detector
            ran, as for a detection that is read from its files.
        changed_by: ``(beats,)`` the name of the pass that gave each beat its label, or ``""`` where the
            classifier's call stands. None if no detector ran.
        candidates_s: When each peak came that the classifier was offered, also those that it took for no beat. An
            explanation needs them to show it the same sequence again. None if no detector ran.
        labelled_by: ``(beats,)`` after a review: ``"person"``, ``"spread"`` where an edit of other beats changed the
            label, and else ``"model"``, or ``"annotations"`` if the review began from those. None without a review.
        checked: ``(stretches, 2)`` samples that a reviewer has read in full.
    """

    samples: np.ndarray
    labels: np.ndarray
    probabilities: np.ndarray
    unreadable: np.ndarray
    fs: float
    n_samples: int
    ectopic_only: bool = False
    episodes: tuple[RhythmEpisode, ...] = ()
    rhythms: tuple[str, ...] = ()
    quiet: np.ndarray = field(default_factory=NO_SPANS.copy)
    readable_shares: tuple[float, ...] = ()
    classifier_probabilities: np.ndarray | None = None
    changed_by: np.ndarray | None = None
    candidates_s: np.ndarray | None = None
    labelled_by: np.ndarray | None = None
    checked: np.ndarray = field(default_factory=NO_SPANS.copy)

    @property
    def is_doubtful(self) -> np.ndarray:
        """``(beats,)`` whether a beat is labelled N, S or V with a probability under ``SURE``."""
        return find_doubts(self.labels, self.probabilities)


def find_doubts(labels: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """``Detection.is_doubtful`` for some of its beats."""
    p_n, p_s, p_v = probabilities.T
    return (np.maximum(np.maximum(p_n, p_s), p_v) < SURE) & (labels != "F") & (labels != "Q")
