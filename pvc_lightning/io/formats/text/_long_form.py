"""Tables in long form: one column holds the samples of all leads, and another names the lead of each row."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import warn
from pvc_lightning.io._patchwork import Patch, Patchwork
from pvc_lightning.io.columns import ColumnRoles
from pvc_lightning.io.disk import PIECE_BYTES, Series, Store
from pvc_lightning.io.formats.text.numbers import CellError, bare
from pvc_lightning.io.lead_names import has_ecg_word, names_ecg, names_other, words
from pvc_lightning.io.leads import LeadRequest, choose_leads
from pvc_lightning.io.limits import MAX_LEADS
from pvc_lightning.io.look import Look, judge_look
from pvc_lightning.io.table import StampWriter, assemble_leads

_HEADING = re.compile(r"(?:channel|chan|ch|lead|kanal)(?: (?:id|name|label|no|number|index))?")
_MOST_CHANNELS = 2 * MAX_LEADS
# A column of stages also holds I, II and III, but does not go back and forth between them.
_FEWEST_TURNS = 10
# Leads whose numbers of rows differ by more than this share were not sampled together.
_MOST_UNEQUAL = 0.2
# A counter that stands still in more rows than this share counts packets, and not samples.
_MOST_REPEATED = 0.05


def find_lead_column(
    rows: Sequence[Sequence[str]], headings: Sequence[str], numbers: Sequence[int]
) -> tuple[int, list[str]] | None:
    """The column that names each row's lead, and the leads in these rows. ``numbers`` are the numeric columns."""
    for column, heading in enumerate(headings):
        is_headed_so = _HEADING.fullmatch(words(heading))
        if column in numbers and not (is_headed_so and len(numbers) > 1):
            continue
        cells = [bare(row[column]) for row in rows if column < len(row)]
        counts = Counter(cells)
        if len(counts) > _MOST_CHANNELS or counts[""] or len(cells) < len(rows) / 2:
            continue
        if column in numbers and not all(re.fullmatch(r"\d\d?", name) for name in counts):
            continue
        leads = [name for name in counts if not names_other(name)]
        named = list(filter(names_ecg, leads))
        takes_turns = sum(a != b for a, b in pairwise(cells)) >= _FEWEST_TURNS
        # A rare one is a note, such as "ECG on".
        is_shared = sum(counts[name] > len(cells) / _MOST_CHANNELS for name in named) > 1
        if leads and (is_headed_so or (is_shared and (takes_turns or all(map(has_ecg_word, named))))):
            return column, leads
    return None


class LeadSorter:
    """Sorts the rows of a table by their lead, block after block."""

    def __init__(self, roles: ColumnRoles) -> None:
        self._roles = roles
        self._numbers: dict[str, int] = {}
        self._names: list[str] = []
        self._values: list[Store] = []
        self._stamps: list[StampWriter] = []

    def number_leads(self, cells: Sequence[str]) -> np.ndarray:
        """The parser of the column that names the leads. They are numbered as they are met."""
        numbers = {}
        for cell in dict.fromkeys(cells):
            # "ii" and "II." are the lead that was first met as "II".
            key = bare(cell).casefold().removesuffix(".")
            if not key or (key not in self._numbers and len(self._numbers) == _MOST_CHANNELS):
                raise CellError(cells.index(cell))
            if key not in self._numbers:
                self._numbers[key] = len(self._names)
                self._names.append(bare(cell))
                self._values.append(Store.temporary(PIECE_BYTES // _MOST_CHANNELS))
                self._stamps.append(StampWriter(bool(self._roles.clock and self._roles.clock.is_counter)))
            numbers[cell] = self._numbers[key]
        return np.array([numbers[cell] for cell in cells])

    def extend(self, numbers: np.ndarray, values: np.ndarray, stamps: np.ndarray | None) -> None:
        """Add the next rows: each one's lead, its sample and, if the table has a clock, its stamp."""
        for number in np.unique(numbers):
            rows = np.flatnonzero(numbers == number)
            if stamps is not None and self._roles.clock and np.isfinite(stamps[rows]).any():
                # A second row for one count, as for a trigger, would shift this lead against the others.
                is_repeat = np.diff(stamps[rows], prepend=np.nan) == 0
                if self._roles.clock.is_counter and is_repeat.mean() < _MOST_REPEATED:
                    rows = rows[~is_repeat]
                self._stamps[number].extend(stamps[rows])
            self._values[number].append(values[rows].tobytes())

    def open_leads(self, request: LeadRequest, rates: Sequence[float], fs: float | None) -> list[Lead]:
        """The leads of a request, given the stated rates. Each has its own gaps, and starts when the clock says."""
        names, series = self._names, list(map(Series.of_floats, self._values))

        def look(number: int) -> Look:
            return judge_look(series[number].read, series[number].length, self._roles.rough_fs)

        def fits(first: int, other: int) -> bool:
            is_alike = math.isclose(series[first].length, series[other].length, rel_tol=_MOST_UNEQUAL)
            if not is_alike and request.wanted is None:
                warn(f"{names[other]!r} has far more or fewer rows than {names[first]!r}, and is left out")
            return is_alike

        leads: list[Lead] = []
        stamps: list[Series] = []
        for number in choose_leads(names, request, look, fits):
            roles = replace(self._roles, signals=(replace(self._roles.signals[0], name=names[number]),))
            samples, own = series[number], self._stamps[number].stamps
            leads += assemble_leads(
                roles, [samples.read], samples.length, own if own.length else None, rates, fs
            )
            stamps.append(own)
        return _align(leads, stamps)


def _align(leads: Sequence[Lead], stamps: Sequence[Series]) -> list[Lead]:
    """The leads on the rate of the first, from the earliest start to the latest end."""
    starts = np.zeros(len(leads), int)
    if all(each.length for each in stamps):
        firsts = np.array([each.read(0, 1)[0] for each in stamps])
        if (span := stamps[0].read(-1, stamps[0].length)[0] - firsts[0]) > 0:
            starts = np.rint((firsts - firsts.min()) / span * (leads[0].n_samples - 1)).astype(int)
    patches = [Patch(int(at), lead.n_samples, lead.read) for at, lead in zip(starts, leads, strict=True)]
    length = max(patch.start + patch.length for patch in patches)
    return [
        replace(lead, fs=leads[0].fs, n_samples=length, read=Patchwork([patch], length).read)
        for lead, patch in zip(leads, patches, strict=True)
    ]
