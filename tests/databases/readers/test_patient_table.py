import csv

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvc_lightning.databases.readers.patient_table import RecordFacts, read_patient_table
from pvc_lightning.errors import InputError, InputWarning

RECORDS = ("007", "März 1.2", "a_csv", "a_edf")


def read(folder, text, records=RECORDS):
    (folder / "patients.csv").write_text(text, "utf-8")
    return read_patient_table(folder, records)


@settings(max_examples=60, derandomize=True, database=None, deadline=None)
@given(
    names=st.tuples(
        st.sampled_from(["007", "7", "7,00", "007.hea"]),
        st.sampled_from(["März 1.2", "märz 1.2.txt.gz"]),
        st.sampled_from(["a_csv", "a.csv"]),
        st.just("a.edf"),
    ),
    one=st.lists(st.sampled_from(["01234", "1234", "1.234", "1,234.00"]), min_size=2, max_size=2),
    other=st.lists(st.sampled_from(["Zoë B", "zoë  b "]), min_size=2, max_size=2),
    fs=st.sampled_from(["1024", "1.024", "1,024", "1 024", "1024,0", "1,024E+03", "1024 Hz"]),
    delimiter=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_spelling_reads_the_same(tmp_path_factory, names, one, other, fs, delimiter, encoding):
    folder = tmp_path_factory.mktemp("study")
    with (folder / "patients.csv").open("w", encoding=encoding, newline="") as file:
        rows = zip(one + other, names, [fs, "", "", ""], strict=True)
        csv.writer(file, delimiter=delimiter).writerows([("Patient ID", "File", "fs"), *rows, ("", "", "")])
    first, second, third, fourth = map(read_patient_table(folder, RECORDS).get, RECORDS)
    assert first.patient == second.patient != third.patient == fourth.patient
    assert (first.fs, second.fs) == (1024, None)


def test_a_recording_without_labels_may_have_a_row(tmp_path):
    (tmp_path / "later.edf").touch()
    assert read(tmp_path, "record,lead\nlater,I\n007,V5\n") == {"007": RecordFacts(lead="V5")}


def test_a_record_left_without_a_patient_is_mentioned(tmp_path):
    with pytest.warns(InputWarning, match="no patient for März 1.2 and 2 more"):
        read(tmp_path, "record,patient\n007,ann\na_csv,\n")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("b,ann,", "no recording 'b'"),
        (",ann,", "no recording ''"),
        ("007,bob,", "line 2 says otherwise"),
        ("a_csv,ann,fast", "fs is 'fast'"),
        ("a_csv,ann,0.004", "fs is '0.004'"),
        ("a_csv,1.23457E+11,", "has been rounded"),
        ("1,ann,", "may be 01 or 001"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, cause):
    with pytest.raises(InputError, match=rf"patients\.csv, line 3: .*{cause}"):
        read(tmp_path, f"record,patient,fs\n007,ann,\n{row}\n", (*RECORDS, "01", "001"))


def test_rows_that_were_sorted_above_the_headings_are_read(tmp_path):
    facts = read(tmp_path, "Study,2024\n007,250\na_csv,500\nrecord,fs\n")
    assert facts == {"007": RecordFacts(fs=250), "a_csv": RecordFacts(fs=500)}
