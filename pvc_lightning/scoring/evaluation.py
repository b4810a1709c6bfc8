"""The scores of one split, whatever kind of network gave them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any, Self

from pvc_lightning.scoring._beat_outputs import BeatOutputs
from pvc_lightning.scoring._histogram import Histogram
from pvc_lightning.scoring.counts import Counts, ratio

OVERALL = "overall"
COUNTS = ("tp", "fp", "fn", "tn")
RATIO_HEADINGS = {
    "se": "Se",
    "sp": "Sp",
    "ppv": "PPV",
    "f1": "F1",
    "accuracy": "Acc",
    "youden": "Youden",
    "auprc": "AUPRC",
    "ece": "ECE",
    "brier": "Brier",
}


@dataclass(frozen=True)
class ClassScore:
    """One class against the rest.

    Attributes:
        counts: Hits, false calls and misses.
        tn: True negatives. None for a network that finds events, which has none to count.
        auprc: Area under the precision-recall curve, as average precision.
        histogram: The log-odds that the class was given, from which come the calibration error and the Brier score.
    """

    counts: Counts
    tn: int | None = None
    auprc: float | None = None
    histogram: Histogram | None = field(default=None, repr=False, compare=False)

    @classmethod
    def total(cls, scores: Sequence[Self]) -> Self:
        """The score of all their beats together. It has what all of them have."""
        true_negatives = [score.tn for score in scores if score.tn is not None]
        histograms = [score.histogram for score in scores if score.histogram is not None]
        histogram = Histogram.total(histograms) if len(histograms) == len(scores) > 0 else None
        return cls(
            sum((score.counts for score in scores), Counts()),
            sum(true_negatives) if len(true_negatives) == len(scores) else None,
            histogram.auprc if histogram else None,
            histogram,
        )

    @property
    def figures(self) -> dict[str, float | None]:
        """Counts, and ratios from 0 to 1. An undefined ratio is None."""
        counts = self.counts
        figures: dict[str, float | None] = {"tp": counts.tp, "fp": counts.fp, "fn": counts.fn}
        ratios = {"se": counts.se, "ppv": counts.ppv, "f1": counts.f1}
        if self.tn is not None:
            sp = ratio(self.tn, self.tn + counts.fp)
            figures["tn"] = self.tn
            ratios |= {
                "sp": sp,
                "accuracy": ratio(counts.tp + self.tn, counts.tp + counts.fp + counts.fn + self.tn),
                "youden": None if counts.se is None or sp is None else counts.se + sp - 1,
                "auprc": self.auprc,
            }
        if self.histogram is not None:
            ratios |= {"auprc": self.auprc, "ece": self.histogram.ece, "brier": self.histogram.brier}
        return figures | ratios


Scores = Mapping[str, ClassScore]


@dataclass(frozen=True)
class Evaluation:
    """The scores of one split.

    Attributes:
        overall: By class, over all databases.
        databases: By database and class.
        records: By database, record and class.
        scalars: Single figures, such as ``loss``. They are logged, so a checkpoint can be chosen by them.
        details: Further sections for the results file, as JSON values.
        sections: Other scores of the same split by name, such as those of a paper's ``balanced`` sample.
        title: Says what was counted.
        beats: What the network gave for each beat, if the task tells. Calibration is fitted on it.
    """

    overall: Scores
    databases: Mapping[str, Scores]
    records: Mapping[str, Mapping[str, Scores]]
    scalars: Mapping[str, float] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)
    sections: Mapping[str, "Evaluation"] = field(default_factory=dict)
    title: str = "Beats at their natural prevalence"
    beats: BeatOutputs | None = field(default=None, repr=False, compare=False)

    @classmethod
    def of_records(cls, records: Mapping[str, Mapping[str, Scores]]) -> Self:
        """Pool the scores of records, which are given by database and record."""
        databases = {name: _pool(list(own.values())) for name, own in records.items()}
        return cls(_pool(list(databases.values())), databases, records)

    @property
    def groups(self) -> dict[str, Scores]:
        """Each database's scores, and the overall ones if there are several."""
        return {**self.databases, OVERALL: self.overall} if len(self.databases) > 1 else dict(self.databases)

    def macro_average(self, database: str) -> dict[str, float | None]:
        """The mean of each ratio over a database's classes; None if it is undefined for one."""
        figures = [score.figures for score in self.groups[database].values()]
        columns = {
            key: [value for row in figures if (value := row[key]) is not None] for key in ("se", "ppv", "f1")
        }
        return {
            key: fmean(column) if 0 < len(column) == len(figures) else None for key, column in columns.items()
        }

    def worst_records(self) -> list[tuple[str, str, str, ClassScore]]:
        """Each database, record, class and score, most errors first. N only mirrors the others, so is left out."""
        rows = [
            (database, record, name, score)
            for database, records in self.records.items()
            for record, scores in records.items()
            for name, score in scores.items()
            if name != "N"
        ]
        return sorted(rows, key=lambda row: -(row[3].counts.fp + row[3].counts.fn))

    def metrics(self, split: str) -> dict[str, float]:
        """The defined ratios, as ``split/class/ratio`` over all databases and ``split/database/class/ratio``."""
        metrics = {f"{split}/{name}": value for name, value in self.scalars.items()}
        prefixes = {split: self.overall} | {
            f"{split}/{name}": scores for name, scores in self.databases.items()
        }
        for prefix, scores in prefixes.items():
            for name, score in scores.items():
                for figure, value in score.figures.items():
                    if value is not None and figure not in COUNTS:
                        metrics[f"{prefix}/{name}/{figure}"] = value
        return metrics


def _pool(parts: Sequence[Scores]) -> Scores:
    names = dict.fromkeys(name for scores in parts for name in scores)
    return {name: ClassScore.total([scores[name] for scores in parts if name in scores]) for name in names}
