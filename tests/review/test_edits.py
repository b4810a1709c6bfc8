"""What each kind of edit does, and that any of them can be undone."""

import json

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pvc_lightning.detection import summarise
from pvc_lightning.review._edits import (
    LABELS,
    SPAN_KINDS,
    Answer,
    Check,
    Mark,
    Move,
    Relabel,
    Undo,
    edit_as_json,
    edit_from_json,
)
from tests.review.planted import FS, beats_of, detection_of, recording, state_of

SIGNAL, SAMPLES, TRUE_LABELS = recording()
AT = SAMPLES.tolist()
TRUTH = dict(zip(AT, TRUE_LABELS.tolist(), strict=True))

# Within the first few seconds, so that the edits meet.
samples = st.one_of(st.sampled_from(AT[:8]), st.integers(0, AT[8]))
labels = st.sampled_from(LABELS)
spans = st.tuples(samples, st.integers(1, 3 * FS)).map(lambda pair: (pair[0], sum(pair)))
beats = st.dictionaries(labels, st.lists(samples, max_size=4), max_size=3)
edits = st.one_of(
    st.builds(Answer, samples, labels),
    st.builds(Relabel, beats),
    st.builds(Move, samples, samples, labels),
    st.builds(
        lambda kind, span, present: Mark(kind, *span, present),
        st.sampled_from(SPAN_KINDS),
        spans,
        st.booleans(),
    ),
    st.builds(lambda span, own: Check(*span, own, {}), spans, beats),
)


def all_of(detection):
    return (
        beats_of(detection),
        detection.episodes,
        *(
            each.tolist()
            for each in (
                detection.probabilities,
                detection.labelled_by,
                detection.unreadable,
                detection.checked,
            )
        ),
    )


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.lists(edits, min_size=1, max_size=8), st.data())
def test_undoing_any_edit_gives_the_review_without_it_and_undoing_that_restores_it(made, data):
    state = state_of()
    for edit in made:
        state.apply(edit)
        assert (np.diff(state.decisions.samples) > 0).all()
    whole, number = all_of(state.detection), data.draw(st.integers(1, len(made)))
    state.apply(Undo(number))
    stored = [edit_from_json(json.loads(json.dumps(edit_as_json(edit)))) for edit in made]
    assert all_of(state.detection) == all_of(state_of(edits=stored[: number - 1] + stored[number:]).detection)
    state.apply(Undo(len(made) + 1))
    assert all_of(state.detection) == whole


def test_beats_are_added_moved_and_deleted():
    between = (AT[4] + AT[5]) // 2
    state = state_of(edits=[Relabel({"V": [between], "none": [AT[1] + 5]}), Move(AT[2], AT[2] + 9, "N")])
    kept = {sample: label for sample, label in TRUTH.items() if sample not in AT[1:3]}
    assert beats_of(state.detection) == kept | {between: "V", AT[2] + 9: "N"}
    assert (state.n_by_person, state.n_by_spread) == (2, 0)


def test_an_unreadable_span_hides_its_beats_and_makes_no_pause_as_deleting_them_does():
    start, stop = AT[10] + 1, AT[16]
    deleted = state_of(edits=[Relabel({"none": AT[11:16]})]).detection
    state = state_of(edits=[Mark("unreadable", start, stop, True)])
    assert beats_of(state.detection) == beats_of(deleted)
    assert (summarise(deleted).pauses.count, summarise(state.detection).pauses.count) == (1, 0)
    assert summarise(state.detection).unreadable_s == (stop - start) / FS
    state.apply(Mark("unreadable", start, stop, False))
    assert beats_of(state.detection) == TRUTH


def test_a_span_marked_as_af_has_no_s_but_a_persons():
    first, *others = SAMPLES[TRUE_LABELS == "S"].tolist()
    found = state_of(edits=[Relabel({"S": [first]}), Mark("AF", 0, len(SIGNAL), True)]).detection
    assert found.samples[found.labels == "S"].tolist() == [first]
    assert set(found.labelled_by[np.isin(found.samples, others)]) == {"spread"}
    assert summarise(found).rhythms["AF"].burden_percent == 100


def test_a_rejected_fibrillation_is_unreadable():
    span = np.array([[AT[10] + 1, AT[20]]])
    found = detection_of(np.delete(SAMPLES, range(11, 20)), np.delete(TRUE_LABELS, range(11, 20)), VF=span)
    reviewed = state_of(found, [Mark("VF", *span[0].tolist(), False)]).detection
    assert "VF" not in [episode.label for episode in reviewed.episodes]
    assert reviewed.unreadable.tolist() == span.tolist()


def test_a_checked_span_keeps_its_labels_under_answers_and_under_another_detector():
    check = Check(0, AT[40], {label: [at for at in AT[:40] if TRUTH[at] == label] for label in "NSV"}, {})
    # The other detector is two samples late, calls all V, misses a beat, invents one and sees AF.
    others = np.sort(np.r_[np.delete(SAMPLES, 5) + 2, AT[20] + 70])
    other = detection_of(others, ["V"] * len(others), 0.6, AF=np.array([[0, AT[60]]]))
    found = state_of(other, [check, Answer(AT[50], "S")]).detection
    within = found.samples < AT[40]
    assert found.labels[within].tolist() == TRUE_LABELS[:40].tolist()
    assert np.abs(found.samples[within] - SAMPLES[:40]).max() == 2
    assert set(found.labelled_by[within]) == {"person"}
    assert [(each.start, each.stop) for each in found.episodes if each.label == "AF"] == [(AT[40], AT[60])]


def test_an_answer_that_a_later_edit_contradicts_stops_spreading():
    is_v = TRUE_LABELS == "V"
    state, pvc = state_of(detection_of(SAMPLES, np.where(is_v, "S", TRUE_LABELS), 0.7)), int(SAMPLES[is_v][0])
    assert state.apply(Answer(pvc, "V")) > 0
    state.apply(Relabel({"S": [pvc]}))
    assert "V" not in state.detection.labels
