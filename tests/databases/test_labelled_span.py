"""Beats that nobody has labelled are neither trained on nor scored."""

import json

import numpy as np
import pytest

from pvc_lightning.data.datasets.cache import SignalCache
from pvc_lightning.databases.opening import open_database
from pvc_lightning.databases.partition import DatabaseRecord
from pvc_lightning.databases.simulated import simulate_catalogue_database
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.ecg.record import Record
from pvc_lightning.errors import InputWarning
from pvc_lightning.io.formats.wfdb_annotations import write_annotations
from pvc_lightning.io.formats.wfdb_records import write_record

FS = 100
SIGNAL = np.random.default_rng(0).integers(-200, 200, (1, 600 * FS)) / 200


def ten_minutes(folder, marks_s):
    write_record(folder / "r", Record("r", SIGNAL, FS, ("II",)))
    write_annotations(folder / "r", "atr", FS * np.array(list(marks_s)), list(marks_s.values()), FS)
    return open_database(folder)


@pytest.mark.parametrize(
    ("name", "marks_s", "span"),
    [
        ("own", {100: "N", 500: "N"}, (0, 60000)),
        ("own", {1: "N", 400: "N"}, (0, 40030)),
        ("own", {200: "N", 400: "N"}, (19970, 40030)),
        ("own", {1: "N", 599: "~"}, (0, 60000)),
        ("own", {1: "N", 2: "[", 3: "!"}, (0, 60000)),
        ("own", {1: "N", 2: "[", 3: "]"}, (0, 330)),
        ("own", {1: "N", 700: "N"}, (0, 60000)),
        ("nsrdb", {1: "N", 590: "N"}, (0, 59030)),
    ],
)
def test_the_cache_holds_only_what_is_labelled(name, marks_s, span, tmp_path):
    source, (start, stop) = DatabaseRecord(ten_minutes(tmp_path / name, marks_s), "r"), span
    assert source.database.labelled_span("r") == range(start, stop)
    (cached,) = SignalCache([source], 1, Preprocessing()).read(source).T
    np.testing.assert_allclose(cached[start:], SIGNAL[0, start:stop], atol=1e-6)
    assert len(set(cached[:start])) <= 1


def test_the_simulated_nsrdb_has_beats_after_its_labels(tmp_path):
    database = open_database(simulate_catalogue_database("nsrdb", tmp_path / "nsrdb", records=1))
    (signal,), stop = database.read_record("16265").signal, database.labelled_span("16265").stop
    assert len(signal) - stop > 5 * 128
    assert np.ptp(signal[stop:]) > 0.5 * np.ptp(signal[:stop])


@pytest.mark.parametrize("name", ["nsrdb", "own"])
def test_pvc_score_counts_no_false_beat_after_the_labels(name, pvc, tmp_path, recwarn):
    ten_minutes(tmp_path / name, dict.fromkeys(range(1, 400), "N"))
    write_annotations(tmp_path / "labels" / "r", "pvc", FS * np.arange(1, 600), ["N"] * 599, FS)
    pvc("score", tmp_path / name, "--test", "labels", "--json", "score.json")
    counts = json.loads((tmp_path / "score.json").read_text())["gross"]["QRS"]
    assert (counts["tp"], counts["fp"], counts["fn"]) == (100, 0, 0)
    assert [warning.category for warning in recwarn] == [InputWarning] * (name == "own")
