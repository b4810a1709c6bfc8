import uuid
from pathlib import Path

import pytest

from pvc_lightning.databases import CrossDatabase, InterPatient
from pvc_lightning.databases._patients import describe_patients, guess_people, warn_of_shared_patients
from pvc_lightning.databases.catalogue import DOWNLOADABLE
from pvc_lightning.databases.simulated import write_simulated_database
from pvc_lightning.errors import InputWarning

NAMES = ("ann", "bob", "eve", "joe")


def lay_out(pattern):
    """Three records of each of four people."""
    return [
        [pattern.format(n=number + 1, name=name, visit=visit + 1, letter="abc"[visit]) for visit in range(3)]
        for number, name in enumerate(NAMES)
    ]


@pytest.mark.parametrize(
    "pattern",
    [
        "p00/p0000{n}/p0000{n}_s0{visit}",
        "sub-0{n}/ses-{visit}/ecg/sub-0{n}_ses-{visit}_ecg",
        "Person_0{n}/rec_{visit}",
        "patient00{n}/s0{n}{visit}0_re",
        "day{visit}/Subject {n}",
        "{name}/{visit}",
        "train/{name}_day{visit}",
        "data_{n}_{visit}",
        "holter-104{n}-2024010{visit}",
        "10{n}{letter}",
        "S{n}R0{visit}",
    ],
)
def test_layouts_that_suggest_shared_patients(pattern):
    people = lay_out(pattern)
    assert guess_people([record for records in people for record in records]) == people


@pytest.mark.parametrize(
    "pattern",
    [
        "rec_{n}{visit}",
        "patient_{n}{visit}_holter",
        "g{n}/A00{n}{visit}",
        "site_{letter}/{n}{visit}",
        "site{letter}_{n}{visit}",
        "2024-0{n}-1{visit}",
        "ecg_2024010{n}_{visit}200",
        "{n}{visit}_lr",
    ],
)
def test_layouts_that_do_not(pattern):
    assert guess_people([record for records in lay_out(pattern) for record in records]) == []


def test_no_false_alarm_on_random_names_or_a_renamed_database_of_the_catalogue():
    assert guess_people([str(uuid.uuid5(uuid.NAMESPACE_OID, str(number))) for number in range(500)]) == []
    assert guess_people([f"{number // 1000:02}000/{number:05}_hr" for number in range(3000)]) == []
    guessed = {name: guess_people(entry.records[:11_000]) for name, entry in DOWNLOADABLE.items()}
    # The noise stress test is made of mitdb's records 118 and 119 alone, which are too few to guess from.
    assert {name for name, people in guessed.items() if people} <= {"nstdb"}


def test_it_says_how_each_database_tells_its_patients_apart(simulated_data):
    split = CrossDatabase(["mitdb:201,202", "incartdb", "icentia11k"], "simulated", val="svdb:800")
    assert describe_patients(split.partition()).splitlines() == [
        "Patients: 13 train, 1 validate and 12 test.",
        "  mitdb: 1 patient in 2 records, told apart by the catalogue.",
        "  incartdb: 4 patients in 8 records, told apart by the headers' comments.",
        "  icentia11k: 8 patients in 16 records, told apart by the records' names.",
        "  svdb: 1 patient in 1 record, told apart by the catalogue.",
        "  simulated: 12 patients in 12 records, taking each record that names no patient for a patient of its own.",
    ]


def test_fit_warns_until_the_patients_are_named(pvc):
    people = lay_out("p00/p0000{n}/p0000{n}_s0{visit}")
    write_simulated_database("study", records=[record for own in people for record in own], duration_s=30)
    Path("study/RECORDS").unlink()
    options = ["--config", Path(__file__).parents[1] / "tiny.yaml", "--data.split.database=study"]
    with pytest.warns(InputWarning, match=r"\(train\) and .* too good; name each record's patient in"):
        said = pvc("fit", *options, "--trainer.max_epochs=1", "--trainer.limit_train_batches=1").out
    assert "study: 12 patients in 12 records" in said
    with pytest.warns(InputWarning, match="too narrow"):
        warn_of_shared_patients(InterPatient("study", *people[:3]).partition())

    rows = [f"{record},{name}\n" for name, own in zip(NAMES, people, strict=True) for record in own]
    Path("study/patients.csv").write_text("".join(["record,patient\n", *rows]))
    partition = InterPatient("study").partition()
    warn_of_shared_patients(partition)
    assert "4 patients in 12 records, told apart by patients.csv" in describe_patients(partition)
