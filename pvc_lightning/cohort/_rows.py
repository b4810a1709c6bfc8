"""A row for each recording that was labelled into a folder, or that failed to be."""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from pvc_lightning.cohort._columns import FIGURE_COLUMNS, Figure, read_figures
from pvc_lightning.cohort._corrections import CurrentSummary, read_current_summary
from pvc_lightning.cohort._flags import flag_recording
from pvc_lightning.cohort._patients import find_bids_subject, find_patients
from pvc_lightning.databases.readers.patient_table import PATIENT_TABLE
from pvc_lightning.detection import outputs
from pvc_lightning.detection._earlier_outputs import EarlierOutputs
from pvc_lightning.detection._failures import FAILURE, Failure
from pvc_lightning.errors import InputError, warn
from pvc_lightning.io._subfolders import walk_subfolders
from pvc_lightning.io.formats._summary_file import SummaryFile

LABELLED, FAILED, SKIPPED = "labelled", "failed", "skipped"
_DETECTOR_DIGITS = 8


@dataclass(frozen=True)
class CohortRow:
    """One recording of a study.

    Attributes:
        record: The stem of its outputs within the folder, such as ``sub-01/ecg``.
        status: ``"labelled"``, ``"failed"``, or ``"skipped"`` for a file that holds no ECG.
        patient: From a ``patients.csv`` or a BIDS name. None if neither says.
        reason: Why it has no figures.
        review: ``"none"`` for a detector's labels as they were written, ``"annotations"`` for the recording's own,
            and ``"reviewed"`` after ``pvc review``. If the table of beats has been saved from a spreadsheet since,
            it is ``"corrected"`` where beats were changed, and else ``"edited"``.
        corrected_beats: The beats that were added, deleted or relabelled, by a person or by the spread of an answer.
        checked_h: The hours that a reviewer has read in full.
        flags: The reasons to look at it before the row is used.
        figures: The figure under each of the other columns, or None where it is undefined.
        labelled_by: The detector's fingerprint and the package's version, or the annotation file's suffix.
        leads: The names of the leads that were read.
        file: The recording's file name.
        fingerprint: What identifies its content.
        report: Its Holter report, if it has one.
    """

    record: str
    status: str
    patient: str | None = None
    reason: str | None = None
    review: str | None = None
    corrected_beats: int | None = None
    checked_h: float | None = None
    flags: tuple[str, ...] = ()
    figures: Mapping[str, Figure] = field(default_factory=lambda: dict.fromkeys(FIGURE_COLUMNS))
    labelled_by: str | None = None
    leads: tuple[str, ...] = ()
    file: str | None = None
    fingerprint: str | None = None
    report: Path | None = None

    def cells(self) -> dict[str, Figure]:
        """The row of ``pvc cohort``'s table, by column."""
        return {
            "record": self.record,
            "patient": self.patient,
            "status": self.status,
            "review": self.review,
            "corrected_beats": self.corrected_beats,
            "checked_h": self.checked_h,
            "flags": ";".join(self.flags),
            **self.figures,
            "leads": ";".join(self.leads),
            "labelled_by": self.labelled_by,
            "file": self.file,
            "reason": self.reason,
        }


def read_cohort(folder: str | Path) -> list[CohortRow]:
    """A row for each recording that ``pvc detect`` labelled into a folder or its subfolders, in order of name.

    The figures follow corrections in the tables of beats. There is a warning if the rows come from different
    detectors. ``pandas.DataFrame(row.cells() for row in rows)`` makes a table of them.

    Raises:
        InputError: The folder holds no results, or a ``patients.csv`` in it contradicts itself.

    Examples:
        >>> import tempfile
        >>> from pvc_lightning.detection import BeatTable, derive_detection, summarise
        >>> from pvc_lightning.detection.outputs import Provenance, write_outputs
        >>> found = derive_detection(BeatTable.from_labels([0, 100, 160, 300], list("NNVN"), 100), 400)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     write_outputs(Path(folder, "a"), Provenance("a.edf", "II", {}), found, summarise(found))
        ...     (row,) = read_cohort(folder)
        >>> row.record, row.figures["v_burden_percent"]
        ('a', 25.0)
    """
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder; give the --out of pvc detect")
    if not (records := _find_records(folder)):
        raise InputError(f"{folder} holds no results; pvc detect FILES --out {folder} makes them")
    rows = [_read_row(folder, record) for record in records]
    rows = _flag_duplicates(_with_patients(rows, find_patients(folder, records)))
    _warn_of_mixture(rows)
    return rows


