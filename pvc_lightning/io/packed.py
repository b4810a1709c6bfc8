"""A recording in a gzip file, or alone in a zip file."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError
from pvc_lightning.io.archives import Unpacked, unpack_gzip
from pvc_lightning.io.bids import read_sidecar
from pvc_lightning.io.folders import unpack_recordings
from pvc_lightning.io.formats import GZIP, TEXT, ZIP, Format, find_format
from pvc_lightning.io.text.reader import open_text


def open_gzip(path: Path, wanted: str | int | None, fs: float | None) -> Lead:
    """Open what the file unpacks to."""
    unpacked, file = unpack_gzip(path)
    if find_format(file) is TEXT:
        return open_text(file, wanted, fs, read_sidecar(path))
    return _open_unpacked(unpacked, file, wanted, fs, refused=(GZIP, ZIP))


def open_only_member(path: Path, wanted: str | int | None, fs: float | None) -> Lead:
    """Open the one recording in a zip file."""
    unpacked, files = unpack_recordings(path)
    if len(files) > 1:
        raise InputError(
            f"it holds {len(files):,} recordings; give this file itself to pvc detect, or unpack it"
        )
    return _open_unpacked(unpacked, files[0], wanted, fs, refused=(ZIP,))


def _open_unpacked(
    unpacked: Unpacked, file: Path, wanted: str | int | None, fs: float | None, refused: tuple[Format, ...]
) -> Lead:
    if (found := find_format(file)) in refused:
        raise InputError("it is an archive within an archive; unpack it first")
    with unpacked.renaming():
        lead = found.open(file, wanted, fs)

    def read(start: int, stop: int) -> np.ndarray:
        # This also keeps the folder for as long as the lead.
        with unpacked.renaming():
            return lead.read(start, stop)

    return replace(lead, read=read)
