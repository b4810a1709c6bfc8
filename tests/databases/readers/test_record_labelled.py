from collections import Counter

import pytest

from pvc_lightning.databases.catalogue import CATALOGUE
from pvc_lightning.databases.opening import open_database
from pvc_lightning.databases.simulated import write_simulated_database
from pvc_lightning.databases.splits import CrossDatabase, InterPatient
from pvc_lightning.errors import InputError
from tests.strip_layouts import N_SAMPLES, write_chapman, write_cinc2017, write_strip

WHOLE = [[0, N_SAMPLES]]
CINC_ZIP = (
    "af-classification-from-a-short-single-lead-ecg-recording-the-physionet{}computing-in-cardiology-"
    "challenge-2017-1.0.0"
)


def spans(database, record):
    return {label: found.tolist() for label, found in database.rhythm_spans(record).items()}


@pytest.mark.parametrize(
    ("name", "place"),
    [
        ("cinc2017", "cinc2017"),
        ("cinc2017", "physionet.org/files/challenge-2017/1.0.0"),
        ("cinc2017", CINC_ZIP.format("")),
        ("cinc2017", CINC_ZIP.format("-")),
        ("chapman", "chapman"),
        ("chapman", "physionet.org/files/ecg-arrhythmia/1.0.0"),
        ("chapman", "a-large-scale-12-lead-electrocardiogram-database-for-arrhythmia-study-1.0.0"),
    ],
)
def test_a_published_copy_is_found_by_name_or_folder(tmp_path, monkeypatch, name, place):
    monkeypatch.setenv("PVC_DATA", str(tmp_path))
    if name == "cinc2017":
        write_cinc2017(tmp_path / place, {"A00001": "N", "A08528": "A"})
        expected, lead = {"A00001": {"N"}, "A08528": {"A"}}, "ECG"
    else:
        write_chapman(tmp_path / place, {"JS00001": "164889003,55", "JS10646": "164890007", "JS10647": ""})
        expected, lead = {"JS00001": {"AFIB", "55"}, "JS10646": {"AF"}}, "II"
    for database in (open_database(name), open_database(tmp_path / place)):
        assert database.name == name
        assert {record: database.diagnoses(record) for record in database.records} == expected
        record = database.read_record(database.records[1])
        assert (record.leads, record.signal.tolist()) == ((lead,), [[0.5] * N_SAMPLES])
        assert len(database.read_annotations(record.name).beats) == 0


def test_the_training_archive_needs_the_last_labels(tmp_path, monkeypatch):
    monkeypatch.setenv("PVC_DATA", str(tmp_path))
    for record in ("A00001", "A00002"):
        write_strip(tmp_path / "training2017" / record, 300, ["ECG"])
    (tmp_path / "training2017" / "REFERENCE.csv").write_text("A00001,O\nA00002,O\n")
    with pytest.raises(InputError, match=r"REFERENCE-v3\.csv is missing"):
        open_database("cinc2017").diagnoses("A00001")
    (tmp_path / "REFERENCE-v3.csv").write_text("A00001,~\n")
    assert open_database("cinc2017").diagnoses("A00001") == {"~"}
    with pytest.raises(InputError, match="no row for A00002"):
        open_database("cinc2017").diagnoses("A00002")
    (tmp_path / "REFERENCE-v3.csv").write_text("A00001,X\n")
    with pytest.raises(InputError, match="'A00001,X'"):
        open_database("cinc2017").diagnoses("A00001")


def test_a_folder_called_training_is_the_users_own(tmp_path):
    assert (
        open_database(write_simulated_database(tmp_path / "training", records=1, duration_s=2)).entry is None
    )


