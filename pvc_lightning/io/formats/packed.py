"""A recording in a gzip file, or alone in a zip file."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError
from pvc_lightning.io._cut_off import report_cut
from pvc_lightning.io.archives import Unpacked, unpack_gzip
from pvc_lightning.io.formats.bids import read_sidecar
from pvc_lightning.io.formats.text.reader import open_text_leads
from pvc_lightning.io.leads import LeadRequest
from pvc_lightning.io.recognition import GZIP, TEXT, ZIP, Format, find_format
from pvc_lightning.io.recording_files import unpack_recordings


def open_gzip(path: Path, request: LeadRequest, fs: float | None) -> list[Lead]:
    """Open what the file unpacks to."""
    unpacked, file = unpack_gzip(path)
    if find_format(file) is TEXT:
        return open_text_leads(file, request, fs, read_sidecar(path))
    return _open_unpacked(unpacked, file, request, fs, refused=(GZIP, ZIP))


def open_only_member(path: Path, request: LeadRequest, fs: float | None) -> list[Lead]:
    """Open the one recording in a zip file."""
    unpacked, files = unpack_recordings(path)
    for cause in unpacked.cuts:
        report_cut(cause)
    if len(files) > 1:
        raise InputError(
            f"it holds {len(files):,} recordings; give this file itself to pvc detect, or unpack it"
        )
    return _open_unpacked(unpacked, files[0], request, fs, refused=(ZIP,))


def _open_unpacked(
    unpacked: Unpacked, file: Path, request: LeadRequest, fs: float | None, refused: tuple[Format, ...]
) -> list[Lead]:
    if (found := find_format(file)) in refused:
        raise InputError("it is an archive within an archive; unpack it first")
    with unpacked.renaming():
        leads = found.open(file, request, fs)

    def read(lead: Lead, start: int, stop: int) -> np.ndarray:
        # This also keeps the folder for as long as the lead.
        with unpacked.renaming():
            return lead.read(start, stop)

    return [replace(lead, read=partial(read, lead)) for lead in leads]
