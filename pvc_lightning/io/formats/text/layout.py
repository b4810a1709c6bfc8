"""Works out from a file's first lines where its table starts and what the columns hold."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import mode

from pvc_lightning.errors import InputError, warn
from pvc_lightning.io.formats.text._long_form import find_lead_column
from pvc_lightning.io.formats.text.clock_times import is_clock_time
from pvc_lightning.io.formats.text.dialect import (
    Dialect,
    find_dialect,
    has_decimal_commas,
    is_value,
    without_empty_end,
)
from pvc_lightning.io.formats.text.faults import (
    find_cut_decimals,
    find_stream_column,
    is_damaged_row,
    is_placeholder,
    starts_with_value,
)
from pvc_lightning.io.formats.text.numbers import bare, is_missing
from pvc_lightning.io.formats.text.preamble import Headings, count_names, find_headings, find_rates
from pvc_lightning.io.lead_names import words
from pvc_lightning.io.limits import MAX_CHANNELS

_SAMPLE_ROWS = 200
# The table starts with this many rows of values in a row; a number alone may be part of the preamble.
_FIRST_ROWS = 5
_COMMENT = re.compile(r"\s*(?:%|//|#(?!N/A|NV\b|[A-Z/0]+[!?]))")
_NO_CONTENT = re.compile(r"[\s,;|]*|(?:\"\"[,;\t])+\"\"")


@dataclass(frozen=True)
class Layout:
    """How a table is written.

    Attributes:
        dialect: What separates its cells.
        first_line: The index of its first row among the file's lines.
        width: The number of its columns.
        fewest_cells: The number of cells that every row has.
        numbers: The columns that hold numbers, at least now and then.
        clock_times: The columns that hold times with colons.
        headings: The names and units of all columns.
        rates: Every sampling rate that the lines above it state.
        above: The lines above it that are not empty. Where one of them comes again, another block starts.
        stream: If its rows say which stream they belong to, the column that does and the word for the ECG.
        lead_column: If its rows belong to several leads, the column that names each row's lead.
    """

    dialect: Dialect
    first_line: int
    width: int
    fewest_cells: int
    numbers: tuple[int, ...]
    clock_times: tuple[int, ...]
    headings: Headings
    rates: Sequence[float]
    above: Sequence[str] = ()
    stream: tuple[int, str] | None = None
    lead_column: int | None = None


def is_empty(line: str) -> bool:
    """Whether a line holds separators at most."""
    return _NO_CONTENT.fullmatch(line) is not None


def is_comment(line: str) -> bool:
    """Whether a line is a comment, which a spreadsheet's ``#N/A`` or ``#DIV/0!`` is not."""
    return _COMMENT.match(line) is not None


