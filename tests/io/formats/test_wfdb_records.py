import subprocess
import sys
import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
import wfdb

from pvc_lightning.ecg.record import Record
from pvc_lightning.errors import InputError
from pvc_lightning.io.formats import wfdb_records
from pvc_lightning.io.formats.wfdb_header import read_header
from pvc_lightning.io.formats.wfdb_records import open_lead, read_record, write_record

# wfdb.wrsamp, which writes the files here, uses a form that pandas deprecates.
pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")

STORED = np.random.default_rng(0).integers(-100, 100, (101, 3))


def write_with_wfdb(folder, name="r", stored=STORED, leads=("I", "II", "V1"), fmt="16", gain=50, unit="mV"):
    each = {"units": unit, "fmt": fmt, "adc_gain": gain, "baseline": 0}
    fields = {field: [value] * len(leads) for field, value in each.items()}
    wfdb.wrsamp(name, 250, sig_name=list(leads), d_signal=stored, write_dir=str(folder), **fields)
    return folder / name


def read_in_pieces(lead):
    return np.concatenate([lead.read(*piece) for piece in pairwise(range(0, lead.n_samples + 7, 7))])


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(wfdb_records, "_PIECE_SAMPLES", 40)


@pytest.mark.usefixtures("small_pieces")
@pytest.mark.parametrize("fmt", ["16", "212", "24", "32", "80", "516"])
@pytest.mark.parametrize("has_length", [True, False])
def test_formats_whole_and_in_pieces(tmp_path, fmt, has_length):
    path = write_with_wfdb(tmp_path, fmt=fmt)
    if not has_length:
        header = tmp_path / "r.hea"
        header.write_text(header.read_text().replace("250 101", "250"))
    record = read_record(path, ["v1", 0])
    assert (record.name, record.fs, record.leads, record.signal.dtype) == ("r", 250, ("V1", "I"), np.float32)
    np.testing.assert_allclose(record.signal, STORED.T[[2, 0]] / 50, rtol=1e-6)
    np.testing.assert_array_equal(read_in_pieces(open_lead(path, "II")), STORED[:, 1] / 50)


@pytest.mark.usefixtures("small_pieces")
def test_the_difference_format_carries_over_pieces(tmp_path):
    steps = STORED[:, 0].astype("i1")
    steps.tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text("r 1 250\nr.dat 8 1 10 0 30\n")
    np.testing.assert_array_equal(read_in_pieces(open_lead(tmp_path / "r", 0)), 30 + np.cumsum(steps))


def test_a_multi_frequency_record(tmp_path):
    STORED.astype("<i2").tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text("r 2 100\nr.dat 16x2 1 16 0 0 0 0 ECG\nr.dat 16 1/mmHg 16 0 0 0 0 BP\n")
    lead = open_lead(tmp_path / "r", "ECG")
    assert (lead.fs, lead.n_samples) == (200, 202)
    np.testing.assert_array_equal(read_in_pieces(lead), STORED[:, :2].ravel())
    assert open_lead(tmp_path / "r", "BP").mv_per_unit is None
    record = read_record(tmp_path / "r")
    assert record.fs == 100
    np.testing.assert_array_equal(record.signal, [STORED[:, :2].mean(axis=1), STORED[:, 2]])


def test_segments_of_a_fixed_layout(tmp_path):
    write_with_wfdb(tmp_path, "a", STORED[:40])
    write_with_wfdb(tmp_path, "b", STORED[40:], fmt="212")
    (tmp_path / "r.hea").write_text("r/2 3 250 101\na 40\nb 61\n")
    np.testing.assert_array_equal(read_in_pieces(open_lead(tmp_path / "r", "V1")), STORED[:, 2] / 50)
    names = [file.name for file in read_header(tmp_path / "r").signal_files]
    assert names == ["a.hea", "a.dat", "b.hea", "b.dat"]
    (tmp_path / "r.hea").write_text("r/2 3 250 102\na 40\nb 61\n")
    with pytest.raises(InputError, match="claims 102 samples"):
        read_header(tmp_path / "r")


def test_segments_of_a_variable_layout_with_gaps(tmp_path):
    write_with_wfdb(tmp_path, "a", STORED[:40, :2], ("II", "I"))
    write_with_wfdb(tmp_path, "b", STORED[40:, :1], ("I",), gain=0.1, unit="uV")
    (tmp_path / "layout.hea").write_text("layout 2 250 0\n~ 0 50/mV 16 0 0 0 0 I\n~ 0 50/mV 16 0 0 0 0 II\n")
    (tmp_path / "r.hea").write_text("r/4 2 250\nlayout 0\na 40\n~ 10\nb 61\n")
    first = np.r_[STORED[:40, 1] / 50, [np.nan] * 10, STORED[40:, 0] / 100]
    second = np.r_[STORED[:40, 0] / 50, [np.nan] * 71]
    np.testing.assert_allclose(read_in_pieces(open_lead(tmp_path / "r", "I")), first)
    np.testing.assert_allclose(read_record(tmp_path / "r").signal, [first, second], rtol=1e-6)


