"""The handheld single-lead strips of the PhysioNet Challenge 2017."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath

from pvc_lightning.databases.catalogue import CATALOGUE
from pvc_lightning.databases.layout import find_table
from pvc_lightning.databases.readers.record_labelled import RecordLabelled
from pvc_lightning.ecg.episodes import AF, ATRIAL_FLUTTER, VF
from pvc_lightning.errors import InputError
from pvc_lightning.io.formats.wfdb_header import read_lines

# By label: normal, atrial fibrillation, another rhythm, and too noisy to tell.
_ABSENT_CLASSES = {"N": "SV", "A": "S", "O": "", "~": "SV"}
_RHYTHMS = {"N": {AF: False, ATRIAL_FLUTTER: False}, "A": {AF: True}, "O": {AF: False}, "~": {}}


@dataclass(frozen=True)
class Cinc2017(RecordLabelled):
    """The challenge's training set (Clifford et al. 2017), with its last labels, ``REFERENCE-v3.csv``."""

    def diagnoses(self, record: str) -> frozenset[str]:
        """One of ``N``, ``A``, ``O`` and ``~``."""
        return frozenset(self._label(record))

    def record_classes(self, record: str) -> frozenset[str]:
        return self.diagnoses(record) & {"N"}

    def absent_classes(self, record: str) -> frozenset[str]:
        return frozenset(_ABSENT_CLASSES[self._label(record)])

    def _rhythms(self, record: str) -> Mapping[str, bool]:
        return {**_RHYTHMS[self._label(record)], VF: False}

    def _label(self, record: str) -> str:
        self.path(record)
        if record not in self._labels:
            raise InputError(f"{self._table} has no row for {record}; download the file again")
        return self._labels[record]

    @cached_property
    def _table(self) -> Path:
        return find_table(CATALOGUE["cinc2017"], self.folder)

    @cached_property
    def _labels(self) -> dict[str, str]:
        labels = {}
        for line in read_lines(self._table):
            row = re.fullmatch(r'"?([^",;\t]+)"?[,;\t] *"?([NAO~])"?', line)
            if not row:
                raise InputError(
                    f"{self._table}: {line[:80]!r} is not a record and its label; correct that row"
                )
            labels[PurePosixPath(row[1]).name] = row[2]
        return labels
