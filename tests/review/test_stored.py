"""A review on disk: nothing is lost, and the outputs, scores and training labels follow it."""

import csv
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from pvc_lightning.cli import main
from pvc_lightning.cohort import read_cohort
from pvc_lightning.databases import open_database
from pvc_lightning.detection import read_detection
from pvc_lightning.errors import InputError, InputWarning
from pvc_lightning.io.formats.wfdb_annotations import read_annotations
from pvc_lightning.io.recording import open_leads
from pvc_lightning.review._edits import Answer, Check, Mark, Relabel, Undo, group_by_label
from pvc_lightning.review._files import ReviewFiles
from pvc_lightning.review._stored import StoredReview
from tests.review.planted import FS, beats_of
from tests.study import as_version_1

STEM, TABLE, LOG = Path("study/a"), Path("study/a.beats.csv"), Path("study/a.review.jsonl")


@pytest.fixture(autouse=True)
def at(study, pvc):
    """The samples of the detector's beats, in a copy of the study that is the current folder's."""
    shutil.copytree(study, "study")
    return read_detection(STEM).samples.tolist()


def opened():
    return StoredReview(ReviewFiles(STEM), "a", open_leads(Path("study/a.hea")))


def review(*edits):
    with opened() as stored:
        for edit in edits:
            stored.apply(edit)
        stored.update_outputs()
        return stored.state.detection


def rows():
    with TABLE.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def save_as_spreadsheet(table):
    with TABLE.open("w", newline="", encoding="utf-8-sig") as file:
        writer = csv.DictWriter(file, list(table[0]), delimiter=";")
        writer.writeheader()
        writer.writerows(sorted(table, key=lambda row: row["label"]))


def test_looking_changes_no_output():
    before = {file: file.read_bytes() for file in Path("study").glob("a.*")}
    review()
    assert {file: file.read_bytes() for file in Path("study").glob("a.*")} == before


def test_every_output_follows_the_review(at):
    found = review(
        Relabel({"V": at[3:7], "none": [at[9]]}), Answer(at[12], "F"), Mark("AF", 5000, 9000, True)
    )
    assert beats_of(read_detection(STEM)) == beats_of(found)
    assert read_detection(STEM).labelled_by.tolist() == [row["labelled_by"] for row in rows()]
    assert [int(row["sample"]) for row in rows() if row["labelled_by"] == "person"] == [*at[3:7], at[12]]
    assert read_annotations(STEM, "pvc").symbols.tolist() == found.labels.tolist()
    assert read_annotations(STEM, "rhy").rhythm_spans(found.n_samples)["AF"].tolist() == [[5000, 9000]]
    summary = json.loads(Path("study/a.summary.json").read_bytes())
    assert summary["ventricular"]["runs"]["longest"]["beats"] >= 4
    assert (summary["review"]["edits"], summary["review"]["person_beats"]) == (3, 5)
    assert "A person has labelled 5 beats" in Path("study/a.html").read_text("utf-8")
    row = read_cohort("study")[0]
    assert (row.review, row.figures["v_count"]) == ("reviewed", (found.labels == "V").sum())
    assert json.loads(LOG.read_text().splitlines()[0])["format_version"] == 1


