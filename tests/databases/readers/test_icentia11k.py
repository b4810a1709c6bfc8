import numpy as np
import pytest

from pvc_lightning.databases import InterPatient, open_database
from pvc_lightning.databases.simulated import simulate_catalogue_database
from pvc_lightning.io.formats.wfdb_annotations import write_annotations

RECORDS = ["p00/p00000/p00000_s00", "p00/p00000/p00000_s01", "p10/p10999/p10999_s49"]


def test_the_real_segment(real_data):
    database = open_database(real_data("icentia11k"))
    (record,) = database.labelled_records
    symbols = database.read_annotations(record).beats.symbols
    assert ((symbols == "N").sum(), (symbols == "Q").sum(), len(symbols)) == (6641, 244, 6885)
    assert database.patient(record) == "icentia11k/p00000"
    assert database.read_record(record).leads == database.entry.leads


def test_a_patients_segments_stay_in_one_part(simulated_data):
    records = InterPatient("icentia11k").partition().records
    people = [{record.split("/")[1] for record in part["icentia11k"]} for part in records.values()]
    assert sum(map(len, people)) == len(set.union(*people)) == 8


@pytest.mark.parametrize(
    "place",
    [
        "icentia11k-continuous-ecg/1.0",
        "physionet.org/files/icentia11k-continuous-ecg/1.0",
        "icentia11k-single-lead-continuous-raw-electrocardiogram-dataset-1.0",
    ],
)
def test_a_partial_copy_has_the_records_that_are_there(place, tmp_path, monkeypatch):
    monkeypatch.setenv("PVC_DATA", str(tmp_path))
    folder = simulate_catalogue_database("icentia11k", tmp_path / place, records=RECORDS, duration_s=2)
    (folder / f"{RECORDS[1]}.atr").unlink()
    (folder / "RECORDS").write_text("p00/p00000/\np00/p00001/\np10/p10999/\n")
    assert open_database("icentia11k").records == open_database(folder).records == (RECORDS[0], RECORDS[2])
    (folder / "RECORDS").write_text(RECORDS[2])
    assert open_database("icentia11k").records == (RECORDS[2],)


def test_a_closing_mark_ends_a_rhythm_and_a_segment_without_beats_is_left_out(tmp_path):
    folder = simulate_catalogue_database(
        "icentia11k", tmp_path / "icentia11k", records=RECORDS[:2], duration_s=4
    )
    notes = ["(AFIB", "", ")", "", "(N"]
    write_annotations(folder / RECORDS[0], "atr", [10, 10, 300, 500, 800], list("+N+Q+"), 250, notes)
    write_annotations(folder / RECORDS[1], "atr", [10], ["+"], 250, ["(N"])
    database = open_database(folder)
    np.testing.assert_array_equal(database.rhythm_spans(RECORDS[0])["AF"], [[10, 300]])
    assert database.labelled_records == (RECORDS[0],)


def test_simulating_it_twice(pvc):
    for _ in range(2):
        pvc("simulate", "icentia11k", "--like=icentia11k", "--records=2", "--duration_s=2")
