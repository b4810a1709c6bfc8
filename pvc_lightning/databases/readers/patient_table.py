"""``patients.csv``: whose each record of a user's folder is, and what its file does not state."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path, PurePath

from pvc_lightning.errors import warn
from pvc_lightning.io.formats.text.numbers import is_missing, read_decimal
from pvc_lightning.io.formats.text.sheet import Row, read_sheet
from pvc_lightning.io.limits import MAX_FS, MIN_FS

PATIENT_TABLE = "patients.csv"
_HEADINGS = {
    "record": ("record", "recording", "file", "file name", "filename"),
    "patient": ("patient", "patient id", "subject", "subject id", "participant", "participant id"),
    "fs": ("fs", "fs hz", "sampling rate", "sampling rate hz"),
    "lead": ("lead", "leads"),
}


@dataclass(frozen=True)
class RecordFacts:
    """One row. ``patient`` is the same however a spreadsheet has spelt it, and ``fs`` is in Hz."""

    patient: str | None = None
    fs: float | None = None
    lead: str | None = None


def read_patient_table(folder: Path, records: Collection[str]) -> dict[str, RecordFacts]:
    """The row of each record that has one. A row may also name a file of the folder that is no record yet."""
    path = folder / PATIENT_TABLE
    if not path.is_file():
        return {}
    by_key = _group_by_key(records)
    others = {_key(name) for file in folder.iterdir() for name in (file.name, file.stem)}
    found: dict[str, tuple[RecordFacts, Row]] = {}
    for row in read_sheet(path, _HEADINGS, is_row=lambda row: _find_record(row, by_key) is not None):
        name = row.cells["record"]
        if (record := _find_record(row, by_key)) is None:
            if _key(name) not in others:
                raise row.fault(f"the folder has no recording {name[:80]!r}; correct it, or delete the row")
            continue
        facts = _read_facts(row)
        first_facts, first = found.setdefault(record, (facts, row))
        if first_facts != facts:
            raise row.fault(f"line {first.line} says otherwise of {record}; delete one of them")
    named = {record for record, (facts, _) in found.items() if facts.patient}
    if named and (unnamed := [record for record in records if record not in named]):
        more = f" and {len(unnamed) - 1} more" if len(unnamed) > 1 else ""
        warn(f"{path} names no patient for {unnamed[0]}{more}; a record with none is a patient of its own")
    return {record: facts for record, (facts, _) in found.items()}


def read_patient_names(path: Path, records: Collection[str]) -> dict[str, str]:
    """The patient of each of these records that the table names, as the table first spells that patient.

    A study's table may list recordings that are not here yet, so rows of other records are passed over.
    """
    by_key = _group_by_key(records)
    spellings: dict[str, str] = {}
    found: dict[str, tuple[str, Row]] = {}
    for row in read_sheet(path, _HEADINGS):
        if (record := _find_record(row, by_key)) and (key := _read_facts(row).patient):
            patient = spellings.setdefault(key, row.cells["patient"])
            first_patient, first = found.setdefault(record, (patient, row))
            if first_patient != patient:
                raise row.fault(f"line {first.line} says otherwise of {record}; delete one of them")
    return {record: patient for record, (patient, _) in found.items()}


def _group_by_key(records: Collection[str]) -> dict[str, list[str]]:
    by_key: dict[str, list[str]] = {}
    for name in records:
        by_key.setdefault(_key(name), []).append(name)
    return by_key


def _find_record(row: Row, by_key: dict[str, list[str]]) -> str | None:
    """The record that a row names: as it is, or by its file, whose extension joins a stem that two files share."""
    name = row.cells["record"].replace("\\", "/")
    file = name.removesuffix(".gz")
    stem = file.removesuffix(suffix := PurePath(file).suffix)
    for spelling in (name, f"{stem}_{suffix[1:]}", stem):
        matches = by_key.get(_key(spelling), [])
        if spelling in matches:
            return spelling
        if len(matches) > 1:
            raise row.fault(f"{name!r} may be {' or '.join(matches)}; give the name of its file")
        if matches:
            return matches[0]
    return None


def _read_facts(row: Row) -> RecordFacts:
    patient, rate, lead = (
        "" if is_missing(cell := row.cells[name]) else cell for name in ("patient", "fs", "lead")
    )
    if re.fullmatch(r"\d[.,]\d+E\+\d+", patient):
        raise row.fault(f"the patient {patient} has been rounded; save the column as text")
    fs = None
    if rate:
        number = read_decimal(rate.lower().removesuffix("hz").strip())
        fs = float(number or 0)
        # No ECG is sampled at 1.024 Hz.
        if fs < MIN_FS and re.match(r"\d\d?[.,]\d{3}\b", rate):
            fs = round(1000 * fs, 6)
        if not MIN_FS <= fs <= MAX_FS:
            raise row.fault(f"fs is {rate[:20]!r}; give a rate from {MIN_FS} to {MAX_FS:,} Hz")
    return RecordFacts(_key(patient) or None, fs, lead or None)


def _key(name: str) -> str:
    """A spreadsheet drops the zeros before a number, and may group its digits or add decimals to it."""
    if number := re.fullmatch(r"(\d{1,3}(?:[.,' ]\d{3})+|\d+)(?:[.,]00?)?", name):
        return re.sub(r"\D", "", number[1]).lstrip("0") or "0"
    return unicodedata.normalize("NFKC", " ".join(name.split())).casefold()
