"""A user's own folder: recordings in any format that ``pvc detect`` reads, with labels beside them."""

import re
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Self

import numpy as np

from pvc_lightning.databases.base import Database
from pvc_lightning.databases.layout import RECORDS, list_records
from pvc_lightning.databases.readers.patient_table import PATIENT_TABLE, RecordFacts, read_patient_table
from pvc_lightning.ecg.beats import Annotations
from pvc_lightning.ecg.episodes import AF, VF
from pvc_lightning.ecg.record import Lead, Record
from pvc_lightning.ecg.spans import NO_SPANS, subtract_spans
from pvc_lightning.errors import InputError, InputWarning, warn
from pvc_lightning.io.formats._summary_file import SUMMARY_FILE, SummaryFile
from pvc_lightning.io.formats.beat_table import BEAT_TABLE, is_corrected, read_beat_table
from pvc_lightning.io.formats.text.sheet import NoHeadingsError
from pvc_lightning.io.formats.wfdb_header import Header, Signal, read_header, record_file
from pvc_lightning.io.inputs import find_inputs
from pvc_lightning.io.leads import NoSignalError
from pvc_lightning.io.recording import open_leads
from pvc_lightning.io.recording_files import files_of

_OUR_ANNOTATORS = ("pvc", "rhy")


@dataclass(frozen=True)
class RecordingFolder(Database):
    """Recordings with their labels in ``RECORD.atr`` or ``RECORD.beats.csv``, and maybe a ``patients.csv``.

    A WFDB record is read as in any ``Database``, unless a table labels it. Any other has the leads that
    ``pvc detect`` takes, in its order.

    Attributes:
        recordings: The file of each record that ``open_leads`` reads.
        facts: The rows of ``patients.csv``, by record.
    """

    recordings: Mapping[str, Path] = field(default_factory=dict, repr=False, compare=False)
    facts: Mapping[str, RecordFacts] = field(default_factory=dict, repr=False, compare=False)
    _headers: dict[str, Header] = field(default_factory=dict, init=False, repr=False, compare=False)

    @classmethod
    def from_folder(cls, folder: Path, name: str) -> Self:
        recordings = cls.find_recordings(folder)
        records = list_records(folder)
        if recordings and not (folder / RECORDS).exists():
            # Beside labels that pvc detect made, a record with none is one that is still to be done.
            labelled = [record for record in records if record_file(folder / record, "atr").is_file()]
            records = tuple(sorted({*labelled, *recordings}))
        if not records and not (folder / RECORDS).exists():
            records = _nested_records(folder)
        if not records:
            raise InputError(
                f"{folder} has no WFDB records, and no recording with labels beside it; "
                f"pvc detect {folder} --out {folder} makes labels to correct"
            )
        try:
            facts = read_patient_table(folder, records)
        except NoHeadingsError as error:
            if recordings:
                raise
            # A WFDB folder needs no such table, and may have one of that name for other ends.
            warn(f"{error}, so it is not used")
            facts = {}
        return cls(name, folder, records, recordings, facts)

    @classmethod
    def find_recordings(cls, folder: Path) -> dict[str, Path]:
        """The file of each labelled recording that is not a WFDB record with an ``.atr`` file, by its record."""
        if (folder / RECORDS).exists():
            stems = set(list_records(folder))
        else:
            stems = {
                file.name.removesuffix(ending)
                for ending in (f".{BEAT_TABLE}", ".atr")
                for file in folder.glob(f"[!.]*{ending}")
            }

        def has(stem: str, extension: str) -> bool:
            return record_file(folder / stem, extension).is_file()

        records = {
            stem for stem in stems if (not has(stem, "hea") if has(stem, "atr") else has(stem, BEAT_TABLE))
        }
        found: dict[str, Path] = {}
        for parent in {Path(record).parent for record in records}:
            found |= {(parent / item.stem).as_posix(): item.path for item in find_inputs([folder / parent])}
        for record in sorted(records - set(found)):
            if has(record, BEAT_TABLE):
                warn(f"{folder / record}.{BEAT_TABLE} is not used: no recording beside it goes by that stem")
        return {record: found[record] for record in sorted(records) if record in found}

    def open_leads(self, record: str) -> Sequence[Lead]:
        """The leads of one of ``recordings``, of one rate and length, the best first."""
        file, given = self.recordings[record], self.facts.get(record, RecordFacts())
        used = self._read_summary(record)
        fs = given.fs or used.fs
        try:
            if given.lead or not used.lead:
                return _open(file, given.lead, fs)
            with suppress(NoSignalError):
                leads = _open(file, None, fs)
                if used.lead in (lead.name for lead in leads):
                    return leads
            # The labels were made with --lead, from a channel that nothing else would pick.
            return _open(file, used.lead, fs)
        except InputError as error:
            raise InputError(_without_options(error)) from error

    def open_lead(self, record: str, number: int) -> Lead:
        if record not in self.recordings:
            return super().open_lead(record, number)
        lead = self.open_leads(record)[number]
        if (scale := lead.mv_per_unit) is None:
            return lead
        return replace(lead, read=lambda start, stop: scale * lead.read(start, stop), mv_per_unit=1.0)

    def header(self, record: str) -> Header:
        stem = self.path(record)
        if record not in self.recordings:
            return super().header(record)
        if record not in self._headers:
            file, leads = self.recordings[record], self.open_leads(record)
            comments = read_header(file.with_suffix("")).comments if file.suffix == ".hea" else ()
            signals = tuple(
                Signal(lead.name, None, "0", 1, 0, 0, 1.0, 0, "mV" if lead.mv_per_unit else "", 0)
                for lead in leads
            )
            files = tuple(sorted(files_of(file)))
            self._headers[record] = Header(
                stem, leads[0].fs, leads[0].n_samples, signals, comments, files, ()
            )
        return self._headers[record]

    def files(self, record: str) -> tuple[Path, ...]:
        if record not in self.recordings:
            return super().files(record)
        beside = (
            self.label_file(record),
            record_file(self.path(record), SUMMARY_FILE),
            self.folder / PATIENT_TABLE,
        )
        return (*self.header(record).signal_files, *filter(Path.is_file, beside))

    def read_record(self, record: str, leads: int | Sequence[str] = 1) -> Record:
        if record not in self.recordings:
            return super().read_record(record, leads)
        opened = [self.open_lead(record, number) for number in self.leads(record, leads)]
        signal = np.array([lead.read(0, lead.n_samples) for lead in opened], np.float32)
        return Record(record, signal, opened[0].fs, tuple(lead.name for lead in opened))

    def label_file(self, record: str, annotator: str = "atr") -> Path:
        """A table stands in for a missing ``.atr`` file."""
        file, table = super().label_file(record, annotator), super().label_file(record, BEAT_TABLE)
        return table if annotator == "atr" and not file.is_file() and table.is_file() else file

    def read_marks(self, record: str, annotator: str = "atr") -> Annotations:
        file = self.label_file(record, annotator)
        if _is_table(file):
            if (summary := self._find_summary(record)) and summary.lacks_edits:
                warn(f"{file} lacks the last edits of its review; start pvc review on it once more")
            header = self.header(record)
            return read_beat_table(file, header.fs, header.n_samples)
        if annotator == "atr" and (is_corrected(self.path(record)) or self._read_review(record)):
            warn(f"{file} is read, and not the corrected table beside it; move it away to use the table")
        return super().read_marks(record, annotator)

    def rhythm_spans(self, record: str) -> dict[str, np.ndarray]:
        """A table marks no rhythm. That of a reviewed recording comes with the episodes of its summary."""
        if not _is_table(self.label_file(record)):
            return super().rhythm_spans(record)
        if review := self._read_review(record):
            return {
                label: review.episode_spans(label) for label in (AF, VF) if label in (review.rhythms or ())
            }
        return {}

    def checked_spans(self, record: str, annotator: str = "atr") -> np.ndarray | None:
        if not self._is_detector_output(record, annotator):
            return None
        review = self._read_review(record)
        return subtract_spans(review.checked, review.unreadable) if review else NO_SPANS

    def warn_of_labels(self, records: Sequence[str], annotator: str = "atr") -> None:
        super().warn_of_labels(records, annotator)
        unchanged, unchecked = [], []
        for record in (record for record in records if self._is_detector_output(record, annotator)):
            if review := self._read_review(record):
                if not review.is_checked_in_full:
                    unchecked.append(record)
            elif not (_is_table(self.label_file(record, annotator)) and is_corrected(self.path(record))):
                unchanged.append(record)
        if unchanged:
            warn(
                f"the labels of {_some(unchanged)} are as pvc detect wrote them; "
                "unless someone has checked them, a score against them means nothing"
            )
        if unchecked:
            warn(
                f"parts of {_some(unchecked)} were never checked, and the labels there are mostly the detector's own; "
                "mark what you have read as checked in pvc review, and give pvc score --checked_only"
            )

    def patient(self, record: str) -> str:
        named = self.facts.get(record, RecordFacts()).patient
        return f"{self.name}/patient {named}" if named else super().patient(record)

    def _is_detector_output(self, record: str, annotator: str) -> bool:
        """Whether pvc wrote those labels, and did not take them from the recording's own annotations."""
        is_table, summary = _is_table(self.label_file(record, annotator)), self._find_summary(record)
        if summary and summary.find("labelling", "annotator"):
            return False
        return is_table or (summary is not None and annotator in _OUR_ANNOTATORS)

    def _find_summary(self, record: str) -> SummaryFile | None:
        with suppress(InputError):
            return SummaryFile.read(self.path(record))
        return None

    def _read_review(self, record: str) -> SummaryFile | None:
        """The summary of a recording that has been reviewed."""
        summary = self._find_summary(record)
        return summary if summary and summary.find("review", "edits") else None

    def _read_summary(self, record: str) -> RecordFacts:
        """The rate and the lead at which ``pvc detect`` made the labels, if it says."""
        with suppress(InputError):
            summary = SummaryFile.read(self.path(record))
            return RecordFacts(fs=summary.fs, lead=summary.lead)
        return RecordFacts()


