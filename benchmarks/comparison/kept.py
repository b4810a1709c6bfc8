"""The runs of runs.yaml, their kept results, and the figures that follow from those."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import fmean

import yaml

from pvc_lightning.runs._pooling import NATURAL, PooledSeed, ScoredRun
from pvc_lightning.scoring._resampling import estimate_figure
from pvc_lightning.scoring.bootstrap import estimate_mean
from pvc_lightning.scoring.counts import Counts

HERE = Path(__file__).parent
RUNS = yaml.safe_load((HERE / "runs.yaml").read_text(encoding="utf-8"))


def kept_files(name):
    """For each seed of a run, where the small copy of its results is kept."""
    return {
        seed: HERE.parent / "results" / f"{name}.seed_{seed}.json" for seed in RUNS[name].get("seeds", [0])
    }


@dataclass(frozen=True)
class Kept:
    """A run's name in runs.yaml, and the results of each of its seeds."""

    name: str
    seeds: list

    @classmethod
    def read(cls, name):
        """Read the results of all its seeds."""
        return cls(name, [json.loads(file.read_bytes()) for file in kept_files(name).values()])

    @property
    def stages(self):
        """The trained runs that it consists of."""
        return (
            [self.read(name) for name in RUNS[self.name]["export"]] if "export" in RUNS[self.name] else [self]
        )

    @property
    def training(self):
        """The first seed's parameters, epochs and seconds."""
        return self.seeds[0]["training"]

    @property
    def databases(self):
        """The databases that it was scored on."""
        return list(self.seeds[0]["per_record"])

    @property
    def labels(self):
        """The classes that it was scored on."""
        first_record, *_ = self.seeds[0]["per_record"][self.databases[0]].values()
        return list(first_record)

    def total(self, key):
        """``parameters`` or ``seconds`` over its stages."""
        if "training" in RUNS[self.name]:
            return RUNS[self.name]["training"][key]
        return sum(stage.training[key] for stage in self.stages)

    def patient_scores(self, database, label):
        """For each seed, each patient's score, as `pvc compare` reads them. ``overall`` is all databases."""
        return [PooledSeed([run]).patient_scores(database, NATURAL, label) for run in self._scored_runs]

    def gross(self, database, label, figure):
        """The mean of ``se``, ``ppv`` or ``f1`` over the seeds, with the interval that `pvc compare` gives it."""
        return estimate_figure(self.patient_scores(database, label), figure)

    def average(self, database, label, figure):
        """The mean of that figure over the records in which it is defined, with its interval over patients."""
        counts, patients = self.record_counts(database, label), self._scored_runs[0].patients[database]
        return estimate_mean(
            [getattr(each, figure) for each in counts.values()], [*map(patients.get, counts)]
        )

    def each(self, *keys):
        """For each seed, the figure that those keys of a results file lead to."""
        values = self.seeds
        for key in keys:
            values = [value[key] for value in values]
        return values

    def mean(self, *keys):
        """Its mean over the seeds, or None if one has none."""
        values = self.each(*keys)
        return None if None in values else fmean(values)

    def worst(self, database, label, error, count):
        """The records with most ``fp`` or ``fn``, and their share of all such errors."""
        errors = {
            record: getattr(each, error) for record, each in self.record_counts(database, label).items()
        }
        records = sorted(errors, key=errors.get, reverse=True)[:count]
        return records, sum(errors[record] for record in records) / sum(errors.values())

    @cached_property
    def _scored_runs(self):
        return [ScoredRun(Path(self.name), "test", results) for results in self.seeds]

    def record_counts(self, database, label):
        """Each record's counts, summed over the seeds."""
        seeds = [run.scores[NATURAL][database] for run in self._scored_runs]
        return {record: sum((seed[record][label].counts for seed in seeds), Counts()) for record in seeds[0]}
