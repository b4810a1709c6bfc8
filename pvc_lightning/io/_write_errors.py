"""Turns a failed write into one error that names the folder, the cause and the remedy."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pvc_lightning.io._partial_files import is_partial

# Only a write fails in these ways. The system often does not say which file was being written.
_NO_ROOM = {
    errno.ENOSPC: "the disk is full; free some space, or choose another folder",
    errno.EDQUOT: "your disk quota is used up; free some space, or choose another folder",
    errno.EFBIG: "a file would be larger than this disk or `ulimit -f` allows; choose another folder",
    errno.EROFS: "the disk is read-only; choose another folder",
}
# A read can fail in these ways too.
_NOT_ALLOWED = dict.fromkeys(
    (errno.EACCES, errno.EPERM), "you have no permission to write there; choose another folder"
)


class WriteError(OSError):
    """Nothing can be written in the folder ``filename``, so there is no use in going on to the next file."""


class _WriteDeniedError(WriteError, PermissionError):
    """The same, for callers that catch ``PermissionError``."""


@contextmanager
def writing_in(folder: Path) -> Iterator[None]:
    """Raise a ``WriteError`` if a write in the block fails, also where a library has wrapped the failure.

    The error names the folder of the file that failed, or ``folder`` if the system named no file.
    """
    try:
        yield
    except Exception as error:
        failure = find_write_error(error, folder)
        if failure is None or failure is error:
            raise
        raise failure from error


def find_write_error(error: BaseException, folder: Path | None = None) -> WriteError | None:
    """The failed write that is behind an error, or None. ``folder`` is the one that was being written in."""
    for cause in _system_errors(error):
        if isinstance(cause, WriteError):
            return cause
        file = Path(os.fsdecode(cause.filename)) if isinstance(cause.filename, str | bytes | Path) else None
        if cause.errno in _NO_ROOM:
            return WriteError(cause.errno, _NO_ROOM[cause.errno], _shown(file.parent if file else folder))
        if cause.errno in _NOT_ALLOWED and file and folder and _is_on_the_way(file, folder):
            return _WriteDeniedError(cause.errno, _NOT_ALLOWED[cause.errno], _shown(file.parent))
    return None


def _system_errors(error: BaseException | None) -> Iterator[OSError]:
    """The error and those that led to it. ``torch.save``, for one, raises a RuntimeError after a failed write."""
    while error is not None:
        if isinstance(error, OSError):
            yield error
        error = error.__cause__ or error.__context__


def _is_on_the_way(file: Path, folder: Path) -> bool:
    """Whether a file lies in the folder, or is a folder that had to be made for it."""
    file, folder = file.absolute(), folder.absolute()
    return file.is_relative_to(folder) or folder.is_relative_to(file)


def _shown(folder: Path | None) -> str | None:
    """The folder as the user knows it, without the hidden ones in which files are made ready."""
    while folder is not None and is_partial(folder):
        folder = folder.parent
    return None if folder is None else str(folder.absolute() if folder == Path() else folder)