def _find_records(folder: Path) -> list[str]:
    return sorted(
        {
            (each.relative_to(folder) / file.name.removesuffix(suffix)).as_posix()
            for each in (folder, *walk_subfolders(folder))
            for file in each.iterdir()
            for suffix in (outputs.SUMMARY, FAILURE)
            # macOS puts a hidden twin beside each file on a shared disk.
            if file.name.endswith(suffix) and not file.name.startswith("._") and file.name != suffix
        }
    )


def _read_row(folder: Path, record: str) -> CohortRow:
    """Outputs that cannot be read make a failed row, so that one damaged file does not stop a study."""
    stem = folder / record
    try:
        if Path(f"{stem}{outputs.SUMMARY}").exists():
            return _labelled_row(record, stem, read_current_summary(stem))
        failure = Failure.read(stem)
    except (InputError, OSError) as error:
        return CohortRow(record, FAILED, reason=str(error).replace(f"{stem.parent}{os.sep}", ""))
    status = SKIPPED if failure.is_skipped else FAILED
    return CohortRow(record, status, failure.patient, failure.reason, file=failure.file)


def _labelled_row(record: str, stem: Path, current: CurrentSummary) -> CohortRow:
    summary, figures = current.summary, read_figures(current.summary)
    annotator = _text(summary, "labelling", "annotator")
    if current.is_edited:
        review = "corrected" if current.corrected_beats else "edited"
    elif summary.find("review", "edits"):
        review = "reviewed"
    else:
        review = "annotations" if annotator else "none"
    in_review = summary.find("review", "corrected_beats")
    corrected_beats = current.corrected_beats
    if corrected_beats is not None and isinstance(in_review, int):
        corrected_beats += in_review
    return CohortRow(
        record=record,
        status=LABELLED,
        patient=_text(summary, "recording", "patient"),
        review=review,
        corrected_beats=corrected_beats,
        checked_h=round(sum(stop - start for start, stop in summary.checked.tolist()) / summary.fs / 3600, 4),
        flags=flag_recording(current, figures),
        figures=figures,
        labelled_by=f"annotations .{annotator}" if annotator else _name_detector(summary),
        leads=summary.leads,
        file=_text(summary, "recording", "file"),
        fingerprint=_text(summary, "recording", "fingerprint"),
        report=Path(f"{stem}{outputs.REPORT}") if EarlierOutputs(stem, summary).has_report else None,
    )


def _text(summary: SummaryFile, *keys: str) -> str | None:
    return None if (entry := summary.find(*keys)) is None else str(entry)


def _name_detector(summary: SummaryFile) -> str:
    """Earlier releases stored no fingerprint. Their detectors differ in their training records or their rhythms."""
    fingerprint = _text(summary, "labelling", "fingerprint")
    if fingerprint is None:
        traits = json.dumps([summary.find("detector", "trained_on"), summary.rhythms], sort_keys=True)
        fingerprint = hashlib.sha256(traits.encode()).hexdigest()
    return f"detector {fingerprint[:_DETECTOR_DIGITS]}, pvc {_text(summary, 'detector', 'package_version')}"


def _with_patients(rows: list[CohortRow], tabled: Mapping[str, str]) -> list[CohortRow]:
    """A table among the results is newer than what was recorded at the labelling, so it comes first."""
    rows = [
        replace(row, patient=tabled.get(row.record) or row.patient or find_bids_subject(row.record))
        for row in rows
    ]
    unnamed = [row.record for row in rows if row.patient is None and row.status == LABELLED]
    if unnamed and any(row.patient for row in rows):
        more = f" and {len(unnamed) - 1:,} more" if len(unnamed) > 1 else ""
        warn(f"no {PATIENT_TABLE} names a patient for {unnamed[0]}{more}")
    return rows


def _flag_duplicates(rows: list[CohortRow]) -> list[CohortRow]:
    copies = Counter(row.fingerprint for row in rows if row.fingerprint)
    return [
        replace(row, flags=(*row.flags, "duplicate"))
        if row.fingerprint and copies[row.fingerprint] > 1
        else row
        for row in rows
    ]


def _warn_of_mixture(rows: list[CohortRow]) -> None:
    sources = Counter(row.labelled_by for row in rows if row.labelled_by)
    if len(sources) > 1:
        shares = "; ".join(f"{count:,} by {source}" for source, count in sources.most_common())
        warn(f"the rows come from different detectors ({shares}); label all with one before you compare them")