@pytest.mark.parametrize(
    ("label", "absent", "rhythms"),
    [
        ("N", "SV", {"AF": [], "AFL": [], "VF": []}),
        ("A", "S", {"AF": WHOLE, "VF": []}),
        ("O", "", {"AF": [], "VF": []}),
        ("~", "SV", {"VF": []}),
    ],
)
def test_what_a_handheld_strips_label_says(tmp_path, label, absent, rhythms):
    database = open_database(write_cinc2017(tmp_path / "cinc2017", {"A00001": label}))
    assert (database.absent_classes("A00001"), spans(database, "A00001")) == (set(absent), rhythms)
    assert database.has_positions("A00001") == (absent == "SV")


@pytest.mark.parametrize(
    ("codes", "named", "absent", "rhythm"),
    [
        pytest.param("426783006", "N", "SV", None, id="sinus"),
        pytest.param("426177001, 11157007", "V", "S", None, id="ventricular bigeminy"),
        pytest.param("251173003,251180001", "SV", "", None, id="atrial bigeminy, trigeminy"),
        pytest.param("164889003,17338001", "V", "S", "AF", id="fibrillation, PVC"),
        pytest.param("164889003,75532003", "", "S", "AF", id="fibrillation, escape"),
        pytest.param("164890007", "", "SV", "AFL", id="flutter"),
        pytest.param("426761007", "", "V", None, id="SVT"),
        pytest.param("10370003", "", "", None, id="paced"),
    ],
)
def test_what_diagnoses_say(tmp_path, codes, named, absent, rhythm):
    database = open_database(write_chapman(tmp_path / "chapman", {"JS00001": codes}))
    assert database.record_classes("JS00001") == set(named)
    assert database.absent_classes("JS00001") == set(absent)
    assert spans(database, "JS00001") == {name: WHOLE * (name == rhythm) for name in ("AF", "AFL", "VF")}


@pytest.mark.parametrize(
    ("name", "shares", "first_tested"),
    [
        ("cinc2017", (0.6, 0.15, 0.25), ("A00003", "A00005", "A00014")),
        ("chapman", (0.3, 0.3, 0.4), ("JS00003", "JS00004", "JS00005")),
        ("cudb", (0.57, 0.14, 0.29), ("cu02", "cu03", "cu09")),
    ],
)
def test_our_splits_are_fixed_and_divide_the_whole(name, shares, first_tested):
    entry = CATALOGUE[name]
    parts = [entry.splits[part] for part in ("train", "val", "test")]
    assert sorted(sum(parts, ())) == list(entry.records)
    assert [len(part) / len(entry.records) for part in parts] == pytest.approx(shares, abs=0.015)
    assert parts[2][:3] == first_tested


@pytest.mark.parametrize("name", ["cinc2017", "chapman", "cudb"])
def test_a_partial_copy_keeps_to_those_splits(simulated_data, name):
    named = CrossDatabase(f"{name}:train", f"{name}:test", f"{name}:val").partition().records
    assert named == InterPatient(name).partition().records
    assert named == {part: {name: list(split[:4])} for part, split in CATALOGUE[name].splits.items()}


def test_simulated_strips_are_of_every_kind(simulated_data):
    cinc, chapman = open_database("cinc2017"), open_database("chapman")
    assert [min(cinc.diagnoses(record)) for record in cinc.split("val")] == list("NOA~")
    kinds = [{"SR"}, {"SR", "APB", "VPB"}, {"AFIB"}, {"SR"}]
    assert [chapman.diagnoses(record) for record in chapman.split("val")] == kinds


@pytest.mark.parametrize(
    ("name", "n_records", "counts"),
    [
        ("cinc2017", 4262, {"N": 2549, "A": 388, "O": 1178, "~": 147}),
        ("chapman", 297, {"VPB": 37, "APB": 26, "AFIB": 65, "AF": 53}),
    ],
)
def test_real_labels(real_data, name, n_records, counts):
    database = open_database(real_data(name))
    found = Counter(label for record in database.records for label in database.diagnoses(record))
    assert set(found) >= set(counts)
    if len(database.records) == n_records:
        assert {label: found[label] for label in counts} == counts