def _nested_records(folder: Path) -> tuple[str, ...]:
    """The WFDB records with an ``.atr`` file in subfolders of any depth, as where each patient has one."""
    labelled = (header for header in folder.rglob("*.hea") if header.with_suffix(".atr").is_file())
    stems = (header.with_suffix("").relative_to(folder) for header in labelled)
    return tuple(sorted(stem.as_posix() for stem in stems if not any(part[0] == "." for part in stem.parts)))


def _some(records: Sequence[str]) -> str:
    return f"{', '.join(records[:5])}{', …' * (len(records) > 5)}"


def _is_table(file: Path) -> bool:
    return file.name.endswith(f".{BEAT_TABLE}")


def _open(file: Path, leads: str | None, fs: float | None) -> list[Lead]:
    return _open_version(file, leads, fs, tuple(part.stat().st_mtime_ns for part in sorted(files_of(file))))


# A record's leads are asked for one by one, and opening a text file parses all of it.
@lru_cache(maxsize=2)
def _open_version(file: Path, leads: str | None, fs: float | None, version: tuple[int, ...]) -> list[Lead]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        opened = open_leads(file, leads, fs, must_be_whole=True)
    for warning in caught:
        warnings.warn(f"{file}: {_without_options(warning.message)}", warning.category, stacklevel=1)
    return opened


def _without_options(message: object) -> str:
    """A reader's message, whose remedy is an option of ``pvc detect``."""
    stated = re.sub(r"--fs ([\d.]+)", r"\1 Hz", str(message))
    return re.sub(r"--(fs|lead)\b", rf"a column \1 in {PATIENT_TABLE}", stated)