def find_layout(lines: Sequence[str], is_one_column: bool = False) -> Layout:
    """The layout of the table in a file that starts with these lines. In one column, commas mark decimals."""
    filled = [index for index, line in enumerate(lines) if not is_empty(line) and not is_comment(line)]
    numeric = [index for index in filled if re.search(r"\d", lines[index])]
    # The later lines are below any preamble, and a few of them may be a footer.
    later = numeric[len(numeric) // 2 :]
    sample = [lines[index] for index in later[:: len(later) // _SAMPLE_ROWS + 1]]
    if not sample:
        raise _no_table()
    dialect = Dialect(None) if is_one_column else find_dialect(sample)
    first = _find_first_row(lines, filled, dialect, sample)
    above = [line for line in lines[:first] if not is_empty(line)]
    body = [index for index in filled if index >= first][: 10 * _SAMPLE_ROWS]
    first_lines = [lines[index] for index in body]
    if is_placeholder(*dialect.split(first_lines[:2])):
        first, first_lines = body[1], first_lines[1:]
    if dialect.delimiter == "," and has_decimal_commas(
        dialect.split(first_lines + sample), count_names(above[-1]) if above else 0
    ):
        dialect = Dialect(None)
    first_rows = dialect.split(first_lines)
    if above and not is_comment(above[-1]) and is_damaged_row(above, first_rows[:_SAMPLE_ROWS], dialect):
        number = max(index for index in filled if index < body[0]) + 1
        warn(
            f"line {number:,} seems to be a row with a damaged cell, so the table is read from the line after it"
        )
        above.pop()
        # The few rows before it were too few to pass for the start of a table.
        while above and starts_with_value(above[-1], dialect):
            above.pop()
    rows = dialect.split(sample)
    filled_width = mode(len(without_empty_end(row)) for row in rows)
    if filled_width > MAX_CHANNELS:
        raise InputError(
            f"it has {filled_width:,} columns, so it is no single recording; write a sample a row"
        )
    headings = find_headings(above, dialect, filled_width)
    width = max(filled_width, len(headings.names))
    numbers, clock_times = _value_columns(rows, width)
    if (decimals := find_cut_decimals(first_rows, numbers)) is not None:
        warn(
            f"column {decimals + 1} seems to hold decimals that were cut off at their comma, and is left out"
        )
        numbers = tuple(column for column in numbers if column != decimals)
    stream = find_stream_column(
        first_rows + rows, (column for column in range(width) if column not in numbers + clock_times)
    )
    lead_column, leads = find_lead_column(first_rows + rows, headings.names, numbers) or (None, [])
    numbers = tuple(column for column in numbers if column != lead_column)
    if lead_column is not None:
        stream = (lead_column, words(leads[0])) if len(leads) == 1 else None
    # Rows may end early if many do, as where a heart rate stands beside only some samples.
    fewest_cells = min(filled_width, sorted(map(len, rows))[len(rows) // 50])
    rates = find_rates(above)
    return Layout(
        dialect,
        first,
        width,
        fewest_cells,
        numbers,
        clock_times,
        headings,
        rates,
        above,
        stream,
        None if stream else lead_column,
    )


def _value_columns(rows: Sequence[Sequence[str]], width: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The columns of numbers and those of clock times. The rest hold text."""
    numbers, clock_times = [], []
    for column in range(width):
        cells = [row[column] for row in rows if column < len(row) and not is_missing(bare(row[column]))]
        if sum(map(is_clock_time, cells)) > len(cells) / 2:
            clock_times.append(column)
        elif sum(map(is_value, cells)) >= len(cells) / 2:
            numbers.append(column)
    return tuple(numbers), tuple(clock_times)


def _find_first_row(
    lines: Sequence[str], filled: Sequence[int], dialect: Dialect, sample: Sequence[str]
) -> int:
    rows = dialect.split(sample)
    counts = Counter(
        column for row in rows for column, cell in enumerate(row[:MAX_CHANNELS]) if is_value(cell)
    )
    columns = sorted(column for column, count in counts.items() if count > len(rows) / 2)
    if not columns:
        raise _no_table()

    def is_row(index: int) -> bool:
        cells = dialect.split([lines[index]])[0]
        fits = [is_value(cells[c]) or is_missing(bare(cells[c])) for c in columns if c < len(cells)]
        return bool(fits) and fits[0] and sum(fits) >= len(columns) / 2

    run = 0
    for at, index in enumerate(filled):
        run = run + 1 if is_row(index) else 0
        if run == _FIRST_ROWS:
            first, second = filled[at - run + 1 : at - run + 3]
            return second if _is_numeric_heading(lines, first, second, dialect) else first
    raise _no_table()


def _is_numeric_heading(lines: Sequence[str], index: int, next_index: int, dialect: Dialect) -> bool:
    """Whether a line that passes for the first row belongs to the heading."""
    cells, below = ([bare(cell) for cell in row] for row in dialect.split([lines[index], lines[next_index]]))
    texts = [cell for cell in cells if cell]
    if any("/sample" in line for line in lines[:index]) and re.search(r"(?i)\bCH\d", lines[index - 1]):
        # BIOPAC counts each channel's samples.
        return all(re.fullmatch(r"[1-9]\d{2,}(?: samples)?", text) for text in texts)
    if len(cells) > 1 and set(texts) == {"-"} and "-" not in below:
        return True  # A row of units, for columns that have none.
    if not cells[0] and any(not is_value(text) and not is_missing(text) for text in texts):
        return bool(below[0])  # pandas leaves the heading of its index empty.
    # pandas numbers the columns that have no name.
    is_numbered = texts == [str(column) for column in range(len(texts))] and not any(lines[:index])
    starts_again = len(texts) > 1 and below[0] == "0"
    return is_numbered and (not cells[0] or starts_again or any("." in cell for cell in below))


def _no_table() -> InputError:
    return InputError("it holds no table of numbers; export the ECG as CSV, EDF, WFDB, MATLAB or NumPy")
