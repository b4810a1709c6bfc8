"""The options that say which recordings a command takes, and how each is opened and labelled."""

import argparse
from itertools import islice
from pathlib import Path

from pvc_lightning.detection.arrays import label_lead
from pvc_lightning.detection.detector import Detector
from pvc_lightning.detection.result import Detection
from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError, warn
from pvc_lightning.io._subfolders import walk_subfolders
from pvc_lightning.io.inputs import Input, find_inputs
from pvc_lightning.io.limits import MAX_FS, MAX_LEADS, MIN_FS
from pvc_lightning.io.recording_files import recordings_in

# Folders to look into for the sake of a warning. A home folder may have millions.
_MOST_SEARCHED = 200


def add_recording_options(parser: argparse.ArgumentParser) -> None:
    """Add the files, ``--out``, ``--recursive``, ``--lead``, ``--fs`` and ``--model``."""
    add = parser.add_argument
    add(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="WFDB, EDF, ISHNE, DICOM, BIOPAC, BrainVision, MATLAB, HDF5, NumPy, WAV or text, also gzipped; "
        "or a folder or zip file of them",
    )
    add("--out", type=Path, required=True, metavar="DIR", help="the folder to write to")
    add(
        "--recursive",
        action="store_true",
        help="search subfolders too, and keep each recording's place under --out",
    )
    add(
        "--lead",
        help=f"a name or a number from 0, or up to {MAX_LEADS} of them as in II,V1 (default: the channels that are "
        "named as ECG, else the one that looks most like it)",
    )
    add(
        "--fs",
        type=float,
        metavar="HZ",
        help="the sampling rate of files that state none; it overrides a time column",
    )
    add("--model", type=Path, metavar="DIR", help="a folder from pvc export (default: the shipped detector)")


def check_recording_options(options: argparse.Namespace) -> None:
    """Refuse values that no recording could be labelled with."""
    if options.fs is not None and not MIN_FS <= options.fs <= MAX_FS:
        raise InputError(f"--fs takes a rate from {MIN_FS} to {MAX_FS:,} Hz, not {options.fs:g}")
    if options.out.exists() and not options.out.is_dir():
        raise InputError(f"{options.out} is a file; give --out a folder")


def find_recordings(options: argparse.Namespace) -> list[Input]:
    """The recordings that the files and folders stand for, each with the stem of its outputs."""
    if not options.recursive:
        _mention_subfolders(options.files)
    return find_inputs(options.files, options.recursive)


def open_recording_leads(item: Input, options: argparse.Namespace, detector: Detector | None) -> list[Lead]:
    """The leads that the options choose, and no more of them than the detector takes, if there is one."""
    takes_several = detector is None or detector.takes_several_leads
    return item.open_leads(options.lead, options.fs, MAX_LEADS if takes_several else 1)


def label_recording(item: Input, leads: list[Lead], detector: Detector) -> Detection:
    """Label the leads of a recording. An error names the recording."""
    try:
        return label_lead(detector, leads if len(leads) > 1 else leads[0])
    except InputError as error:
        raise InputError(f"{item.shown}: {error}") from error


def _mention_subfolders(paths: list[Path]) -> None:
    """Warn of the first subfolder with recordings in each folder, unless that subfolder is named too."""
    folders = [path for path in paths if path.is_dir()]
    named = {folder.resolve() for folder in folders}
    for folder in folders:
        others = (
            each for each in islice(walk_subfolders(folder), _MOST_SEARCHED) if each.resolve() not in named
        )
        if skipped := next(filter(recordings_in, others), None):
            warn(f"skipped the subfolders of {folder}, such as {skipped}; add --recursive to label them too")