def test_a_log_that_is_cut_anywhere_in_its_last_line_keeps_the_edits_before(at):
    review(Answer(at[1], "Q"), Answer(at[2], "F"))
    whole = LOG.read_bytes()
    for cut, labels in [(1, ["Q", "F"]), (2, ["Q", "N"]), (30, ["Q", "N"])]:
        LOG.write_bytes(whole[:-cut])
        review(Relabel({"F": [at[20]]}))
        found = beats_of(review())
        assert [found[at[1]], "F" if found[at[2]] == "F" else "N", found[at[20]]] == [*labels, "F"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"label":"Q"', '"label":"Z"', "line 2: 'Z' is not a label"),
        ('"edit":"answer"', '"edit":', "line 2: it is not JSON"),
        ('"sample":', '"sample":999', "line 2: 999"),
        ('"format_version": 1', '"format_version": 2', "upgrade pvc-lightning"),
        ('"fingerprint": "', '"fingerprint": "0', "another recording"),
    ],
)
def test_a_damaged_log_is_refused_and_left_alone(at, old, new, cause):
    review(Answer(at[1], "Q"), Undo(1))
    LOG.write_text(damaged := LOG.read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        opened()
    assert LOG.read_text() == damaged


def test_an_edit_that_cannot_be_stored_is_not_applied(at, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    with opened() as stored:
        stored.apply(Answer(at[1], "Q"))
        before = LOG.read_bytes()
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", full_disk)
            with pytest.raises(OSError, match="disk is full"):
                stored.apply(Answer(at[2], "F"))
        assert (LOG.read_bytes(), len(stored.state.edits)) == (before, 1)


def test_an_open_review_keeps_a_second_and_the_detector_out(at, refused):
    with opened() as stored:
        stored.apply(Answer(at[1], "Q"))
        with pytest.raises(InputError, match="open in another pvc review"):
            opened()
        assert "open in another pvc review" in refused("detect", "study/a.hea", "--out=study")
    assert beats_of(review())[at[1]] == "Q"


def test_labelling_again_in_another_way_keeps_the_review(at, pvc):
    before = review(Relabel({"Q": [at[1]], "none": [at[2]]}))
    assert "with its review" in pvc("detect", "study/a.hea", "--out=study", "--lead=1").out
    after = read_detection(STEM)
    assert not np.array_equal(after.probabilities, before.probabilities.round(4))
    assert json.loads(Path("study/a.summary.json").read_bytes())["labelling"]["lead"] == "1"
    assert np.abs(after.samples[after.labels == "Q"] - at[1]).max() < 0.1 * FS
    assert np.abs(after.samples - at[2]).min() > 0.15 * FS


def test_the_log_alone_restores_a_review_and_its_outputs_alone_are_not_replaced(at, pvc, refused):
    reviewed = beats_of(review(Answer(at[1], "Q")))
    shutil.rmtree("study/.unreviewed")
    LOG.rename("log")
    assert "whose log is missing" in refused("detect", "study/a.hea", "--out=study")
    Path("log").rename(LOG)
    for suffix in ("beats.csv", "pvc", "rhy", "summary.json"):
        Path(f"study/a.{suffix}").unlink()
    pvc("detect", "study/a.hea", "--out=study")
    assert beats_of(read_detection(STEM)) == reviewed


@pytest.mark.parametrize("before", ["nothing", "a review", "an earlier release"])
def test_a_spreadsheets_changes_and_columns_are_taken_in(at, before):
    if before == "a review":
        review(Relabel({"Q": [at[30]]}))
    elif before == "an earlier release":
        as_version_1(STEM)
    table = [row | {"Notiz": "", "Güte": "-1.5"} for row in rows()]
    table[1] |= {"label": "F", "Notiz": 'wide, "odd"'}
    table[2] |= {"Notiz": "=1+1"}
    added = dict.fromkeys(table[0], "") | {"time_s": (at[4] + at[5]) / 2 / FS, "label": "V"}
    save_as_spreadsheet([*table[:3], *table[4:], added])

    found = review(Relabel({"Q": [at[40]]}))
    assert (found.labelled_by == "person").sum() == 3 + (before == "a review")
    after = rows()
    assert (after[1]["label"], after[1]["Notiz"], after[2]["Notiz"]) == ("F", 'wide, "odd"', "'=1+1")
    assert [row["label"] for row in after[3:5]] == [table[4]["label"], "V"]
    assert {row["Güte"] for row in after} == {"-1.5", ""}
    p_after, p_before = ([float(row["p_n"]) for row in each[6:12]] for each in (after, table))
    assert p_after == pytest.approx(p_before, abs=2e-4)
    assert beats_of(read_detection(STEM)) == beats_of(found)


def test_a_table_is_taken_in_once_though_the_outputs_were_not_written(at):
    save_as_spreadsheet([row | {"label": "F"} if row["sample"] == str(at[1]) else row for row in rows()])
    with opened() as stored:
        stored.apply(Relabel({"Q": [at[1]]}))
    assert beats_of(review())[at[1]] == "Q"


def test_a_table_that_cannot_be_read_is_never_overwritten(at):
    with opened() as stored:
        stored.apply(Answer(at[1], "Q"))
        save_as_spreadsheet([rows()[0] | {"label": "what?"}, *rows()[1:]])
        saved = TABLE.read_bytes()
        with pytest.raises(InputError, match="the label is 'what"):
            stored.update_outputs()
    assert TABLE.read_bytes() == saved


def test_training_reads_a_reviews_beats_and_af_and_hears_of_unwritten_edits(at):
    assert open_database("study").rhythm_spans("a") == {}
    found = review(Mark("AF", 5000, 9000, True), Relabel({"V": [at[1]]}))
    assert open_database("study").rhythm_spans("a")["AF"].tolist() == [[5000, 9000]]
    assert open_database("study").read_annotations("a").symbols.tolist() == found.labels.tolist()
    with opened() as stored:
        stored.apply(Answer(at[2], "Q"))
    with pytest.warns(InputWarning, match="lacks the last edits"):
        open_database("study").read_annotations("a")
    assert "review_unfinished" in read_cohort("study")[0].flags


def test_a_score_warns_of_unchecked_labels_and_can_keep_to_the_checked_spans(at, pvc):
    unreviewed = read_detection(STEM)
    normal = np.flatnonzero(unreviewed.labels == "N")
    found = review(Relabel({"V": [at[normal[2]], at[normal[50]]]}))
    score = "score", "study", "--test=study/.unreviewed", "--skip_s=0", "--json=scores.json"
    with pytest.warns(InputWarning, match="parts of a were never checked"):
        pvc(*score)
    assert (
        "no span after the learning period is marked as checked" in pvc(*score, "--checked_only", code=2).err
    )

    spans = [slice(0, normal[10]), slice(normal[20], normal[30])]
    review(
        *(
            Check(at[span.start], at[span.stop], group_by_label(found.samples[span], found.labels[span]), {})
            for span in spans
        )
    )
    pvc(*score, "--checked_only")
    counts = json.loads(Path("scores.json").read_bytes())["records"]["a"]
    assert counts["QRS"]["tp"] == sum(span.stop - span.start for span in spans)
    assert (counts["V"]["fn"], counts["V"]["fp"]) == (1, 0)

    review(Check(0, found.n_samples, group_by_label(found.samples, found.labels), {}))
    pvc(*score)


@pytest.mark.parametrize("ending", [b"\r\n", b"\r"])
def test_a_log_with_other_line_endings_keeps_its_edits(at, ending):
    review(Relabel({"Q": [at[3]]}))
    LOG.write_bytes(LOG.read_bytes().replace(b"\n", ending))
    review(Relabel({"Q": [at[4]]}))
    assert (review().labels == "Q").sum() == 2


def test_an_emptied_log_does_not_undo_the_outputs(at):
    review(Relabel({"Q": [at[3]]}))
    LOG.write_bytes(b"")
    with pytest.raises(InputError, match="has lost the edits"):
        review()
    assert rows()[3]["label"] == "Q"
    LOG.unlink()
    TABLE.unlink()
    assert main(["detect", "study", "--out=study"]) == 0
    assert "Q" not in review().labels
