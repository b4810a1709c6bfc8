"""The China Physiological Signal Challenge databases of 2018 and 2020, which are not plain WFDB folders."""

import csv
import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pvc_lightning.databases.base import Database
from pvc_lightning.databases.layout import find_headers
from pvc_lightning.databases.locations import cache_folder
from pvc_lightning.databases.readers.diagnoses import ECTOPIC
from pvc_lightning.databases.readers.record_labelled import RecordLabelled
from pvc_lightning.ecg.beats import Annotations
from pvc_lightning.ecg.episodes import ATRIAL_FLUTTER
from pvc_lightning.ecg.record import Record
from pvc_lightning.errors import InputError
from pvc_lightning.io.formats.matlab import read_matlab
from pvc_lightning.io.formats.wfdb_header import read_lines, record_file
from pvc_lightning.io.formats.wfdb_records import write_record
from pvc_lightning.io.lead_names import TWELVE_LEADS

_REFERENCE = "REFERENCE.csv"
_SINUS = "normal_pvc_pac"


@dataclass(frozen=True)
class Cpsc2018(RecordLabelled):
    """CPSC 2018 (Liu et al. 2018) in the PhysioNet Challenge 2020 form: WFDB records with a ``Dx`` comment.

    Its labels are by record. Positions come from Novotna et al.'s files, where the folder has them.
    """

    def diagnoses(self, record: str) -> list[str]:
        """The record's labels as its files write them."""
        return self._written_labels(record)

    def has_positions(self, record: str) -> bool:
        return self._positions_file(record).is_file() or not self.record_classes(record) & ECTOPIC

    def split(self, name: str) -> tuple[str, ...]:
        """``normal_pvc_pac`` is the records that have one of those three labels."""
        if name != _SINUS:
            raise InputError(f"{self.name} has no split {name!r}; it has {_SINUS}")
        return tuple(record for record in self.records if self.record_classes(record))

    def read_annotations(self, record: str) -> Annotations:
        path = self._positions_file(record)
        if not path.is_file():
            return _ectopic_marks([], [], 500)
        pac, pvc = _read_arrays(path, "result_positions_PAC", "result_positions_PVC")
        return _ectopic_marks(pac, pvc, 500)

    def _positions_file(self, record: str) -> Path:
        name = f"{record}_position_labels.mat"
        beside = self._stems.get(record, self.folder / record).with_name(name)
        return beside if beside.is_file() else self.folder / name

    def _rhythms(self, record: str) -> Mapping[str, bool]:
        # It has no label for flutter, so a record without one may still be in it.
        rhythms = super()._rhythms(record)
        return {label: holds for label, holds in rhythms.items() if holds or label != ATRIAL_FLUTTER}


@dataclass(frozen=True)
class Cpsc2018Matlab(Cpsc2018):
    """CPSC 2018 as first released: MATLAB structs, and labels in ``REFERENCE.csv``."""

    def path(self, record: str) -> Path:
        source = record_file(super().path(record), "mat")
        return _as_wfdb(source, "ECG.data", 500, TWELVE_LEADS)

    def _written_labels(self, record: str) -> list[str]:
        return self._reference[record]

    @cached_property
    def _reference(self) -> dict[str, list[str]]:
        return _read_reference(self.folder / _REFERENCE)


@dataclass(frozen=True)
class Cpsc2020(Database):
    """CPSC 2020: day-long single-lead recordings in which only the ectopic beats are marked."""

    marks_normal_beats: ClassVar[bool] = False

    def path(self, record: str) -> Path:
        source = self.folder / "data" / f"{super().path(record).name}.mat"
        return _as_wfdb(source, "ecg", 400, ("ECG",))

    def read_annotations(self, record: str) -> Annotations:
        path = self.folder / "ref" / f"R{record[1:]}.mat"
        pac, pvc = _read_arrays(path, "ref.S_ref", "ref.V_ref")
        return _ectopic_marks(pac, pvc, 400)


def is_first_release(folder: Path) -> bool:
    """Whether the folder has the layout in which CPSC 2018 was first released."""
    return (folder / _REFERENCE).is_file() and not find_headers(folder)


