"""Pooling the folds of a cross-validation into one out-of-fold score for each seed."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import fmean
from typing import Any, Self

from pvc_lightning.databases.catalogue import CATALOGUE
from pvc_lightning.errors import InputError
from pvc_lightning.runs._calibration import Calibration
from pvc_lightning.runs.results import read_results
from pvc_lightning.runs.upgrade import comparable_settings
from pvc_lightning.scoring._histogram import Histogram
from pvc_lightning.scoring._resampling import PatientScores, by_patient
from pvc_lightning.scoring.counts import Counts
from pvc_lightning.scoring.evaluation import OVERALL, RATIO_HEADINGS, ClassScore, Scores

SEEDS = ("seed_everything", "data.split.seed")
FOLD = "data.split.fold"
FILES = {"test": "results.json", "val": "validation.json"}
# The sample of a split that has all of its beats, as opposed to a paper's ``balanced`` one.
NATURAL = "natural"


@dataclass(frozen=True, eq=False)
class ScoredRun:
    """One results file of any release.

    Attributes:
        path: The file.
        split: ``val`` or ``test``.
        results: Its content.
        calibration: What has been applied to that content since it was read, if anything.
    """

    path: Path
    split: str
    results: Mapping[str, Any]
    calibration: Calibration | None = None

    @classmethod
    def read(cls, path: Path, split: str) -> Self:
        """Read a file that must have the scores of that split."""
        results = read_results(path)
        for section in (split, "settings", "training"):
            if not isinstance(results.get(section), dict):
                raise InputError(f"{path} has no {section!r} section; give a run's {FILES[split]}")
        return cls(path, split, results)

    @cached_property
    def settings(self) -> dict[str, Any]:
        """Its settings by dotted key, in today's words."""
        return comparable_settings(self.results["settings"])

    @cached_property
    def records(self) -> frozenset[tuple[str, str]]:
        """The database and the name of each scored record."""
        per_record = self.results.get("per_record", {})
        return frozenset((database, record) for database, own in per_record.items() for record in own)

    @cached_property
    def patients(self) -> dict[str, dict[str, str]]:
        """By database and record. In a file that names none, a record outside the catalogue is its own patient."""
        patients: dict[str, dict[str, str]] = defaultdict(dict)
        for database, record in self.records:
            named = self.results.get("patients", {}).get(database, {}).get(record)
            listed = CATALOGUE[database].patient(record) if database in CATALOGUE else None
            patients[database][record] = named or listed or f"{database}/{record}"
        return patients

    @cached_property
    def scores(self) -> dict[str, dict[str, dict[str, Scores]]]:
        """By sample, database and record."""
        try:
            samples = {NATURAL: self.results.get("per_record", {}), **self.results.get("per_record_in", {})}
            histograms = {NATURAL: self.results.get("histograms", {})}
            return {name: _read_scores(own, histograms.get(name, {})) for name, own in samples.items()}
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise InputError(f"{self.path} is damaged ({error!r}); score its run again") from error


@dataclass(frozen=True, eq=False)
class PooledSeed:
    """One run, or the folds of one seed, which between them score no record twice."""

    runs: list[ScoredRun]

    @property
    def records(self) -> frozenset[tuple[str, str]]:
        """The database and the name of each scored record."""
        return frozenset(record for run in self.runs for record in run.records)

    def patient_scores(self, database: str, sample: str, label: str) -> PatientScores:
        """Each patient's score. Empty if a file does not have that sample by record."""
        if not all(sample in run.scores for run in self.runs):
            return {}
        scores: dict[str, dict[str, Scores]] = defaultdict(dict)
        patients: dict[str, dict[str, str]] = defaultdict(dict)
        for run in self.runs:
            for name, own in run.scores[sample].items():
                scores[name] |= own
                patients[name] |= {
                    record: run.patients[name].get(record, f"{name}/{record}") for record in own
                }
        return by_patient(scores, patients, database, label)


def pool_folds(runs: Iterable[ScoredRun]) -> list[PooledSeed]:
    """Group the runs of one experiment. Folds that score the same records, as on a fixed test set, stay apart."""
    by_seed: dict[tuple[Any, ...], list[PooledSeed]] = defaultdict(list)
    for run in runs:
        pools = by_seed[tuple(run.settings.get(key) for key in SEEDS)]
        pool = next((each for each in pools if run.records and run.records.isdisjoint(each.records)), None)
        if pool is None:
            pools.append(PooledSeed([run]))
        else:
            pool.runs.append(run)
    return [pool for pools in by_seed.values() for pool in pools]


def pooled_metric(files: Sequence[Path], name: str) -> float | None:
    """A logged validation metric over the runs of one experiment: pooled over folds, and averaged over seeds.

    Args:
        files: Their ``validation.json``.
        name: Such as ``val/V/f1`` or ``val/mitdb/S/auprc``. A single figure such as ``val/loss`` is averaged.

    Returns:
        None if it is undefined, as the sensitivity is without a beat of the class.
    """
    runs, key = [ScoredRun.read(file, "val") for file in files], name.removeprefix("val/")
    if scalars := [run.results["scalars"][key] for run in runs if key in run.results.get("scalars", {})]:
        return fmean(scalars)
    *databases, label, figure = key.split("/") if "/" in key else ("", key)
    seeds = [seed.patient_scores("/".join(databases) or OVERALL, NATURAL, label) for seed in pool_folds(runs)]
    figures = [ClassScore.total(list(scores.values())).figures for scores in seeds if scores]
    if figure not in RATIO_HEADINGS or not any(figure in own for own in figures):
        classes = dict.fromkeys(label for run in runs for own in run.results["val"].values() for label in own)
        known = ", ".join(["val/loss", *(f"val/{label}/f1" for label in classes)])
        raise InputError(f"the runs have no metric {name}; choose one such as {known}")
    defined = [value for own in figures if (value := own.get(figure)) is not None]
    return fmean(defined) if defined else None


def _read_scores(
    per_record: Mapping[str, Any], histograms: Mapping[str, Any]
) -> dict[str, dict[str, Scores]]:
    def read_score(figures: Mapping[str, Any], histogram: Any) -> ClassScore:
        counts = Counts(*(int(figures[key]) for key in ("tp", "fp", "fn")))
        return ClassScore(
            counts, figures.get("tn"), figures.get("auprc"), histogram and Histogram.from_plain(histogram)
        )

    return {
        database: {
            record: {
                label: read_score(figures, histograms.get(database, {}).get(record, {}).get(label))
                for label, figures in classes.items()
            }
            for record, classes in records.items()
        }
        for database, records in per_record.items()
    }
