"""What the page asks of an open recording. Each function in ``VIEWS`` answers one address with JSON."""

import math
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from pvc_lightning.detection._measures.typical_beat import spread_evenly
from pvc_lightning.detection.intervals import episode_spans, rr_intervals_s
from pvc_lightning.detection.result import Detection, find_doubts
from pvc_lightning.ecg.episodes import RHYTHMS
from pvc_lightning.ecg.spans import merge_spans
from pvc_lightning.errors import InputError
from pvc_lightning.review._edits import LABELS, NO_BEAT, UNREADABLE
from pvc_lightning.review._events import EVENT_KINDS, Event, list_events
from pvc_lightning.review._questions import choose_question
from pvc_lightning.review._selections import CELL_MS, LONGEST_RR_MS, IntervalPairs
from pvc_lightning.review._server.history import list_history
from pvc_lightning.review._server.parameters import Parameters
from pvc_lightning.review._server.reasons import show_reason
from pvc_lightning.review._server.recordings import OpenRecording

Json = dict[str, Any]

BEAT_LABELS = tuple(label for label in LABELS if label != NO_BEAT)
_LONGEST_STRIP_S = 300
# A beat of a selection is shown with this much to each side, which holds its neighbours at over 55 bpm.
_MEMBER_REACH_S = 1.1
_MOST_MEMBERS = 60
_SUPERIMPOSED_BEATS = 24
_EVENTS_ON_A_PAGE = 50
# A plot of intervals over time has at most so many points of each label, and always the longest intervals.
_MOST_INTERVALS, _LONGEST_INTERVALS = 3000, 50
# In that plot, spans closer than this share of its width are drawn as one.
_FINEST_SHARE = 1 / 2000


def show_status(recording: OpenRecording, _: Parameters) -> Json:
    """The recording's figures, and how far its review is."""
    recording.notice_table()
    state = recording.review.state
    detection = state.detection
    return {
        "name": recording.recording.name,
        "fs": detection.fs,
        "samples": detection.n_samples,
        "leads": recording.signals.describe_leads(),
        "revision": len(state.edits),
        "counts": {label: int(np.count_nonzero(detection.labels == label)) for label in BEAT_LABELS},
        "doubtful": int(detection.is_doubtful.sum()),
        "by_person": state.n_by_person,
        "by_spread": state.n_by_spread,
        "checked_percent": 100 * int(np.diff(detection.checked).sum()) / detection.n_samples,
        "is_written": recording.are_outputs_written,
        "problem": recording.problem,
    }


def show_strip(recording: OpenRecording, parameters: Parameters) -> Json:
    """All leads from ``start`` to ``stop``, with the beats and spans there."""
    detection, start = recording.review.state.detection, parameters.number("start")
    stop = parameters.number("stop", start + 1, start + round(_LONGEST_STRIP_S * detection.fs))
    return _strip(recording, start, stop)


def show_intervals(recording: OpenRecording, parameters: Parameters) -> Json:
    """The RR intervals from ``start`` to ``stop`` by the label of the beat that ends each, and the spans there."""
    detection, start = recording.review.state.detection, parameters.number("start")
    stop = parameters.number("stop", start + 1)
    first, last = np.searchsorted(detection.samples, [start, stop])
    intervals_ms = 1000 * np.r_[np.nan, rr_intervals_s(detection)][first:last]
    points = {}
    for label in BEAT_LABELS:
        own = np.flatnonzero((detection.labels[first:last] == label) & np.isfinite(intervals_ms))
        if len(own) > _MOST_INTERVALS:
            longest = own[np.argpartition(intervals_ms[own], -_LONGEST_INTERVALS)[-_LONGEST_INTERVALS:]]
            # An even stride would show only one of two intervals that take turns.
            own = np.union1d(np.random.default_rng(0).choice(own, _MOST_INTERVALS, replace=False), longest)
        points[label] = np.c_[detection.samples[first + own], np.rint(intervals_ms[own])].astype(int).tolist()
    spans = _spans(detection, start, stop, (stop - start) * _FINEST_SHARE)
    return {"start": start, "stop": stop, "points": points, "spans": spans}


