"""Which files make up a recording, and which recordings a folder or a zip file holds."""

import re
from contextlib import suppress
from pathlib import Path, PurePosixPath

from pvc_lightning.errors import InputError
from pvc_lightning.io._cut_off import cut_off_error, recovering
from pvc_lightning.io.archives import Unpacked, unpack_zip, unpacked_name
from pvc_lightning.io.formats.brainvision import brainvision_files, find_brainvision_header
from pvc_lightning.io.formats.wfdb_header import find_wfdb_stem, read_header, record_file
from pvc_lightning.io.leads import NoSignalError
from pvc_lightning.io.recognition import FORMATS, has_binary_mark

_SUFFIXES = {suffix for each in FORMATS for suffix in each.suffixes}
_NOT_A_RECORDING = re.compile(
    r"[.~].*|.*\.beats\.csv|(?:readme|licen[cs]e|changelog|(?:sha\d+|md5)sums|records|annotators|reference)(?:\..*)?"
    r"|(?:patients|cohort)\.csv|dicomdir|(?:participants|.*_(?:events|physioevents|channels|electrodes|scans|sessions|stim))\.tsv(?:\.gz)?",
    re.IGNORECASE,
)
# What is large and often packed with recordings, such as the gigabytes of XML in an Apple Health export.
_NEVER_UNPACKED = {".xml", ".gpx", ".pdf", ".png", ".jpg", ".jpeg", ".mp4", ".nii", ".zip"}


def main_file(path: Path) -> Path:
    """The header of the recording that ``path`` is a part or the stem of, or else ``path`` itself."""
    if stem := find_wfdb_stem(path):
        return record_file(stem, "hea")
    return find_brainvision_header(path) or path


def files_of(path: Path) -> set[Path]:
    """Every file that the recording at ``path`` consists of."""
    files = {path}
    with suppress(InputError, OSError), recovering():
        if path.suffix == ".hea":
            files.update(read_header(path.with_suffix("")).signal_files)
        elif path.suffix.lower() in (".vhdr", ".ahdr"):
            files.update(brainvision_files(path))
    return files


def recordings_in(folder: Path) -> list[Path]:
    """The recordings directly in a folder, in the order of their names."""
    files = sorted(
        file for file in folder.iterdir() if file.is_file() and not _NOT_A_RECORDING.fullmatch(file.name)
    )
    # A header's signal files and segments, and the packed copy of a file, are no recordings of their own.
    parts = {part for file in files for part in (*files_of(file), Path(f"{file}.gz")) if part != file}
    return [file for file in files if file not in parts and _looks_like_recording(file)]


def unpack_recordings(archive: Path) -> tuple[Unpacked, list[Path]]:
    """Unpack a zip file, and give the recordings in all its folders."""

    def is_wanted(name: PurePosixPath) -> bool:
        return unpacked_name(Path(name)).suffix.lower() not in _NEVER_UNPACKED

    with recovering() as cuts:
        unpacked = unpack_zip(archive, is_wanted)
    unpacked.cuts = cuts
    folders = [unpacked.folder, *sorted(path for path in unpacked.folder.rglob("*") if path.is_dir())]
    if not (files := [file for folder in folders for file in recordings_in(folder)]):
        if cuts:
            raise cut_off_error("the archive is cut off before its first recording")
        raise NoSignalError(
            "the archive holds no recording in a format that is read; export the ECG as CSV or EDF"
        )
    return unpacked, files


def _looks_like_recording(file: Path) -> bool:
    with suppress(OSError):
        return unpacked_name(file).suffix.lower() in _SUFFIXES or has_binary_mark(file)
    return False
