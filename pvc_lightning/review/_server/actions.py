"""Turns what the reviewer did on the page into an edit, and applies it."""

from typing import Any

import numpy as np

from pvc_lightning.detection.intervals import episode_spans
from pvc_lightning.ecg.episodes import AF, ASYSTOLE, VF
from pvc_lightning.ecg.spans import intersect_spans
from pvc_lightning.errors import InputError
from pvc_lightning.review._edits import (
    UNREADABLE,
    Answer,
    Check,
    Edit,
    Mark,
    Move,
    Relabel,
    Undo,
    find_undone,
    group_by_label,
)
from pvc_lightning.review._events import judge_event
from pvc_lightning.review._server.history import describe_edit, locate_edit
from pvc_lightning.review._server.parameters import Parameters
from pvc_lightning.review._server.recordings import OpenRecording
from pvc_lightning.review._server.views import select_beats, show_status
from pvc_lightning.review._state import ReviewState


class StaleEditError(InputError):
    """The reviewer acted on what the page showed, and the review has changed since."""


def act(recording: OpenRecording, request: Parameters) -> dict[str, Any]:
    """Make the edit that a request asks for, and say what it did. The edit is on disk when this returns."""
    state = recording.review.state
    if request.number("revision") != len(state.edits):
        raise StaleEditError(
            "This review was changed elsewhere, so nothing was done. Look again, and repeat the key."
        )
    edit = _make_edit(recording, request)
    changed = recording.apply(edit)
    subject, prefix = edit, ""
    while isinstance(subject, Undo):
        subject, prefix = (
            state.edits[subject.number - 1],
            "Restored: " if prefix == "Undone: " else "Undone: ",
        )
    return {
        "text": prefix + describe_edit(subject, state.unreviewed.fs),
        "sample": locate_edit(subject),
        "changed": changed,
        "is_answer": isinstance(edit, Answer),
        "status": show_status(recording, request),
    }


def _make_edit(recording: OpenRecording, request: Parameters) -> Edit:
    state = recording.review.state
    match request.text("action"):
        case "answer":
            return Answer(request.number("sample"), request.text("label"))
        case "label":
            return Relabel({request.text("label"): request.numbers("samples")})
        case "label_selection":
            return _label_selection(recording, request)
        case "move":
            return _move(state, request.number("sample"), request.number("to"))
        case "mark" | "unmark" as action:
            return Mark(
                request.text("kind"), request.number("start"), request.number("stop"), action == "mark"
            )
        case "confirm" | "reject" as action:
            span = request.number("start"), request.number("stop")
            return judge_event(state.detection, request.text("kind"), *span, is_true=action == "confirm")
        case "label_span":
            bounds = np.searchsorted(
                state.detection.samples, [request.number("start"), request.number("stop")]
            )
            return _relabel(state.detection.samples[slice(*bounds)], request.text("label"))
        case "check":
            return _check(state, request.number("start"), request.number("stop"))
        case "undo":
            return _undo(state, request.number("number") if "number" in request else state.latest_edit())
        case "restore":
            return _restore(state, request.number("number") if "number" in request else None)
    raise InputError("there is no such action")


def _label_selection(recording: OpenRecording, request: Parameters) -> Relabel:
    """The beats of a selection at the ``places``, and all from the place ``rest`` on."""
    beats = select_beats(recording, request)
    is_chosen = np.isin(np.arange(len(beats)), request.numbers("places"))
    if "rest" in request:
        is_chosen[request.number("rest", 0) :] = True
    return _relabel(
        recording.review.state.detection.samples[np.sort(beats[is_chosen])], request.text("label")
    )


def _relabel(samples: np.ndarray, label: str) -> Relabel:
    if not len(samples):
        raise InputError("No beats are selected.")
    return Relabel({label: samples.tolist()})


def _move(state: ReviewState, sample: int, to: int) -> Move:
    detection = state.detection
    if sample not in detection.samples:
        raise InputError("There is no beat to move.")
    (row,) = state.decisions.find_rows(np.array([to]))
    if row >= 0 and (other := state.decisions.samples[row]) != sample and other in detection.samples:
        raise InputError("Another beat is there. Delete one of the two instead.")
    return Move(sample, to, str(detection.labels[np.searchsorted(detection.samples, sample)]))


def _check(state: ReviewState, start: int, stop: int) -> Check:
    detection, span = state.detection, np.array([[start, stop]])
    beats = slice(*np.searchsorted(detection.samples, [start, stop]))
    spans = {label: episode_spans(detection, label) for label in (AF, VF, ASYSTOLE)}
    spans[UNREADABLE] = detection.unreadable
    within = {kind: intersect_spans(own, span).tolist() for kind, own in spans.items()}
    labelled = group_by_label(detection.samples[beats], detection.labels[beats])
    return Check(start, stop, labelled, {kind: own for kind, own in within.items() if own})


def _undo(state: ReviewState, number: int | None) -> Undo:
    if number is None or number not in state.standing_edits():
        raise InputError("There is nothing to undo.")
    return Undo(number)


def _restore(state: ReviewState, number: int | None) -> Undo:
    """Takes back the undoing of that edit, or else the latest undoing."""
    undone = find_undone(state.edits)
    for undoing in range(len(state.edits), 0, -1):
        edit = state.edits[undoing - 1]
        if not isinstance(edit, Undo) or undoing in undone or isinstance(state.edits[edit.number - 1], Undo):
            continue
        if number in (None, edit.number):
            return Undo(undoing)
    raise InputError("There is nothing to restore.")
