"""Grouping the results of runs that differ only in seed or fold."""

import json
import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pvc_lightning.errors import InputError, warn
from pvc_lightning.runs.grid import describe_settings
from pvc_lightning.runs.results import read_results
from pvc_lightning.runs.run_folder import RunFolder
from pvc_lightning.runs.upgrade import comparable_settings

# Runs that differ in these alone are repeats of one experiment.
REPEATS = ("seed_everything", "data.split.seed", "data.split.fold")
FILES = {"test": "results.json", "val": "validation.json"}


@dataclass(frozen=True)
class Spread:
    """One figure over the ``n`` runs in which it is defined. ``sd`` is the sample standard deviation."""

    n: int
    mean: float | None
    sd: float | None

    @classmethod
    def of(cls, values: Iterable[float | None]) -> "Spread":
        defined = [value for value in values if value is not None]
        n = len(defined)
        return cls(n, statistics.fmean(defined) if n else None, statistics.stdev(defined) if n > 1 else None)


@dataclass(frozen=True)
class Row:
    """One class of one database, over a group of runs.

    Attributes:
        group: The experiment's name, and the settings that tell it from others of that name.
        parameters: The size of its network.
        database: A database, or ``overall``.
        sample: ``natural`` for the split as it is, or another section of the results, such as ``balanced``.
        label: The class.
        runs: Each run's figures by name.
    """

    group: str
    parameters: int
    database: str
    sample: str
    label: str
    runs: Sequence[Mapping[str, float | None]]

    def spread(self, figure: str) -> Spread:
        """The mean and spread of a figure such as ``f1``."""
        return Spread.of(figures.get(figure) for figures in self.runs)


def find_results(paths: Iterable[Path], split: str) -> list[Path]:
    """The results files among these files, run folders and folders of runs, each one once."""
    found: dict[Path, Path] = {}
    for path in paths:
        if not path.exists():
            raise InputError(f"there is no run or results file {path}")
        files = [run / FILES[split] for run in _run_folders(path)] if path.is_dir() else [path]
        if not files:
            raise InputError(f"{path} holds no runs; give run folders, folders of them, or results files")
        found |= {file.resolve(): file for file in files}
    missing = [file.parent for file in found.values() if not file.is_file()]
    if missing:
        others = f" and {len(missing) - 1} more" * (len(missing) > 1)
        command = "test" if split == "test" else "validate"
        message = f"no {FILES[split]} in {missing[0]}{others}; write it with pvc {command} --run_dir RUN"
        if len(missing) == len(found):
            raise InputError(message)
        warn(f"left out for now: {message}")
    return [file for file in found.values() if file.is_file()]


def compare_results(files: Iterable[Path], split: str) -> list[Row]:
    """A row for each group of runs, database and class. Rows that can be compared stand together."""
    groups: dict[str, list[dict[str, Any]]] = defaultdict(list)
    seen: dict[str, Path] = {}
    for file in files:
        results = _read(file, split)
        if (twin := seen.setdefault(json.dumps(results["settings"], sort_keys=True), file)) != file:
            warn(f"{file} has the settings, seed and fold of {twin}, yet both count")
        groups[json.dumps(_experiment(results), sort_keys=True)].append(results)
    experiments = [_experiment(runs[0]) for runs in groups.values()]
    tables: dict[tuple[str, str, str], list[Row]] = defaultdict(list)
    for experiment, runs in zip(experiments, groups.values(), strict=True):
        name, size = _name(experiment, experiments), runs[0]["training"]["parameters"]
        for place, figures in _gather(runs, split).items():
            tables[place].append(Row(name, size, *place, figures))
    return [row for rows in tables.values() for row in rows]


def _run_folders(path: Path) -> Iterator[Path]:
    run = RunFolder(path)
    if run.has_trained or (path / ".lock").exists():
        yield path
        return
    for child in sorted(path.iterdir()):
        # Only a link to a run is followed, since another might lead in a circle.
        if child.is_dir() and (not child.is_symlink() or RunFolder(child).has_trained):
            yield from _run_folders(child)


def _read(file: Path, split: str) -> dict[str, Any]:
    results = read_results(file)
    for section in (split, "settings", "training"):
        if not isinstance(results.get(section), dict):
            raise InputError(f"{file} has no {section!r} section; give a run's {FILES[split]}")
    return results | {"settings": comparable_settings(results["settings"])}


def _experiment(results: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in results["settings"].items() if key not in REPEATS}


def _name(experiment: Mapping[str, Any], experiments: Sequence[Mapping[str, Any]]) -> str:
    telling = set()
    for other in experiments:
        if other.get("name") == experiment.get("name"):
            differing = {
                key
                for key in (*experiment, *other)
                if (key in experiment, experiment.get(key)) != (key in other, other.get(key))
            }
            # Where the class differs, its settings go without saying.
            telling |= {key for key in differing if not key.startswith(tuple(f"{k}." for k in differing))}
    keys = dict.fromkeys(key for other in experiments for key in other)
    settings = describe_settings({key: experiment.get(key) for key in keys if key in telling}, " ")
    return f"{experiment.get('name') or 'run'} {settings}".strip()


def _gather(runs: Iterable[Mapping[str, Any]], split: str) -> dict[tuple[str, str, str], list[Any]]:
    gathered = defaultdict(list)
    for results in runs:
        for section in results.get("scored", [split, "balanced"]):
            sample = "natural" if section == split else section
            for database, classes in results.get(section, {}).items():
                for label, figures in classes.items():
                    gathered[database, sample, label].append(figures)
    return gathered
