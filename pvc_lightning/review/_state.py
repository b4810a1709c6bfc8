"""A recording under review: the detector's labels, the edits, and the detection that follows from both."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from pvc_lightning.detection._beat_table import BeatTable
from pvc_lightning.detection._derivation import derive_detection
from pvc_lightning.detection._description import BeatDescription
from pvc_lightning.detection.intervals import episode_spans, rr_intervals_s
from pvc_lightning.detection.result import BY_MODEL, BY_PERSON, BY_SPREAD, Detection
from pvc_lightning.ecg.episodes import AF, VT
from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.spans import intersect_spans, subtract_spans, within_spans
from pvc_lightning.review._decisions import ADDED, UNDECIDED, Decisions
from pvc_lightning.review._edits import (
    LABELS,
    NO_BEAT,
    UNREADABLE,
    Answer,
    Edit,
    Undo,
    check_edit,
    find_undone,
)
from pvc_lightning.review._missed_beats import MissedBeats, find_missed_beats
from pvc_lightning.review._spreading import CERTAIN, Spreading

_N, _S, _NO_BEAT = map(LABELS.index, ("N", "S", NO_BEAT))


class ReviewState:
    """Its detection depends only on the unreviewed labels and on the edits that stand, so any edit can be undone.

    Args:
        leads: The recording.
        unreviewed: Its labels before any edit.
        edits: Those that were made so far.
        unreviewed_by: What ``Detection.labelled_by`` says of a label that no edit has changed.

    Attributes:
        description: The waves and timing of the unreviewed beats.
        spreading: What the answers make of the unreviewed beats.
        decisions: What the edits say outright.
        detection: The beats and episodes as they now stand.
        origins: ``(beats,)`` the number of each of its beats among the unreviewed ones, or ``ADDED``.
        n_by_person: How many of its beats a person has labelled.
        n_by_spread: How many others have changed with the edits.
    """

    def __init__(
        self,
        leads: Sequence[Lead],
        unreviewed: Detection,
        edits: Sequence[Edit] = (),
        unreviewed_by: str = BY_MODEL,
    ) -> None:
        self.leads, self.unreviewed, self.edits = leads, unreviewed, list(edits)
        self._sources = np.array([unreviewed_by, BY_SPREAD, BY_PERSON], object)
        self.description = BeatDescription.from_leads(leads, unreviewed.samples, rr_intervals_s(unreviewed))
        self.spreading = Spreading(self.description, unreviewed)
        self.decisions = self._replay()
        self._derive()

    @cached_property
    def missed_beats(self) -> MissedBeats:
        """The places where the detector may have missed a beat."""
        return find_missed_beats(self.leads, self.unreviewed)

    def check(self, edit: Edit) -> None:
        """Refuse an edit that cannot be applied."""
        check_edit(edit, self.unreviewed.n_samples, len(self.edits))

    def apply(self, edit: Edit) -> int:
        """Apply one more edit, and return how many beats it changed, apart from an answer's own."""
        self.check(edit)
        before = self.detection
        self.edits.append(edit)
        if isinstance(edit, Undo):
            self.decisions = self._replay()
        else:
            self.decisions.apply(edit)
        self._derive()
        changed = find_changes(before, self.detection)
        if isinstance(edit, Answer):
            own = self.decisions.samples[self.decisions.find_rows(np.array([edit.sample]))]
            changed = changed[changed != own]
        return len(changed)

    def standing_edits(self) -> dict[int, Edit]:
        """The edits that have not been undone, by number, without the undoings themselves."""
        undone = find_undone(self.edits)
        return {
            number: edit
            for number, edit in enumerate(self.edits, 1)
            if number not in undone and not isinstance(edit, Undo)
        }

    def latest_edit(self) -> int | None:
        """The number of the last edit that stands."""
        return max(self.standing_edits(), default=None)

    def open_beats(self) -> np.ndarray:
        """``(unreviewed beats,)`` whether no edit has settled a beat."""
        decisions = self.decisions
        return ((decisions.given == UNDECIDED) & ~decisions.is_hidden)[decisions.origins != ADDED]

    def _replay(self) -> Decisions:
        decisions = Decisions(self.unreviewed)
        for edit in self.standing_edits().values():
            decisions.apply(edit)
        return decisions

    def _derive(self) -> None:
        unreviewed, decisions = self.unreviewed, self.decisions
        self.spreading.follow(decisions.answers)
        beats, sources, self.origins = self._label_beats()
        _, self.n_by_spread, self.n_by_person = np.bincount(sources, minlength=3).tolist()
        # Until an edit, the detector's own VT stands, also where an earlier release found it by another rule.
        tachycardias = episode_spans(unreviewed, VT) if self.latest_edit() is None else None
        derived = derive_detection(
            beats,
            unreviewed.n_samples,
            decisions.spans,
            decisions.spans[UNREADABLE],
            unreviewed.ectopic_only,
            tachycardias,
        )
        quiet = subtract_spans(
            intersect_spans(unreviewed.quiet, derived.unreadable), decisions.marked[UNREADABLE]
        )
        self.detection = replace(
            derived,
            quiet=quiet,
            readable_shares=unreviewed.readable_shares,
            labelled_by=self._sources[sources],
            checked=decisions.checked,
        )

    def _label_beats(self) -> tuple[BeatTable, np.ndarray, np.ndarray]:
        """The table of beats, the place in ``_sources`` of each label's source, and each beat's origin."""
        decisions, spreading = self.decisions, self.spreading
        is_given, is_original = decisions.given != UNDECIDED, decisions.origins != ADDED
        labels, first_labels = decisions.given.copy(), decisions.given.copy()
        labels[is_original], first_labels[is_original] = spreading.labels, spreading.unreviewed_labels
        # No beat is premature for atria that fibrillate.
        is_cleared = within_spans(decisions.marked[AF], decisions.samples) & (labels == _S)
        labels[is_cleared] = _N
        labels[is_given] = decisions.given[is_given]

        is_kept = (labels != _NO_BEAT) & ~decisions.is_hidden
        if self.unreviewed.ectopic_only:
            is_kept &= labels != _N
        rows = np.flatnonzero(is_kept)
        labels, origins = labels[rows], decisions.origins[rows]
        # An added beat takes the last beat's row here, and is certain below.
        probabilities = (
            spreading.probabilities.take(origins, axis=0) if is_original.any() else CERTAIN[labels]
        )
        is_certain = (is_given | is_cleared)[rows]
        probabilities[is_certain] = CERTAIN[labels[is_certain]]
        sources = np.where(is_given[rows], 2, labels != first_labels[rows])
        names = np.array(LABELS, "U1")[labels]
        return BeatTable(decisions.samples[rows], names, probabilities, self.unreviewed.fs), sources, origins


def find_changes(before: Detection, after: Detection) -> np.ndarray:
    """The samples at which a beat has been added, deleted or relabelled."""
    if np.array_equal(before.samples, after.samples):
        return after.samples[before.labels != after.labels]
    shared, old, new = np.intersect1d(before.samples, after.samples, assume_unique=True, return_indices=True)
    unshared = np.setxor1d(before.samples, after.samples, assume_unique=True)
    return np.union1d(unshared, shared[before.labels[old] != after.labels[new]])
