"""What ``pvc compare`` has found, in each of its formats."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pvc_lightning.cli._text_tables import TextTable, escape_latex, escape_markdown
from pvc_lightning.io.atomic import write_text
from pvc_lightning.io.spreadsheet import save_csv, write_csv
from pvc_lightning.runs._paired import Pair
from pvc_lightning.runs._pooling import NATURAL
from pvc_lightning.runs.comparison import Row
from pvc_lightning.scoring._resampling import Difference
from pvc_lightning.scoring.bootstrap import Estimate
from pvc_lightning.scoring.evaluation import RATIO_HEADINGS

FORMATS = ("text", "markdown", "csv", "latex")
_PLACE = ("Experiment", "Database", "Class")
_SMALLEST_P = 0.001


@dataclass(frozen=True)
class ComparisonReport:
    """A comparison of groups of runs.

    Attributes:
        rows: Each group's scores.
        figures: The figures to give for them.
        pairs: Their differences from the baseline, if there is one.
        shown_pairs: Those of the pairs that the tables for people and the plots show.
        shown_differences: The figures whose differences those show. The CSV has all.
        notes: What a reader must know.
    """

    rows: Sequence[Row]
    figures: Sequence[str]
    pairs: Sequence[Pair] = ()
    shown_pairs: Sequence[Pair] = ()
    shown_differences: Sequence[str] = ()
    notes: Sequence[str] = ()

    def print(self, form: str) -> None:
        """Print it in one of ``FORMATS``. Beside a CSV, the notes go to standard error."""
        if form == "csv":
            write_csv(sys.stdout, self._csv_rows())
            for note in self.notes:
                print(f"pvc: note: {note}", file=sys.stderr)
        elif form == "latex":
            print(self._as_latex())
        elif form == "markdown":
            print(
                *(table.as_markdown() for table in self._tables),
                *map(escape_markdown, self.notes),
                sep="\n\n",
            )
        else:
            for number, table in enumerate(self._tables):
                print(end="\n" * bool(number))
                table.print()
            print(*(f"\n{note}" for note in self.notes), sep="", end="\n" * bool(self.notes))

    def save(self, folder: Path) -> None:
        """Write the CSV and the LaTeX there."""
        save_csv(folder / "comparison.csv", self._csv_rows())
        write_text(folder / "comparison.tex", self._as_latex() + "\n")

    @cached_property
    def _estimates(self) -> list[list[Estimate]]:
        return [[row.estimate(figure) for figure in self.figures] for row in self.rows]

    @cached_property
    def _tables(self) -> list[TextTable]:
        headings = [*_PLACE, "Parameters", "Runs", *(f"{RATIO_HEADINGS[name]} %" for name in self.figures)]
        scores = [
            [
                *_place_cells(row),
                f"{row.parameters:,}",
                _runs_cell(row),
                *(_score_cell(row, *each) for each in zip(self.figures, estimates, strict=True)),
            ]
            for row, estimates in zip(self.rows, self._estimates, strict=True)
        ]
        tables = [TextTable(headings, scores, len(_PLACE))]
        if self.shown_pairs:
            headings = [f"Less {self.shown_pairs[0].baseline.group}", *_PLACE[1:]]
            headings += [
                text for name in self.shown_differences for text in (f"Δ {RATIO_HEADINGS[name]} (95%)", "p")
            ]
            differences = [
                [
                    *_place_cells(pair.row),
                    *(
                        cell
                        for name in self.shown_differences
                        for cell in _difference_cells(pair.differences[name])
                    ),
                ]
                for pair in self.shown_pairs
            ]
            tables.append(TextTable(headings, differences, len(_PLACE)))
        return tables

    def _as_latex(self) -> str:
        parts = [table.as_latex() for table in self._tables] + [escape_latex(note) for note in self.notes]
        return "% Needs \\usepackage{booktabs}.\n" + "\n\n".join(parts)

    def _csv_rows(self) -> list[list[object]]:
        heading: list[object] = ["experiment", "database", "sample", "class", "parameters", "runs"]
        heading += [f"{figure}_{part}" for figure in self.figures for part in ("mean", "sd", "n")]
        heading += ["seeds", "patients"]
        heading += [figure + part for figure in self.figures for part in ("", "_low", "_high", "_seed_sd")]
        if self.pairs:
            heading += ["against"]
            heading += [
                f"{name}_{part}" for name in self.figures for part in ("diff", "diff_low", "diff_high", "p")
            ]
        lines, pairs = [heading], {id(pair.row): pair for pair in self.pairs}
        for row, estimates in zip(self.rows, self._estimates, strict=True):
            line: list[object] = [
                row.group,
                row.database,
                row.sample,
                row.label,
                row.parameters,
                len(row.runs),
            ]
            line += [
                number for each in map(row.spread, self.figures) for number in (each.mean, each.sd, each.n)
            ]
            line += [
                len(row.seeds) or None,
                len({patient for scores in row.seeds for patient in scores}) or None,
            ]
            for figure, estimate in zip(self.figures, estimates, strict=True):
                line += [estimate.value, *(estimate.interval or (None, None)), row.pooled(figure).sd]
            if pair := pairs.get(id(row)):
                line += [pair.baseline.group]
                for own in map(pair.differences.get, self.figures):
                    line += [own.value, *(own.interval or (None, None)), own.p] if own else [None] * 4
            lines.append(line + [None] * (len(heading) - len(line)))
        return lines


def _place_cells(row: Row) -> list[str]:
    return [row.group, row.database if row.sample == NATURAL else f"{row.database} ({row.sample})", row.label]


def _runs_cell(row: Row) -> str:
    seeds = len(row.seeds)
    return (
        f"{len(row.runs)}"
        if seeds in (0, len(row.runs))
        else f"{len(row.runs)} in {seeds} seed{'s' * (seeds > 1)}"
    )


def _score_cell(row: Row, figure: str, estimate: Estimate) -> str:
    spread = row.pooled(figure)
    if spread.mean is None:
        return "–"
    text = f"{100 * spread.mean:.2f}"
    if spread.sd is not None:
        text += f" ± {100 * spread.sd:.2f}"
    if estimate.interval is not None:
        text += f" ({100 * estimate.interval[0]:.1f}–{100 * estimate.interval[1]:.1f})"
    return text if spread.n == len(row.seeds or row.runs) else f"{text} (n={spread.n})"


def _difference_cells(difference: Difference | None) -> tuple[str, str]:
    if difference is None:
        return "–", "–"
    if difference.interval is None or difference.p is None:
        return _signed(difference.value), "–"
    low, high = map(_signed, difference.interval)
    p = f"< {_SMALLEST_P}" if difference.p < _SMALLEST_P else f"{difference.p:.3f}"
    return f"{_signed(difference.value)} ({low} to {high})", p


def _signed(ratio: float) -> str:
    return f"{100 * ratio:+.2f}".replace("-", "−")
