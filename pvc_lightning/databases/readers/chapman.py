"""The Chapman-Shaoxing database of ten-second, twelve-lead ECGs."""

import csv
from dataclasses import dataclass
from functools import cached_property

from pvc_lightning.databases.catalogue import CATALOGUE
from pvc_lightning.databases.layout import find_table
from pvc_lightning.databases.readers.record_labelled import RecordLabelled
from pvc_lightning.io.formats.wfdb_header import read_lines


@dataclass(frozen=True)
class Chapman(RecordLabelled):
    """Chapman-Shaoxing (Zheng et al. 2020), as in PhysioNet's ``ecg-arrhythmia``."""

    def diagnoses(self, record: str) -> frozenset[str]:
        """Its acronyms, in which ``AFIB`` is fibrillation and ``AF`` flutter. A code that has none stays."""
        return frozenset(self._acronyms.get(code, code) for code in self._codes(record))

    @cached_property
    def _acronyms(self) -> dict[str, str]:
        rows = list(csv.reader(read_lines(find_table(CATALOGUE["chapman"], self.folder))))
        # Where several share a code, the first is the most general.
        return {row[-1].strip(): row[0].strip() for row in reversed(rows)}
