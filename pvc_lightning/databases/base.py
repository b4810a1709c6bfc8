"""What every database offers, as a folder of WFDB records does it."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import ClassVar, Self

import numpy as np

from pvc_lightning.databases.catalogue import CATALOGUE, Entry
from pvc_lightning.databases.layout import list_records
from pvc_lightning.ecg.beats import Annotations
from pvc_lightning.ecg.record import Lead, Record
from pvc_lightning.errors import InputError, warn
from pvc_lightning.io.formats.wfdb_annotations import read_annotations
from pvc_lightning.io.formats.wfdb_header import Header, read_header, record_file
from pvc_lightning.io.formats.wfdb_records import open_lead, read_record

_PATIENT_COMMENT = re.compile(
    r"patient(?:[ _]?id)?(?:\s*[:=]\s*|\s+)#?(?P<id>\S+)(?P<rest>.*)", re.IGNORECASE
)
# Longer than a pause, so nobody has labelled it.
_LONGEST_WITHOUT_MARKS_S = 120.0
# Holds the outermost labelled QRS, and stops short of the next.
_LABEL_MARGIN_S = 0.3


@dataclass(frozen=True)
class Database:
    """A database on disk. Get one from ``open_database``, or extend it for a layout of your own.

    Attributes:
        name: Its name in the catalogue, or else its folder's.
        folder: The folder of its records.
        records: The records that this folder has.
        marks_normal_beats: Whether every beat has a mark, and not only the ectopic ones.
        labels_beat_classes: Whether a beat's mark tells its class.
    """

    name: str
    folder: Path
    records: tuple[str, ...]
    marks_normal_beats: ClassVar[bool] = True
    labels_beat_classes: ClassVar[bool] = True

    @classmethod
    def from_folder(cls, folder: Path, name: str) -> Self:
        """The database of the records that a folder has."""
        records = list_records(folder)
        if not records:
            raise InputError(
                f"{folder} has no WFDB records; it needs .hea files, named in RECORDS if it has one"
            )
        return cls(name, folder, records)

    def __contains__(self, record: str) -> bool:
        return record in self._record_set

    @cached_property
    def _record_set(self) -> frozenset[str]:
        return frozenset(self.records)

    @property
    def entry(self) -> Entry | None:
        """What the catalogue knows about it, or None for a user's own folder."""
        return CATALOGUE.get(self.name)

    @property
    def unpaced_records(self) -> tuple[str, ...]:
        """The records that the catalogue does not list as paced."""
        paced = self.entry.paced if self.entry else ()
        return tuple(record for record in self.records if record not in paced)

    @property
    def labelled_records(self) -> tuple[str, ...]:
        """The records, without those of qtdb and nstdb that are published with no beat labels."""
        unlabelled = self.entry.unlabelled if self.entry else ()
        return tuple(
            record for record in self.records if record not in unlabelled or self.label_file(record).is_file()
        )

    def split(self, name: str) -> tuple[str, ...]:
        """The records of a fixed split, such as mitdb's ``ds1``, that this folder has."""
        splits = self.entry.splits if self.entry else {}
        if name.lower() not in splits:
            remedy = f"choose from {', '.join(splits)}" if splits else "list its records instead"
            raise InputError(f"{self.name} has no split {name!r}; {remedy}")
        return tuple(record for record in splits[name.lower()] if record in self)

    def path(self, record: str) -> Path:
        """The record's stem."""
        if record not in self:
            some = ", ".join(self.records[:5]) + (", …" if len(self.records) > 5 else "")
            raise InputError(f"{self.name} has no record {record!r} in {self.folder}; it has {some}")
        return self.folder / record

    def files(self, record: str) -> tuple[Path, ...]:
        """The record's header and signal files, and its annotation file if it has one."""
        header, labels = record_file(self.path(record), "hea"), self.label_file(record)
        return (header, *self.header(record).signal_files, *([labels] if labels.is_file() else []))

    def header(self, record: str) -> Header:
        """The record's header, checked against its signal files."""
        return read_header(self.path(record))

    def leads(self, record: str, wanted: int | Sequence[str] = 1) -> tuple[int, ...]:
        """The indices of the named leads, or of that many in the catalogue's order of preference."""
        header = self.header(record)
        if not isinstance(wanted, int):
            return tuple(map(header.lead_index, [wanted] if isinstance(wanted, str) else wanted))
        if not 1 <= wanted <= len(header.leads):
            raise InputError(
                f"cannot take {wanted} leads from {header.path}, which has {', '.join(header.leads)}; "
                f"ask for 1 to {len(header.leads)}"
            )
        preferred = self.entry.preferred_leads if self.entry else ()
        first = [header.leads.index(name) for name in preferred if name in header.leads]
        return tuple(dict.fromkeys([*first, *range(len(header.leads))]))[:wanted]

    def read_record(self, record: str, leads: int | Sequence[str] = 1) -> Record:
        """Read the leads that ``Database.leads`` picks."""
        return replace(read_record(self.path(record), self.leads(record, leads)), name=record)

    def open_lead(self, record: str, number: int) -> Lead:
        """Open one of ``header(record).leads`` to be read in pieces. Its rate may be a multiple of the header's."""
        return open_lead(self.path(record), number)

    def label_file(self, record: str, annotator: str = "atr") -> Path:
        """The file of an annotator's marks, whether or not it is there."""
        return record_file(self.path(record), annotator)

    def read_marks(self, record: str, annotator: str = "atr") -> Annotations:
        """What ``label_file`` holds, at the rate that it states."""
        return read_annotations(self.path(record), annotator)

    def read_annotations(self, record: str) -> Annotations:
        """The record's reference labels, counted at the rate of its signal."""
        fs = self.header(record).fs
        annotations = self.read_marks(record)
        if not len(annotations.beats):
            raise InputError(f"{self.label_file(record)} labels no beats; label the record, or leave it out")
        return annotations.at_rate(fs)

    def labelled_span(self, record: str, annotator: str = "atr") -> range:
        """The samples that the labels speak for. Elsewhere a beat has no mark, so finding it is no mistake.

        It is the whole record, less over two minutes with no mark at either end, and less whatever follows
        the last mark where the catalogue says that the labels end early.
        """
        header = self.header(record)
        start, stop = 0, header.n_samples
        if not self.marks_normal_beats or not self.label_file(record, annotator).is_file():
            return range(start, stop)
        marks = self.read_marks(record, annotator).at_rate(header.fs)
        if not len(marks.beats):
            return range(start, stop)
        first, last = int(marks.samples[0]), int(marks.samples[-1])
        longest, margin = _LONGEST_WITHOUT_MARKS_S * header.fs, round(_LABEL_MARGIN_S * header.fs)
        # Fibrillation that lasts to the end has a mark only where it starts.
        ends_in_episode = "".join(marks.symbols[np.isin(marks.symbols, ["[", "]"])]).endswith("[")
        if not ends_in_episode and (stop - last > longest or (self.entry and self.entry.labels_end_early)):
            stop = min(last + margin, stop)
        return range(min(first - margin, stop) if first > longest else start, stop)

    def checked_spans(self, record: str, annotator: str = "atr") -> np.ndarray | None:
        """``(stretches, 2)`` samples that a reviewer has read in full, or None if no detector made the labels."""
        return None

    def record_classes(self, record: str) -> frozenset[str] | None:
        """The classes that the whole record is labelled with, or None where labels are by beat."""
        return None

    def absent_classes(self, record: str) -> frozenset[str]:
        """The ectopic classes that a label of the whole record rules out."""
        return frozenset()

    def diagnoses(self, record: str) -> Collection[str]:
        """The labels of the whole record, in the database's own words."""
        return frozenset()

    def rhythm_spans(self, record: str) -> dict[str, np.ndarray]:
        """``(episodes, 2)`` int64 starts and stops of ``AF``, ``ATRIAL_FLUTTER`` and ``VF``.

        A rhythm that the labels do not speak of has no key.
        """
        return self.read_annotations(record).rhythm_spans(self.header(record).n_samples)

    def require_beat_classes(self) -> None:
        """Refuse a database on which classes can be neither learnt nor scored."""
        if not self.labels_beat_classes:
            raise InputError(
                f"{self.name} marks every beat N whatever its kind; use another database for beat classes"
            )

    def warn_of_labels(self, records: Sequence[str], annotator: str = "atr") -> None:
        """Say if a score against the labels of these records would not mean what it seems to."""
        if not self.labels_beat_classes:
            warn(f"{self.name} marks every beat N whatever its kind, so there are no figures for S and V")

    def has_positions(self, record: str) -> bool:
        """Whether the annotations say where each ectopic beat is."""
        return True

    def patient(self, record: str) -> str:
        """An id that all records of one person share, in whichever database they are."""
        self.path(record)
        if self.entry and not self.entry.patient_comments:
            return self.entry.patient(record)
        for comment in self.header(record).comments:
            found = _PATIENT_COMMENT.match(comment)
            # A sentence such as "Patient has a pacemaker" names nobody.
            if found and (not found["rest"] or re.search(r"\d", found["id"])):
                person = found["id"].rstrip(",;.").casefold().lstrip("0") or "0"
                return f"{self.name}/patient {person}"
        return f"{self.name}/{record}"
