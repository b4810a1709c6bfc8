import shutil

import numpy as np
import pytest

from pvc_lightning.databases.locations import cache_folder, data_folder
from pvc_lightning.databases.opening import open_database
from pvc_lightning.databases.simulated import simulate_catalogue_database, write_simulated_database
from pvc_lightning.errors import InputError
from pvc_lightning.io.formats.wfdb_annotations import write_annotations
from pvc_lightning.io.formats.wfdb_records import read_record


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.setenv("PVC_DATA", str(tmp_path))
    return tmp_path


@pytest.fixture
def like(data):
    def make(name, *records):
        simulate_catalogue_database(name, data / name, records=records, duration_s=5)
        return open_database(name)

    return make


@pytest.fixture
def own(data):
    return write_simulated_database(data / "ward", records=["a", "b"], duration_s=5)


def test_default_folders(monkeypatch):
    monkeypatch.setenv("PVC_DATA", "")
    monkeypatch.delenv("PVC_CACHE")
    assert data_folder() != cache_folder()
    assert "pvc-lightning" in set(data_folder().parts) & set(cache_folder().parts)


@pytest.mark.parametrize(
    "layout",
    [
        "mitdb",
        "mitdb/1.0.0",
        "mitdb/files",
        "mit-bih-arrhythmia-database-1.0.0",
        "mitdb/mit-bih-arrhythmia-database-1.0.0",
        "mit-bih-arrhythmia-database-1.0.0/mit-bih-arrhythmia-database-1.0.0",
        "physionet.org/files/mitdb/1.0.0",
    ],
)
def test_a_download_is_found_in_its_own_layout(data, layout):
    folder = simulate_catalogue_database("mitdb", data / layout, records=1, duration_s=2)
    for name in ("mitdb", str(folder), layout):
        database = open_database(name, download=True)
        assert (database.name, database.folder, database.records) == ("mitdb", folder, ("100",))


def test_splits_and_paced_records(like):
    mitdb = like("mitdb", "100", "101", "102", "114")
    assert (mitdb.split("ds1"), mitdb.split("DS2")) == (("101", "114"), ("100",))
    assert mitdb.unpaced_records == ("100", "101", "114")
    with pytest.raises(InputError, match="no split 'ds3'; choose from ds1, ds2"):
        mitdb.split("ds3")


def test_leads_go_by_name_and_preference(like):
    mitdb, incartdb = like("mitdb", "102", "114"), like("incartdb", "I01")
    assert (mitdb.leads("114"), mitdb.leads("114", 2), mitdb.leads("102")) == ((1,), (1, 0), (0,))
    assert mitdb.leads("114", ["V5"]) == mitdb.leads("114", "V5") == (0,)
    np.testing.assert_array_equal(
        mitdb.read_record("114", 2).signal, read_record(mitdb.path("114")).signal[::-1]
    )
    assert incartdb.read_record("I01", 3).leads == ("II", "V1", "I")
    with pytest.raises(InputError, match=r"cannot take 3 leads .* V5, MLII"):
        mitdb.leads("114", 3)


def test_patients_are_the_same_across_databases(like):
    mitdb, qtdb = like("mitdb", "100", "118", "201", "202"), like("qtdb", "sel100", "sele0121", "sel301")
    assert mitdb.patient("201") == mitdb.patient("202") != mitdb.patient("100")
    assert qtdb.patient("sel100") == mitdb.patient("100") != qtdb.patient("sel301")
    assert qtdb.patient("sele0121") == like("edb", "e0118").patient("e0118")
    assert like("nstdb", "118e06").patient("118e06") == mitdb.patient("118")
    incartdb = like("incartdb", "I01", "I02", "I03")
    assert incartdb.patient("I01") == incartdb.patient("I02") != incartdb.patient("I03")


@pytest.mark.parametrize(
    ("comment", "patient"),
    [
        ("# patient 7", "patient 7"),
        ("#Patient: 7", "patient 7"),
        ("# patient 007", "patient 7"),
        ("# Patient ID = AB", "patient ab"),
        ("# patient 7, second night", "patient 7"),
        ("# Patient has a pacemaker", "a"),
    ],
)
def test_patient_comments(own, comment, patient):
    with (own / "a.hea").open("a") as header:
        print(comment, file=header)
    assert open_database("ward").patient("a") == f"ward/{patient}"


def test_an_own_folder_by_path_or_name(own, monkeypatch):
    monkeypatch.chdir(own)
    database = open_database("ward")
    assert database == open_database(str(own)) == open_database(".")
    assert [file.name for file in database.files("a")] == ["a.hea", "a.dat", "a.atr"]


@pytest.mark.parametrize("listing", ["b\n", "\ufeff b \r\n\r\nb", "# a\n./b.hea\n"])
def test_the_records_file_decides(own, listing):
    (own / "RECORDS").write_text(listing, encoding="utf-8")
    database = open_database("ward")
    assert database.records == ("b",)
    with pytest.raises(InputError, match="ward has no record 'a'"):
        database.read_record("a")


def test_with_no_records_file_the_headers_decide(own):
    (own / "RECORDS").unlink()
    (own / "._a.hea").write_bytes(b"\0\5\x16")
    assert open_database("ward").records == ("a", "b")
    (own / "night.hea").write_text("night/2 2 360\na 1800\nb 1800\n")
    assert open_database("ward").records == ("night",)


def test_records_in_subfolders(data, own):
    shutil.copytree(own, data / "study" / "site")
    (data / "study" / "RECORDS").write_text("site/\n")
    study = open_database("study")
    assert study.records == ("site/a", "site/b")
    assert study.read_record("site/b").name == "site/b"


@pytest.mark.parametrize("line", ["../a", "/a", "./", "c:\\a"])
def test_a_record_outside_the_folder_is_refused(own, line):
    (own / "RECORDS").write_text(line)
    with pytest.raises(InputError, match="no record in that folder"):
        open_database("ward")


def test_labels_at_another_rate_count_in_the_signals(own):
    write_annotations(own / "a", "atr", [1000, 2500], ["N", "V"], 1000)
    annotations = open_database("ward").read_annotations("a")
    assert (annotations.samples.tolist(), annotations.fs) == ([360, 900], 360)


def test_unlabelled_records(own, like):
    write_annotations(own / "a", "atr", [10], ["+"], 360)
    (own / "b.atr").unlink()
    with pytest.raises(InputError, match=r"a\.atr labels no beats"):
        open_database("ward").read_annotations("a")
    with pytest.raises(InputError, match=r"b\.atr is missing"):
        open_database("ward").read_annotations("b")
    assert like("nstdb", "118e06", "bw").labelled_records == ("118e06",)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("svdb", "run pvc download svdb"),
        ("mitbd", "one of mitdb"),
        ("", "one of"),
        ("empty", "no WFDB records"),
    ],
)
def test_a_database_that_is_not_there(data, name, message):
    (data / "empty").mkdir()
    with pytest.raises(InputError, match=message):
        open_database(name)


def count(database, records):
    classes = np.concatenate([database.read_annotations(record).beats.classes for record in records])
    return len(classes), np.sum(classes == "V"), np.sum(classes == "S")


def test_published_beat_counts(real_data):
    mitdb, svdb = open_database(real_data("mitdb")), open_database(real_data("svdb"))
    assert count(mitdb, mitdb.split("ds1"))[:2] == (51_021, 3_788)
    assert count(mitdb, mitdb.split("ds2"))[:2] == (49_712, 3_221)
    assert count(svdb, svdb.records)[1:] == (9_943, 12_198)
