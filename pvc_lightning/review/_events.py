"""The runs, pauses and episodes that a reviewer steps through, and the edits that confirm or reject them."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from pvc_lightning.detection.episodes.asystole import PAUSE_S
from pvc_lightning.detection.intervals import episode_spans, rr_intervals_s
from pvc_lightning.detection.result import BY_PERSON, Detection
from pvc_lightning.ecg.episodes import AF, ASYSTOLE, VF
from pvc_lightning.ecg.spans import NO_SPANS, find_spans, merge_spans, subtract_spans
from pvc_lightning.errors import InputError
from pvc_lightning.review._edits import PAUSE, UNREADABLE, Edit, Mark, Relabel, group_by_label
from pvc_lightning.review._state import ReviewState

V_RUN, V_COUPLET, S_RUN = "V run", "V couplet", "S run"
# The weightiest come first.
EVENT_KINDS = (VF, ASYSTOLE, V_RUN, AF, PAUSE, S_RUN, V_COUPLET, UNREADABLE)
# The label of each kind of run, and its fewest and most beats.
_RUNS = {V_RUN: ("V", 3, np.inf), V_COUPLET: ("V", 2, 2), S_RUN: ("S", 3, np.inf)}
# Frequent PACs or noise can pass for AF for this long, and seldom for longer.
_DOUBTFUL_AF_S = 120.0
# Of the pauses, only the longest are asked about. They are what a report is read for.
_PAUSES_ASKED = 3


@dataclass(frozen=True)
class Event:
    """One of ``EVENT_KINDS``, from sample ``start`` up to ``stop``, and whether a person has confirmed it."""

    kind: str
    start: int
    stop: int
    is_confirmed: bool


def list_events(state: ReviewState, kind: str) -> list[Event]:
    """The events of one kind, the longest first. Of two runs, the longer has more beats."""
    detection = state.detection
    if kind in _RUNS:
        rows = _find_runs(detection, *_RUNS[kind])
        spans = np.stack([detection.samples[rows[:, 0]], detection.samples[rows[:, 1] - 1] + 1], axis=1)
        sources = np.asarray(detection.labelled_by)
        is_confirmed = [all(who == BY_PERSON for who in sources[first:last]) for first, last in rows.tolist()]
        order = np.lexsort((-np.diff(spans)[:, 0], -np.diff(rows)[:, 0]))
    else:
        spans = _find_spans_of(detection, kind)
        confirmed = merge_spans(np.concatenate([state.decisions.marked[kind], detection.checked]))
        unconfirmed = subtract_spans(spans, confirmed)
        is_confirmed = (np.diff(np.searchsorted(unconfirmed[:, 0], spans))[:, 0] == 0).tolist()
        order = np.argsort(-np.diff(spans)[:, 0], kind="stable")
    bounds = spans.tolist()
    return [Event(kind, bounds[place][0], bounds[place][1], is_confirmed[place]) for place in order.tolist()]


def find_doubtful_event(state: ReviewState, skipped: Collection[int] = ()) -> Event | None:
    """The weightiest event that is still to be confirmed, and that noise or a few wrong labels may have made.

    Args:
        state: The review.
        skipped: The starts of the events that the reviewer has passed over.
    """
    detection = state.detection

    def is_doubtful(event: Event) -> bool:
        if event.kind == V_RUN:
            beats = slice(*np.searchsorted(detection.samples, [event.start, event.stop]))
            return bool(doubts[beats].any())
        return event.kind != AF or event.stop - event.start < _DOUBTFUL_AF_S * detection.fs

    doubts = detection.is_doubtful
    for kind in (VF, ASYSTOLE, V_RUN, AF, PAUSE):
        for event in list_events(state, kind)[: _PAUSES_ASKED if kind == PAUSE else None]:
            if not event.is_confirmed and event.start not in skipped and is_doubtful(event):
                return event
    return None


def judge_event(detection: Detection, kind: str, start: int, stop: int, is_true: bool) -> Edit:
    """The edit that confirms or rejects an event. A false run becomes N, and a false pause unreadable."""
    if kind in _RUNS:
        beats = slice(*np.searchsorted(detection.samples, [start, stop]))
        samples, labels = detection.samples[beats], detection.labels[beats]
        return Relabel(group_by_label(samples, labels if is_true else np.full_like(labels, "N")))
    if kind == PAUSE and not is_true:
        return Mark(UNREADABLE, start, stop, present=True)
    return Mark(kind, start, stop, is_true)


def _find_runs(detection: Detection, label: str, fewest: int, most: float) -> np.ndarray:
    """``(runs, 2)`` the first beat of each run and the one after its last, as the summary counts them."""
    is_ours = detection.labels == label
    rows = find_spans(is_ours[:-1] & is_ours[1:] & np.isfinite(rr_intervals_s(detection))) + np.array([0, 1])
    lengths = np.diff(rows)[:, 0]
    return rows[(lengths >= fewest) & (lengths <= most)]


def _find_spans_of(detection: Detection, kind: str) -> np.ndarray:
    if kind == UNREADABLE:
        return detection.unreadable
    if kind == PAUSE:
        firsts = np.flatnonzero(rr_intervals_s(detection) >= PAUSE_S)
        between = [detection.samples[firsts] + 1, detection.samples[firsts + 1]]
        return np.stack(between, axis=1) if len(firsts) else NO_SPANS
    if kind not in EVENT_KINDS:
        raise InputError(f"{kind[:20]!r} is no kind of event")
    return episode_spans(detection, kind)
