import numpy as np
import pytest
import wfdb

from pvc_lightning.databases.catalogue import CATALOGUE
from pvc_lightning.databases.opening import open_database
from pvc_lightning.databases.simulated import simulate_catalogue_database, write_simulated_database


def test_wfdb_reads_a_simulated_database(tmp_path):
    write_simulated_database(tmp_path, records=2, fs=512.508, leads=3, duration_s=20)
    assert (tmp_path / "RECORDS").read_text() == "sim000\nsim001\n"
    record, labels = wfdb.rdrecord(str(tmp_path / "sim001")), wfdb.rdann(str(tmp_path / "sim001"), "atr")
    assert (record.fs, record.sig_len, record.sig_name) == (512.508, 10250, ["II", "V1", "I"])
    assert set(labels.symbol) == set("+NVA")
    assert record.p_signal[labels.sample[np.array(labels.symbol) == "N"], 0].min() > 0.3


def test_a_record_depends_on_its_name_and_the_seed_alone(tmp_path):
    def signal(records, seed):
        write_simulated_database(tmp_path, records=records, duration_s=3, seed=seed)
        return (tmp_path / f"{records[-1]}.dat").read_bytes()

    assert signal(["a"], 0) == signal(["b", "a"], 0)
    assert len({signal(["a"], 0), signal(["a"], 1), signal(["b"], 0)}) == 3


def test_records_can_share_a_patient(tmp_path):
    write_simulated_database(tmp_path, records=["a", "b", "c"], duration_s=3, patients={"a": 1, "c": 1})
    database = open_database(tmp_path)
    assert database.patient("a") == database.patient("c") != database.patient("b")


@pytest.mark.parametrize("name", CATALOGUE)
def test_each_layout_of_the_catalogue(tmp_path, name):
    entry = CATALOGUE[name]
    database = open_database(simulate_catalogue_database(name, tmp_path / name, duration_s=2))
    assert len(database.records) == {"mitdb": 48, "ltdb": 7, "nstdb": 3, "icentia11k": 16}.get(
        name, 12 if entry.splits else 8
    )
    theirs = wfdb.rdheader(str(database.path(database.records[-1])))
    assert (theirs.fs, theirs.fmt[0]) == (entry.fs, entry.signal_format)
    assert len(database.labelled_records) == len(list(database.folder.rglob(f"*.{entry.extensions[-1]}")))
    assert bool(database.labelled_records) == (name != "nstdb")


def test_incartdb_has_a_mark_before_its_signal(simulated_root):
    database = open_database(simulated_root / "incartdb")
    early, *others = wfdb.rdann(str(database.path("I04")), "atr").sample.tolist()
    assert early < 0
    assert database.read_annotations("I04").samples.tolist() == others
