"""Faults of a table that would pass in silence: a damaged first row, split numbers and rows of other streams."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

import numpy as np

from pvc_lightning.errors import warn
from pvc_lightning.io.formats.text.clock_times import is_clock_time
from pvc_lightning.io.formats.text.dialect import Dialect, is_value, without_empty_end
from pvc_lightning.io.formats.text.numbers import bare, is_number
from pvc_lightning.io.formats.text.preamble import find_headings, find_rates
from pvc_lightning.io.lead_names import has_ecg_word, names_ecg, names_other, names_signal, words

_SHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#{3,}|Err:\d+")
_NUMBER_WITH_JUNK = re.compile(r"(?:[^\d\s:=]+? ?)??([-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)(?: ?[^\d\s]+)?")
_PLAIN_HEADING = re.compile(
    r"(?i)(?:ch|col|sig)\D*\d+|values?|samples?|signal|data|raw|amplitude|voltage|counts|adc"
)
_EPOCH_S = 1e8
_MOST_STREAMS = 8
_SIDE_STREAM = re.compile(r"hr|heart ?rate|bpm|rri?|ibi|acc|accel|accelerometer|gyro\w*|ppg|batt\w*")


def is_placeholder(row: Sequence[str], below: Sequence[str]) -> bool:
    """Whether a row has zeros throughout, also where the next has the time of day, as OpenBCI's first does."""
    pairs = [(_value(cell), under) for cell, under in zip(row, below, strict=False) if is_number(bare(cell))]
    has_time = any(is_clock_time(under) or _value(under) > _EPOCH_S for _, under in pairs)
    return has_time and len(pairs) > 2 and not any(value for value, _ in pairs)


def is_damaged_row(above: Sequence[str], rows: Sequence[Sequence[str]], dialect: Dialect) -> bool:
    """Whether the last of the lines above a table is a row of it, and no title, heading or setting.

    Args:
        above: The lines that are not empty, up to the first row that can be read.
        rows: The cells of that row and of those after it.
        dialect: What separates cells.
    """
    cells = [bare(cell) for cell in without_empty_end(dialect.split(above[-1:])[0])]
    if not cells or len(cells) != len(without_empty_end(rows[0])) or find_rates(above[-1:]):
        return False
    if _SHEET_ERROR.fullmatch(cells[0]):
        return True
    if not cells[0] or all(map(is_value, cells)):
        return False  # The heading that pandas gives to columns without names.
    if names_signal(cells[0]) or _PLAIN_HEADING.fullmatch(cells[0]):
        return False
    names = find_headings(above[:-1], dialect, len(cells)).names
    follows_row = len(above) > 1 and starts_with_value(above[-2], dialect)
    if len(cells) == 1:
        if number := _NUMBER_WITH_JUNK.fullmatch(cells[0]):
            return _continues(number[1], rows, 0)
        is_heading = find_headings(above[-1:], dialect, 1).units[0] or not cells[0].isalpha()
        return not is_heading and (follows_row or names_ecg(names[0]))
    fitting = sum(_continues(cell, rows, column) for column, cell in enumerate(cells))
    return fitting >= (len(cells) - 1) / 2 and (follows_row or any(names) or not re.match(r"\D*$", cells[0]))


def starts_with_value(line: str, dialect: Dialect) -> bool:
    """Whether a line opens as a row does."""
    return any(map(is_value, dialect.split([line])[0][:1]))


def _continues(cell: str, rows: Sequence[Sequence[str]], column: int) -> bool:
    """Whether a cell is as close to the first row's as those of the rows are to each other."""
    if is_clock_time(cell):
        return True
    values = np.array([_value(row[column]) for row in rows if column < len(row)])
    steps = np.abs(np.diff(values[np.isfinite(values)]))
    return len(steps) > 0 and bool(abs(_value(cell) - values[0]) <= 2 * steps.max())


def _value(cell: str) -> float:
    try:
        return float(np.clip(float(bare(cell).replace(",", ".")), -1e30, 1e30))
    except ValueError:
        return np.nan


def find_cut_decimals(rows: Sequence[Sequence[str]], numbers: Sequence[int]) -> int | None:
    """Of two columns of whole numbers, the one that holds the other's decimals, cut off at their comma.

    Its digits jump at random and keep their leading zeros, which no signal's do.
    """
    columns = {column: [bare(row[column]) for row in rows if column < len(row)] for column in numbers}
    if len(columns) != 2 or not all(
        re.fullmatch(r"[-+]?\d*", cell) for cells in columns.values() for cell in cells
    ):
        return None
    for column, cells in columns.items():
        if any(re.match(r"0\d", cell) for cell in cells) and not any(
            cell.startswith(("-", "+")) for cell in cells
        ):
            fractions = [float(f"0.{cell}") for cell in cells]
            if len(fractions) > 20 and np.median(np.abs(np.diff(fractions))) > 0.15:
                return column
    return None


def find_stream_column(rows: Sequence[Sequence[str]], texts: Iterable[int]) -> tuple[int, str] | None:
    """The column of text that says which stream a row belongs to, and what it says in those of the ECG."""
    for column in texts:
        tags = Counter(words(row[column]) for row in rows if column < len(row))
        if not 0 < len(tags) <= _MOST_STREAMS or "" in tags:
            continue
        ecg = list(filter(has_ecg_word, tags))
        # A rare one is a note, such as "ECG on".
        if len(ecg) == 1 and tags[ecg[0]] > 0.1 * tags.total():
            return column, ecg[0]
        commonest, *others = (tag for tag, _ in tags.most_common())
        if not ecg and not names_other(commonest) and any(map(_SIDE_STREAM.fullmatch, others)):
            return column, commonest
    return None


def keep_stream(
    blocks: Iterable[list[str]], dialect: Dialect, first_line: int, column: int, tag: str | None
) -> Iterator[list[str]]:
    """The blocks of lines, with the rows of other streams turned into comments, which keeps the lines' numbers.

    Without a ``tag``, the other streams are those that are named as something other than ECG.
    """

    @lru_cache
    def is_other(cell: str) -> bool:
        return names_other(cell) if tag is None else words(cell) not in (tag, "")

    n_others = done = 0
    for block in blocks:
        kept = list(block)
        for index in range(max(first_line - done, 0), len(block)):
            cells = dialect.split([block[index]])[0]
            if column < len(cells) and is_other(cells[column]):
                kept[index] = "# "
                n_others += 1
        done += len(block)
        yield kept
    if n_others:
        warn(f"{n_others:,} rows of other streams, as column {column + 1} names them, are left out")
