"""Reads the body of a table, and refuses a row that does not fit it."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import itemgetter

import numpy as np

from pvc_lightning.errors import InputError, InputWarning
from pvc_lightning.io.text.clock_times import ClockTimeParser
from pvc_lightning.io.text.dialect import is_value
from pvc_lightning.io.text.layout import Layout, is_comment, is_empty
from pvc_lightning.io.text.numbers import CellError, NumberParser, bare, is_missing

_MOST_FOOTER_LINES = 20
# This many empty rows together are no longer a slip of the editor: they may stand for lost samples.
_MANY_EMPTY_ROWS = 10

Parser = Callable[[Sequence[str]], np.ndarray]


def make_parser(layout: Layout, column: int) -> Parser:
    """What turns this column's cells into numbers."""
    return ClockTimeParser() if column in layout.clock_times else NumberParser()


class RowReader:
    """Gives some columns of a table, a block of lines at a time."""

    def __init__(self, layout: Layout, columns: Sequence[int]) -> None:
        self._layout = layout
        self._parsers = {column: make_parser(layout, column) for column in columns}
        # Lines that are no rows. They pass as a footer, or as a row that was cut off, if no row follows.
        self._strays: list[tuple[int, str]] = []
        self._empty_rows = 0
        self._has_warned = False

    def read(self, blocks: Iterable[list[str]]) -> Iterator[list[np.ndarray]]:
        """For each block of the file's lines, the values of each column."""
        done = 0
        for block in blocks:
            skipped = max(self._layout.first_line - done, 0)
            numbers, rows = self._keep_rows(block[skipped:], done + skipped + 1)
            done += len(block)
            if rows:
                yield [self._parse(column, rows, numbers) for column in self._parsers]
        if self._strays:
            message = f"the table ends before line {self._strays[0][0]:,}, and the rest is left out"
            warnings.warn(message, InputWarning, stacklevel=2)

    def _keep_rows(self, lines: list[str], first_number: int) -> tuple[Sequence[int], list[list[str]]]:
        """The line numbers and the cells of the rows among these lines."""
        rows = self._layout.dialect.split(lines)
        numbers = range(first_number, first_number + len(lines))
        if not self._strays and not self._empty_rows and self._is_plain(rows):
            return numbers, rows
        kept = [i for i, number in enumerate(numbers) if self._is_row(number, lines[i], rows[i])]
        return [numbers[i] for i in kept], [rows[i] for i in kept]

    def _is_plain(self, rows: list[list[str]]) -> bool:
        """A quick test that most blocks pass: rows of one right width, none empty and none led by a word."""
        layout, widths = self._layout, set(map(len, rows))
        if not widths or min(widths) < layout.fewest_cells:
            return False
        if max(widths) > layout.width and any("".join(row[layout.width :]).strip() for row in rows):
            return False
        key = min((*layout.numbers, *layout.clock_times))
        return all(start and start in "0123456789+-'[" for start in {row[key].lstrip()[:1] for row in rows})

    def _is_row(self, number: int, line: str, cells: list[str]) -> bool:
        if is_comment(line):
            return False
        if is_empty(line):
            self._empty_rows += 1
            return False
        if fault := self._find_fault(cells):
            self._strays.append((number, fault))
        if self._strays and (not fault or len(self._strays) > _MOST_FOOTER_LINES):
            number, fault = self._strays[0]
            raise InputError(f"line {number:,} {fault}; correct or delete it, or split the file there")
        if fault:
            return False
        if self._empty_rows >= _MANY_EMPTY_ROWS and not self._has_warned:
            self._has_warned = True
            message = (
                f"{self._empty_rows:,} empty rows before line {number:,} are skipped; NaN marks a lost sample"
            )
            warnings.warn(message, InputWarning, stacklevel=2)
        self._empty_rows = 0
        return True

    def _find_fault(self, cells: list[str]) -> str | None:
        layout = self._layout
        # Words after the last column are a note, as LabChart adds; a number there means that cells have moved.
        if len(cells) < layout.fewest_cells or any(map(is_value, cells[layout.width : layout.width + 1])):
            return f"has {len(cells)} cells where the table has {layout.fewest_cells}"
        cell = cells[min((*layout.numbers, *layout.clock_times))]
        return None if is_value(cell) or is_missing(bare(cell)) else _unreadable(cell)

    def _parse(self, column: int, rows: list[list[str]], numbers: Sequence[int]) -> np.ndarray:
        if column < self._layout.fewest_cells:
            cells = list(map(itemgetter(column), rows))
        else:
            cells = [row[column] if column < len(row) else "" for row in rows]
        try:
            return self._parsers[column](cells)
        except CellError as error:
            number, fault = numbers[error.index], _unreadable(cells[error.index])
            raise InputError(
                f"line {number:,} {fault}; correct it, or write NaN for a lost sample"
            ) from error


def _unreadable(cell: str) -> str:
    return f"has {cell.strip()[:40]!r}, which is not a number like those above it"
