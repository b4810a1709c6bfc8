"""Whether a detector is being scored on what it trained on."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from pvc_lightning.databases.base import Database
from pvc_lightning.databases.catalogue import CATALOGUE
from pvc_lightning.errors import InputError, warn
from pvc_lightning.io.formats._summary_file import SUMMARY_FILE, SummaryFile
from pvc_lightning.io.formats.wfdb_header import record_file


@dataclass(frozen=True)
class Leakage:
    """Scored records that are not new to the detector.

    Attributes:
        trained_on: Records that it trained on.
        same_patient: Other records of patients that it trained on.
    """

    trained_on: tuple[str, ...] = ()
    same_patient: tuple[str, ...] = ()


def find_leakage(database: Database, stems: Mapping[str, Path]) -> Leakage:
    """Look each record up in the training records that ``pvc detect`` named beside its labels, and warn.

    Args:
        database: The database that is scored.
        stems: For each record, the path of its test file without the extension.
    """
    trained_on, same_patient = [], []
    for record, stem in stems.items():
        training = _read_training_records(stem)
        if (database.name, record) in training:
            trained_on.append(record)
        elif database.patient(record) in {patient_of(*source, scored=database) for source in training}:
            same_patient.append(record)
    for what, records in (("", trained_on), ("the same patient as ", same_patient)):
        if records:
            warn(
                f"the detector trained on {what}{database.name} {', '.join(records)}, "
                "so the figures may be better than on new patients"
            )
    return Leakage(tuple(trained_on), tuple(same_patient))


def _read_training_records(stem: Path) -> set[tuple[str, str]]:
    """Pairs of database and record. Without a summary, none are known."""
    summary = record_file(stem, SUMMARY_FILE)
    if not summary.is_file():
        return set()
    try:
        trained_on = SummaryFile.read(stem).trained_on
        return {(name, record) for name, records in trained_on.items() for record in records}
    except InputError:
        warn(f"{summary} does not say what the detector trained on, so that is not checked")
        return set()


def patient_of(name: str, record: str, scored: Database) -> str | None:
    """The patient of a record of the database ``name``, as far as ``scored`` or the catalogue tells."""
    if name == scored.name and record in scored.records:
        return scored.patient(record)
    # Only the catalogue links patients across databases, and it needs no file of the training data.
    return CATALOGUE[name].patient(record) if name in CATALOGUE else None
