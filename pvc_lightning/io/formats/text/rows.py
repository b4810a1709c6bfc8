"""Reads the body of a table, and refuses a row that does not fit it."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import numpy as np

from pvc_lightning.errors import InputError, warn
from pvc_lightning.io.formats.text.clock_times import ClockTimeParser
from pvc_lightning.io.formats.text.dialect import is_value
from pvc_lightning.io.formats.text.layout import Layout, is_comment, is_empty
from pvc_lightning.io.formats.text.numbers import CellError, NumberParser, bare, is_missing

_MOST_FOOTER_LINES = 20
# This many empty rows together are no longer a slip of the editor: they may stand for lost samples.
_MANY_EMPTY_ROWS = 10
_NO_VALUE = re.compile(r"\n *+(?![-+\d'\[])")

Parser = Callable[[Sequence[str]], np.ndarray]


def make_parser(layout: Layout, column: int) -> Parser:
    """What turns this column's cells into numbers."""
    return ClockTimeParser() if column in layout.clock_times else NumberParser()


class RowReader:
    """Gives some columns of a table, a block of lines at a time.

    Args:
        layout: The table's.
        columns: The columns to read.
        spare: The names of those of them that a bad cell puts an end to, without refusing the table.
        parsers: Further columns to read, which hold no numbers, each with what turns its cells into some.
    """

    def __init__(
        self,
        layout: Layout,
        columns: Sequence[int],
        spare: Mapping[int, str] | None = None,
        parsers: Mapping[int, Parser] | None = None,
    ) -> None:
        self._spare = spare or {}
        self._layout = layout
        self._parsers = {column: make_parser(layout, column) for column in columns} | dict(parsers or {})
        self._first_values = min((*layout.numbers, *layout.clock_times))
        # Lines that are no rows. They pass as a footer, or as a row that was cut off, if no row follows.
        self._strays: list[tuple[int, str]] = []
        self._empty_rows = 0
        self._has_warned = False

    def read(self, blocks: Iterable[list[str]]) -> Iterator[list[np.ndarray]]:
        """For each block of the file's lines, the values of each column that is still read."""
        return (list(block.values()) for block in self.read_by_column(blocks))

    def read_by_column(self, blocks: Iterable[list[str]]) -> Iterator[dict[int, np.ndarray]]:
        """The same, under the columns' numbers."""
        done = 0
        for block in blocks:
            skipped = max(self._layout.first_line - done, 0)
            lines = block[skipped:]
            numbers: Sequence[int] = range(done + skipped + 1, done + len(block) + 1)
            done += len(block)
            columns, fewest_cells = self._split(lines)
            if lines and (self._strays or self._empty_rows or not self._is_plain(columns, fewest_cells)):
                kept = [index for index, line in enumerate(lines) if self._is_row(numbers[index], line)]
                numbers = [numbers[index] for index in kept]
                columns, _ = self._split([lines[index] for index in kept])
            if numbers:
                yield dict(self._parse(columns, numbers))
        if self._strays:
            warn(f"the table ends before line {self._strays[0][0]:,}, and the rest is left out")

    def _split(self, lines: list[str]) -> tuple[list[Sequence[str]], int]:
        """The table's columns and the one after them, which tells of a row with too many cells."""
        return self._layout.dialect.split_columns(lines, self._layout.width + 1)

    def _is_plain(self, columns: list[Sequence[str]], fewest_cells: int) -> bool:
        """A quick test that most blocks pass: no row is short, long, empty or led by a word."""
        layout = self._layout
        if fewest_cells < layout.fewest_cells or any(
            "".join(cells).strip() for cells in columns[layout.width :]
        ):
            return False
        return not _NO_VALUE.search("\n" + "\n".join(columns[min(self._first_values, len(columns) - 1)]))

    def _is_row(self, number: int, line: str) -> bool:
        if is_comment(line):
            return False
        if is_empty(line):
            self._empty_rows += 1
            return False
        if fault := self._find_fault(self._layout.dialect.split([line])[0]):
            if _key(line) in map(_key, self._layout.above):
                fault += ", since a second block starts there"
            self._strays.append((number, fault))
        if self._strays and (not fault or len(self._strays) > _MOST_FOOTER_LINES):
            number, fault = self._strays[0]
            raise InputError(f"line {number:,} {fault}; correct or delete it, or split the file there")
        if fault:
            return False
        if self._empty_rows >= _MANY_EMPTY_ROWS and not self._has_warned:
            self._has_warned = True
            warn(
                f"{self._empty_rows:,} empty rows before line {number:,} are skipped; NaN marks a lost sample"
            )
        self._empty_rows = 0
        return True

    def _find_fault(self, cells: list[str]) -> str | None:
        layout = self._layout
        # Words after the last column are a note, as LabChart adds; a number there means that cells have moved.
        if len(cells) < layout.fewest_cells or any(map(is_value, cells[layout.width : layout.width + 1])):
            return f"has {len(cells)} cells where the table has {layout.fewest_cells}"
        cell = cells[self._first_values] if self._first_values < len(cells) else ""
        return None if is_value(cell) or is_missing(bare(cell)) else _unreadable(cell)

    def _parse(
        self, columns: list[Sequence[str]], numbers: Sequence[int]
    ) -> Iterator[tuple[int, np.ndarray]]:
        for column, parser in list(self._parsers.items()):
            cells = columns[column] if column < len(columns) else [""] * len(numbers)
            try:
                yield column, parser(cells)
            except CellError as error:
                fault = f"line {numbers[error.index]:,} {_unreadable(cells[error.index])}"
                if column not in self._spare:
                    raise InputError(f"{fault}; correct it, or write NaN for a lost sample") from error
                warn(f"{fault}, so {self._spare[column]!r} is left out")
                del self._parsers[column]


def _key(line: str) -> str:
    """A line up to its first value: each block of an export has its own date and may have its own rate."""
    return re.split(r"[\d=:]", line, maxsplit=1)[0].strip() or line


def _unreadable(cell: str) -> str:
    return f"has {cell.strip()[:40]!r}, which is not a number like those above it"
