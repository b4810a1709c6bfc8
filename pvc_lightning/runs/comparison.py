"""Grouping the results of runs that differ only in seed or fold, and each group's figures."""

import json
import statistics
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pvc_lightning.errors import InputError, warn
from pvc_lightning.runs._calibration import Calibration
from pvc_lightning.runs._pooling import FILES, FOLD, NATURAL, SEEDS, PooledSeed, ScoredRun, pool_folds
from pvc_lightning.runs._rescoring import with_calibration
from pvc_lightning.runs.grid import describe_settings
from pvc_lightning.runs.run_folder import RunFolder
from pvc_lightning.scoring._resampling import PatientScores, estimate_figure
from pvc_lightning.scoring.bootstrap import Estimate
from pvc_lightning.scoring.evaluation import ClassScore

# Runs that differ in these alone are repeats of one experiment.
REPEATS = (*SEEDS, FOLD)

# The most characters of one setting in a group's name.
_LONGEST_SETTING = 80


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
        seeds: For each seed, each patient's score. The folds of a cross-validation are one seed, and folds that
            share their test patients are one each. Empty if a results file does not have the records' scores.
    """

    group: str
    parameters: int
    database: str
    sample: str
    label: str
    runs: Sequence[Mapping[str, float | None]]
    seeds: Sequence[PatientScores] = field(default=(), repr=False)

    def spread(self, figure: str) -> Spread:
        """The mean and spread of a figure such as ``f1`` over the runs, with each fold by itself."""
        return Spread.of(figures.get(figure) for figures in self.runs)

    def pooled(self, figure: str) -> Spread:
        """The mean and spread of a figure over the seeds, once each seed's folds have been pooled."""
        if len(self.seeds) in (0, len(self.runs)):
            return self.spread(figure)
        return Spread.of(ClassScore.total(list(scores.values())).figures.get(figure) for scores in self.seeds)

    def estimate(self, figure: str) -> Estimate:
        """That mean, with its 95% interval over patients."""
        return Estimate(
            self.pooled(figure).mean, estimate_figure(self.seeds, figure).interval if self.seeds else None
        )


@dataclass(frozen=True, eq=False)
class _Group:
    """The runs of one experiment.

    Attributes:
        name: The experiment's name, and the settings that tell it from others of that name.
        runs: Its results.
        seeds: The same, with each seed's folds together.
    """

    name: str
    runs: Sequence[ScoredRun]
    seeds: Sequence[PooledSeed]

    def rows(self) -> dict[tuple[str, str, str], Row]:
        """By database, sample and class."""
        parameters, rows = self.runs[0].results["training"]["parameters"], {}
        for place, figures in _gather(self.runs).items():
            seeds = [seed.patient_scores(*place) for seed in self.seeds]
            rows[place] = Row(self.name, parameters, *place, figures, seeds if all(seeds) else ())
        return rows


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
        if split == "test" and RunFolder(missing[0]).validation.exists():
            message += ", or compare the validation scores with --split val"
        if len(missing) == len(found):
            raise InputError(message)
        warn(f"left out for now: {message}")
    return [file for file in found.values() if file.is_file()]


def compare_results(files: Iterable[Path], split: str) -> list[Row]:
    """A row for each group of runs, database and class. Rows that can be compared stand together.

    Examples:
        >>> rows = compare_results(find_results([Path("runs")], "test"), "test")
        >>> [(row.database, row.label) for row in rows]
        [('simulated', 'N'), ('simulated', 'V')]
    """
    return _side_by_side(_group_results(files, split))


def _group_results(files: Iterable[Path], split: str, calibrated: bool = False) -> list[_Group]:
    grouped: dict[str, list[ScoredRun]] = defaultdict(list)
    seen: dict[str, Path] = {}
    for file in files:
        run = ScoredRun.read(file, split)
        if calibrated:
            run = with_calibration(run)
        key = json.dumps(_experiment(run), sort_keys=True)
        if (twin := seen.setdefault(key + str([run.settings.get(name) for name in REPEATS]), file)) != file:
            warn(f"{file} has the settings, seed and fold of {twin}, yet both count")
        grouped[key].append(run)
    experiments = [_experiment(runs[0]) for runs in grouped.values()]
    groups = [
        _Group(_name(experiment, experiments), runs, pool_folds(runs))
        for experiment, runs in zip(experiments, grouped.values(), strict=True)
    ]
    for group in groups:
        _warn_of_missing_folds(group)
    return groups


def _side_by_side(groups: Iterable[_Group]) -> list[Row]:
    tables: dict[tuple[str, str, str], list[Row]] = defaultdict(list)
    for group in groups:
        for place, row in group.rows().items():
            tables[place].append(row)
    return [row for rows in tables.values() for row in rows]


def _warn_of_missing_folds(group: _Group) -> None:
    settings = group.runs[0].settings
    folds = settings.get("data.split.folds")
    # On a fixed test set each fold is a whole result, so none is missing.
    are_pooled = group.runs[0].split == "val" or settings.get("data.split.rotate_test")
    fewest = min(len(seed.runs) for seed in group.seeds)
    if isinstance(folds, int) and are_pooled and fewest < folds:
        warn(f"a seed of {group.name} has {fewest} of its {folds} folds, so its score leaves patients out")


def _run_folders(path: Path) -> Iterator[Path]:
    run = RunFolder(path)
    if run.has_trained or (path / ".lock").exists():
        yield path
        return
    for child in sorted(path.iterdir()):
        # Only a link to a run is followed, since another might lead in a circle.
        if child.is_dir() and (not child.is_symlink() or RunFolder(child).has_trained):
            yield from _run_folders(child)


def _experiment(run: ScoredRun) -> dict[str, Any]:
    settings = {key: value for key, value in run.settings.items() if key not in REPEATS}
    if "calibration" in run.results:
        settings["calibration"] = Calibration.from_plain(run.results["calibration"], run.path).goal
    return settings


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
    return " ".join([str(experiment.get("name") or "run"), *map(_shorten, settings.split())])


def _shorten(setting: str) -> str:
    """A long list, as of augmentations, would push the figures off the screen. A checksum keeps such lists apart."""
    if len(setting) <= _LONGEST_SETTING:
        return setting
    return f"{setting[: _LONGEST_SETTING // 2]}…{zlib.crc32(setting.encode()):08x}"


def _gather(runs: Iterable[ScoredRun]) -> dict[tuple[str, str, str], list[Any]]:
    gathered = defaultdict(list)
    for run in runs:
        results, split = run.results, run.split
        for section in results.get("scored", [split, "balanced"]):
            sample = NATURAL if section == split else section
            for database, classes in results.get(section, {}).items():
                for label, figures in classes.items():
                    gathered[database, sample, label].append(figures)
    return gathered
