"""The edits that a reviewer can make, and their form in ``STEM.review.jsonl``.

An edit names beats by their samples and not by their rows, so it still holds when another detector finds other beats.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from pvc_lightning.ecg.episodes import AF, ASYSTOLE, VF
from pvc_lightning.errors import InputError

NO_BEAT = "none"
LABELS = ("N", "S", "V", "F", "Q", NO_BEAT)
UNREADABLE, PAUSE = "unreadable", "pause"
# A span of one of these kinds holds no beats, and overlaps no span of the other two.
BEATLESS = (VF, ASYSTOLE, UNREADABLE)
SPAN_KINDS = (AF, *BEATLESS, PAUSE)

# For each label, the samples of the beats that get it.
LabelledBeats = Mapping[str, Sequence[int]]
# For the heading of each column that a person added to the table of beats, the text at each sample that has any.
NotesBySample = Mapping[str, Sequence[tuple[int, str]]]


@dataclass(frozen=True)
class Answer:
    """The label of one beat, which spreads to the beats that are like it. If no beat is there, it adds one."""

    sample: int
    label: str


@dataclass(frozen=True)
class Relabel:
    """The labels of some beats, which spread to no others. It adds the beats that are not there."""

    beats: LabelledBeats


@dataclass(frozen=True)
class Move:
    """The beat at ``sample`` lies at ``to``, and has that label."""

    sample: int
    to: int
    label: str


@dataclass(frozen=True)
class Mark:
    """The span from ``start`` to ``stop`` is, or is not, of one of ``SPAN_KINDS``."""

    kind: str
    start: int
    stop: int
    present: bool


@dataclass(frozen=True)
class Check:
    """A person has read a span in full. It stores what they saw, so that no answer or detector changes it later.

    Attributes:
        start: Its first sample.
        stop: The sample after its last.
        beats: All its beats.
        spans: The starts and stops of each kind of span within it.
    """

    start: int
    stop: int
    beats: LabelledBeats
    spans: Mapping[str, Sequence[Sequence[int]]]


@dataclass(frozen=True)
class TableEdit:
    """What a person changed in ``STEM.beats.csv`` with a spreadsheet.

    Attributes:
        beats: The beats that they relabelled, added or deleted.
        notes: All the columns that they have added.
        sha256: The hash of the table that they saved.
    """

    beats: LabelledBeats
    notes: NotesBySample
    sha256: str


@dataclass(frozen=True)
class Undo:
    """Takes back the edit with that number, counted from 1. Undoing an ``Undo`` restores its edit."""

    number: int


Edit = Answer | Relabel | Move | Mark | Check | TableEdit | Undo
_NAMES: dict[type, str] = {
    Answer: "answer",
    Relabel: "relabel",
    Move: "move",
    Mark: "mark",
    Check: "check",
    TableEdit: "table",
    Undo: "undo",
}


def find_undone(edits: Sequence[Edit]) -> set[int]:
    """The numbers of the edits that have been taken back."""
    undone = set[int]()
    for number in range(len(edits), 0, -1):
        if isinstance(edit := edits[number - 1], Undo) and number not in undone:
            undone.add(edit.number)
    return undone


def group_by_label(samples: np.ndarray, labels: np.ndarray) -> LabelledBeats:
    """The samples of each label."""
    return {label: samples[labels == label].tolist() for label in np.unique(labels).tolist()}


def edit_as_json(edit: Edit) -> dict[str, Any]:
    """An edit's name and fields."""
    return {"edit": _NAMES[type(edit)], **vars(edit)}


def edit_from_json(content: Any) -> Edit:
    """The edit that ``edit_as_json`` described. It has yet to pass ``check_edit``."""
    kinds = {name: kind for kind, name in _NAMES.items()}
    try:
        kind = kinds[content["edit"]]
        return kind(**{field.name: content[field.name] for field in fields(kind)})
    except (KeyError, TypeError) as error:
        raise InputError("it is not an edit") from error


def check_edit(edit: Edit, n_samples: int, n_earlier_edits: int) -> None:
    """Refuse an edit that cannot be applied to a recording of that length, before anything stores it."""

    def check_samples(samples: Any, last: int = n_samples - 1) -> None:
        for sample in samples:
            if type(sample) is not int or not 0 <= sample <= last:
                raise InputError(f"{str(sample)[:20]} is not one of the recording's {n_samples:,} samples")

    def check_span(kind: Any, start: Any, stop: Any) -> None:
        check_samples([start, stop], n_samples)
        if kind not in SPAN_KINDS:
            raise InputError(f"{str(kind)[:20]!r} is no kind of span; give one of {', '.join(SPAN_KINDS)}")
        if start >= stop:
            raise InputError("a span must end after it starts")

    def check_beats(beats: LabelledBeats) -> None:
        for label, samples in beats.items():
            if label not in LABELS:
                raise InputError(f"{str(label)[:20]!r} is not a label; give N, S, V, F, Q or {NO_BEAT}")
            check_samples(samples)

    try:
        match edit:
            case Answer(sample, label):
                check_beats({label: [sample]})
            case Relabel(beats):
                check_beats(beats)
            case Move(sample, to, label):
                check_beats({label: [sample, to]})
            case Mark(kind, start, stop, present):
                check_span(kind, start, stop)
                if not isinstance(present, bool):
                    raise TypeError(present)
            case Check(start, stop, beats, spans):
                check_span(UNREADABLE, start, stop)
                check_beats(beats)
                for kind, own in spans.items():
                    for span in own:
                        check_span(kind, *span)
            case TableEdit(beats, notes):
                check_beats(beats)
                for cells in notes.values():
                    check_samples([sample for sample, _ in cells])
                    if not all(isinstance(text, str) for _, text in cells):
                        raise TypeError(cells)
            case Undo(number):
                if type(number) is not int or not 1 <= number <= n_earlier_edits:
                    raise InputError(f"there is no edit {str(number)[:20]} to undo")
    except InputError:
        raise
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError("it is not an edit") from error
