"""Scores one record within some spans of it, such as those that a reviewer has read in full."""

from dataclasses import replace
from functools import reduce
from operator import add
from typing import TypeVar

import numpy as np

from pvc_lightning.ecg.beats import AAMI_SYMBOLS, Annotations
from pvc_lightning.scoring.beat_by_beat import BeatScore, score_beats
from pvc_lightning.scoring.comparison import Rules
from pvc_lightning.scoring.episode_by_episode import EpisodeCounts, score_episodes
from pvc_lightning.scoring.run_by_run import RunCounts, score_runs

# Beats this close to a span are kept, so that a pair or a run that straddles its edge is seen as in the whole record.
_MARGIN_S = 15.0
_BEAT_SYMBOLS = list("".join(AAMI_SYMBOLS.values()))

_Counts = TypeVar("_Counts", bound=RunCounts)


def score_spans(
    reference: Annotations,
    beats: Annotations,
    rhythms: Annotations,
    spans: np.ndarray,
    fs: float,
    rules: Rules,
) -> tuple[BeatScore, dict[str, RunCounts], dict[str, EpisodeCounts]]:
    """The sums of ``score_beats``, ``score_runs`` and ``score_episodes``, with each span as the scored period.

    Args:
        reference: The true marks.
        beats: The detector's beats.
        rhythms: The detector's marks of episodes.
        spans: ``(spans, 2)`` samples, of which there is at least one. An episode counts once in each that it meets.
        fs: The record's rate in Hz.
        rules: The tolerance. The learning period is not applied here.
    """
    croppers = [_Cropper(marks.at_rate(fs)) for marks in (reference, beats, rhythms)]
    beat_scores, run_scores, episode_scores = [], [], []
    for start, stop in spans.tolist():
        truth, calls, episodes = (
            each.marks if len(spans) == 1 else each.crop(start - _MARGIN_S * fs, stop + _MARGIN_S * fs)
            for each in croppers
        )
        period = fs, int(stop), replace(rules, skip_s=start / fs)
        beat_scores.append(score_beats(truth, calls, *period))
        run_scores.append(score_runs(truth, calls, *period))
        episode_scores.append(score_episodes(truth, episodes, *period))
    return sum(beat_scores, BeatScore()), _sum_by_name(run_scores), _sum_by_name(episode_scores)


class _Cropper:
    """Leaves out the beats outside a span, so that many spans take no longer than one. All other marks stay."""

    def __init__(self, marks: Annotations) -> None:
        self.marks = marks
        self._others = np.flatnonzero(~np.isin(marks.symbols, _BEAT_SYMBOLS))

    def crop(self, start: float, stop: float) -> Annotations:
        marks = self.marks
        kept = np.union1d(self._others, np.arange(*np.searchsorted(marks.samples, [start, stop])))
        return Annotations(marks.samples[kept], marks.symbols[kept], marks.notes[kept], marks.fs)


def _sum_by_name(scores: list[dict[str, _Counts]]) -> dict[str, _Counts]:
    return {name: reduce(add, (score[name] for score in scores)) for name in scores[0]}
