"""Whose each recording is: by a ``patients.csv`` in its folder or above it, or else by its BIDS name."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from pvc_lightning.databases.readers.patient_table import PATIENT_TABLE, read_patient_names
from pvc_lightning.errors import InputError, warn
from pvc_lightning.io.inputs import Input

_BIDS_SUBJECT = re.compile(r"(?:^|/)(sub-[A-Za-z0-9]+)(?=[/_])")


def find_patients(top: Path, records: Collection[str]) -> dict[str, str]:
    """The patients that tables in ``top`` and its subfolders name. The table nearest to ``top`` decides.

    Args:
        top: A folder.
        records: Stems below it, such as ``ward_a/007``. A table names them from its own folder.
    """
    below: dict[Path, dict[str, str]] = {}
    for record in records:
        for folder in Path(record).parents:
            below.setdefault(folder, {})[Path(record).relative_to(folder).as_posix()] = record
    patients: dict[str, str] = {}
    for folder in sorted(below, key=lambda folder: -len(folder.parts)):
        if (table := top / folder / PATIENT_TABLE).is_file():
            named = read_patient_names(table, below[folder])
            patients |= {below[folder][name]: patient for name, patient in named.items()}
    return patients


def find_input_patients(inputs: Sequence[Input]) -> list[str | None]:
    """The patient of each recording, by the tables beside it. A faulty table gives a warning, and stops nothing."""
    records: dict[Path, list[str]] = {}
    for item in inputs:
        records.setdefault(_top_folder(item), []).append(item.stem)
    patients: dict[str, str] = {}
    for top, stems in records.items():
        try:
            patients |= find_patients(top, stems)
        except (InputError, OSError) as error:
            warn(f"{error}. Its patients are not recorded")
    return [patients.get(item.stem) for item in inputs]


def _top_folder(item: Input) -> Path:
    """The folder that an input's stem starts from."""
    folder = item.path.absolute()
    for _ in Path(item.stem).parts:
        folder = folder.parent
    return folder


def find_bids_subject(record: str) -> str | None:
    """``sub-01`` for ``sub-01/ses-1/ecg`` or ``sub-01_task-rest_physio``."""
    return found[1] if (found := _BIDS_SUBJECT.search(record)) else None
