import pytest

from pvc_lightning.databases.partition import PARTS
from pvc_lightning.databases.simulated import write_simulated_database
from pvc_lightning.databases.splits import CrossDatabase, InterPatient, KFold, parse_entry
from pvc_lightning.errors import InputError

pytestmark = pytest.mark.usefixtures("simulated_data")

DS2 = "100 103 105 111 113 117 121 123 200 202 210 212 213 214 219 221 222 228 231 232 233 234"


def names(sources):
    return [source.record for source in sources]


def patients(sources):
    return {source.patient for source in sources}


def test_mitdb_is_split_as_de_chazal_did():
    partition = InterPatient().partition()
    assert names(partition.test) == DS2.split()
    assert (len(partition.train), len(partition.val)) == (18, 4)
    assert not {"102", "104", "107", "217"} & set(names(partition.sources))


def test_listed_records_may_be_numbers():
    partition = InterPatient(train=[101, "106"], val=[108], test=[100]).partition()
    assert partition.records == {
        "train": {"mitdb": ["101", "106"]},
        "val": {"mitdb": ["108"]},
        "test": {"mitdb": ["100"]},
    }


def test_what_is_not_listed_is_the_rest_of_the_patients():
    partition = InterPatient(test=[202]).partition()
    assert len(partition.train + partition.val) == 42
    assert "201" not in names(partition.sources)


def test_listed_validation_records_leave_the_published_half():
    assert len(InterPatient(val=[101, 106]).partition().train) == 20


@pytest.mark.parametrize(
    ("split", "message"),
    [
        (
            InterPatient(train=[101, 201], val=[106], test=[202]),
            r"mitdb/201 \(train\) and mitdb/202 \(test\)",
        ),
        (InterPatient(train=[101], val=[101], test=[100]), r"mitdb/101 \(train\) and mitdb/101 \(val\)"),
        (InterPatient(train="ds1", test="ds1"), "same patient"),
        (InterPatient(train=[101, 101], val=[106]), "listed twice"),
        (InterPatient(train=[999]), "no record 999"),
        (InterPatient(train="ds3"), "no split 'ds3'"),
        (InterPatient(train=[101]), "1 patient"),
        (InterPatient(test_share=1.5), "not 1.5"),
        (InterPatient(["mitdb", "svdb"], test=[100]), "use CrossDatabase"),
        (CrossDatabase(train="mitdb", test="qtdb"), r"mitdb/100 \(\w+\) and qtdb/sel100 \(test\)"),
        (CrossDatabase(train="mitdb:ds1", test="mitdb:202"), "same patient"),
    ],
)
def test_bad_splits_are_refused(split, message):
    with pytest.raises(InputError, match=message):
        split.partition()


def test_shares_keep_a_patients_records_together_and_follow_the_seed(tmp_path):
    records = [f"r{number}" for number in range(20)]
    people = {record: str(number // 2) for number, record in enumerate(records)}
    folder = write_simulated_database(tmp_path / "own", records=records, duration_s=10, patients=people)
    first, again, other = (InterPatient(str(folder), seed=seed).partition() for seed in (0, 0, 1))
    assert [len(patients(first[part])) for part in PARTS] == [4, 1, 5]
    assert [len(first[part]) for part in PARTS] == [8, 2, 10]
    assert first.records == again.records != other.records


def test_a_patient_of_two_databases_comes_from_the_first():
    partition = InterPatient(["mitdb", "svdb", "qtdb"]).partition()
    assert "sel100" not in names(partition.sources)
    assert [len(partition.records[part]["svdb"]) for part in PARTS] == [3, 1, 4]


def test_cross_database_entries():
    split = CrossDatabase(train=["mitdb:ds1", "svdb:800,801,802"], val="svdb:802", test=["mitdb:ds2", "edb"])
    records = split.partition().records
    assert split.databases == ("mitdb", "svdb", "edb")
    assert (records["train"]["svdb"], records["val"]) == (["800", "801"], {"svdb": ["802"]})
    assert list(records["test"]) == ["mitdb", "edb"]


def test_each_patient_validates_in_one_fold_beside_one_test_set():
    folds = [KFold(fold=fold).partition() for fold in range(4)]
    assert len({tuple(names(partition.test)) for partition in folds}) == 1
    validated = [record for partition in folds for record in names(partition.val)]
    assert sorted(validated) == sorted(names(folds[0].train + folds[0].val))
    with pytest.raises(InputError, match="no fold 4"):
        KFold(fold=4)


@pytest.mark.parametrize("name", ["mitdb", "svdb"])
def test_the_fixed_test_set_holds_three_tenths_of_the_real_pvcs(name, real_data):
    partition = KFold(str(real_data(name))).partition()
    held, whole = (
        sum((s.beats.classes == "V").sum() for s in part) for part in (partition.test, partition.sources)
    )
    assert held / whole == pytest.approx(0.3, abs=0.02)


def test_a_list_of_records_may_be_longer_than_a_files_name():
    records = ",".join(map(str, range(800, 900)))
    assert parse_entry(f"svdb:{records}") == ("svdb", records)


def test_with_a_rotating_test_fold_every_patient_tests_once_and_validates_once():
    folds = [KFold("svdb", 3, fold, rotate_test=True).partition() for fold in range(3)]
    everyone = sorted(names(folds[0].sources))
    for part in ("val", "test"):
        assert sorted(record for partition in folds for record in names(partition[part])) == everyone
    with pytest.raises(InputError, match="3 or more folds"):
        KFold(folds=2, rotate_test=True)


def test_folds_can_leave_out_the_test_patients_of_another_split():
    whole = InterPatient(["mitdb", "svdb"]).partition()
    test = [
        "mitdb:ds2",
        "svdb:" + ",".join(source.record for source in whole.test if source.database.name == "svdb"),
    ]
    folds = [KFold(["mitdb:ds1", "svdb"], 2, fold, test=test).partition() for fold in range(2)]
    assert sorted(names(folds[0].test)) == sorted(names(whole.test))
    assert sorted(names(folds[0].val + folds[1].val)) == sorted(names(whole.train + whole.val))
    assert sorted(names(folds[0].train)) == sorted(names(folds[1].val))
