import pytest

from pvc_lightning.databases.catalogue import CATALOGUE
from pvc_lightning.io.formats.wfdb_header import read_header


@pytest.mark.parametrize(
    ("name", "records", "patients"),
    [
        ("mitdb", 48, 47),
        ("svdb", 78, 78),
        ("nsrdb", 18, 18),
        ("ltdb", 7, 7),
        ("edb", 90, 79),
        ("nstdb", 15, 5),
    ],
)
def test_published_counts(name, records, patients):
    entry = CATALOGUE[name]
    assert len(set(entry.records)) == records
    assert len({entry.patient(record) for record in entry.records}) == patients


def test_qtdb_has_its_published_sources():
    entry = CATALOGUE["qtdb"]
    sources = [entry.patient(record).split("/")[0] for record in entry.records]
    counts = {"mitdb": 15, "svdb": 13, "ltdb": 4, "edb": 33, "nsrdb": 10, "qtdb": 6 + 24}
    assert {name: sources.count(name) for name in sources} == counts
    assert len(entry.unlabelled) == 23
    assert "sel17152" not in entry.unlabelled


@pytest.mark.parametrize("entry", CATALOGUE.values(), ids=CATALOGUE)
def test_an_entry_names_only_records_that_exist(entry):
    groups = [entry.paced, entry.unlabelled, entry.sources, entry.unusual_leads, *entry.same_patient]
    assert not (named := set().union(*groups, *entry.splits.values())) or named <= set(entry.records)
    assert all(record in CATALOGUE[name].records for name, record in entry.sources.values())


@pytest.mark.parametrize("name", ["mitdb", "svdb"])
def test_entries_agree_with_the_real_headers(real_data, name):
    entry = CATALOGUE[name]
    assert (real_data(name) / "RECORDS").read_text().split() == list(entry.records)
    for record in entry.records:
        header = read_header(real_data(name) / record)
        assert (header.fs, header.signals[0].format) == (entry.fs, entry.signal_format)
        assert header.leads == entry.unusual_leads.get(record, entry.leads)
