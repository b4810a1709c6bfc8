"""Each group of runs less one of them, patient by patient, and what a reader must know of those differences."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from pvc_lightning.errors import InputError, warn
from pvc_lightning.runs._pooling import NATURAL
from pvc_lightning.runs.comparison import Row, _Group
from pvc_lightning.scoring._resampling import SIGNIFICANCE, Difference, paired_difference
from pvc_lightning.scoring.evaluation import ClassScore

# A gap in F1 under two points is explained only if it is significant.
_NOTABLE_GAP = 0.02
# The gap is put down to the threshold if the figures that need no threshold keep at most this share of it.
_SHARE_WITHOUT_THRESHOLD = 0.25
# Windows of other lengths leave out a few other beats at the ends of records.
_SAME_BEATS_TOLERANCE = 0.01


@dataclass(frozen=True, eq=False)
class Pair:
    """One row of a group beside the same row of the baseline.

    Attributes:
        row: The group's.
        baseline: The baseline's.
        differences: The group's figure less the baseline's, by name. None where either is undefined.
    """

    row: Row
    baseline: Row
    differences: dict[str, Difference | None]

    def patient_figures(self, figure: str) -> dict[str, tuple[float, float, int]]:
        """For each patient on whom it is defined: the baseline's figure, the group's, and the beats of the class."""
        figures = {}
        for patient in sorted({patient for scores in self.row.seeds for patient in scores}):
            sides = [
                [own[patient] for own in row.seeds if patient in own] for row in (self.baseline, self.row)
            ]
            values = [
                [value for score in side if (value := score.figures[figure]) is not None] for side in sides
            ]
            beats = sides[1][0].counts.tp + sides[1][0].counts.fn
            if beats and all(values):
                figures[patient] = (fmean(values[0]), fmean(values[1]), beats)
        return figures

    def false_calls(self) -> dict[str, tuple[float, float]]:
        """For each patient, the baseline's and the group's false calls, as means over the seeds."""

        def mean_of(row: Row, patient: str) -> float:
            return fmean(scores[patient].counts.fp for scores in row.seeds if patient in scores)

        ours, theirs = (
            {patient for scores in row.seeds for patient in scores} for row in (self.row, self.baseline)
        )
        return {
            patient: (mean_of(self.baseline, patient), mean_of(self.row, patient))
            for patient in sorted(ours & theirs)
        }


def pair_groups(
    groups: Sequence[_Group], baseline: _Group, rows: Sequence[Row], figures: Sequence[str]
) -> list[Pair]:
    """A pair for each of those rows that the baseline has too, apart from the baseline's own."""
    others = [group for group in groups if group is not baseline]
    if not others:
        raise InputError(
            f"all runs are of {baseline.name}, so there is nothing to set against it; add other runs"
        )
    for group in others:
        _check_same_patients(group, baseline)
    theirs = {(row.database, row.sample, row.label): row for row in rows if row.group == baseline.name}
    pairs = []
    for row in rows:
        other = theirs.get((row.database, row.sample, row.label))
        if other is not None and other is not row:
            _warn_of_other_beats(row, other)
            differences = {figure: _subtract(row, other, figure, len(others)) for figure in figures}
            pairs.append(Pair(row, other, differences))
    if not pairs:
        raise InputError(
            f"no group scores a class that {baseline.name} scores; compare runs with the same classes"
        )
    return pairs


def explain_pairs(pairs: Sequence[Pair], n_comparisons: int) -> list[str]:
    """Sentences that keep a reader from a wrong conclusion."""
    notes = [note for pair in pairs for note in _explain_threshold(pair)]
    rows = [row for pair in pairs for row in (pair.baseline, pair.row)]
    if single := list(dict.fromkeys(row.group for row in rows if len(row.seeds) == 1)):
        notes.append(
            f"With one seed of {_listed(single)}, an interval is of these weights, and not of the method. "
            "Seeds often differ as much as methods do: train three or more."
        )
    if n_comparisons > 1:
        notes.append(
            f"Intervals and p-values are corrected for the {n_comparisons} groups, by Bonferroni's rule."
        )
    return notes