def open_cpsc(folder: Path, name: str | None = None) -> Database | None:
    """The CPSC database that a folder holds, by default under the folder's name, or None if it holds none."""
    name = name or folder.name
    if (folder / "ref").is_dir() and (signals := sorted(folder.glob("data/A*.mat"))):
        return Cpsc2020(name, folder, tuple(path.stem for path in signals))
    if is_first_release(folder):
        listed = _read_reference(folder / _REFERENCE)
        records = tuple(path.stem for path in sorted(folder.glob("*.mat")) if path.stem in listed)
        if not records:
            raise InputError(
                f"{folder} has no .mat file of a record that {_REFERENCE} lists; put them beside it"
            )
        return Cpsc2018Matlab(name, folder, records)
    header = min(find_headers(folder), default=None)
    if (
        header
        and not header.with_suffix(".atr").exists()
        and any(re.match(r"#\s*Dx:", line) for line in read_lines(header))
    ):
        return Cpsc2018.from_folder(folder, name)
    return None


def _read_reference(path: Path) -> dict[str, list[str]]:
    lines = [re.sub(r"[;\t]", ",", line) for line in read_lines(path)]
    rows = [[cell.strip() for cell in row] for row in csv.reader(lines, skipinitialspace=True)]
    start = next((n for n, row in enumerate(rows) if "recording" in map(str.lower, row)), None)
    if start is None:
        raise InputError(
            f"{path} has no header Recording,First_label,…; use the file that CPSC 2018 came with"
        )
    labels = {}
    for row in filter(any, rows[start + 1 :]):
        named = dict(zip(map(str.lower, rows[start]), row, strict=False))
        # A table with empty cells comes back from pandas or a spreadsheet with 7.0 for 7.
        cells = [
            re.sub(r"\.0+$", "", cell) for name, cell in named.items() if name.endswith("label") and cell
        ]
        if not cells or not all(re.fullmatch("[1-9]", cell) for cell in cells):
            raise InputError(
                f"{path}: the labels in the row {','.join(row)[:80]!r} must be numbers from 1 to 9"
            )
        labels[named.get("recording", "")] = cells
    return labels


def _ectopic_marks(pac: ArrayLike, pvc: ArrayLike, fs: float) -> Annotations:
    # MATLAB counts from 1.
    pac, pvc = (np.ravel(indices).astype(np.int64) - 1 for indices in (pac, pvc))
    samples, symbols = np.concatenate([pac, pvc]).clip(0), np.repeat(["A", "V"], [len(pac), len(pvc)])
    order = np.argsort(samples, kind="stable")
    return Annotations(samples[order], symbols[order], np.full(len(order), ""), fs)


def _read_arrays(path: Path, *names: str) -> list[np.ndarray]:
    """Each of these arrays as ``(channels, samples)``."""
    if not path.is_file():
        raise InputError(f"{path} is missing; copy it from the database, or leave its record out")
    try:
        arrays = read_matlab(path).arrays
        return [np.array([row.read(0, row.length) for row in arrays[name]]) for name in names]
    except (InputError, KeyError) as error:
        raise InputError(f"{path} is cut off or not in CPSC's layout ({error!r}); copy it again") from error


def _as_wfdb(source: Path, array: str, fs: float, leads: tuple[str, ...]) -> Path:
    """The stem of a WFDB copy in the cache, at 1 µV a step, which is made when first asked for."""
    status = source.stat()
    key = hashlib.sha256(f"{source.resolve()} {status.st_size} {status.st_mtime_ns}".encode()).hexdigest()[
        :32
    ]
    stem = cache_folder() / "converted" / key / source.stem
    if not record_file(stem, "hea").exists():
        signal = _read_arrays(source, array)[0].astype(np.float32)
        if signal.ndim != 2 or len(signal) != len(leads):
            raise InputError(f"{source} holds an array of shape {signal.shape}, not {len(leads)} leads")
        write_record(stem, Record(source.stem, signal, fs, leads), gain=1000)
    return stem
