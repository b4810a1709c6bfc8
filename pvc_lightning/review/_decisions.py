"""What a person has decided about one recording: the edits, applied in order to the detector's beats and spans."""

import numpy as np

from pvc_lightning.detection.intervals import episode_spans
from pvc_lightning.detection.result import Detection
from pvc_lightning.ecg._nearest import find_nearest
from pvc_lightning.ecg.episodes import AF, ASYSTOLE, VF
from pvc_lightning.ecg.spans import NO_SPANS, intersect_spans, merge_spans, subtract_spans
from pvc_lightning.review._edits import (
    BEATLESS,
    LABELS,
    NO_BEAT,
    SPAN_KINDS,
    UNREADABLE,
    Answer,
    Check,
    Edit,
    LabelledBeats,
    Mark,
    Move,
    NotesBySample,
    Relabel,
    TableEdit,
)

# An edit means the nearest beat within this time, as in EC57. No two heartbeats are closer.
SAME_BEAT_S = 0.15
# In ``Decisions.origins``: a beat that a person added. In ``Decisions.given``: a beat that no person has labelled.
ADDED = UNDECIDED = -1
_DELETED = LABELS.index(NO_BEAT)


class Decisions:
    """A row for each beat of the detector and each that a person added. A deleted beat keeps its row.

    Attributes:
        samples: ``(rows,)`` rising positions.
        origins: ``(rows,)`` each beat's number in the detector's table, or ``ADDED``.
        given: ``(rows,)`` the place in ``LABELS`` of the label that a person gave, or ``UNDECIDED``.
        is_hidden: ``(rows,)`` whether the beat lies in a span that a person has since marked as holding no beats.
        answers: The place in ``LABELS`` of each answer, by its beat's number in the detector's table.
        spans: The spans of each kind that is known, as they now stand.
        marked: The spans that a person has marked or confirmed as being of each kind.
        checked: The spans that a person has read in full.
        notes: The columns that a person added to the table of beats.
    """

    def __init__(self, unreviewed: Detection) -> None:
        n_beats = len(unreviewed.samples)
        self._reach = SAME_BEAT_S * unreviewed.fs
        self.samples = unreviewed.samples.copy()
        self.origins = np.arange(n_beats)
        self.given = np.full(n_beats, UNDECIDED, np.int8)
        self.is_hidden = np.zeros(n_beats, bool)
        self.answers: dict[int, int] = {}
        known = [label for label in (AF, VF, ASYSTOLE) if label in unreviewed.rhythms]
        self.spans = {label: episode_spans(unreviewed, label) for label in known}
        self._detected = dict(self.spans)
        self.spans[UNREADABLE] = unreviewed.unreadable
        self.marked = dict.fromkeys(SPAN_KINDS, NO_SPANS)
        self.checked = NO_SPANS
        self.notes: NotesBySample = {}

    def apply(self, edit: Edit) -> None:
        """Apply one more edit. An ``Undo`` does nothing here: leave the undone edit out instead."""
        match edit:
            case Answer(sample, label):
                (row,) = self._label({label: [sample]})
                if self.origins[row] != ADDED:
                    self.answers[int(self.origins[row])] = LABELS.index(label)
            case Relabel(beats):
                self._label(beats)
            case Move(sample, to, label):
                self._label({NO_BEAT: [sample], label: [to]})
            case Mark(kind, start, stop, present):
                self._mark(kind, np.array([[start, stop]]), present)
            case Check():
                self._check(edit)
            case TableEdit(beats, notes):
                self._label(beats)
                self.notes = notes

    def find_rows(self, samples: np.ndarray) -> np.ndarray:
        """The row of the beat that each sample means, or -1 where there is none."""
        return find_nearest(self.samples, samples, self._reach)

    def _label(self, beats: LabelledBeats) -> np.ndarray:
        """Give those beats their labels, and return their rows. Deletions go first, so that a beat can be moved."""
        if deleted := beats.get(NO_BEAT):
            rows = self._find_or_add(np.unique(deleted))
            self._give(rows, np.full(len(rows), _DELETED))
        else:
            rows = np.empty(0, np.int64)
        if kept := {
            sample: LABELS.index(label) for label in beats if label != NO_BEAT for sample in beats[label]
        }:
            samples = np.array(sorted(kept))
            rows = self._find_or_add(samples)
            # A beat that is put back goes where the person put it.
            was_deleted = self.given[rows] == _DELETED
            self.samples[rows[was_deleted]] = samples[was_deleted]
            self._give(rows, np.array([kept[sample] for sample in samples.tolist()]))
        return rows

    def _give(self, rows: np.ndarray, labels: np.ndarray) -> None:
        # An answer that a later edit contradicts must not go on spreading.
        for origin in self.origins[rows[self.given[rows] != labels]].tolist():
            self.answers.pop(origin, None)
        self.given[rows], self.is_hidden[rows] = labels, False

    def _find_or_add(self, samples: np.ndarray) -> np.ndarray:
        """A row of its own for each of those rising samples. Of two that mean one beat, the nearer takes it."""
        rows = self.find_rows(samples)
        found = np.flatnonzero(rows >= 0)
        nearest_first = found[np.argsort(np.abs(self.samples[rows[found]] - samples[found]), kind="stable")]
        is_new = np.ones(len(samples), bool)
        is_new[nearest_first[np.unique(rows[nearest_first], return_index=True)[1]]] = False
        if not is_new.any():
            return rows
        positions = samples.copy()
        positions[~is_new] = self.samples[rows[~is_new]]
        places = np.searchsorted(self.samples, samples[is_new])
        self.samples = np.insert(self.samples, places, samples[is_new])
        self.origins = np.insert(self.origins, places, ADDED)
        self.given = np.insert(self.given, places, UNDECIDED)
        self.is_hidden = np.insert(self.is_hidden, places, False)
        return np.searchsorted(self.samples, positions)

    def _mark(self, kind: str, span: np.ndarray, present: bool) -> None:
        rows = slice(*np.searchsorted(self.samples, span[0]))
        if present and kind in BEATLESS:
            for other in BEATLESS:
                self._remove(other, span)
            self.is_hidden[rows] = True
        elif kind in BEATLESS:
            starts, stops = intersect_spans(self.marked[kind], span).T
            for first, last in zip(*np.searchsorted(self.samples, [starts, stops]), strict=True):
                self.is_hidden[first:last] = False
        if present:
            self._add(kind, span)
            return
        # Nobody has labelled the beats of an episode that proves false, and their absence is no pause.
        if kind in (VF, ASYSTOLE) and kind in self._detected:
            self._add(
                UNREADABLE, intersect_spans(intersect_spans(self.spans[kind], self._detected[kind]), span)
            )
        self._remove(kind, span)

    def _check(self, check: Check) -> None:
        span = np.array([[check.start, check.stop]])
        kept = self._label(check.beats)
        others = np.setdiff1d(np.arange(*np.searchsorted(self.samples, span[0])), kept)
        self._give(others, np.full(len(others), _DELETED))
        for kind in SPAN_KINDS:
            self._remove(kind, span)
            if own := check.spans.get(kind):
                self._add(kind, np.array(own))
        self.checked = _union(self.checked, span)

    def _add(self, kind: str, spans: np.ndarray) -> None:
        self.spans[kind] = _union(self.spans.get(kind, NO_SPANS), spans)
        self.marked[kind] = _union(self.marked[kind], spans)

    def _remove(self, kind: str, spans: np.ndarray) -> None:
        if kind in self.spans:
            self.spans[kind] = subtract_spans(self.spans[kind], spans)
        self.marked[kind] = subtract_spans(self.marked[kind], spans)


def _union(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return merge_spans(np.concatenate([first, second]))
