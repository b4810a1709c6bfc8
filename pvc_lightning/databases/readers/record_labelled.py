"""Databases whose labels are by record and not by beat."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import ClassVar, Self

import numpy as np

from pvc_lightning.databases.base import Database
from pvc_lightning.databases.catalogue import CATALOGUE, GROUPS
from pvc_lightning.databases.layout import list_published_records, list_records
from pvc_lightning.databases.readers.diagnoses import ECTOPIC, classes_named, classes_ruled_out, rhythms_named
from pvc_lightning.ecg.beats import Annotations
from pvc_lightning.ecg.episodes import AF, ATRIAL_FLUTTER, VF
from pvc_lightning.ecg.spans import NO_SPANS
from pvc_lightning.errors import InputError


@dataclass(frozen=True)
class RecordLabelled(Database):
    """WFDB records with labels of the whole record, by default the diagnoses in a ``Dx`` comment.

    A record has the same name whether it lies in the folder itself or in one of PhysioNet's subfolders.
    """

    marks_normal_beats: ClassVar[bool] = False

    @classmethod
    def from_folder(cls, folder: Path, name: str) -> Self:
        entry = CATALOGUE.get(name)
        listed = map(PurePosixPath, list_published_records(entry, folder) if entry else list_records(folder))
        groups = entry.groups if entry else GROUPS
        names = dict.fromkeys(path.name if path.parent.match(groups) else str(path) for path in listed)
        return cls(name, folder, tuple(names)) if names else super().from_folder(folder, name)

    def path(self, record: str) -> Path:
        return self._stems.get(record) or super().path(record)

    def read_annotations(self, record: str) -> Annotations:
        nothing = np.zeros(0, "U1")
        return Annotations(np.zeros(0, np.int64), nothing, nothing, self.header(record).fs)

    def diagnoses(self, record: str) -> Collection[str]:
        return self._codes(record)

    def record_classes(self, record: str) -> frozenset[str]:
        return classes_named(self._codes(record))

    def absent_classes(self, record: str) -> frozenset[str]:
        return classes_ruled_out(self._codes(record))

    def has_positions(self, record: str) -> bool:
        """Only a record with no ectopic beat has a mark for each."""
        return self.absent_classes(record) == ECTOPIC

    def rhythm_spans(self, record: str) -> dict[str, np.ndarray]:
        whole = np.array([[0, self.header(record).n_samples]], np.int64)
        return {label: whole if holds else NO_SPANS for label, holds in self._rhythms(record).items()}

    def _rhythms(self, record: str) -> Mapping[str, bool]:
        """Whether the record is in each rhythm that its labels speak of."""
        named = rhythms_named(self._codes(record))
        return {label: label in named for label in (AF, ATRIAL_FLUTTER, VF)}

    def _codes(self, record: str) -> frozenset[str]:
        return frozenset(code.strip() for code in self._written_labels(record)) - {""}

    def _written_labels(self, record: str) -> list[str]:
        for comment in self.header(record).comments:
            if comment.lower().startswith("dx:"):
                return comment[3:].split(",")
        raise InputError(f"{self.path(record)}.hea has no Dx comment; label the record, or leave it out")

    @cached_property
    def _stems(self) -> dict[str, Path]:
        groups = self.entry.groups if self.entry else GROUPS
        headers = [*self.folder.glob(f"{groups}/*.hea"), *self.folder.glob("*.hea")]
        return {header.stem: header.with_suffix("") for header in headers if header.stem in self}