def show_question(recording: OpenRecording, parameters: Parameters) -> Json:
    """The next beat or event to judge, apart from those at the samples ``skipped``."""
    state, signals = recording.review.state, recording.signals
    question = choose_question(state, parameters.numbers("skipped"))
    if question is None or isinstance(question, Event):
        return {"beat": None, "event": question and _event(state.detection, question)}
    sample, detection = question.sample, state.detection
    beat = {
        "sample": sample,
        "label": NO_BEAT,
        "worth": question.worth,
        "may_be_missed": question.may_be_missed,
        "own": signals.as_beat_traces(signals.read_beat(sample), sample),
        "usual": signals.as_beat_traces(signals.read_usual_beat(detection, sample), sample),
    }
    for number in np.flatnonzero(detection.samples == sample):
        beat |= {
            "label": str(detection.labels[number]),
            "probabilities": detection.probabilities[number].tolist(),
        }
    return {"beat": beat, "event": None}


def show_shapes(recording: OpenRecording, _: Parameters) -> Json:
    """The groups of like beats."""
    state = recording.review.state
    groups = recording.shapes.list_groups(state.detection, state.origins)
    return {"groups": [{"label": label, "shape": shape, "count": count} for label, shape, count in groups]}


def show_superimposed(recording: OpenRecording, parameters: Parameters) -> Json:
    """One lead of some beats from all through a selection, with their marks at sample 0."""
    samples = recording.review.state.detection.samples[select_beats(recording, parameters)]
    signals, lead = recording.signals, [_lead(recording, parameters)]
    rows = [
        signals.read_beat(sample, lead)[0] for sample in spread_evenly(samples, _SUPERIMPOSED_BEATS).tolist()
    ]
    return signals.as_beat_traces(np.array(rows), 0)


def show_members(recording: OpenRecording, parameters: Parameters) -> Json:
    """How many beats a selection has, and one lead of ``count`` of them from ``first`` on."""
    beats, detection = select_beats(recording, parameters), recording.review.state.detection
    first, count = parameters.number("first", 0), parameters.number("count", 0, _MOST_MEMBERS)
    reach, lead = round(_MEMBER_REACH_S * detection.fs), [_lead(recording, parameters)]
    members = [
        {"sample": sample, "strip": _strip(recording, sample - reach, sample + reach, lead)}
        for sample in detection.samples[beats[first : first + count]].tolist()
    ]
    return {"total": len(beats), "members": members}


def show_timing(recording: OpenRecording, _: Parameters) -> Json:
    """The plot of each RR interval against the one before."""
    pairs = IntervalPairs.of(recording.review.state.detection)
    cells = {label: pairs.count_cells(label).tolist() for label in BEAT_LABELS}
    return {"cells": cells, "cell_ms": CELL_MS, "longest_ms": LONGEST_RR_MS}


def show_events(recording: OpenRecording, parameters: Parameters) -> Json:
    """How many events of each kind there are, and the page of one ``kind`` that has the event at ``place``."""
    state = recording.review.state
    events = {kind: list_events(state, kind) for kind in EVENT_KINDS}
    kinds = [
        {"kind": kind, "count": len(own), "confirmed": sum(event.is_confirmed for event in own)}
        for kind, own in events.items()
    ]
    weightiest = next((kind for kind in EVENT_KINDS if events[kind]), EVENT_KINDS[0])
    kind = parameters.text("kind") if "kind" in parameters else weightiest
    own = events.get(kind, [])
    place = min(parameters.number("place", 0), max(len(own) - 1, 0))
    first = place - place % _EVENTS_ON_A_PAGE
    page = [_event(state.detection, event) for event in own[first : first + _EVENTS_ON_A_PAGE]]
    return {"kinds": kinds, "kind": kind, "place": place, "first": first, "events": page}


