"""Opens one lead of a recording in any format, which is recognised by its content."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError
from pvc_lightning.io.folders import main_file
from pvc_lightning.io.formats import WFDB, find_format, has_binary_mark
from pvc_lightning.io.limits import MAX_FS, MIN_FS, check_bytes, check_duration
from pvc_lightning.io.wfdb_header import find_wfdb_stem

__all__ = ["find_wfdb_stem", "has_binary_mark", "open_recording"]


def open_recording(path: Path | str, lead: str | int | None = None, fs: float | None = None) -> Lead:
    """Open one lead of a file in any of the formats of ``formats.FORMATS``, to be read in pieces.

    Args:
        path: The file. A recording with a header also goes by its signal file, and a WFDB one by its stem.
        lead: A name, or a number from 0. Without it, the first of ``leads.rank_leads`` is read.
        fs: The sampling rate in Hz, for a file that states none. It overrides a time column.

    Raises:
        InputError: The file is damaged, ambiguous or past a limit, or lacks that lead.
    """
    with _naming(Path(path)):
        opened = _open(main_file(Path(path)), lead, fs)
        if not MIN_FS <= opened.fs <= MAX_FS:
            raise InputError(
                f"{opened.name!r} is sampled at {opened.fs:g} Hz; resample it to between {MIN_FS} and "
                f"{MAX_FS:,} Hz, or choose another --lead"
            )
        check_duration(opened.n_samples / opened.fs)
    # A name is printed, so it must not hold a terminal's control codes.
    return replace(opened, name="".join(filter(str.isprintable, opened.name))[:80])


def _open(path: Path, wanted: str | int | None, fs: float | None) -> Lead:
    if path.suffix == ".hea":
        return WFDB.open(path, wanted, fs)
    if path.is_dir():
        raise InputError("the folder holds no recording; name a file, or the folder that the files are in")
    if not path.is_file():
        raise InputError("there is no such file; check the name")
    check_bytes(path.stat().st_size)
    return find_format(path).open(path, wanted, fs)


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
