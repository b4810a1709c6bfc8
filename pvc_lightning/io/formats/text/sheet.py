"""Tables with named columns that people edit in a spreadsheet, however it saves them."""

import csv
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from pvc_lightning.errors import InputError
from pvc_lightning.io.formats.text.dialect import Dialect
from pvc_lightning.io.formats.text.lines import read_blocks
from pvc_lightning.io.formats.text.numbers import bare
from pvc_lightning.io.lead_names import words

# Where the delimiter is not the locale's, each line is opened as one cell, and may be saved as that.
_LINE_IN_QUOTES = re.compile(r'"((?:[^"]|"")*)"[,;\t]*')
# Not "####" or "#REF!", which a spreadsheet leaves in a cell.
_COMMENT = re.compile(r"#(?: .*|[^,;\t|]*)")
# ASCII as an East Asian keyboard types it.
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}


class NoHeadingsError(InputError):
    """A table lacks the row that names its columns."""


@dataclass(frozen=True)
class Row:
    """One row of a table.

    Attributes:
        path: The table.
        line: The row's line in it.
        cells: Its bare cells in the wanted columns. A column that the table lacks is empty.
        written: All its cells, as they are written.
        headings: The table's headings, as they are written.
    """

    path: Path
    line: int
    cells: Mapping[str, str]
    written: Sequence[str] = ()
    headings: Sequence[str] = ()

    def fault(self, message: str) -> InputError:
        """An error that names this row."""
        return InputError(f"{self.path}, line {self.line}: {message}")


@dataclass(frozen=True)
class _Columns:
    """What the line of headings says: the delimiter, each heading and its words, and where the wanted ones are."""

    delimiter: str
    headings: list[str]
    titles: list[str]
    places: dict[str, int]

    def pick(self, cells: Sequence[str]) -> dict[str, str]:
        """The wanted cells of a row, bare. A short row lacks its last ones."""
        return {
            name: bare(cells[at].translate(_FULL_WIDTH))
            for name, at in self.places.items()
            if at < len(cells)
        }


def read_sheet(
    path: Path, headings: Mapping[str, Sequence[str]], is_row: Callable[[Row], bool] = lambda row: False
) -> Iterator[Row]:
    """The rows that have something in these columns. Titles, comments and other columns are passed over.

    A table that was sorted together with its headings has them on any line, and one that was joined from
    several has them more than once.

    Args:
        path: A CSV file, with any usual delimiter and encoding.
        headings: For each column, the headings that it may have, as ``lead_names.words`` spells them, the likeliest
            first. The table must have the first column and one more.
        is_row: Tells a row from a title or a note, where a line could be either, as above the headings.

    Raises:
        InputError: The file is no such table, or a row's cells cannot be matched to its columns.
    """
    try:
        lines = list(chain.from_iterable(read_blocks(path)))
    except InputError as error:
        raise InputError(f"{path} is not a text table; save it as CSV") from error
    heading_index, columns = _find_headings(path, lines, headings)
    if _LINE_IN_QUOTES.fullmatch(lines[heading_index]):
        lines = list(map(_unwrap, lines))

    def make_row(index: int, cells: Sequence[str]) -> Row:
        return Row(
            path, index + 1, dict.fromkeys(headings, "") | columns.pick(cells), cells, columns.headings
        )

    def is_row_by_itself(index: int) -> bool:
        return is_row(make_row(index, Dialect(columns.delimiter).split([lines[index]])[0]))

    def is_comment(index: int) -> bool:
        # A column of notes may come first, and a note may start as a comment does.
        may_be_note = 0 not in columns.places.values()
        is_marked = _COMMENT.fullmatch(lines[index].strip(f' "{columns.delimiter}'))
        return bool(is_marked) and not (may_be_note and is_row_by_itself(index))

    rows_above = (
        index for index in range(heading_index) if is_row_by_itself(index) and not is_comment(index)
    )
    heading = make_row(heading_index, columns.titles)
    for span, cells in _split_rows(path, lines, next(rows_above, heading_index), columns.delimiter):
        row = make_row(span.start, cells)
        if swallowed := next(filter(is_row_by_itself, span[1:]), None):
            raise row.fault(f"its quotes take in the row of line {swallowed + 1}; remove them")
        is_heading = all(words(cell) == heading.cells[name] for name, cell in row.cells.items())
        if is_heading or not any(row.cells.values()) or is_comment(span.start):
            continue
        if any(cell.strip().isdigit() for cell in cells[len(columns.titles) :]):
            raise row.fault("it has more cells than headings; if commas mark decimals, use semicolons")
        yield row


def _split_rows(
    path: Path, lines: list[str], first: int, delimiter: str
) -> Iterator[tuple[range, list[str]]]:
    """From the line ``first`` on, each row's lines and cells. A cell in quotes may have several lines."""
    reader = csv.reader(
        (f"{line}\n" for line in lines[first:]), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    start = first
    try:
        for cells in reader:
            yield range(start, first + reader.line_num), cells
            start = first + reader.line_num
    except csv.Error as error:
        raise Row(path, start + 1, {}).fault("its quotes do not match; remove them") from error


def _find_headings(
    path: Path, lines: Sequence[str], headings: Mapping[str, Sequence[str]]
) -> tuple[int, _Columns]:
    """The index of the first line that names the columns, and what it says."""
    first, *others = headings
    # Splitting every row of a day's beats at each delimiter would take seconds.
    hint = re.compile("|".join(re.escape(spelling.split()[0]) for spelling in headings[first]), re.IGNORECASE)
    for index, line in enumerate(lines):
        for delimiter in ",;\t|" if hint.search(line) else "":
            written = Dialect(delimiter).split([_unwrap(line)])[0]
            titles = list(map(words, written))
            places = _find_places(titles, headings)
            if first not in places or len(places) == 1:
                continue
            if twice := [titles[at] for at in places.values() if titles.count(titles[at]) > 1]:
                raise Row(path, index + 1, {}).fault(f"two columns are headed {twice[0]!r}; rename one")
            return index, _Columns(delimiter, list(written), titles, places)
    raise NoHeadingsError(f"{path} has no row of headings; it needs {first}, and {' or '.join(others)}")


def _find_places(titles: Sequence[str], headings: Mapping[str, Sequence[str]]) -> dict[str, int]:
    return {
        name: titles.index(spelling)
        for name, spellings in headings.items()
        for spelling in reversed(spellings)
        if spelling in titles
    }


def _unwrap(line: str) -> str:
    wrapped = _LINE_IN_QUOTES.fullmatch(line)
    return wrapped[1].replace('""', '"') if wrapped else line
