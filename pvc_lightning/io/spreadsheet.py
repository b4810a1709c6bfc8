"""CSV tables that are safe to open in a spreadsheet."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TextIO

from pvc_lightning.io.atomic import atomic_path

_NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d+)?")


def write_csv(file: TextIO, rows: Iterable[Sequence[object]]) -> None:
    """Write rows. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    csv.writer(file, lineterminator="\n").writerows([_as_text(cell) for cell in row] for row in rows)


def save_csv(path: Path, rows: Iterable[Sequence[object]]) -> None:
    """Write rows to a file, atomically."""
    with atomic_path(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        write_csv(file, rows)


def csv_cell(text: str) -> str:
    """A person's own text as one cell on one line. A formula becomes text, and a negative number stays a number."""
    cell = " ".join(text.splitlines())
    cell = cell if _NUMBER.fullmatch(cell) else str(_as_text(cell))
    return '"{}"'.format(cell.replace('"', '""')) if "," in cell or '"' in cell else cell


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell
