"""The figures of a Holter summary. Unreadable time counts in none of them, and what is undefined is None."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pvc_lightning.detection._measures.measures import Measures, measure
from pvc_lightning.detection._measures.waveforms import Waveforms, examine_waveforms
from pvc_lightning.detection.episodes.asystole import PAUSE_S
from pvc_lightning.detection.intervals import RATE_INTERVALS, episode_spans, rr_intervals_s, running_rate_bpm
from pvc_lightning.detection.result import Detection
from pvc_lightning.detection.rhythm_summary import (
    RhythmFigures,
    TimedEpisode,
    summarise_rhythms,
    time_episodes,
)
from pvc_lightning.ecg.episodes import ASYSTOLE
from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.spans import find_spans

QUIET_CAVEAT = "an asystole cannot be told from a dead lead"
ASYSTOLE_CAVEAT = "a detached electrode can look the same"
_RUN_BEATS = 3
_PATTERN_BEATS = 3


@dataclass(frozen=True)
class BeatEpisode:
    """``beats`` beats of any class, the first at ``start_s`` and the last ``duration_s`` later.

    A pause that lacks a beat at either end has 0 ``beats``, and the times of its asystole.
    """

    start_s: float
    duration_s: float
    beats: int
    rate_bpm: float


@dataclass(frozen=True)
class BeatEpisodes:
    """All episodes of one kind: how many there are, how long they last together, and two of them."""

    count: int
    duration_s: float
    longest: BeatEpisode | None
    fastest: BeatEpisode | None


@dataclass(frozen=True)
class Ectopy:
    """The beats of one ectopic class.

    Attributes:
        count: How many there are.
        burden_percent: Their share of all beats.
        per_hour: Their number for each hour of analysed time.
        singles: Those with none of their class beside them.
        couplets: Exactly two in a row.
        runs: Three or more in a row.
        bigeminy: Three or more singles, with one normal beat between each two.
        trigeminy: The same with two normal beats.
    """

    count: int
    burden_percent: float | None
    per_hour: float | None
    singles: int | None = None
    couplets: BeatEpisodes | None = None
    runs: BeatEpisodes | None = None
    bigeminy: BeatEpisodes | None = None
    trigeminy: BeatEpisodes | None = None


@dataclass(frozen=True)
class HeartRate:
    """The mean rate, and the lowest and highest over eight intervals with the times of their middles."""

    lowest_bpm: float | None
    mean_bpm: float | None
    highest_bpm: float | None
    lowest_at_s: float | None
    highest_at_s: float | None


@dataclass(frozen=True)
class Summary:
    """What a recording held. With ``ectopic_only``, every figure that needs the normal beats is None.

    Attributes:
        pauses: The intervals of ``PAUSE_S`` or more, and each asystole that lies in no such interval.
        quiet_s: The part of ``unreadable_s`` in which an asystole cannot be told from a dead lead.
        rhythms: The figures of each of ``RHYTHMS``, or None if the detector does not look for it.
        episodes: The episodes of those rhythms, in time order.
        measures: Coupling, shapes, heart rate variability and the other measures that PVC studies report.
        waveforms: The PVCs of each shape and the QRS widths, or None if the signal was not given.
    """

    ectopic_only: bool
    duration_s: float
    analysed_s: float
    unreadable_s: float
    beats: int | None
    heart_rate: HeartRate
    ventricular: Ectopy
    supraventricular: Ectopy
    pauses: BeatEpisodes | None
    quiet_s: float = 0.0
    rhythms: dict[str, RhythmFigures | None] = field(default_factory=dict)
    episodes: tuple[TimedEpisode, ...] = ()
    measures: Measures = field(default_factory=Measures)
    waveforms: Waveforms | None = None

    @property
    def lacks_beats(self) -> bool:
        """Whether no beat was found, and no episode accounts for that."""
        return self.beats == 0 and not self.episodes

    @property
    def caveats(self) -> list[str]:
        """What the signal cannot settle, for a reader of the figures."""
        applying = {
            f"in the quiet stretches, {QUIET_CAVEAT}": self.quiet_s,
            f"where an asystole is labelled, {ASYSTOLE_CAVEAT}": any(
                episode.label == ASYSTOLE for episode in self.episodes
            ),
        }
        return [caveat for caveat, applies in applying.items() if applies]


def summarise(detection: Detection, leads: Sequence[Lead] = ()) -> Summary:
    """Sum up the labelled beats and the episodes of a recording, and measure them.

    Args:
        detection: The beats and episodes.
        leads: The leads that they were found in. Without them there are no shapes and no QRS widths.

    Examples:
        >>> from pvc_lightning.detection import BeatTable, derive_detection
        >>> beats = BeatTable.from_labels([0, 100, 160, 300], list("NNVN"), fs=100)
        >>> measures = summarise(derive_detection(beats, n_samples=400)).measures
        >>> measures.coupling.mean_ms, measures.prematurity_index
        (600.0, 0.6)
    """
    waveforms = examine_waveforms(leads, detection) if leads else None
    n_unreadable = int(np.diff(detection.unreadable).sum())
    analysed_s = (detection.n_samples - n_unreadable) / detection.fs
    intervals_s = rr_intervals_s(detection)
    episodes = time_episodes(detection, intervals_s)
    return Summary(
        ectopic_only=detection.ectopic_only,
        duration_s=detection.n_samples / detection.fs,
        analysed_s=analysed_s,
        unreadable_s=n_unreadable / detection.fs,
        beats=None if detection.ectopic_only else len(detection.samples),
        heart_rate=_heart_rate(detection, intervals_s),
        ventricular=_ectopy(detection, "V", intervals_s, analysed_s),
        supraventricular=_ectopy(detection, "S", intervals_s, analysed_s),
        pauses=None if detection.ectopic_only else _pauses(detection, intervals_s),
        quiet_s=int(np.diff(detection.quiet).sum()) / detection.fs,
        rhythms=summarise_rhythms(detection, episodes, analysed_s),
        episodes=episodes,
        measures=measure(detection, waveforms),
        waveforms=waveforms,
    )


def _pauses(detection: Detection, intervals_s: np.ndarray) -> BeatEpisodes:
    firsts = np.flatnonzero(intervals_s >= PAUSE_S)
    between_beats = _episodes(detection, firsts, firsts + 1)
    asystoles = episode_spans(detection, ASYSTOLE)
    unbounded = asystoles[~np.isin(np.searchsorted(detection.samples, asystoles[:, 0]) - 1, firsts)]
    others = [
        BeatEpisode(start_s, stop_s - start_s, 0, 60 / (stop_s - start_s))
        for start_s, stop_s in (unbounded / detection.fs).tolist()
    ]
    extremes = [*filter(None, (between_beats.longest, between_beats.fastest)), *others]
    return BeatEpisodes(
        between_beats.count + len(others),
        between_beats.duration_s + sum(pause.duration_s for pause in others),
        max(extremes, key=lambda pause: pause.duration_s, default=None),
        max(extremes, key=lambda pause: pause.rate_bpm, default=None),
    )


def _heart_rate(detection: Detection, intervals_s: np.ndarray) -> HeartRate:
    mean_bpm = float(60 / np.nanmean(intervals_s)) if np.isfinite(intervals_s).any() else None
    rates_bpm = running_rate_bpm(detection)
    if not np.isfinite(rates_bpm).any():
        return HeartRate(None, mean_bpm, None, None, None)
    extremes = np.array([np.nanargmin(rates_bpm), np.nanargmax(rates_bpm)])
    lowest_bpm, highest_bpm = rates_bpm[extremes].tolist()
    times_s = detection.samples[extremes + RATE_INTERVALS // 2] / detection.fs
    return HeartRate(lowest_bpm, mean_bpm, highest_bpm, *times_s.tolist())


def _ectopy(detection: Detection, label: str, intervals_s: np.ndarray, analysed_s: float) -> Ectopy:
    beats = np.flatnonzero(detection.labels == label)
    per_hour = 3600 * len(beats) / analysed_s if analysed_s else None
    if detection.ectopic_only:
        return Ectopy(len(beats), None, per_hour)
    # The step from each of these beats to the next, or 0 if another class or a break lies between.
    breaks = np.cumsum(~np.isin(detection.labels, ["N", label]) | np.isnan(np.r_[0, intervals_s]))
    steps = np.where(np.diff(breaks[beats]) == 0, np.diff(beats), 0)
    is_single = (np.r_[0, steps, 0] != 1)[: len(beats) + 1]
    is_single = is_single[:-1] & is_single[1:]
    joins_singles = is_single[:-1] & is_single[1:]

    def chains(is_linked: np.ndarray, fewest: int, most: float = np.inf) -> BeatEpisodes:
        firsts, lasts = find_spans(is_linked).T
        kept = (lasts - firsts + 1 >= fewest) & (lasts - firsts + 1 <= most)
        return _episodes(detection, beats[firsts[kept]], beats[lasts[kept]])

    return Ectopy(
        count=len(beats),
        burden_percent=100 * len(beats) / len(detection.labels) if len(detection.labels) else None,
        per_hour=per_hour,
        singles=int(is_single.sum()),
        couplets=chains(steps == 1, 2, 2),
        runs=chains(steps == 1, _RUN_BEATS),
        bigeminy=chains((steps == 2) & joins_singles, _PATTERN_BEATS),
        trigeminy=chains((steps == 3) & joins_singles, _PATTERN_BEATS),
    )


def _episodes(detection: Detection, firsts: np.ndarray, lasts: np.ndarray) -> BeatEpisodes:
    """The episodes from each of these beats to each of those. The longest has most beats, then most time."""
    if not len(firsts):
        return BeatEpisodes(0, 0.0, None, None)
    durations_s = (detection.samples[lasts] - detection.samples[firsts]) / detection.fs
    counts = lasts - firsts + 1
    rates_bpm = 60 * (counts - 1) / durations_s
    longest, fastest = (
        BeatEpisode(
            float(detection.samples[firsts[i]] / detection.fs),
            float(durations_s[i]),
            int(counts[i]),
            float(rates_bpm[i]),
        )
        for i in (np.argmax(np.where(counts == counts.max(), durations_s, 0)), np.argmax(rates_bpm))
    )
    return BeatEpisodes(len(firsts), float(durations_s.sum()), longest, fastest)
