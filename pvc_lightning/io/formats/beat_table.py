"""``STEM.beats.csv`` read back as labels, after a person has corrected it in a spreadsheet."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np

from pvc_lightning.ecg.beats import Annotations
from pvc_lightning.errors import InputError
from pvc_lightning.io._fingerprints import hash_content
from pvc_lightning.io.formats._summary_file import SummaryFile
from pvc_lightning.io.formats.text.numbers import is_missing, is_number, read_decimal
from pvc_lightning.io.formats.text.sheet import Row, read_sheet
from pvc_lightning.io.formats.wfdb_annotations import read_annotations
from pvc_lightning.io.formats.wfdb_header import record_file
from pvc_lightning.io.lead_names import words

BEAT_TABLE = "beats.csv"
_HEADINGS = {"label": ("label",), "sample": ("sample",), "time_s": ("time s", "time")}
_SYMBOLS = {name: name for name in "NSVFQ"} | {"NORMAL": "N", "A": "S", "PAC": "S", "PVC": "V"}
# India groups by twos above the thousands.
_GROUPED_COUNT = re.compile(r"([1-9]\d{0,2}(?:[.,' ]\d{2,3})*[.,' ]\d{3})(?:[.,]0{1,2})?")
_WRITTEN_DECIMALS = 4
_MOST_ROUNDING_S = 0.05
_LARGEST = 1e15


@dataclass(frozen=True)
class _Position:
    """What a cell says in samples, and how far rounding may have moved that."""

    sample: float
    rounding: float


def read_beat_table(path: Path, fs: float, n_samples: int) -> Annotations:
    """Read a table with the columns ``label``, and ``sample`` or ``time_s``. Its rows may be in any order.

    The headings may stand among them, as they do after a spreadsheet has sorted the whole table.

    Args:
        path: The table.
        fs: The rate in Hz that its samples count in.
        n_samples: The length of its recording.

    Raises:
        InputError: A row has no label or position, or contradicts itself or another. Its line is named.
    """
    beats = read_beat_rows(path, fs, n_samples)
    symbols = np.array([symbol for symbol, _ in beats.values()], "U1")
    return Annotations(np.array(list(beats), np.int64), symbols, np.full(len(beats), ""), fs)


def read_beat_rows(path: Path, fs: float, n_samples: int) -> dict[int, tuple[str, Row]]:
    """As ``read_beat_table``, but each beat's label with its whole row, by rising sample."""
    rows = list(read_sheet(path, _HEADINGS, _is_beat))
    counts, times = ([row.cells[name] for row in rows] for name in ("sample", "time_s"))
    positions = _read_positions(_without_groups(counts), 1), _read_positions(times, fs)
    beats: dict[int, tuple[str, Row]] = {}
    for row, by_count, by_time in zip(rows, *positions, strict=True):
        sample, symbol = _settle(row, by_count, by_time, fs), _SYMBOLS.get(row.cells["label"].upper())
        if symbol is None:
            raise row.fault(
                f"the label is {row.cells['label'][:20]!r}; give N, S, V, F or Q, or delete the row"
            )
        if not 0 <= sample < n_samples:
            raise row.fault(f"{sample / fs:g} s is outside the recording; correct it, or delete the row")
        first_symbol, first = beats.setdefault(sample, (symbol, row))
        if first_symbol != symbol:
            raise row.fault(f"line {first.line} gives this beat another label; delete one of them")
    return dict(sorted(beats.items()))


def is_corrected(stem: Path) -> bool:
    """Whether ``STEM.beats.csv`` is there, and is not as ``pvc detect`` wrote it, by its hash or by ``STEM.pvc``.

    A table that a spreadsheet has only saved again counts too, since someone may have checked it.
    """
    if not (table := record_file(stem, BEAT_TABLE)).is_file():
        return False
    # The summary's hash is far quicker than a comparison of the rows. Version 1 of a summary has none.
    with suppress(InputError):
        written_sha256 = SummaryFile.read(stem).beats_sha256
        if written_sha256 and written_sha256 == hash_content(table):
            return False
    try:
        marks = read_annotations(stem, "pvc")
    except InputError:
        return True
    written = (
        [str(sample), f"{sample / (marks.fs or 1):.{_WRITTEN_DECIMALS}f}", symbol]
        for sample, symbol in zip(map(int, marks.samples), marks.symbols, strict=True)
    )
    with table.open(errors="replace") as file:
        held = (line.split(",")[:3] for line in islice(file, 1, None))
        return any(row != ours for row, ours in zip_longest(held, written))


