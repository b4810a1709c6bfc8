from collections import Counter

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from pvc_lightning.databases.opening import open_database
from pvc_lightning.databases.splits import InterPatient
from pvc_lightning.errors import InputError
from tests.cpsc_layouts import group_as_published, write_cpsc2018, write_cpsc2020


def write_grouped(folder, n_records=5):
    """One file of positions lies beside its record, and the others in the top folder."""
    written = write_cpsc2018(folder, n_records=n_records)
    group_as_published(folder)
    (folder / "A0002_position_labels.mat").rename(folder / "g1" / "A0002_position_labels.mat")
    return written


WRITERS = [
    write_cpsc2018,
    write_grouped,
    lambda folder: write_cpsc2018(folder, first_release=True),
    write_cpsc2020,
]


@pytest.mark.parametrize("write", WRITERS)
def test_signals_and_positions_come_back(write, tmp_path):
    written = write(tmp_path / "cpsc")
    database = open_database(tmp_path / "cpsc")
    assert database.records == tuple(written)
    for name, (record, beats) in written.items():
        read = database.read_record(name, len(record.leads))
        assert read.fs == record.fs
        np.testing.assert_allclose(read.signal, record.signal, atol=6e-4)
        marks = database.read_annotations(name).beats
        assert (marks.samples.tolist(), marks.symbols.tolist()) == (
            beats.samples.tolist(),
            beats.symbols.tolist(),
        )


@pytest.mark.parametrize("first_release", [False, True])
def test_record_labels_without_position_files(first_release, tmp_path):
    written = write_cpsc2018(tmp_path / "cpsc", first_release, positions=False)
    database = open_database(tmp_path / "cpsc")
    for name, (_, beats) in written.items():
        assert database.record_classes(name) - {"N"} == set(beats.classes)
        assert database.has_positions(name) == (len(beats) == 0)
    selected = InterPatient(f"{tmp_path / 'cpsc'}:normal_pvc_pac").partition()
    other_diagnoses = {
        name for number, (name, (_, beats)) in enumerate(written.items()) if number % 2 and not len(beats)
    }
    assert {source.record for source in selected.sources} == set(written) - other_diagnoses != set(written)


@pytest.mark.parametrize(
    "place",
    [
        "cpsc2018",
        "cpsc_2018",
        "physionet.org/files/challenge-2020/1.0.2/training/cpsc_2018",
        "classification-of-12-lead-ecgs-the-physionetcomputing-in-cardiology-challenge-2020-1.0.2/training/cpsc_2018",
    ],
)
def test_a_copy_from_physionet_is_found_by_name(place, tmp_path, monkeypatch):
    monkeypatch.setenv("PVC_DATA", str(tmp_path))
    written = write_grouped(tmp_path / place, n_records=3)
    database = open_database("cpsc2018", download=True)
    assert (database.records, database.patient("A0003")) == (tuple(written), "cpsc2018/A0003")
    (tmp_path / place / "RECORDS").write_text("g1/\ng2/\n")
    database = open_database("cpsc2018")
    assert [database.header(record).fs for record in database.records] == [500] * 3


def test_positions_of_eight_bits_or_none(tmp_path):
    write_cpsc2018(tmp_path / "cpsc", n_records=1)
    marks = {"result_positions_PAC": np.zeros((0, 0), "u1"), "result_positions_PVC": np.array([255], "u1")}
    savemat(tmp_path / "cpsc" / "A0001_position_labels.mat", marks)
    assert open_database(tmp_path / "cpsc").read_annotations("A0001").samples.tolist() == [254]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_reference_table_saved_by_a_spreadsheet(encoding, tmp_path):
    write_cpsc2018(tmp_path / "cpsc", first_release=True, n_records=2)
    table = (
        'Labels\r\n"Note";"Recording";"First_label";"Second_label"\r\n;;;\r\n6;A0001;5;7.0\r\n;A0002;6;\r\n'
    )
    (tmp_path / "cpsc" / "REFERENCE.csv").write_bytes(table.encode(encoding))
    database = open_database(tmp_path / "cpsc")
    assert [database.record_classes(record) for record in database.records] == [{"V"}, {"S"}]


def test_damaged_files_are_named(tmp_path):
    write_cpsc2020(tmp_path / "cpsc", n_records=2)
    signal = tmp_path / "cpsc" / "data" / "A01.mat"
    signal.write_bytes(signal.read_bytes()[:500])
    (tmp_path / "cpsc" / "ref" / "R02.mat").unlink()
    database = open_database(tmp_path / "cpsc")
    with pytest.raises(InputError, match=r"A01\.mat is cut off"):
        database.header("A01")
    with pytest.raises(InputError, match=r"R02\.mat is missing"):
        database.read_annotations("A02")


def test_real_records(real_data):
    database = open_database(real_data("cpsc2018"))
    labels = Counter()
    for name in database.records:
        record = database.read_record(name, 12)
        np.testing.assert_allclose(
            record.signal, loadmat(database.folder / f"{name}.mat")["val"] / 1000, atol=1e-5
        )
        labels.update(database.record_classes(name))
    if len(database.records) == 37:
        assert labels == {"N": 8, "S": 11, "V": 12}
    assert set(labels) == {"N", "S", "V"}
