import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvc_lightning.errors import InputError
from pvc_lightning.io.formats.wfdb_header import read_header
from pvc_lightning.io.formats.wfdb_records import open_lead, read_record

HEADER = "r 2 360 50\nr.dat 16 100(4)/µV 16 0 0 0 0 MLII\nr.dat 16 0 12 8 0 0 0 lead two\n# patient 7\n"


def write(folder, header, n_bytes=200):
    (folder / "r.hea").write_bytes(header if isinstance(header, bytes) else header.encode())
    (folder / "r.dat").write_bytes(bytes(n_bytes))
    return folder / "r"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", " \r\n\r\n", "\r"])
def test_fields_however_an_editor_saved_them(tmp_path, encoding, newline):
    path = write(tmp_path, HEADER.replace("\n", newline).encode(encoding))
    header = read_header(path)
    assert (header.fs, header.n_samples, header.leads) == (360, 50, ("MLII", "lead two"))
    assert header.comments == ("patient 7",)
    assert header.signal_files == (tmp_path / "r.dat",)
    assert [open_lead(path, index).mv_per_unit for index in (0, 1)] == [1e-3, 1]
    np.testing.assert_allclose(read_record(path).signal[:, 0], [-4 / 100, -8 / 200])


@pytest.mark.parametrize(
    ("line", "fs"), [("r 1", 250), ("r 1 250/128 100", 250), ("r 1 512.508 0 05-Feb-2020 11:39:16", 512.508)]
)
def test_fields_that_are_left_out(tmp_path, line, fs):
    header = read_header(write(tmp_path, f"{line}\nr.dat 16\n", 201))
    assert (header.fs, header.n_samples, header.leads) == (fs, 100, ("signal 0",))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (HEADER, "", "no record line"),
        (HEADER, "<html>Not found</html>", "cannot read the line"),
        (HEADER, "r 0 360 50", "no signals"),
        (HEADER, "r/1 2 360 50\nr 50", "segments of its own"),
        ("360", "360,5", "cannot read the line"),
        ("360", "0", "its rate is 0"),
        ("100(4)", "100,5(4)", "cannot read the line"),
        ("r 2", "r 3", "announces 3 signals and describes 2"),
        (" 50", " 51", "r.dat is cut off: it holds 50 of 51"),
        (" 50", " 999999999999999", "r.dat is cut off"),
        ("r.dat 16", "r.dat 17", "no signal format 17"),
        ("r.dat 16", "r.dat 516", "not a FLAC file"),
        ("r.dat", "~", "names no signal file"),
        ("r.dat", "other.dat", "other.dat is missing"),
        ("r.dat", "../r.dat", "cannot read the line"),
    ],
)
def test_a_bad_header_is_one_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message) as error:
        read_header(write(tmp_path, HEADER.replace(old, new)))
    assert "\n" not in str(error.value)


@pytest.mark.parametrize("name", ["sub/r", "mitdb/100", "/home/a/r", "C:\\data\\r", "./r"])
def test_a_folder_before_the_names_is_passed_over(tmp_path, name):
    folder = name[:-1] if name.endswith("r") else "mitdb/"
    header = read_header(write(tmp_path, name + HEADER[1:].replace("r.dat", f"{folder}r.dat")))
    assert (header.n_samples, header.signal_files) == (50, (tmp_path / "r.dat",))
    (tmp_path / "whole.hea").write_text(f"{folder}whole/2 2 360\n{folder}r 50\n{folder}r 50\n")
    assert read_header(tmp_path / "whole").n_samples == 100


def test_a_missing_header_is_named(tmp_path):
    with pytest.raises(InputError, match=r"none\.hea is missing"):
        read_header(tmp_path / "none")


def test_any_edit_is_read_or_refused(tmp_path):
    @settings(derandomize=True, deadline=None, max_examples=200, database=None)
    @given(st.integers(0, len(HEADER)), st.integers(0, 3), st.text("0189 -+x:/()~.e\n#", max_size=3))
    def check(at, removed, text):
        path = write(tmp_path, HEADER[:at] + text + HEADER[at + removed :])
        with contextlib.suppress(InputError):
            header = read_header(path)
            assert read_record(path).signal.shape == (len(header.leads), header.n_samples)

    check()
