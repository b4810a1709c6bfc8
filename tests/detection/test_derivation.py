"""Detections that no model made: from a table of beats, from annotations, and from their own files."""

import json
from dataclasses import replace

import numpy as np
import pytest

from pvc_lightning.detection import (
    BeatTable,
    correct_detection,
    derive_detection,
    detection_from_annotations,
    read_detection,
    summarise,
)
from pvc_lightning.detection.outputs import Provenance, write_outputs
from pvc_lightning.ecg.beats import Annotations
from pvc_lightning.errors import InputError

SAMPLES = [100, 460, 640, 820, 1000, 1500, 5000, 5360, 9000]


def spans(*pairs):
    return np.array(pairs, np.int64).reshape(-1, 2)


def episodes(detection):
    return [(each.label, each.start, each.stop) for each in detection.episodes]


@pytest.fixture
def found():
    given = {"AF": spans((0, 1600)), "VF": spans((1700, 3000)), "asystole": spans((3000, 4900))}
    table = BeatTable.from_labels(SAMPLES, list("NNVVVNSNN"), 360)
    table = replace(table, probabilities=0.7 * table.probabilities + 0.1)
    detection = derive_detection(table, 10_000, given, spans((5500, 8000)))
    return replace(detection, quiet=spans((6000, 7000)), readable_shares=(0.75,))


@pytest.fixture
def stem(found, tmp_path):
    write_outputs(tmp_path / "a.b", Provenance("a.b.csv", "II", {}), found, summarise(found))
    return tmp_path / "a.b"


def test_vt_comes_from_the_labels_and_the_other_rhythms_are_as_given(found):
    assert episodes(found) == [
        ("AF", 0, 1600),
        ("VT", 640, 1001),
        ("VF", 1700, 3000),
        ("asystole", 3000, 4900),
    ]
    assert derive_detection(BeatTable.from_labels([], [], 360), 10).rhythms == ("VT",)


def test_a_correction_ends_a_vt_and_an_added_beat_splits_what_held_none(found):
    samples = sorted([*SAMPLES, 4000, 6500])
    corrected = correct_detection(found, BeatTable.from_labels(samples, list("NNVFVNNSNQN"), 360))
    assert episodes(corrected)[1:] == [("VF", 1700, 3000), ("asystole", 3000, 4000), ("asystole", 4001, 4900)]
    assert corrected.unreadable.tolist() == [[5500, 6500], [6501, 8000]]
    assert corrected.quiet.tolist() == [[6000, 6500], [6501, 7000]]
    assert summarise(corrected).ventricular.singles == 2


def test_annotations_give_their_classes_and_rhythms_at_the_recordings_rate():
    marks = Annotations(
        np.array([0, 50, 150, 150, 200, 250, 600]),
        np.array(["+", "R", "E", "N", "+", "/", "N"]),
        np.array(["(AFIB", "", "", "", "(N", "", ""]),
        fs=100,
    )
    detection = detection_from_annotations(marks, 200, 1000)
    assert (detection.samples.tolist(), detection.labels.tolist()) == ([100, 300, 500], ["N", "V", "Q"])
    assert episodes(detection) == [("AF", 0, 400)]
    assert "asystole" not in detection.rhythms


@pytest.mark.parametrize(
    ("samples", "labels", "cause"),
    [([2, 1], "NN", "rising"), ([1, 2], "N", "one label"), ([1], "X", "'X'"), ([10], "N", "outside")],
)
def test_a_bad_table_is_refused(samples, labels, cause):
    with pytest.raises(InputError, match=cause):
        derive_detection(BeatTable.from_labels(samples, list(labels), 360), 10)


def test_a_detection_reads_back_as_written(found, stem):
    for name, value in vars(read_detection(stem)).items():
        if name == "probabilities":
            np.testing.assert_allclose(value, found.probabilities)
        else:
            np.testing.assert_array_equal(value, getattr(found, name), name)


@pytest.mark.parametrize("fs", [360, 1999])
@pytest.mark.parametrize("stored", [None, spans()], ids=["with the fast part", "by the older rule"])
def test_a_stored_vt_reads_back_whichever_rule_found_it(tmp_path, fs, stored):
    samples = np.rint(fs * np.cumsum([1.0003, 1, 0.5, 0.4, 1, 1])).astype(int)
    found = derive_detection(BeatTable.from_labels(samples, list("VVVVVV"), fs), 6 * fs, tachycardias=stored)
    assert episodes(found) == [("VT", samples[1], samples[3] + 1)] * (stored is None)
    write_outputs(tmp_path / "slow", Provenance("slow.csv", "II", {}), found, summarise(found))
    assert episodes(read_detection(tmp_path / "slow")) == episodes(found)


def test_a_detection_without_beats_reads_back(tmp_path):
    empty = derive_detection(BeatTable.from_labels([], [], 360), 720, unreadable=spans((0, 720)))
    write_outputs(tmp_path / "flat", Provenance("flat.csv", "II", {}), empty, summarise(empty))
    assert summarise(read_detection(tmp_path / "flat")) == summarise(empty)


def test_a_corrected_table_is_read_with_its_corrections(stem):
    table = stem.with_name("a.b.beats.csv")
    table.write_text(table.read_text().replace(",V,", ",N,", 1).replace(",", ";"))
    corrected = read_detection(stem)
    assert "".join(corrected.labels) == "NNNVVNSNN"
    assert [each.label for each in corrected.episodes] == ["AF", "VF", "asystole"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 99}, "upgrade"),
        ({"recording": {"fs": 0, "samples": 10_000}}, "sampling rate"),
        ({"recording": {"fs": 360, "samples": "many"}}, "length"),
        ({"unreadable_stretches_s": [[1, 2, 3], [4, 5, 6]]}, "unreadable"),
        ({"episodes": [{"label": "AF", "start_s": None, "stop_s": 1}]}, "episodes"),
    ],
)
def test_a_damaged_summary_is_refused(stem, change, cause):
    path = stem.with_name("a.b.summary.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=cause):
        read_detection(stem)
