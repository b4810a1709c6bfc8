import pytest

from pvc_lightning.databases.catalogue import CATALOGUE
from pvc_lightning.databases.opening import open_database
from pvc_lightning.databases.readers.cinc2015 import Alarm
from pvc_lightning.errors import InputError
from tests.strip_layouts import write_cinc2015

ALARMS = {"v100s": "Ventricular_Tachycardia,0", "a103l": "Asystole,1", "v131l": "Ventricular_Tachycardia,1"}


@pytest.mark.parametrize("place", ["cinc2015", "physionet.org/files/challenge-2015/1.0.0"])
def test_only_a_true_alarm_says_anything_of_a_record(tmp_path, monkeypatch, place):
    monkeypatch.setenv("PVC_DATA", str(tmp_path))
    write_cinc2015(tmp_path / place, ALARMS)
    database = open_database("cinc2015")
    assert database.alarm("v100s") == Alarm("Ventricular_Tachycardia", is_true=False)
    assert [database.diagnoses(record) for record in ALARMS] == [
        set(),
        {"Asystole"},
        {"Ventricular_Tachycardia"},
    ]
    assert [database.record_classes(record) for record in ALARMS] == [set(), set(), {"V"}]
    for record in ALARMS:
        assert not database.absent_classes(record)
        assert not database.has_positions(record)
        assert not database.rhythm_spans(record)
        assert database.read_record(record, leads=2).leads == ("II", "V")


@pytest.mark.parametrize(
    ("table", "message"),
    [("v100s,Asystole,maybe\n", "correct that row"), ("a103l,Asystole,1\n", "no row for v100s")],
)
def test_a_damaged_table_is_named(tmp_path, table, message):
    folder = write_cinc2015(tmp_path / "cinc2015", ALARMS)
    (folder / "training" / "ALARMS").write_text(table)
    with pytest.raises(InputError, match=f"ALARMS.*{message}"):
        open_database(folder).alarm("v100s")


def test_the_parts_are_fixed_and_divide_the_whole():
    entry = CATALOGUE["cinc2015"]
    parts = [entry.splits[part] for part in ("train", "val", "test")]
    assert sorted(sum(parts, ())) == sorted(entry.records)
    assert [len(part) / len(entry.records) for part in parts] == pytest.approx([0.45, 0.2, 0.35], abs=0.02)
    assert parts[2][:3] == ("t100s", "v100s", "a101l")


def test_real_records_are_in_a_part_and_their_headers_agree_with_the_table(real_data):
    database = open_database(real_data("cinc2015"))
    assert sum(len(database.split(part)) for part in ("train", "val", "test")) == len(database.records)
    for record in database.records:
        alarm = database.alarm(record)
        assert list(database.header(record).comments) == [alarm.kind, f"{alarm.is_true} alarm"]
