"""Finds what separates the cells of a table."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

from pvc_lightning.errors import InputError
from pvc_lightning.io.formats.text.clock_times import is_clock_time
from pvc_lightning.io.formats.text.numbers import bare, is_number

_INTEGER = re.compile(r"[-+]?\d+")
# Only the digits after a decimal comma start with a zero, and only those before it can be minus zero.
_HALF_OF_A_DECIMAL = re.compile(r"0\d+|-0")


@dataclass(frozen=True)
class Dialect:
    """``delimiter`` is a character, a space for any run of white space, or None for a lone column."""

    delimiter: str | None

    def split(self, lines: Sequence[str]) -> list[list[str]]:
        """The cells of each line. A quote never reaches past its line."""
        if self.delimiter is None:
            # A spreadsheet that took a decimal comma for a separator may have put quotes around it.
            return [[line.rstrip(",;\t ").replace('","', ",")] for line in lines]
        if self.delimiter == " ":
            return [line.split() for line in lines]
        return [self._split_quoted(line) if '"' in line else line.split(self.delimiter) for line in lines]

    def split_columns(self, lines: Sequence[str], most: int) -> tuple[list[Sequence[str]], int]:
        """Up to ``most`` columns, filled up with empty cells, and the number of cells in the shortest line."""
        text = (self.delimiter or " ").join(lines)
        if '"' not in text:
            # One list for all cells is several times faster than one for each row.
            if self.delimiter is None and not any(mark in text for mark in ",;\t"):
                return [lines], 1
            mark = (self.delimiter or "").strip(" ")
            if mark and len(counts := {line.count(mark) for line in lines}) == 1:
                cells, width = text.split(mark), counts.pop() + 1
                return [cells[column::width] for column in range(min(width, most))], width
        rows = self.split(lines)
        return list(islice(zip_longest(*rows, fillvalue=""), most)), min(map(len, rows), default=0)

    def _split_quoted(self, line: str) -> list[str]:
        try:
            return next(csv.reader([line], delimiter=self.delimiter or ",", skipinitialspace=True))
        except csv.Error:
            return [line]


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a time."""
    return is_number(bare(cell)) or is_clock_time(cell)


def find_dialect(rows: Sequence[str]) -> Dialect:
    """The dialect that finds the most values in lines from the body of a table."""
    # A no-break space groups digits, but Python would split at it.
    rows = [re.sub("[\xa0\u202f]", "", row) for row in rows]

    def merit(delimiter: str | None) -> int:
        """The values that a row has on average, if most rows have this delimiter."""
        if delimiter and sum(delimiter in row.strip(" ") for row in rows) <= len(rows) / 2:
            return 0
        return round(
            sum(is_value(cell) for cells in Dialect(delimiter).split(rows) for cell in cells) / len(rows)
        )

    for delimiter in ";|":
        if merit(delimiter):
            return Dialect(delimiter)
    # Of equals the first wins: "0,003 -0,245" gives two values whether it is cut at the space or the commas.
    is_spaced = all(is_value(cell) for cell in rows[len(rows) // 2].split())
    return Dialect(max(["\t", " ", ",", None] if is_spaced else ["\t", ",", " ", None], key=merit))


def has_decimal_commas(rows: Sequence[Sequence[str]], headings: int) -> bool:
    """Whether rows that were cut at their commas are a lone column of numbers such as ``-240,160``.

    Args:
        rows: The cells of the table's first rows.
        headings: How many columns the line above them names.

    Raises:
        InputError: The commas do both jobs, or it cannot be told which they do.
    """
    filled = [cells for row in rows if (cells := without_empty_end(row))]
    texts = [text.replace("−", "-").rstrip() for row in filled for text in row if is_number(bare(text))]
    widths = Counter(map(len, filled))
    width = max(widths, default=1)
    if width == 1 or headings >= width:
        return False
    has_halves = any(_HALF_OF_A_DECIMAL.fullmatch(text) for text in texts)
    is_all_integers = all(_INTEGER.fullmatch(text) for text in texts)
    if width > 2 and has_halves and (is_all_integers or headings > 1):
        raise InputError("its commas seem to mark both decimals and columns; export it with semicolons")
    if width > 2 or not is_all_integers:
        return False
    pairs = [row for row in filled if len(row) == 2]
    # A damaged cell is refused later, and must not make two columns of the rest.
    whole_pairs = [row for row in pairs if row[1].strip().isdigit() and is_number(bare(row[0]))]
    if len(whole_pairs) < 0.99 * len(pairs) or any(row[1].strip().startswith("-") for row in pairs):
        return False
    if has_halves or widths[1] > 0.02 * len(filled):
        return not any(re.fullmatch(r"0\d+", whole) for whole, _ in pairs)
    wholes, fractions = {whole for whole, _ in pairs}, {fraction for _, fraction in pairs}
    is_counted = len(wholes) > 0.9 * len(pairs)
    if is_counted or (len(wholes) > 5 and not 2 < len(fractions) <= 10):
        return False
    if headings == 1:
        return True
    raise InputError(
        f"{','.join(pairs[0])!r} may be one number or two; add a first row that names the column or columns"
    )


def without_empty_end(row: Sequence[str]) -> Sequence[str]:
    """A row up to its last cell with something in it."""
    return row[: max((index + 1 for index, cell in enumerate(row) if cell.strip()), default=0)]