def read_other_columns(rows: Sequence[Row]) -> dict[str, list[str]]:
    """Each row's text in every column but those of the label and the position, by heading.

    A column without a heading, or with that of an earlier one, is named by its place.
    """
    headings = list(rows[0].headings) if rows else []
    headings += [""] * (max((len(row.written) for row in rows), default=0) - len(headings))
    titles = [words(heading) for heading in headings]
    own = {
        next((titles.index(spelling) for spelling in spellings if spelling in titles), None)
        for spellings in _HEADINGS.values()
    }
    columns: dict[str, list[str]] = {}
    for place, heading in enumerate(map(str.strip, headings)):
        cells = [row.written[place].strip() if place < len(row.written) else "" for row in rows]
        if place not in own and (heading or any(cells)):
            is_usable = heading and heading not in columns
            columns[heading if is_usable else f"{heading or 'column'} {place + 1}"] = cells
    return columns


def _is_beat(row: Row) -> bool:
    """Whether a line is meant as a beat, be it with a wrong label or a wrong position, and is no title."""
    positions = [cell for cell in (row.cells["sample"], row.cells["time_s"]) if not is_missing(cell)]
    return row.cells["label"].upper() in _SYMBOLS or (bool(positions) and all(map(is_number, positions)))


def _without_groups(cells: list[str]) -> list[str]:
    """In a count, ``1.234`` is over a thousand, unless the whole column has three decimals that are zeros."""
    filled = list(filter(None, cells))
    if len(filled) > 1 and all(cell.endswith((".000", ",000")) for cell in filled):
        cells = [cell[:-4] for cell in cells]
    return [
        re.sub(r"\D", "", found[1]) if (found := _GROUPED_COUNT.fullmatch(cell)) else cell for cell in cells
    ]


def _read_positions(cells: Sequence[str], samples_per_unit: float) -> list[_Position | None]:
    """None for a cell that is no number. Zeros at the end are often dropped, so the longest cells tell the rounding."""
    numbers = [
        number if (number := read_decimal(cell)) is not None and number.copy_abs() < _LARGEST else None
        for cell in cells
    ]
    scientific = [n for cell, n in zip(cells, numbers, strict=True) if n is not None and "e" in cell.lower()]
    n_digits = max((len(number.as_tuple().digits) for number in scientific), default=0)
    last_place = min([0, *(int(number.as_tuple().exponent) for number in numbers if number is not None)])
    positions: list[_Position | None] = []
    for cell, number in zip(cells, numbers, strict=True):
        if number is None:
            positions.append(None)
            continue
        place = number.adjusted() + 1 - n_digits if "e" in cell.lower() else last_place
        positions.append(
            _Position(float(number) * samples_per_unit, 10.0 ** min(place, 15) / 2 * samples_per_unit)
        )
    return positions


def _settle(row: Row, by_count: _Position | None, by_time: _Position | None, fs: float) -> int:
    """The sample of a row, from the finer of its two cells."""
    count, time = row.cells["sample"], row.cells["time_s"]
    if by_count and _has_digits_of(time, by_count.sample / fs):
        by_time, time = None, ""
    for name, cell, position in (("sample", count, by_count), ("time_s", time, by_time)):
        if position is None and not is_missing(cell):
            raise row.fault(f"{name} is {cell[:20]!r}; give a number, or clear the cell")
    if (
        by_count
        and by_time
        and abs(by_count.sample - by_time.sample) > by_count.rounding + by_time.rounding + 1
    ):
        raise row.fault(
            f"sample {count} is at {by_count.sample / fs:.4f} s and not at {time} s; clear the cell that is wrong"
        )
    if by_count and (by_count.rounding <= 0.5 or not by_time or by_count.rounding < by_time.rounding):
        cell, finer = count, by_count
        if finer.sample % 1:
            raise row.fault(f"sample is {count!r}; give a whole number, or put seconds under time_s")
    elif by_time:
        cell, finer = time, by_time
    else:
        raise row.fault("it has neither a sample nor a time; give one, or delete the row")
    if "e" in cell.lower() and finer.rounding > _MOST_ROUNDING_S * fs:
        raise row.fault(f"{cell} is too rounded to place a beat; save the column with all its digits")
    return round(finer.sample)


def _has_digits_of(cell: str, time_s: float) -> bool:
    """A locale with decimal commas takes the 12.3456 that we wrote for 123456, and may save it as 123.456."""
    digits = re.sub("[.,' ]", "", cell)
    return digits.isdecimal() and abs(float(digits) - time_s * 10**_WRITTEN_DECIMALS) < 1
