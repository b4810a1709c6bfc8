"""The tables of a run's page: their headings, cells and filters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pvc_lightning.dashboard._contents import Cell, Item
from pvc_lightning.scoring.evaluation import RATIO_HEADINGS

_HEADINGS = {
    "tp": "TP",
    "fp": "FP",
    "fn": "FN",
    "time_s": "Time (s)",
    "qrs": "QRS",
    "st_t": "ST-T",
    "precision_recall": "Precision and recall",
}
_PERCENTAGES = RATIO_HEADINGS | {"share_of_errors": "Share of the class's errors"}
_FILTERED = ("patient", "class", "reference", "label", "outcome", "method")
_SCORES = ("f1", "se", "ppv", "auprc", "ece", "tp", "fp", "fn")
# These take half the width of the page.
_MOST_COLUMNS_BESIDE_A_PICTURE = 9
# PVCs first, as the papers have them. Any other class follows.
_CLASS_ORDER = {"V": 0, "S": 1}


@dataclass(frozen=True)
class ScoreRow:
    """One class's figures in one database, with the interval of each that has one."""

    database: str
    name: str
    figures: Mapping[str, float | None]
    intervals: Mapping[str, Sequence[float] | None]


@dataclass(frozen=True)
class Scores:
    """A table of scores, under a title that says what was counted."""

    title: str
    rows: Sequence[ScoreRow]

    @property
    def columns(self) -> list[str]:
        """The figures that any row has."""
        return [key for key in _SCORES if any(row.figures.get(key) is not None for row in self.rows)]


def scores_in_results(results: Mapping[str, Any]) -> list[Scores]:
    """A table for each section of a results file."""
    tables = []
    for section, title in results["scored"].items():
        # Only the split itself has intervals, and not a sample of it.
        intervals = results.get("intervals", {}) if section in ("test", "val") else {}
        rows = [
            ScoreRow(database, name, scores[name], intervals.get(database, {}).get(name, {}))
            for database, scores in results[section].items()
            for name in sorted(scores, key=_place_of_class)
        ]
        tables.append(Scores(title, rows))
    return tables


def scores_in_metrics(epochs: Sequence[Mapping[str, float]], best_epoch: int | None) -> list[Scores]:
    """The validation scores of the best epoch in ``metrics.csv``, or else of the latest."""
    validated = [row for row in epochs if classes_in(row)]
    if not validated:
        return []
    row = next((row for row in validated if row["epoch"] == best_epoch), validated[-1])
    rows = [
        ScoreRow("overall", name, {key: row.get(f"val/{name}/{key}") for key in _SCORES}, {})
        for name in classes_in(row)
    ]
    return [Scores(f"After epoch {row['epoch']:.0f}", rows)]


def classes_in(metrics: Mapping[str, float]) -> list[str]:
    """The classes that have validation scores over all databases."""
    keys = [key.split("/") for key in metrics]
    names = [words[1] for words in keys if len(words) == 3 and (words[0], words[2]) == ("val", "f1")]
    return sorted(names, key=_place_of_class)


def heading(column: Cell) -> str:
    """A column's name in words.

    Examples:
        >>> heading("ppv"), heading("p_wave")
        ('PPV %', 'P wave')
    """
    name = str(column)
    if name in _PERCENTAGES:
        return f"{_PERCENTAGES[name]} %"
    return _HEADINGS.get(name, name[:1].upper() + name[1:].replace("_", " "))


def cell(value: Cell, column: Cell) -> str:
    """A value as the page prints it. Ratios are percentages, as in the terminal.

    Examples:
        >>> cell(0.9876, "se"), cell(1234.5678, "time_s"), cell(None, "f1")
        ('98.8', '1,234.6', '–')
    """
    if value is None:
        return "–"
    if isinstance(value, str):
        return value
    if column in _PERCENTAGES:
        return f"{100 * value:.1f}"
    if isinstance(value, int):
        return str(value) if column == "sample" else f"{value:,}"
    if column == "time_s" or abs(value) >= 100:
        return f"{value:,.1f}"
    return f"{value:.3f}" if column == "probability" or abs(value) < 0.1 else f"{value:.2f}"


def filters(item: Item) -> dict[int, list[Cell]]:
    """The choices for each column, by number, that is worth filtering a table by."""
    header, *body = item.rows
    choices = {
        number: sorted({row[number] for row in body}, key=str)
        for number, name in enumerate(header)
        if name in _FILTERED
    }
    return {number: values for number, values in choices.items() if len(values) > 1}


def pictures_below(item: Item) -> list[int]:
    """The columns of pictures that go under their row, because too little room is left beside it."""
    n_others = len(item.rows[0]) - len(item.picture_columns)
    return item.picture_columns if n_others > _MOST_COLUMNS_BESIDE_A_PICTURE else []


def _place_of_class(name: str) -> int:
    return _CLASS_ORDER.get(name, len(_CLASS_ORDER))
