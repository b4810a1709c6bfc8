"""Questions find planted errors, and answers spread to like beats alone."""

import numpy as np
import pytest

import pvc_lightning
from pvc_lightning.errors import InputError
from pvc_lightning.review import Review
from pvc_lightning.review._edits import Answer, Mark
from pvc_lightning.review._events import Event, judge_event, list_events
from pvc_lightning.review._questions import choose_beat, choose_question
from tests.review.planted import FS, beats_of, detection_of, recording, state_of

SIGNAL, SAMPLES, LABELS = recording()
TRUTH = dict(zip(SAMPLES.tolist(), LABELS.tolist(), strict=True))


def answer_truly(state, count):
    for _ in range(count):
        sample = choose_beat(state).sample
        nearest = SAMPLES[np.abs(SAMPLES - sample).argmin()]
        state.apply(Answer(sample, TRUTH[nearest] if abs(nearest - sample) < 0.15 * FS else "none"))


@pytest.mark.parametrize(("true", "called"), [("V", "S"), ("V", "N"), ("S", "N")])
def test_a_few_answers_mend_a_whole_class_that_was_called_wrongly(true, called):
    wrong = true == LABELS
    found = detection_of(SAMPLES, np.where(wrong, called, LABELS))
    found.probabilities[wrong] = detection_of(SAMPLES[wrong], [called] * wrong.sum(), 0.8).probabilities
    state = state_of(found)
    assert wrong.sum() > 5
    answer_truly(state, 5)
    assert beats_of(state.detection) == TRUTH
    assert set(state.detection.labelled_by[wrong]) == {"person", "spread"}
    assert "spread" not in state.detection.labelled_by[~wrong]


def test_an_answer_says_how_many_other_beats_changed():
    is_v = LABELS == "V"
    state = state_of(detection_of(SAMPLES, np.where(is_v, "S", LABELS), 0.7))
    changed = state.apply(Answer(int(SAMPLES[is_v][0]), "V"))
    assert changed == (state.detection.labels == "V").sum() - 1 > 0


def test_no_beat_spreads_to_like_false_beats():
    t_waves = SAMPLES[LABELS == "N"][10:100:3] + round(0.28 * FS)
    samples = np.sort(np.r_[SAMPLES, t_waves])
    found = detection_of(samples, [TRUTH.get(sample, "V") for sample in samples.tolist()])
    state = state_of(found)
    for sample in t_waves[:3].tolist():
        state.apply(Answer(sample, "none"))
    assert np.isin(t_waves, state.detection.samples).sum() < len(t_waves) / 3
    assert np.isin(SAMPLES, state.detection.samples).all()


def test_one_slip_on_a_sure_normal_beat_relabels_few_others():
    state = state_of()
    assert state.apply(Answer(int(SAMPLES[LABELS == "N"][50]), "V")) < 3


def test_a_missed_beat_is_asked_about_first_and_once():
    missed = next(i for i in range(20, 200) if set(LABELS[i - 3 : i + 4]) == {"N"})
    state = state_of(detection_of(np.delete(SAMPLES, missed), np.delete(LABELS, missed), 0.9999))
    question = choose_beat(state)
    assert question.may_be_missed
    assert abs(question.sample - SAMPLES[missed]) < 0.05 * FS
    assert not choose_beat(state, skipped=[question.sample]).may_be_missed
    state.apply(Answer(question.sample, "none"))
    assert not choose_beat(state).may_be_missed
    state.apply(Answer(question.sample, "N"))
    assert len(state.detection.samples) == len(SAMPLES)


def test_a_doubtful_episode_is_asked_about_after_three_beats_until_it_is_judged():
    state = state_of(detection_of(SAMPLES, LABELS, AF=np.array([[5000, 12000]])))
    assert not isinstance(choose_question(state), Event)
    answer_truly(state, 3)
    assert choose_question(state) == Event("AF", 5000, 12000, is_confirmed=False)
    state.apply(Mark("AF", 5000, 12000, present=True))
    answer_truly(state, 3)
    assert getattr(choose_question(state), "kind", None) != "AF"


def test_runs_are_listed_longest_first_and_a_rejected_one_becomes_normal():
    labels = np.full(len(SAMPLES), "N")
    labels[10:13] = labels[30:36] = labels[50:52] = "V"
    state = state_of(detection_of(SAMPLES, labels))
    longest, shorter = list_events(state, "V run")
    assert (longest.start, longest.stop) == (SAMPLES[30], SAMPLES[35] + 1)
    assert len(list_events(state, "V couplet")) == 1
    state.apply(judge_event(state.detection, "V run", longest.start, longest.stop, is_true=False))
    state.apply(judge_event(state.detection, "V run", shorter.start, shorter.stop, is_true=True))
    assert list_events(state, "V run") == [Event("V run", shorter.start, shorter.stop, is_confirmed=True)]
    assert (state.detection.labels == "V").sum() == 5


def test_a_review_starts_as_the_detection_and_ends_when_every_beat_is_answered():
    strip = SIGNAL[: 8 * FS]
    review, found = Review(strip, FS), pvc_lightning.detect(strip, FS)
    assert beats_of(review.detection) == beats_of(found)
    assert np.array_equal(review.detection.probabilities, found.probabilities)
    asked = []
    while (sample := review.ask()) is not None:
        assert review.ask() == sample
        asked.append(sample)
        review.answer(np.int64(sample), "Q" if sample in found.samples else "none")
    assert set(asked) >= set(found.samples.tolist())
    assert set(review.detection.labels) == {"Q"}
    for _ in asked:
        review.undo()
    assert beats_of(review.detection) == beats_of(found)
    with pytest.raises(InputError, match="no answer to undo"):
        review.undo()


def test_a_recording_without_beats_takes_added_ones():
    review = Review(np.zeros(20 * FS), FS)
    assert review.ask() is None
    review.answer(1000, "V")
    assert beats_of(review.detection) == {1000: "V"}
    for sample, label, cause in [(-1, "N", "samples"), (10, "X", "not a label"), (1.5, "N", "whole number")]:
        with pytest.raises(InputError, match=cause):
            review.answer(sample, label)


def test_a_fusion_beat_takes_no_pvc_with_it():
    state = state_of(detection_of(SAMPLES, LABELS, 0.7))
    for sample in SAMPLES[LABELS == "V"][:4].tolist():
        state.apply(Answer(sample, "F"))
    assert (state.detection.labels == "V").sum() == (LABELS == "V").sum() - 4


def test_skipping_a_beat_leads_to_beats_of_another_kind():
    state, skipped = state_of(), []
    for _ in range(8):
        skipped.append(choose_beat(state, skipped).sample)
    assert {TRUTH[sample] for sample in skipped} == set("NSV")
