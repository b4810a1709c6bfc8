"""Writes that leave either the whole new file or the old one."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from pvc_lightning.io._partial_files import is_partial, new_partial, remove_abandoned, remove_partial
from pvc_lightning.io._write_errors import WriteError, writing_in

# Listing a folder before every write would take time that grows with the square of its files.
_tidy_once = lru_cache(maxsize=1024)(remove_abandoned)


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Give a temporary path beside ``path``, and move it there when the block ends without an error.

    A full disk or a read-only folder raises an ``OSError`` that names the folder and the cause. The first write in a
    folder also removes the temporary files that killed processes left there.
    """
    with _partial_in(path.parent, shown_as=path) as temporary:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(path)


@contextmanager
def staging_folder(folder: Path) -> Iterator[Path]:
    """Give an empty hidden folder within ``folder``, for files that must replace others all together or not at all.

    Write them all there, and then move them out, which needs no room on the disk. What is left in it is deleted.
    """
    with _partial_in(folder, shown_as=folder) as staging:
        staging.mkdir()
        yield staging


@contextmanager
def _partial_in(folder: Path, shown_as: Path) -> Iterator[Path]:
    """A hidden path that is removed after the block, and that no error names."""
    partial = new_partial(folder)
    try:
        with writing_in(folder):
            folder.mkdir(parents=True, exist_ok=True)
            if not is_partial(folder):
                _tidy_once(folder.absolute())
            yield partial
    except OSError as error:
        if not isinstance(error, WriteError) and str(error.filename).startswith(str(partial)):
            raise OSError(error.errno, error.strerror, str(error.filename2 or shown_as)) from error
        raise
    finally:
        remove_partial(partial)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")


def write_json(path: Path, content: Any) -> None:
    """Write strict JSON atomically. An undefined number must be None, since NaN is refused."""
    write_text(path, json.dumps(content, indent=2, allow_nan=False) + "\n")
