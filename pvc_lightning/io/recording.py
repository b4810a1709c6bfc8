"""Opens one lead of a recording in any format, which is recognised by its content."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError
from pvc_lightning.io import wfdb_records
from pvc_lightning.io.edf import is_edf, open_edf
from pvc_lightning.io.leads import choose_lead
from pvc_lightning.io.limits import MAX_FS, MIN_FS, check_bytes, check_duration
from pvc_lightning.io.matlab import is_matlab, read_matlab
from pvc_lightning.io.numpy_files import NPY_MARK, ZIP_MARK, read_npy, read_npz
from pvc_lightning.io.rates import settle_rate
from pvc_lightning.io.text.reader import open_text
from pvc_lightning.io.variables import open_variables
from pvc_lightning.io.wfdb_header import read_header, record_file

_OTHER_KINDS = {
    (b"%PDF",): "a PDF, which only pictures the ECG; export the samples as CSV or EDF",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf"): "compressed; unpack it first",
    (b"\xd0\xcf\x11\xe0",): "a spreadsheet; save it as CSV",
    (b"\x89HDF",): "HDF5; save it as NumPy, EDF or CSV",
    (b"<?xml", b'{"', b"{\n", b"{\r", b"[{"): "XML or JSON; save its samples as CSV",
}


def open_recording(path: Path | str, lead: str | int | None = None, fs: float | None = None) -> Lead:
    """Open one lead of a WFDB, EDF, MATLAB, NumPy or text file, to be read in pieces.

    Args:
        path: The file. A WFDB record also goes by its stem, or by its signal file.
        lead: A name, or a number from 0. Without it, lead II or else the first ECG lead is read.
        fs: The sampling rate in Hz, for a file that gives none.

    Raises:
        InputError: The file is damaged, ambiguous or past a limit, or lacks that lead.
    """
    with _naming(Path(path)):
        opened = _open(Path(path), lead, fs)
        if not MIN_FS <= opened.fs <= MAX_FS:
            raise InputError(
                f"{opened.name!r} is sampled at {opened.fs:g} Hz; resample it to between {MIN_FS} and "
                f"{MAX_FS:,} Hz, or choose another --lead"
            )
        check_duration(opened.n_samples / opened.fs)
    # A name is printed, so it must not hold a terminal's control codes.
    return replace(opened, name="".join(filter(str.isprintable, opened.name))[:80])


def find_wfdb_stem(path: Path) -> Path | None:
    """The stem of the WFDB record that ``path`` is the stem, the header or a signal file of."""
    if path.suffix == ".hea":
        return path.with_suffix("")
    if not path.is_file():
        return path if record_file(path, "hea").is_file() else None
    stem = path.with_suffix("")
    if not record_file(stem, "hea").is_file():
        return None
    with suppress(InputError):
        return stem if path in read_header(stem).signal_files else None
    # The header's own fault is the one to report.
    return stem if path.suffix in (".dat", ".mat") else None


def has_binary_mark(path: Path) -> bool:
    """Whether a file starts as EDF, MATLAB and NumPy arrays do."""
    start = _first_bytes(path)
    return is_edf(start) or start.startswith((NPY_MARK, b"MATLAB"))


def _open(path: Path, wanted: str | int | None, fs: float | None) -> Lead:
    if stem := find_wfdb_stem(path):
        lead = wfdb_records.open_lead(stem, choose_lead(read_header(stem).leads, wanted))
        return replace(lead, fs=settle_rate(lead.fs, fs))
    if path.is_dir():
        raise InputError("the folder holds no recording; name a file, or the folder that the files are in")
    if not path.is_file():
        raise InputError("there is no such file; check the name")
    check_bytes(path.stat().st_size)
    if not (start := _first_bytes(path)):
        raise InputError("it is empty; copy or export it again")
    if is_edf(start):
        lead = open_edf(path, wanted)
        return replace(lead, fs=settle_rate(lead.fs, fs))
    if is_matlab(start):
        return open_variables(read_matlab(path), wanted, fs)
    if start.startswith((NPY_MARK, ZIP_MARK)):
        return open_variables(read_npy(path) if start.startswith(NPY_MARK) else read_npz(path), wanted, fs)
    for marks, kind in _OTHER_KINDS.items():
        if start.startswith(marks):
            raise InputError(f"it is {kind}")
    if path.suffix == ".dat" and not start.startswith(b"\xff\xfe") and re.search(rb"[\0-\x08]", start):
        raise InputError(f"its WFDB header {path.stem}.hea is missing; put that beside it")
    return open_text(path, wanted, fs)


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(256)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """The readers speak of "it"; this says which file they mean."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(path.parent / path.stem) + "."):
            raise
        raise type(error)(f"{path}: {error}") from error
    except OSError as error:
        # A seek to a damaged archive's offset, for one, names no file.
        if error.filename is not None:
            raise
        raise InputError(f"{path}: it cannot be read ({error}); copy it again") from error
