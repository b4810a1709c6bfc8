"""The alarms of intensive-care monitors in the PhysioNet Challenge 2015."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pvc_lightning.databases.catalogue import CATALOGUE
from pvc_lightning.databases.layout import find_table
from pvc_lightning.databases.readers.record_labelled import RecordLabelled
from pvc_lightning.errors import InputError
from pvc_lightning.io.formats.wfdb_header import read_lines

# Each record starts this long before its alarm.
ALARM_S = 300.0
# The database's own words, by the first letter of a record's name.
ALARM_KINDS = {
    "a": "Asystole",
    "b": "Bradycardia",
    "f": "Ventricular_Flutter_Fib",
    "t": "Tachycardia",
    "v": "Ventricular_Tachycardia",
}
_ROW = re.compile(rf"(?P<record>\w+),(?P<kind>{'|'.join(ALARM_KINDS.values())}),(?P<is_true>[01])")


@dataclass(frozen=True)
class Alarm:
    """What a monitor raised at ``ALARM_S``, and what the database's annotators made of it.

    Attributes:
        kind: One of the values of ``ALARM_KINDS``.
        is_true: Whether the rhythm was there, in the ten seconds or so before the alarm.
    """

    kind: str
    is_true: bool


@dataclass(frozen=True)
class Cinc2015(RecordLabelled):
    """The challenge's training set (Clifford et al. 2015). A record's first two signals are its ECG leads.

    Only the alarm is labelled, so no class of beat and no rhythm is ruled out in the rest of a record.
    """

    def alarm(self, record: str) -> Alarm:
        """The record's row of ``ALARMS``."""
        self.path(record)
        if record not in self._alarms:
            raise InputError(f"{self._table} has no row for {record}; download the file again")
        return self._alarms[record]

    def diagnoses(self, record: str) -> frozenset[str]:
        """The kind of a true alarm. A false alarm gives none."""
        alarm = self.alarm(record)
        return frozenset([alarm.kind] if alarm.is_true else [])

    def record_classes(self, record: str) -> frozenset[str]:
        return frozenset("V" if ALARM_KINDS["v"] in self.diagnoses(record) else "")

    def absent_classes(self, record: str) -> frozenset[str]:
        return frozenset()

    def _rhythms(self, record: str) -> Mapping[str, bool]:
        return {}

    @cached_property
    def _table(self) -> Path:
        return find_table(CATALOGUE["cinc2015"], self.folder)

    @cached_property
    def _alarms(self) -> dict[str, Alarm]:
        alarms = {}
        for line in read_lines(self._table):
            row = _ROW.fullmatch(line)
            if not row:
                raise InputError(
                    f"{self._table}: {line[:80]!r} is not a record, its alarm and 0 or 1; correct that row"
                )
            alarms[row["record"]] = Alarm(row["kind"], row["is_true"] == "1")
        return alarms
