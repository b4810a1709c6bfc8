import contextlib

import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st
from wfdb.io.annotation import ann_labels

from pvc_lightning.errors import InputError
from pvc_lightning.io.formats.wfdb_annotations import read_annotations, write_annotations

SYMBOLS = [label.symbol for label in ann_labels if label.label_store]
QUICK = settings(derandomize=True, deadline=None, max_examples=40, database=None)
# Long steps are stored as words that can look like the end of the file, a skip or a note.
STEPS = st.integers(0, 2000) | st.sampled_from([1023, 1024, 65536, 59 << 10, 63 << 10, 2**31 - 1])
MARKS = st.lists(
    st.tuples(STEPS, st.sampled_from(SYMBOLS), st.sampled_from(["", "(N", "(AFIB"])), max_size=12
)


def test_wfdb_and_we_read_what_is_written(tmp_path):
    @QUICK
    @given(MARKS, st.sampled_from([360, 512.508, 1000 / 3]))
    def check(marks, fs):
        marks = [(1, "N", ""), *marks]
        steps, symbols, notes = map(list, zip(*marks, strict=True))
        samples = np.cumsum(steps).tolist()
        write_annotations(tmp_path / "r", "pvc", samples, symbols, fs, notes)
        theirs, ours = wfdb.rdann(str(tmp_path / "r"), "pvc"), read_annotations(tmp_path / "r", "pvc")
        expected = (samples, symbols, notes, fs)
        assert (theirs.sample.tolist(), theirs.symbol, theirs.aux_note, theirs.fs) == expected
        assert (ours.samples.tolist(), ours.symbols.tolist(), ours.notes.tolist(), ours.fs) == expected

    check()


def test_every_symbol_and_field_that_wfdb_writes(tmp_path):
    symbols, custom = [*SYMBOLS, "z"], [(42, "z", "Our own")]
    count = np.arange(len(symbols))
    fields = {"chan": count % 3, "num": count % 5, "subtype": count % 2, "custom_labels": custom}
    wfdb.wrann("r", "atr", count**3, symbols, fs=128, write_dir=str(tmp_path), **fields)
    ours = read_annotations(tmp_path / "r")
    assert (ours.samples.tolist(), ours.symbols.tolist(), ours.fs) == (list(count**3), symbols, 128)


@pytest.mark.parametrize("fs", [360, None])
def test_no_beats_is_a_valid_file(tmp_path, fs):
    write_annotations(tmp_path / "r", "pvc", [], [], fs)
    theirs, ours = wfdb.rdann(str(tmp_path / "r"), "pvc"), read_annotations(tmp_path / "r", "pvc")
    assert (len(theirs.sample), theirs.fs, len(ours.samples), len(ours.beats), ours.fs) == (0, fs, 0, 0, fs)


def test_a_million_beats_under_any_stem(tmp_path):
    samples = np.cumsum(np.random.default_rng(0).integers(100, 1030, 1_000_000))
    write_annotations(tmp_path / "Zoë's ecg::v1.2", "pvc", samples, np.full(len(samples), "V"), 1000)
    assert [file.name for file in tmp_path.iterdir()] == ["Zoë's ecg::v1.2.pvc"]
    np.testing.assert_array_equal(read_annotations(tmp_path / "Zoë's ecg::v1.2", "pvc").samples, samples)


def test_the_rate_comes_from_the_header_when_the_file_has_none(tmp_path):
    write_annotations(tmp_path / "r", "atr", [0, 5], ['"', "N"], None, ["## made by some tool", ""])
    (tmp_path / "r.hea").write_text("r 1 257 10\nr.dat 16\n")
    annotations = read_annotations(tmp_path / "r")
    assert (annotations.fs, annotations.samples.tolist()) == (257, [5])


def test_a_file_cut_anywhere_is_refused(tmp_path):
    write_annotations(tmp_path / "r", "atr", [5, 3000, 68536], ["+", "V", "N"], 360, ["(N\0\0", "", ""])
    whole = (tmp_path / "r.atr").read_bytes()
    for size in range(len(whole)):
        (tmp_path / "r.atr").write_bytes(whole[:size])
        with pytest.raises(InputError, match=r"r\.atr is cut off"):
            read_annotations(tmp_path / "r")


def test_any_bytes_are_read_or_refused(tmp_path):
    @QUICK
    @given(st.binary(max_size=40))
    def check(content):
        (tmp_path / "r.atr").write_bytes(content + bytes(4))
        with contextlib.suppress(InputError):
            assert (np.diff(read_annotations(tmp_path / "r").samples, prepend=0) >= 0).all()

    check()


@pytest.mark.parametrize(
    ("samples", "symbols", "message"),
    [([2, 1], "NN", "time order"), ([-1], "N", "time order"), ([1], "Z", "'Z'"), ([1], "NN", "one symbol")],
)
def test_bad_marks_write_nothing(tmp_path, samples, symbols, message):
    with pytest.raises(InputError, match=message):
        write_annotations(tmp_path / "r", "atr", samples, list(symbols), 360)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("database", "record"), [("mitdb", "207"), ("svdb", "865"), ("qtdb", "sele0121")])
def test_real_files_read_as_wfdb_reads_them(real_data, database, record):
    path = real_data(database) / record
    ours, theirs = read_annotations(path), wfdb.rdann(str(path), "atr")
    assert (ours.samples.tolist(), ours.symbols.tolist()) == (theirs.sample.tolist(), theirs.symbol)
    assert (ours.notes.tolist(), ours.fs) == ([note.rstrip("\0") for note in theirs.aux_note], theirs.fs)


def test_marks_before_the_signal_are_dropped(tmp_path):
    samples, symbols = [-70000, -3, 0, 250, 2000], list("NV+NV")
    write_annotations(
        tmp_path / "r", "atr", samples, symbols, 257, ["", "x", "(N", "", ""], before_start=True
    )
    assert wfdb.rdann(str(tmp_path / "r"), "atr").sample.tolist() == samples
    ours = read_annotations(tmp_path / "r")
    assert (ours.samples.tolist(), ours.symbols.tolist()) == (samples[2:], symbols[2:])
    assert (ours.notes.tolist(), ours.fs) == (["(N", "", ""], 257)