def test_a_record_too_long_for_memory_is_refused(tmp_path):
    write_with_wfdb(tmp_path, "a")
    (tmp_path / "r.hea").write_text("r/2 3 250\na 101\n~ 999999999999\n")
    with pytest.raises(InputError, match="is over 1,000,000,000 samples"):
        read_record(tmp_path / "r")


def test_a_piece_of_a_long_record_takes_little_memory(tmp_path):
    with (tmp_path / "r.dat").open("wb") as file:
        file.truncate(200_000_000)
    (tmp_path / "r.hea").write_text("r 1 250\nr.dat 16\n")
    lead = open_lead(tmp_path / "r", 0)
    tracemalloc.start()
    piece = lead.read(lead.n_samples - 1000, lead.n_samples)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (lead.n_samples, len(piece)) == (100_000_000, 1000)
    assert peak < 10_000_000


@pytest.mark.parametrize(("signal_format", "largest"), [("16", 32767 / 200), ("212", 2047 / 200)])
def test_wfdb_reads_what_is_written(tmp_path, signal_format, largest):
    record = Record("x", np.array([[0.5, np.nan, -1.25, 1e6, -np.inf]], np.float32), 512.508, ("II",))
    write_record(tmp_path / "new" / "r", record, signal_format=signal_format, comments=["patient 3"])
    expected = [0.5, np.nan, -1.25, largest, -largest]
    theirs = wfdb.rdrecord(str(tmp_path / "new" / "r"))
    assert (theirs.fs, theirs.sig_name, theirs.comments) == (512.508, ["II"], ["patient 3"])
    np.testing.assert_allclose(theirs.p_signal[:, 0], expected)
    stored = wfdb.rdrecord(str(tmp_path / "new" / "r"), physical=False)
    assert (stored.init_value, stored.checksum[0] % 65536) == ([100], stored.calc_checksum()[0])
    np.testing.assert_allclose(read_record(tmp_path / "new" / "r").signal[0], expected)
    assert sorted(file.name for file in (tmp_path / "new").iterdir()) == ["r.dat", "r.hea"]


@pytest.mark.parametrize("lead", ["V9", 3, -1])
def test_an_unknown_lead_lists_the_choices(tmp_path, lead):
    with pytest.raises(InputError, match=r"no lead .*; choose from I \(0\), II \(1\), V1 \(2\)"):
        open_lead(write_with_wfdb(tmp_path), lead)


@pytest.mark.parametrize("fmt", ["16", "212", "516"])
def test_a_cut_off_signal_file(tmp_path, fmt):
    path = write_with_wfdb(tmp_path, fmt=fmt)
    opened = open_lead(path, 0)
    (tmp_path / "r.dat").write_bytes((tmp_path / "r.dat").read_bytes()[:-20])
    for read in (lambda: read_record(path), lambda: opened.read(0, 101)):
        with pytest.raises(InputError, match=r"r\.dat is cut off"):
            read()


@pytest.mark.parametrize("folder", ["memory://bucket", "~", "a [1] b?", "é"])
def test_a_path_is_always_a_local_one(tmp_path, monkeypatch, folder):
    monkeypatch.chdir(tmp_path)
    (tmp_path / folder).mkdir(parents=True)
    write_with_wfdb(tmp_path)
    for name in ("r.hea", "r.dat"):
        (tmp_path / name).rename(tmp_path / folder / name)
    np.testing.assert_allclose(read_record(f"{folder}/r").signal, STORED.T / 50, rtol=1e-6)


@pytest.mark.parametrize("folder", ["a::memory", "a*"])
def test_a_path_that_wfdb_would_interpret_is_refused(tmp_path, folder):
    (tmp_path / folder).mkdir()
    with pytest.raises(InputError, match="rename it"):
        read_record(write_with_wfdb(tmp_path / folder))


def test_importing_the_readers_does_not_import_wfdb():
    code = "import sys, pvc_lightning.databases.opening; sys.exit('wfdb' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("database", "record"), [("mitdb", "114"), ("svdb", "800"), ("qtdb", "sel14046"), ("cpsc2018", "A0001")]
)
def test_real_records_read_as_wfdb_reads_them(real_data, database, record):
    path = real_data(database) / record
    ours, theirs = read_record(path), wfdb.rdrecord(str(path))
    assert (ours.fs, list(ours.leads)) == (theirs.fs, theirs.sig_name)
    np.testing.assert_array_equal(ours.signal.T, theirs.p_signal.astype(np.float32))
