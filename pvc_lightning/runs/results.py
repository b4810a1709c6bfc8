"""A run's results file, and its table for the terminal."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Any

from rich import box
from rich.table import Table
from rich.text import Text

from pvc_lightning import __version__
from pvc_lightning.errors import InputError
from pvc_lightning.io.atomic import write_json
from pvc_lightning.io.versions import check_version
from pvc_lightning.runs._commit import package_commit
from pvc_lightning.runs._outputs_file import write_outputs
from pvc_lightning.runs.formats import RESULTS_VERSION
from pvc_lightning.runs.run_folder import defining_settings
from pvc_lightning.scoring._resampling import by_patient, estimate_figure
from pvc_lightning.scoring.evaluation import COUNTS, OVERALL, RATIO_HEADINGS, Evaluation, Scores

_COLUMNS = {"tp": "TP", "fp": "FP", "fn": "FN"} | {key: f"{name} %" for key, name in RATIO_HEADINGS.items()}
_PRINTED_INTERVALS = ("se", "ppv", "f1", "auprc")

# By database and record.
_Patients = Mapping[str, Mapping[str, str]]
# By database, class and figure. None where fewer than two patients bear on the figure.
_Intervals = Mapping[str, Mapping[str, Mapping[str, Any]]]


@dataclass(frozen=True)
class Training:
    """How the scored weights came about.

    Attributes:
        parameters: Trainable parameters.
        best_epoch: The epoch, counted from 0, that gave them.
        epochs: Epochs trained in all.
        seconds: Wall time of all those epochs, with validation. None if ``pvc fit`` did not train them.
        precision: The precision of training, or None likewise. Scoring is always in fp32.
    """

    parameters: int
    best_epoch: int
    epochs: int
    seconds: float | None
    precision: str | None


def write_results(
    path: Path,
    part: str,
    evaluation: Evaluation,
    config: Mapping[str, Any],
    records: Mapping[str, Any],
    training: Training,
    patients: _Patients | None = None,
) -> None:
    """Write the scores of ``val`` or ``test``, with all that is needed to read them rightly.

    What the network gave for each beat goes into an ``.npz`` file of the same name. ``patients`` has the patient of
    each scored record, by database. Without it there are no intervals.
    """
    libraries = ("torch", "lightning", "torchmetrics", "numpy", "scipy", "wfdb")
    sections = {part: evaluation, **evaluation.sections}
    content = {
        "format_version": RESULTS_VERSION,
        "name": config["name"],
        **{
            name: {database: _figures(scores) for database, scores in section.groups.items()}
            for name, section in sections.items()
        },
        "intervals": _estimate_intervals(evaluation, patients) if patients else {},
        "macro": {
            name: {database: section.macro_average(database) for database in section.groups}
            for name, section in sections.items()
        },
        "scored": {name: section.title for name, section in sections.items()},
        "scalars": dict(evaluation.scalars),
        **evaluation.details,
        "protocol": config["data"],
        "settings": defining_settings(config),
        "seed": config["seed_everything"],
        "training": asdict(training),
        "versions": {"pvc-lightning": __version__, "commit": package_commit(), "python": python_version()}
        | {n: version(n) for n in libraries},
        "records": records,
        "patients": patients or {},
        "per_record": _for_each_record(evaluation, _figures),
        "per_record_in": {name: _for_each_record(own, _counts) for name, own in evaluation.sections.items()},
        "histograms": _for_each_record(evaluation, _histograms),
    }
    if evaluation.beats is not None:
        write_outputs(path, evaluation.beats)
    write_json(path, content)


def read_results(path: Path) -> dict[str, Any]:
    """Read a results file.

    Examples:
        >>> results = read_results(Path("runs/first/results.json"))
        >>> 0 <= results["test"]["simulated"]["V"]["se"] <= 1
        True
    """
    try:
        content = json.loads(path.read_bytes())
    except ValueError as error:
        raise InputError(f"{path} is not valid JSON ({error}); write it again with pvc test") from error
    check_version(content if isinstance(content, dict) else {}, RESULTS_VERSION, path)
    return content


def logged_metrics(results: Mapping[str, Any]) -> dict[str, float]:
    """The test figures in a results file, under the names that ``pvc test`` logs them by."""
    groups = results["test"]
    prefixes = {f"test/{name}": scores for name, scores in groups.items() if name != OVERALL}
    prefixes["test"] = groups.get(OVERALL) or next(iter(groups.values()), {})
    return {f"test/{name}": value for name, value in results["scalars"].items()} | {
        f"{prefix}/{name}/{figure}": value
        for prefix, scores in prefixes.items()
        for name, figures in scores.items()
        for figure, value in figures.items()
        if value is not None and figure not in COUNTS
    }


def results_table(evaluation: Evaluation) -> Table:
    """A row for each database and class."""
    rows = [
        (database, name, score.figures)
        for database, scores in evaluation.groups.items()
        for name, score in scores.items()
    ]
    return _table(evaluation.title, "Database", rows)


def _intervals_table(results: Mapping[str, Any], part: str) -> Table | None:
    """The main figures of a results file with their intervals. None if it has none, as with one patient."""
    table = _empty_table("95% intervals over patients", "Database", _PRINTED_INTERVALS)
    for database, classes in results["intervals"].items():
        for name, intervals in classes.items():
            if name not in ("N", "none") and any(intervals.get(key) for key in _PRINTED_INTERVALS):
                figures = results[part][database][name]
                cells = [
                    _cell(key, figures.get(key)) + _in_brackets(intervals.get(key))
                    for key in _PRINTED_INTERVALS
                ]
                table.add_row(Text(database), Text(name), *cells)
    return table if table.rows else None


def _in_brackets(interval: Sequence[float] | None) -> str:
    return f" ({100 * interval[0]:.1f}–{100 * interval[1]:.1f})" if interval else ""


def _estimate_intervals(evaluation: Evaluation, patients: _Patients) -> _Intervals:
    intervals: dict[str, dict[str, dict[str, Any]]] = {}
    for database, scores in evaluation.groups.items():
        for name, score in scores.items():
            seeds = [by_patient(evaluation.records, patients, database, name)]
            intervals.setdefault(database, {})[name] = {
                figure: estimate_figure(seeds, figure).interval
                for figure in score.figures
                if figure not in COUNTS
            }
    return intervals


def _for_each_record(evaluation: Evaluation, describe: Callable[[Scores], Any]) -> dict[str, dict[str, Any]]:
    return {
        database: {record: describe(scores) for record, scores in by_record.items()}
        for database, by_record in evaluation.records.items()
    }


def _counts(scores: Scores) -> dict[str, dict[str, float | None]]:
    return {
        name: {key: value for key, value in figures.items() if key in COUNTS}
        for name, figures in _figures(scores).items()
    }


def _histograms(scores: Scores) -> dict[str, Any]:
    return {name: score.histogram.to_plain() for name, score in scores.items() if score.histogram}


def _table(title: str, heading: str, rows: list[tuple[str, str, dict[str, float | None]]]) -> Table:
    shown = [key for key in _COLUMNS if any(key in figures for _, _, figures in rows)]
    table = _empty_table(title, heading, shown)
    for group, name, figures in rows:
        table.add_row(Text(group), Text(name), *(_cell(key, figures.get(key)) for key in shown))
    return table


def _empty_table(title: str, heading: str, columns: Sequence[str]) -> Table:
    table = Table(
        heading,
        "Class",
        title=title,
        title_justify="left",
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        collapse_padding=True,
    )
    for key in columns:
        table.add_column(_COLUMNS[key], justify="right")
    return table


def records_table(evaluation: Evaluation) -> Table:
    """A row for each record and class, most errors first."""
    rows = [
        (f"{database}/{record}", name, score.figures)
        for database, record, name, score in evaluation.worst_records()
    ]
    return _table("By record, worst first", "Record", rows)


def _figures(scores: Scores) -> dict[str, dict[str, float | None]]:
    return {name: score.figures for name, score in scores.items()}


def _cell(key: str, value: float | None) -> str:
    if value is None:
        return "–"
    return f"{value:,}" if key in COUNTS else f"{100 * value:.2f}"
