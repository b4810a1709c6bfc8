"""The runs of runs.yaml, their kept results, and the figures that follow from those."""

import json
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

import yaml

from pvc_lightning.scoring.bootstrap import estimate_mean, estimate_ratio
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

    def counts(self, database, label):
        """Each record's counts, summed over the seeds. ``overall`` is all databases."""
        return {
            record: sum((_counts(seed["per_record"][name][record][label]) for seed in self.seeds), Counts())
            for name, record in self._records(database)
        }

    def gross(self, database, label, figure):
        """``se``, ``ppv`` or ``f1`` of the pooled counts, with its interval over patients."""
        counts = self.counts(database, label)
        return estimate_ratio([each.fractions[figure] for each in counts.values()], self._patients(database))

    def average(self, database, label, figure):
        """The same as a mean over the records in which it is defined."""
        values = [getattr(each, figure) for each in self.counts(database, label).values()]
        return estimate_mean(values, self._patients(database))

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
        errors = {record: getattr(each, error) for record, each in self.counts(database, label).items()}
        records = sorted(errors, key=errors.get, reverse=True)[:count]
        return records, sum(errors[record] for record in records) / sum(errors.values())

    def _records(self, database):
        names = self.databases if database == "overall" else [database]
        return [(name, record) for name in names for record in self.seeds[0]["per_record"][name]]

    def _patients(self, database):
        return [self.seeds[0]["patients"][name][record] for name, record in self._records(database)]


def _counts(figures):
    return Counts(figures["tp"], figures["fp"], figures["fn"])
