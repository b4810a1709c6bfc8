"""The run-by-run comparison of ANSI/AAMI EC57, by the rules of PhysioNet's rxr."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Literal, NamedTuple, Self

from pvc_lightning.ecg.beats import AAMI_SYMBOLS, Annotations, Beats
from pvc_lightning.scoring.comparison import EC57, Comparison, Rules

# No run is counted beyond this many beats.
_LONG = 6
RUN_LENGTHS = {"couplet": range(2, 3), "short_run": range(3, _LONG), "long_run": range(_LONG, _LONG + 1)}

_BEAT_SYMBOLS = set("".join(AAMI_SYMBOLS.values()))
_RUN_SYMBOLS = {"V": AAMI_SYMBOLS["V"] + AAMI_SYMBOLS["F"], "S": AAMI_SYMBOLS["S"]}
# How the rhythm notes of fibrillation and flutter begin: (VF and (VFL, (AFIB and (AFL.
_EPISODE_KINDS = {"(VF": "V", "(AF": "S"}


@dataclass(frozen=True)
class RunCounts:
    """Runs do not match one to one, so sensitivity and positive predictivity have separate true positives.

    Attributes:
        tp_reference: Reference runs that the test found.
        fn: Reference runs that it did not.
        tp_test: Test runs that the reference confirms.
        fp: Test runs that it does not.
    """

    tp_reference: int = 0
    fn: int = 0
    tp_test: int = 0
    fp: int = 0

    def __add__(self, other: Self) -> Self:
        return type(self)(**{name: count + getattr(other, name) for name, count in vars(self).items()})

    @property
    def fractions(self) -> dict[str, tuple[float, float]]:
        """The numerator and denominator of each ratio, which can be summed over records."""
        return {
            "se": (self.tp_reference, self.tp_reference + self.fn),
            "ppv": (self.tp_test, self.tp_test + self.fp),
        }


def score_runs(
    reference: Annotations, test: Annotations | Beats, fs: float, n_samples: int, rules: Rules = EC57
) -> dict[str, RunCounts]:
    """Count one record's runs, as ``V_couplet``, ``V_short_run``, ``V_long_run`` and the same for S.

    A run in either file is a hit when, within its span widened by the tolerance, the other file has a run of
    the same category or a longer one. The arguments are those of ``score_beats``.
    """
    comparison = Comparison.of(reference, test, fs, n_samples, rules)
    counts = {}
    for kind in _RUN_SYMBOLS:
        truth, calls = _Track(comparison.reference, kind), _Track(comparison.test, kind)
        reference_runs, test_runs = _compare(truth, calls, comparison), _compare(calls, truth, comparison)
        for category, lengths in RUN_LENGTHS.items():
            found = [other >= lengths.start for own, other in reference_runs if own in lengths]
            confirmed = [other >= lengths.start for own, other in test_runs if own in lengths]
            counts[f"{kind}_{category}"] = RunCounts(
                found.count(True), found.count(False), confirmed.count(True), confirmed.count(False)
            )
    return counts


class _Event(NamedTuple):
    sample: float
    role: Literal["run beat", "other beat", "onset", "end"]


class _Track:
    """One file as V or S runs see it: its beats, and its episodes of fibrillation or flutter of that kind."""

    def __init__(self, marks: Annotations, kind: str) -> None:
        self.events = list(_events(marks, kind))
        self.samples = [event.sample for event in self.events]
        self.onsets = [event.sample for event in self.events if event.role == "onset"]
        self.ends = [event.sample for event in self.events if event.role == "end"]

    def has_episode(self, start: float, stop: float) -> bool:
        return bisect_right(self.onsets, stop) > bisect_right(self.ends, start)

    def between(self, start: float, stop: float) -> list[_Event]:
        return self.events[bisect_left(self.samples, start) : bisect_right(self.samples, stop)]

    def longest_run(self, start: float, stop: float) -> int:
        if self.has_episode(start, stop):
            return _LONG
        return max((_length(run) for run in _runs(self.between(start, stop))), default=0)


def _events(marks: Annotations, kind: str) -> Iterator[_Event]:
    episode = None
    for index, (sample, symbol) in enumerate(
        zip(marks.samples.tolist(), marks.symbols.tolist(), strict=True)
    ):
        if symbol in _BEAT_SYMBOLS:
            # Atrial fibrillation's beats are marked as normal, but are supraventricular ectopy to rxr.
            in_run = symbol in _RUN_SYMBOLS[kind] or (kind == episode == "S" and symbol in AAMI_SYMBOLS["N"])
            yield _Event(sample, "run beat" if in_run else "other beat")
            continue
        before = episode
        if symbol == "[":
            episode = "V"
        elif symbol == "]" and episode == "V":
            episode = None
        elif symbol == "+" and marks.notes[index]:
            episode = _EPISODE_KINDS.get(marks.notes[index][:3])
        if (before == kind) != (episode == kind):
            yield _Event(sample, "onset" if episode == kind else "end")
    if episode == kind:
        yield _Event(math.inf, "end")


def _runs(events: list[_Event]) -> Iterator[list[_Event]]:
    for is_break, group in groupby(events, lambda event: event.role == "other beat"):
        if not is_break:
            run = list(group)
            # The end of an episode prolongs a run, but starts none.
            if run := run[run[0].role == "end" :]:
                yield run


def _length(run: list[_Event]) -> int:
    # As in rxr, an episode makes a long run only where it opens the run.
    return _LONG if run[0].role == "onset" else min(sum(event.role == "run beat" for event in run), _LONG)


def _compare(own: _Track, other: _Track, comparison: Comparison) -> list[tuple[int, int]]:
    """The length of each scored run of one track, and that of the other's longest run beside it."""
    start, stop, tolerance = comparison.start, comparison.stop, comparison.tolerance
    events = own.between(start, stop - 1)
    if start < stop and own.has_episode(start, start):
        events.insert(0, _Event(start, "onset"))
    if start < stop and own.has_episode(stop - 1, stop - 1):
        events.append(_Event(stop - 1, "end"))
    return [
        (_length(run), other.longest_run(run[0].sample - tolerance, run[-1].sample + tolerance))
        for run in _runs(events)
    ]
