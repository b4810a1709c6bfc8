"""Tables with named columns that people edit in a spreadsheet, however it saves them."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from pvc_lightning.errors import InputError
from pvc_lightning.io.formats.text.dialect import Dialect
from pvc_lightning.io.formats.text.lines import read_blocks
from pvc_lightning.io.formats.text.numbers import bare
from pvc_lightning.io.lead_names import words

_MOST_TITLE_LINES = 50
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
    """A row's line in its file, and its bare cells by column. A column that the table lacks is empty."""

    path: Path
    line: int
    cells: Mapping[str, str]

    def fault(self, message: str) -> InputError:
        """An error that names this row."""
        return InputError(f"{self.path}, line {self.line}: {message}")


def read_sheet(path: Path, headings: Mapping[str, Sequence[str]]) -> Iterator[Row]:
    """The rows that have something in these columns. Titles, comments and other columns are passed over.

    Args:
        path: A CSV file, with any usual delimiter and encoding.
        headings: For each column, the headings that it may have, as ``lead_names.words`` spells them, the likeliest
            first. The table must have the first column and one more.

    Raises:
        InputError: The file is no such table, or a row's cells cannot be matched to its columns.
    """
    try:
        lines = list(chain.from_iterable(read_blocks(path)))
    except InputError as error:
        raise InputError(f"{path} is not a text table; save it as CSV") from error
    start, delimiter, titles = _find_headings(path, lines, headings)
    places = _find_places(titles, headings)
    if twice := [titles[at] for at in places.values() if titles.count(titles[at]) > 1]:
        raise Row(path, start + 1, {}).fault(f"two columns are headed {twice[0]!r}; rename one")
    body = map(_unwrap, lines[start + 1 :]) if _LINE_IN_QUOTES.fullmatch(lines[start]) else lines[start + 1 :]
    reader = csv.reader(
        (f"{line}\n" for line in body), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    line = start + 2
    try:
        for cells in reader:
            cells += [""] * (len(titles) - len(cells))
            named = {name: bare(cells[at].translate(_FULL_WIDTH)) for name, at in places.items()}
            row = Row(path, line, dict.fromkeys(headings, "") | named)
            if any(row.cells.values()) and not _COMMENT.fullmatch(delimiter.join(cells).rstrip(delimiter)):
                if any(cell.strip().isdigit() for cell in cells[len(titles) :]):
                    raise row.fault(
                        "it has more cells than headings; if commas mark decimals, use semicolons"
                    )
                yield row
            line = start + 2 + reader.line_num
    except csv.Error as error:
        raise Row(path, line, {}).fault("its quotes do not match; remove them") from error


def _find_headings(
    path: Path, lines: Sequence[str], headings: Mapping[str, Sequence[str]]
) -> tuple[int, str, list[str]]:
    """The index of the line that names the columns, the delimiter, and the words of each heading."""
    first, *others = headings
    for index, line in enumerate(lines[:_MOST_TITLE_LINES]):
        for delimiter in ",;\t|":
            titles = list(map(words, Dialect(delimiter).split([_unwrap(line)])[0]))
            places = _find_places(titles, headings)
            if first in places and len(places) > 1:
                return index, delimiter, titles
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
