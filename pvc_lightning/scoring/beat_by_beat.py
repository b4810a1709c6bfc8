"""The beat-by-beat comparison of ANSI/AAMI EC57, by the rules of PhysioNet's bxb."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from pvc_lightning.ecg.beats import AAMI_SYMBOLS, Annotations, Beats
from pvc_lightning.ecg.spans import within_spans
from pvc_lightning.scoring.comparison import EC57, Comparison, Rules, find_brackets
from pvc_lightning.scoring.counts import Counts, ratio
from pvc_lightning.scoring.matching import match_beats

# The rows and columns of the confusion matrix. O stands for the absent partner of a missed or extra beat.
LABELS = (*AAMI_SYMBOLS, "O")
_NO_BEAT = LABELS.index("O")


@dataclass(frozen=True, eq=False)
class BeatScore:
    """The beat counts of a record. ``sum(scores, BeatScore())`` pools records, and so gives gross figures.

    Attributes:
        confusion: ``(6, 6)`` counts, reference by test, in the order of ``LABELS``.
        hours: The time that was scored.
    """

    confusion: np.ndarray = field(default_factory=lambda: np.zeros((len(LABELS), len(LABELS)), np.int64))
    hours: float = 0.0

    def __add__(self, other: Self) -> Self:
        return type(self)(self.confusion + other.confusion, self.hours + other.hours)

    @property
    def qrs(self) -> Counts:
        """Beats found, whatever their label."""
        found = self.confusion[:_NO_BEAT, :_NO_BEAT]
        extra, missed = self.confusion[_NO_BEAT], self.confusion[:, _NO_BEAT]
        return Counts(int(found.sum()), int(extra.sum()), int(missed.sum()))

    @property
    def v(self) -> Counts:
        """Ventricular beats. A V called on an F or Q beat is neither right nor wrong."""
        return self._counts("V", false_on="NSO")

    @property
    def s(self) -> Counts:
        """Supraventricular beats. An S called on a Q beat is neither right nor wrong."""
        return self._counts("S", false_on="NVFO")

    @property
    def false_v_per_hour(self) -> float | None:
        """False V calls for each hour that was scored."""
        return ratio(self.v.fp, self.hours)

    def _counts(self, label: str, false_on: str) -> Counts:
        index = LABELS.index(label)
        tp = int(self.confusion[index, index])
        fp = sum(int(self.confusion[LABELS.index(truth), index]) for truth in false_on)
        return Counts(tp, fp, int(self.confusion[index].sum()) - tp)


def score_beats(
    reference: Annotations, test: Annotations | Beats, fs: float, n_samples: int, rules: Rules = EC57
) -> BeatScore:
    """Compare the test beats of one record with its reference beats.

    A pair counts when its reference beat is in the scored period, so a pair that straddles the end of the
    learning period makes no error. Nothing counts within a reference episode of flutter or fibrillation.

    Args:
        reference: The true marks.
        test: The detector's marks.
        fs: The record's rate in Hz. Marks that state another rate are converted.
        n_samples: The record's length.
        rules: The tolerance and the learning period.

    Examples:
        >>> samples = np.array([100, 400, 700, 1000])
        >>> reference = Annotations(samples, np.array(list("NVNV")), notes=np.full(4, ""))
        >>> test = Beats(samples, np.array(list("NVNN")))
        >>> score_beats(reference, test, fs=360, n_samples=1200, rules=Rules(skip_s=0)).v
        Counts(tp=1, fp=0, fn=1)
    """
    comparison = Comparison.of(reference, test, fs, n_samples, rules)
    truth, calls = _beats_outside_flutter(comparison.reference), _beats_outside_flutter(comparison.test)
    matches = match_beats(truth.samples, calls.samples, comparison.tolerance)
    flutter = _flutter_episodes(comparison.reference)

    called = np.full(len(truth), _NO_BEAT)
    called[matches.reference] = _label_indices(calls)[matches.test]
    is_scored = comparison.is_scored(truth.samples)
    extra = calls[matches.extra]
    extra = extra[comparison.is_scored(extra.samples) & ~_is_inside(extra.samples, flutter)]

    confusion = BeatScore().confusion
    np.add.at(confusion, (_label_indices(truth)[is_scored], called[is_scored]), 1)
    confusion[_NO_BEAT] = np.bincount(_label_indices(extra), minlength=len(LABELS))
    in_flutter = np.diff(flutter.clip(comparison.start, comparison.stop)).sum()
    return BeatScore(confusion, float(comparison.stop - comparison.start - in_flutter) / fs / 3600)


def _label_indices(beats: Beats) -> np.ndarray:
    return (beats.classes[:, None] == np.array(LABELS)).argmax(axis=1)


def _flutter_episodes(marks: Annotations) -> np.ndarray:
    """``(episodes, 2)`` positions of each ``[`` and its ``]``. One that is left open never ends."""
    return np.r_[marks.samples, np.inf][find_brackets(marks)]


def _is_inside(samples: np.ndarray, episodes: np.ndarray) -> np.ndarray:
    return episodes[:, 0].searchsorted(samples, "right") > episodes[:, 1].searchsorted(samples)


def _beats_outside_flutter(marks: Annotations) -> Beats:
    """By their order in the file, which settles the side of a beat that shares a bracket's sample."""
    kept = ~within_spans(find_brackets(marks), np.arange(len(marks.samples)))
    return Annotations(marks.samples[kept], marks.symbols[kept], marks.notes[kept]).beats
