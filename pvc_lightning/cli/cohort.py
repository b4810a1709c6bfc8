"""``pvc cohort``: one table and one page for all the recordings that were labelled into a folder."""

import csv
import io
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path

from pvc_lightning.cli.parser import CommandParser
from pvc_lightning.cohort._page import PAGE_TITLE, render_page
from pvc_lightning.cohort._rows import FAILED, SKIPPED, CohortRow, read_cohort
from pvc_lightning.errors import InputError, warn
from pvc_lightning.io.atomic import staging_folder, write_text
from pvc_lightning.io.spreadsheet import write_csv
from pvc_lightning.report.wording import counted

# A table's heading and a page's title lie within this many characters of its start.
_HEAD_CHARACTERS = 1 << 15


def main(argv: Sequence[str]) -> int:
    """Write the table, and the page beside it. A recording that failed is a row like any other."""
    parser = CommandParser("cohort", epilog="Also writes a page of the same name that ends in .html.")
    parser.add_argument(
        "folder", type=Path, metavar="DIR", help="the --out of pvc detect; subfolders count too"
    )
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="the table to write (default: DIR/cohort.csv)"
    )
    options = parser.parse_args(argv)
    table = options.out or options.folder / "cohort.csv"
    if table.suffix.lower() != ".csv" or table.is_dir():
        raise InputError(f"--out takes a file that ends in .csv, not {table}")
    page = table.with_suffix(".html")
    rows = read_cohort(options.folder)
    _refuse_to_replace_other_files(table, page, rows[0].cells())

    contents = {
        table: _format_table(rows),
        page: render_page(rows, options.folder.resolve().name, page, table),
    }
    with staging_folder(table.parent) as staging:
        for path, content in contents.items():
            # A file's name need not be valid Unicode.
            write_text(staging / path.name, content.encode(errors="replace").decode())
        for path in contents:
            (staging / path.name).replace(path)

    statuses = Counter(row.status for row in rows)
    if first := next((row for row in rows if row.status == FAILED), None):
        warn(
            f"{counted(statuses[FAILED], 'recording')} failed and will have no figures, such as {first.reason}"
        )
    counts = {
        "flagged": sum(bool(row.flags) for row in rows),
        FAILED: statuses[FAILED],
        SKIPPED: statuses[SKIPPED],
    }
    details = "".join(f", {count:,} {name}" for name, count in counts.items() if count)
    print(f"{counted(len(rows), 'row')} in {table}{details}. See {page} for the burdens.")
    return 0


def _format_table(rows: Sequence[CohortRow]) -> str:
    """TRUE and FALSE are read as such by R, pandas and spreadsheets alike."""
    cells = [
        [str(cell).upper() if isinstance(cell, bool) else cell for cell in row.cells().values()]
        for row in rows
    ]
    write_csv(text := io.StringIO(), [list(rows[0].cells()), *cells])
    return text.getvalue()


def _refuse_to_replace_other_files(table: Path, page: Path, columns: Collection[str]) -> None:
    """Only an earlier cohort's files are replaced, and not a table to which someone has added a column."""
    if heading := next(csv.reader(_read_head(table).splitlines()), None):
        if unknown := [name for name in heading if name not in columns]:
            raise InputError(
                f"{table} has a column {unknown[0][:40]!r} that would be lost; choose another --out"
            )
        if "status" not in heading:
            raise InputError(f"{table} is not a cohort's table; choose another --out")
    if page.exists() and PAGE_TITLE not in _read_head(page):
        raise InputError(f"{page} is not a cohort's page, and would be replaced; choose another --out")


def _read_head(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        return file.read(_HEAD_CHARACTERS)
