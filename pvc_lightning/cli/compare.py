"""``pvc compare``: a table of runs, with mean and spread over seeds and folds."""

import re
import sys
from collections.abc import Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from pvc_lightning.cli.parser import CommandParser
from pvc_lightning.errors import InputError
from pvc_lightning.io.spreadsheet import write_csv
from pvc_lightning.runs.comparison import FILES, Row, compare_results, find_results
from pvc_lightning.scoring.evaluation import RATIO_HEADINGS

_TEXT_COLUMNS = 3


def main(argv: list[str]) -> int:
    """Print the table."""
    arguments = _build_parser().parse_args(argv)
    rows = compare_results(find_results(arguments.runs, arguments.split), arguments.split)
    if arguments.classes:
        labels = dict.fromkeys(row.label for row in rows)
        if unknown := [label for label in arguments.classes if label not in labels]:
            raise InputError(f"no run scores the class {unknown[0]}; choose among {', '.join(labels)}")
        rows = [row for row in rows if row.label in arguments.classes]
    _PRINTERS[arguments.format](rows, arguments.figures)
    return 0


def _build_parser() -> CommandParser:
    parser = CommandParser(
        "compare",
        epilog="A cell is the mean ± the sample standard deviation. Example: pvc compare runs/seeds --classes V",
    )
    add = parser.add_argument
    add("runs", nargs="+", type=Path, metavar="RUN", help="a run folder, a folder of runs or a results file")
    add("--format", choices=_PRINTERS, default="text", help="(default: text)")
    add("--split", choices=FILES, default="test", help="val reads what pvc validate wrote (default: test)")
    add("--classes", nargs="+", metavar="CLASS", help="only these, such as V (default: all)")
    add(
        "--figures",
        nargs="+",
        choices=RATIO_HEADINGS,
        default=["se", "ppv", "f1"],
        metavar="FIGURE",
        help=f"any of {', '.join(RATIO_HEADINGS)} (default: se ppv f1)",
    )
    return parser


def _print_text(rows: Sequence[Row], figures: Sequence[str]) -> None:
    headings, *lines = _cells(rows, figures)
    columns = [
        Column(heading, justify="left" if position < _TEXT_COLUMNS else "right", overflow="fold")
        for position, heading in enumerate(headings)
    ]
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for line in lines:
        table.add_row(*map(Text, line))
    Console(width=None if sys.stdout.isatty() else 1000).print(table)


def _print_markdown(rows: Sequence[Row], figures: Sequence[str]) -> None:
    headings, *lines = _cells(rows, figures)
    rule = ["---" if position < _TEXT_COLUMNS else "---:" for position in range(len(headings))]
    for line in (headings, rule, *lines):
        # An underscore inside a word is no emphasis, and config names are full of them.
        escaped = (re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", cell) for cell in line)
        print("|", " | ".join(" ".join(cell.split()) for cell in escaped), "|")


def _print_csv(rows: Sequence[Row], figures: Sequence[str]) -> None:
    lines: list[list[object]] = [["experiment", "database", "sample", "class", "parameters", "runs"]]
    lines[0] += [f"{figure}_{part}" for figure in figures for part in ("mean", "sd", "n")]
    for row in rows:
        numbers = [number for s in map(row.spread, figures) for number in (s.mean, s.sd, s.n)]
        lines.append(
            [row.group, row.database, row.sample, row.label, row.parameters, len(row.runs), *numbers]
        )
    write_csv(sys.stdout, lines)


def _cells(rows: Sequence[Row], figures: Sequence[str]) -> list[list[str]]:
    lines = [
        [
            "Experiment",
            "Database",
            "Class",
            "Parameters",
            "Runs",
            *(f"{RATIO_HEADINGS[f]} %" for f in figures),
        ]
    ]
    for row in rows:
        database = row.database if row.sample == "natural" else f"{row.database} ({row.sample})"
        counts = [f"{row.parameters:,}", str(len(row.runs))]
        lines.append([row.group, database, row.label, *counts, *(_cell(row, figure) for figure in figures)])
    return lines


def _cell(row: Row, figure: str) -> str:
    spread = row.spread(figure)
    if spread.mean is None:
        return "–"
    text = f"{100 * spread.mean:.2f}" + ("" if spread.sd is None else f" ± {100 * spread.sd:.2f}")
    return text if spread.n == len(row.runs) else f"{text} (n={spread.n})"


_PRINTERS = {"text": _print_text, "markdown": _print_markdown, "csv": _print_csv}