def _subtract(row: Row, baseline: Row, figure: str, n_comparisons: int) -> Difference | None:
    ours, theirs = row.pooled(figure).mean, baseline.pooled(figure).mean
    if ours is None or theirs is None:
        return None
    paired = (
        paired_difference(row.seeds, baseline.seeds, figure, n_comparisons)
        if row.seeds and baseline.seeds
        else None
    )
    if paired is None or paired.interval is None:
        return Difference(ours - theirs)
    # A run's own AUPRC is exact, while resampling goes by histograms. The table's difference must be that of its cells.
    shift = ours - theirs - paired.value
    return replace(
        paired, value=ours - theirs, interval=(paired.interval[0] + shift, paired.interval[1] + shift)
    )


def _check_same_patients(group: _Group, baseline: _Group) -> None:
    ours, theirs = ({seed.records for seed in each.seeds} for each in (group, baseline))
    for each, records in ((group, ours), (baseline, theirs)):
        if frozenset() in records:
            raise InputError(f"the results of {each.name} have no scores by record; score its runs again")
    if ours == theirs:
        return
    if unshared := sorted(frozenset().union(*ours) ^ frozenset().union(*theirs)):
        example = f"only one of them has {'/'.join(unshared[0])}"
    else:
        example = "their seeds have other shares of them"
    raise InputError(
        f"{group.name} and {baseline.name} were scored on different patients ({example}); "
        "give both the same split and folds, or leave out --against"
    )


def _warn_of_other_beats(row: Row, baseline: Row) -> None:
    if row.sample != NATURAL or not (row.seeds and baseline.seeds):
        return
    ours, theirs = (
        fmean(sum(score.counts.tp + score.counts.fn for score in scores.values()) for scores in each.seeds)
        for each in (row, baseline)
    )
    if abs(ours - theirs) > _SAME_BEATS_TOLERANCE * max(ours, theirs) + 1:
        warn(
            f"{row.group} was scored on {ours:,.0f} {row.label} beats of {row.database}, and {baseline.group} on "
            f"{theirs:,.0f}; see that both have the same classes and were scored whole"
        )


def _explain_threshold(pair: Pair) -> Iterator[str]:
    f1, auprc = pair.differences.get("f1"), pair.differences.get("auprc")
    if f1 is None or auprc is None or pair.row.sample != NATURAL:
        return
    if abs(f1.value) < _NOTABLE_GAP and (f1.p is None or f1.p >= SIGNIFICANCE):
        return
    ours, theirs = _best_f1(pair.row), _best_f1(pair.baseline)
    gaps = {"AUPRC": auprc.value}
    if ours is not None and theirs is not None:
        gaps["F1 at each seed's best threshold"] = ours - theirs
    # A gap of the other sign explains the F1's no better than a small one.
    if all(gap / f1.value <= _SHARE_WITHOUT_THRESHOLD for gap in gaps.values()):
        others = " and ".join(f"{name} by {_points(gap)}" for name, gap in gaps.items())
        yield (
            f"Only the threshold differs for {pair.row.label} of {pair.row.group} on {pair.row.database}: "
            f"F1 differs by {_points(f1.value)} points, but {others}. Fit the thresholds with pvc calibrate."
        )


def _best_f1(row: Row) -> float | None:
    histograms = [ClassScore.total(list(scores.values())).histogram for scores in row.seeds]
    values = [value for histogram in histograms if histogram and (value := histogram.best_f1) is not None]
    return fmean(values) if values else None


def _points(gap: float) -> str:
    return f"{100 * gap:+.1f}".replace("-", "−")


def _listed(names: Sequence[str]) -> str:
    return " and ".join(names) if len(names) <= 2 else f"{names[0]} and {len(names) - 1} other groups"
