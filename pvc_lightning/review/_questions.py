"""Chooses what to ask the reviewer next."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from pvc_lightning.ecg.spans import NO_SPANS, merge_spans, within_spans
from pvc_lightning.review._decisions import ADDED
from pvc_lightning.review._edits import BEATLESS, Answer
from pvc_lightning.review._events import Event, find_doubtful_event
from pvc_lightning.review._state import ReviewState

# An episode has no worth in beats to compare, so one is asked about after every so many beats.
_BEATS_BETWEEN_EVENTS = 3
# A missed beat puts only itself right. If it is likelier than this, it gets one question in so many all the same.
_LIKELY_MISSED = 0.5
_TURN_OF_MISSED_BEAT = 3


@dataclass(frozen=True)
class BeatQuestion:
    """A beat to ask about.

    Attributes:
        sample: Where it is.
        worth: About how many wrong labels its answer is expected to put right.
        may_be_missed: Whether the detector has no beat there.
    """

    sample: int
    worth: float
    may_be_missed: bool = False


def choose_question(state: ReviewState, skipped: Collection[int] = ()) -> BeatQuestion | Event | None:
    """A beat, or from time to time a doubtful event. ``skipped`` has the samples that the reviewer passed over."""
    recent = list(state.standing_edits().values())[-_BEATS_BETWEEN_EVENTS:]
    is_turn_of_event = sum(isinstance(edit, Answer) for edit in recent) == _BEATS_BETWEEN_EVENTS
    if is_turn_of_event or not len(state.detection.samples):
        return find_doubtful_event(state, skipped) or choose_beat(state, skipped)
    return choose_beat(state, skipped) or find_doubtful_event(state, skipped)


def choose_beat(state: ReviewState, skipped: Collection[int] = ()) -> BeatQuestion | None:
    """The beat, or the place of a possibly missed beat, whose answer is worth most."""
    passed_over = np.array(list(skipped), np.int64)
    missed = _ask_of_missed_beat(state, passed_over)
    n_answers = sum(isinstance(edit, Answer) for edit in state.standing_edits().values())
    if missed and missed.worth > _LIKELY_MISSED and n_answers % _TURN_OF_MISSED_BEAT == 0:
        return missed
    questions = _ask_of_labelled_beat(state, passed_over), missed
    return max(filter(None, questions), key=lambda question: question.worth, default=None)


def _ask_of_labelled_beat(state: ReviewState, skipped: np.ndarray) -> BeatQuestion | None:
    decisions, is_open = state.decisions, state.open_beats()
    rows = decisions.find_rows(skipped)
    origins = decisions.origins[rows[rows >= 0]]
    skipped_beats = origins[origins != ADDED]
    is_open[skipped_beats] = False
    if not is_open.any():
        return None
    beat, worth = state.spreading.choose_beat(is_open, skipped_beats)
    return BeatQuestion(int(state.unreviewed.samples[beat]), worth)


def _ask_of_missed_beat(state: ReviewState, skipped: np.ndarray) -> BeatQuestion | None:
    missed, decisions = state.missed_beats, state.decisions
    settled = [decisions.checked, *(decisions.marked[kind] for kind in BEATLESS)]
    is_open = (
        (decisions.find_rows(missed.samples) < 0)
        & ~within_spans(merge_spans(np.concatenate([NO_SPANS, *settled])), missed.samples)
        & ~np.isin(missed.samples, skipped)
    )
    if not is_open.any():
        return None
    best = np.flatnonzero(is_open)[missed.probabilities[is_open].argmax()]
    return BeatQuestion(int(missed.samples[best]), float(missed.probabilities[best]), may_be_missed=True)
