"""Icentia11k: up to 50 segments of 70 minutes from each of 11,000 patients who wore a patch."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Self

import numpy as np

from pvc_lightning.databases.base import Database
from pvc_lightning.databases.catalogue import CATALOGUE
from pvc_lightning.databases.layout import RECORDS, find_headers
from pvc_lightning.ecg.beats import Annotations
from pvc_lightning.errors import InputError
from pvc_lightning.io.formats.wfdb_header import read_lines

# In other databases a rhythm lasts until the next one starts. Here a mark with this note ends it.
_END_OF_RHYTHM = ")"
_NO_KNOWN_RHYTHM = "(U"


@dataclass(frozen=True)
class Icentia11k(Database):
    """Its records are the segments on disk, since hardly anyone holds all that the published list names."""

    @classmethod
    def from_folder(cls, folder: Path, name: str) -> Self:
        records = list_segments(folder)
        if (folder / RECORDS).exists():
            listed = {PurePosixPath(line) for line in read_lines(folder / RECORDS)}
            paths = map(PurePosixPath, records)
            records = tuple(str(path) for path in paths if listed.intersection([path, *path.parents]))
        if not records:
            raise InputError(
                f"{folder} has no labelled segment, or none that its RECORDS file lists; "
                f"run pvc download {name} --patients N"
            )
        return cls(name, folder, records)

    @cached_property
    def labelled_records(self) -> tuple[str, ...]:
        """The segments that have a labelled beat."""
        return tuple(record for record in self.records if len(self.read_marks(record).beats))

    def read_marks(self, record: str, annotator: str = "atr") -> Annotations:
        marks = super().read_marks(record, annotator)
        return replace(marks, notes=np.where(marks.notes == _END_OF_RHYTHM, _NO_KNOWN_RHYTHM, marks.notes))


def list_segments(folder: Path) -> tuple[str, ...]:
    """The segments that have a header and labels, in the published subfolders or in the folder itself."""
    headers = find_headers(folder, CATALOGUE["icentia11k"].groups)
    labelled = (header for header in headers if header.with_suffix(".atr").is_file())
    return tuple(header.with_suffix("").relative_to(folder).as_posix() for header in labelled)
