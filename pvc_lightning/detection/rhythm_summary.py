"""The figures of a detection's episodes of rhythm."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvc_lightning.detection.intervals import episode_spans, readable_s
from pvc_lightning.detection.result import Detection
from pvc_lightning.ecg.episodes import RHYTHMS


@dataclass(frozen=True)
class TimedEpisode:
    """An episode in seconds, with the beats in it and their mean rate, if two of them give one."""

    label: str
    start_s: float
    stop_s: float
    duration_s: float
    beats: int
    rate_bpm: float | None


@dataclass(frozen=True)
class RhythmFigures:
    """All episodes of one rhythm. ``burden_percent`` is their share of the analysed time."""

    count: int
    duration_s: float
    burden_percent: float | None
    longest: TimedEpisode | None


def time_episodes(detection: Detection, intervals_s: np.ndarray) -> tuple[TimedEpisode, ...]:
    """Every episode of a detection, whose ``rr_intervals_s`` these are."""
    timed = []
    for episode in detection.episodes:
        start, stop = int(episode.start), int(episode.stop)
        first, end = detection.samples.searchsorted([start, stop]).tolist()
        own_s = intervals_s[first : max(end - 1, first)]
        rate_bpm = float(60 / np.nanmean(own_s)) if np.isfinite(own_s).any() else None
        start_s, stop_s, duration_s = (samples / detection.fs for samples in (start, stop, stop - start))
        timed.append(TimedEpisode(str(episode.label), start_s, stop_s, duration_s, end - first, rate_bpm))
    return tuple(timed)


def summarise_rhythms(
    detection: Detection, episodes: Sequence[TimedEpisode], analysed_s: float
) -> dict[str, RhythmFigures | None]:
    """The figures of each of ``RHYTHMS``, or None for one that the detector does not look for."""
    figures: dict[str, RhythmFigures | None] = dict.fromkeys(RHYTHMS)
    for label in RHYTHMS:
        own = [episode for episode in episodes if episode.label == label]
        if own or label in detection.rhythms:
            # Atrial fibrillation may go on across an unreadable stretch.
            within_s = readable_s(detection, episode_spans(detection, label).ravel() / detection.fs)[::2]
            figures[label] = RhythmFigures(
                count=len(own),
                duration_s=float(sum(episode.duration_s for episode in own)),
                burden_percent=100 * float(within_s.sum()) / analysed_s if analysed_s else None,
                longest=max(own, key=lambda episode: episode.duration_s, default=None),
            )
    return figures
