"""A folder of WFDB records, with what the catalogue knows about it."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

import numpy as np

from pvc_lightning.databases.catalogue import CATALOGUE, CPSC_2018, DOWNLOADABLE, Entry
from pvc_lightning.databases.folders import data_folder
from pvc_lightning.databases.layout import UNFINISHED, find_folder, identify_folder, list_records
from pvc_lightning.ecg.beats import Annotations
from pvc_lightning.ecg.record import Record
from pvc_lightning.errors import InputError
from pvc_lightning.io.wfdb_annotations import read_annotations
from pvc_lightning.io.wfdb_header import Header, read_header, record_file
from pvc_lightning.io.wfdb_records import read_record

_PATIENT_COMMENT = re.compile(
    r"patient(?:[ _]?id)?(?:\s*[:=]\s*|\s+)#?(?P<id>\S+)(?P<rest>.*)", re.IGNORECASE
)
# Longer than a pause, so nobody has labelled it.
_LONGEST_WITHOUT_MARKS_S = 120.0
# Holds the outermost labelled QRS, and stops short of the next.
_LABEL_MARGIN_S = 0.3


@dataclass(frozen=True)
class Database:
    """A database on disk. Get one from ``open_database``.

    Attributes:
        name: Its name in the catalogue, or else its folder's.
        folder: The folder of its records.
        records: The records that this folder has.
    """

    name: str
    folder: Path
    records: tuple[str, ...]
    marks_normal_beats: ClassVar[bool] = True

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
            record
            for record in self.records
            if record not in unlabelled or record_file(self.path(record), "atr").is_file()
        )

    def split(self, name: str) -> tuple[str, ...]:
        """The records of a published split, such as mitdb's ``ds1``, that this folder has."""
        splits = self.entry.splits if self.entry else {}
        if name.lower() not in splits:
            remedy = f"choose from {', '.join(splits)}" if splits else "list its records instead"
            raise InputError(f"{self.name} has no split {name!r}; {remedy}")
        return tuple(record for record in splits[name.lower()] if record in self.records)

    def path(self, record: str) -> Path:
        """The record's stem."""
        if record not in self.records:
            some = ", ".join(self.records[:5]) + (", …" if len(self.records) > 5 else "")
            raise InputError(f"{self.name} has no record {record!r} in {self.folder}; it has {some}")
        return self.folder / record

    def files(self, record: str) -> tuple[Path, ...]:
        """The record's header and signal files, and its annotation file if it has one."""
        header, labels = (record_file(self.path(record), extension) for extension in ("hea", "atr"))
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

    def read_annotations(self, record: str) -> Annotations:
        """The record's reference labels, counted at the rate of its signal."""
        fs = self.header(record).fs
        annotations = read_annotations(self.path(record))
        if not len(annotations.beats):
            raise InputError(f"{self.path(record)}.atr labels no beats; label the record, or leave it out")
        return annotations.at_rate(fs)

    def labelled_span(self, record: str, annotator: str = "atr") -> range:
        """The samples that the labels speak for. Elsewhere a beat has no mark, so finding it is no mistake.

        It is the whole record, less over two minutes with no mark at either end, and less whatever follows
        the last mark where the catalogue says that the labels end early.
        """
        header = self.header(record)
        start, stop = 0, header.n_samples
        if not self.marks_normal_beats or not record_file(self.path(record), annotator).is_file():
            return range(start, stop)
        marks = read_annotations(self.path(record), annotator).at_rate(header.fs)
        if not len(marks.beats):
            return range(start, stop)
        first, last = int(marks.samples[0]), int(marks.samples[-1])
        longest, margin = _LONGEST_WITHOUT_MARKS_S * header.fs, round(_LABEL_MARGIN_S * header.fs)
        # Fibrillation that lasts to the end has a mark only where it starts.
        ends_in_episode = "".join(marks.symbols[np.isin(marks.symbols, ["[", "]"])]).endswith("[")
        if not ends_in_episode and (stop - last > longest or (self.entry and self.entry.labels_end_early)):
            stop = min(last + margin, stop)
        return range(min(first - margin, stop) if first > longest else start, stop)

    def record_classes(self, record: str) -> frozenset[str] | None:
        """The classes that the whole record is labelled with, or None where labels are by beat."""
        return None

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


def open_database(name_or_folder: str | Path, download: bool = False) -> Database:
    """Open a database of the catalogue, or a folder of WFDB records.

    Args:
        name_or_folder: A name that ``pvc download`` takes, a folder's path, or its name under ``PVC_DATA``.
        download: Whether to get such a database if it is missing or its download broke off.
    """
    # Imported here because its classes extend Database.
    from pvc_lightning.databases.cpsc import is_first_release, open_cpsc

    entry = DOWNLOADABLE.get(str(name_or_folder))
    is_own = entry is CPSC_2018 and (
        Path(entry.name).is_dir() or is_first_release(data_folder() / entry.name)
    )
    if entry is None or is_own:
        entry, folder = identify_folder(_find_own_folder(name_or_folder))
    else:
        folder = _find_published(entry, download)
    name = entry.name if entry else folder.name
    if (folder / UNFINISHED).exists():
        raise InputError(f"the download into {folder} is unfinished; run pvc download {name} to finish it")
    if name not in CATALOGUE and (cpsc := open_cpsc(folder, name)):
        return cpsc
    records = list_records(folder)
    if not records:
        raise InputError(f"{folder} has no WFDB records; it needs .hea files, named in RECORDS if it has one")
    return Database(name, folder, records)


def _find_published(entry: Entry, download: bool) -> Path:
    folder = find_folder(entry, data_folder())
    if download and (folder is None or (folder / UNFINISHED).exists()):
        # Imported here because requests and rich would slow down every command that only reads.
        from pvc_lightning.databases.download import download_database

        return download_database(entry.name)
    if folder is None:
        raise InputError(
            f"{entry.name} is not in {data_folder()}; run pvc download {entry.name}, "
            "or set PVC_DATA to the folder that holds it"
        )
    return folder


def _find_own_folder(name: str | Path) -> Path:
    for folder in (Path(name).expanduser(), data_folder() / name):
        if name and folder.is_dir():
            # Not resolved: a link's own name is the database's name.
            return Path(os.path.normpath(folder.absolute()))
    raise InputError(
        f"there is no database {str(name)!r}; give one of {', '.join(DOWNLOADABLE)}, "
        f"or a folder of WFDB records by its path or its name in {data_folder()}"
    )
