"""The EC57 statistics of a set of records: for each one, gross and average."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from pvc_lightning.scoring.beat_by_beat import LABELS, BeatScore
from pvc_lightning.scoring.bootstrap import Estimate, estimate_mean, estimate_ratio
from pvc_lightning.scoring.counts import Counts, ratio
from pvc_lightning.scoring.episode_by_episode import EpisodeCounts
from pvc_lightning.scoring.run_by_run import RunCounts


@dataclass(frozen=True)
class RecordScore:
    """What ``score_beats``, ``score_runs`` and ``score_episodes`` gave for one record.

    Without ``has_classes`` the reference does not tell the classes of its beats, so only the QRS figures hold.
    """

    record: str
    patient: str
    beats: BeatScore
    runs: dict[str, RunCounts]
    episodes: dict[str, EpisodeCounts] = field(default_factory=dict)
    has_classes: bool = True

    @property
    def counts(self) -> dict[str, Counts | RunCounts]:
        """The counts of each event: ``QRS``, ``V``, ``S``, the runs, and the episodes."""
        classes = {"V": self.beats.v, "S": self.beats.s} | self.runs if self.has_classes else {}
        return {"QRS": self.beats.qrs, **classes, **self.episodes}

    def fractions(self, event: str) -> dict[str, tuple[float, float]]:
        """The numerator and denominator of each statistic of an event."""
        counts = self.counts[event]
        return {**counts.fractions, "fp_per_hour": (counts.fp, self.beats.hours)}

    def ratios(self, event: str) -> dict[str, float | None]:
        """The value of each statistic of an event."""
        return {statistic: ratio(*fraction) for statistic, fraction in self.fractions(event).items()}


@dataclass(frozen=True)
class Scorecard:
    """The scores of one record or more."""

    records: Sequence[RecordScore]

    @property
    def events(self) -> list[str]:
        """The names of what was counted."""
        return list(self.records[0].counts)

    @property
    def has_classes(self) -> bool:
        """Whether there are figures of V and S beats and of runs."""
        return self.records[0].has_classes

    @property
    def patients(self) -> list[str]:
        """Each record's patient."""
        return [record.patient for record in self.records]

    @property
    def beats(self) -> BeatScore:
        """The pooled confusion matrix and hours."""
        return sum((record.beats for record in self.records), BeatScore())

    def counts(self, event: str) -> Counts | RunCounts:
        """The pooled counts of an event."""
        first, *others = (record.counts[event] for record in self.records)
        return sum(others, first)

    def gross(self, event: str) -> dict[str, Estimate]:
        """Each statistic of an event, over the pooled counts."""
        rows = [record.fractions(event) for record in self.records]
        return {name: estimate_ratio([row[name] for row in rows], self.patients) for name in rows[0]}

    def average(self, event: str) -> dict[str, Estimate]:
        """Each statistic of an event, as the mean over the records where it is defined."""
        rows = [record.ratios(event) for record in self.records]
        return {name: estimate_mean([row[name] for row in rows], self.patients) for name in rows[0]}

    def as_json(self) -> dict[str, Any]:
        """The ``gross``, ``average`` and ``records`` of the JSON file."""
        gross = {event: asdict(self.counts(event)) | _estimates(self.gross(event)) for event in self.events}
        return {
            "gross": _matrix(self.beats, self.has_classes) | gross,
            "average": {event: _estimates(self.average(event)) for event in self.events},
            "records": {
                record.record: {"patient": record.patient}
                | _matrix(record.beats, self.has_classes)
                | {event: asdict(counts) | record.ratios(event) for event, counts in record.counts.items()}
                for record in self.records
            },
        }


def _estimates(estimates: dict[str, Estimate]) -> dict[str, Any]:
    intervals = {name: estimate.interval for name, estimate in estimates.items()}
    return {name: estimate.value for name, estimate in estimates.items()} | {"intervals": intervals}


def _matrix(beats: BeatScore, has_classes: bool) -> dict[str, Any]:
    if not has_classes:
        return {"hours": beats.hours}
    rows = [dict(zip(LABELS, row, strict=True)) for row in beats.confusion.tolist()]
    return {"hours": beats.hours, "confusion": dict(zip(LABELS, rows, strict=True))}