def find_next_beat(recording: OpenRecording, parameters: Parameters) -> Json:
    """The sample of the next beat of a ``sort`` after ``sample``, or before it with ``direction`` -1."""
    detection, sample = recording.review.state.detection, parameters.number("sample")
    is_wanted = detection.is_doubtful if parameters.text("sort") == "doubtful" else detection.labels != "N"
    samples = detection.samples[is_wanted]
    found = (
        samples[samples > sample][:1]
        if parameters.number("direction") > 0
        else samples[samples < sample][-1:]
    )
    return {"sample": int(found[0]) if len(found) else None}


def show_history(recording: OpenRecording, parameters: Parameters) -> Json:
    """The edits, the latest first."""
    return list_history(recording.review.state, parameters.number("first", 0))


def select_beats(recording: OpenRecording, parameters: Parameters) -> np.ndarray:
    """The numbers of the beats with the ``labels`` and either the ``shape`` or the ``box`` of intervals."""
    state, labels = recording.review.state, parameters.text("labels")
    if "shape" in parameters:
        return recording.shapes.select(state.detection, state.origins, labels, parameters.number("shape"))
    if len(box := parameters.numbers("box")) != 4:
        raise InputError("a box has four numbers")
    left, right, bottom, top = box
    return IntervalPairs.of(state.detection).select(range(left, right + 1), range(bottom, top + 1), labels)


VIEWS: dict[str, Callable[[OpenRecording, Parameters], Json]] = {
    "status": show_status,
    "strip": show_strip,
    "intervals": show_intervals,
    "question": show_question,
    "shapes": show_shapes,
    "superimposed": show_superimposed,
    "members": show_members,
    "timing": show_timing,
    "events": show_events,
    "next": find_next_beat,
    "history": show_history,
    "reason": show_reason,
}


def _lead(recording: OpenRecording, parameters: Parameters) -> int:
    return parameters.number("lead", 0, len(recording.review.state.leads) - 1)


def _strip(recording: OpenRecording, start: int, stop: int, leads: list[int] | None = None) -> Json:
    """Its beats include the one to each side, so that the first and last intervals can be shown."""
    detection, signals = recording.review.state.detection, recording.signals
    first, last = np.searchsorted(detection.samples, [start, stop]).tolist()
    near = slice(max(first - 1, 0), last + 1)
    columns = {
        "sample": detection.samples[near],
        "label": detection.labels[near],
        "by": np.asarray(detection.labelled_by)[near],
        "is_doubtful": find_doubts(detection.labels[near], detection.probabilities[near]),
    }
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    beats = [dict(zip(columns, row, strict=True)) for row in rows]
    values = signals.read(start, math.ceil((stop - start) / signals.step) + 1, leads)
    return {
        "traces": signals.as_traces(values, start),
        "beats": beats,
        "spans": _spans(detection, start, stop),
    }


def _spans(detection: Detection, start: int, stop: int, finest: float = 0) -> list[Json]:
    spans = {label: episode_spans(detection, label) for label in RHYTHMS}
    spans |= {UNREADABLE: detection.unreadable, "checked": detection.checked}
    return [
        {"kind": kind, "start": first, "stop": last}
        for kind, own in spans.items()
        for first, last in merge_spans(own[(own[:, 1] > start) & (own[:, 0] < stop)], finest).tolist()
    ]


def _event(detection: Detection, event: Event) -> Json:
    samples = detection.samples[slice(*np.searchsorted(detection.samples, [event.start, event.stop]))]
    rate_bpm = (
        60 * detection.fs * (len(samples) - 1) / int(samples[-1] - samples[0]) if len(samples) > 1 else None
    )
    return asdict(event) | {"beats": len(samples), "rate_bpm": rate_bpm}
