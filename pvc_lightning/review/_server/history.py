"""The edits of a review, in words."""

from typing import Any

from pvc_lightning.report.wording import counted, duration
from pvc_lightning.review._edits import (
    NO_BEAT,
    Answer,
    Check,
    Edit,
    LabelledBeats,
    Mark,
    Move,
    Relabel,
    TableEdit,
    Undo,
    find_undone,
)
from pvc_lightning.review._state import ReviewState

_EDITS_ON_A_PAGE = 100


def list_history(state: ReviewState, first: int) -> dict[str, Any]:
    """A page of the edits, the latest first. An undoing shows as the state of the edit that it undid."""
    undone = find_undone(state.edits)
    edits = [(number, edit) for number, edit in enumerate(state.edits, 1) if not isinstance(edit, Undo)][::-1]
    entries = [
        {
            "number": number,
            "text": describe_edit(edit, state.unreviewed.fs),
            "sample": locate_edit(edit),
            "is_undone": number in undone,
        }
        for number, edit in edits[first : first + _EDITS_ON_A_PAGE]
    ]
    return {"total": len(edits), "entries": entries}


def describe_edit(edit: Edit, fs: float) -> str:
    """What an edit did, as a short sentence without its full stop."""
    match edit:
        case Answer(_, label):
            return "Answered that there is no beat" if label == NO_BEAT else f"Answered {label}"
        case Relabel(beats):
            return f"Labelled {_describe_beats(beats)}"
        case Move(sample, to):
            return f"Moved a beat by {1000 * (to - sample) / fs:+.0f} ms"
        case Mark(kind, start, stop, present):
            return f"Marked {duration((stop - start) / fs)} as {'' if present else 'not '}{kind}"
        case Check(start, stop):
            return f"Marked {duration((stop - start) / fs)} as checked"
        case TableEdit(beats, notes):
            columns = f", with {counted(len(notes), 'extra column')}" if notes else ""
            return f"Took {_describe_beats(beats)} from the spreadsheet{columns}"
        case Undo(number):
            return f"Undid edit {number}"


def locate_edit(edit: Edit) -> int | None:
    """The first sample that an edit concerns."""
    match edit:
        case Answer(sample) | Move(_, sample) | Mark(_, sample) | Check(sample):
            return sample
        case Relabel(beats) | TableEdit(beats):
            return min((min(samples) for samples in beats.values() if samples), default=None)
    return None


def _describe_beats(beats: LabelledBeats) -> str:
    parts = [
        f"{counted(len(samples), 'beat')} as {'no beat' if label == NO_BEAT else label}"
        for label, samples in beats.items()
    ]
    return ", ".join(parts) or "no changed beats"
