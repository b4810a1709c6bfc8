"""The moments of a recording that the report shows as strips."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pvc_lightning.detection.result import CLASSES, SURE, Detection
from pvc_lightning.detection.summary import ASYSTOLE_CAVEAT, BeatEpisode, Ectopy, Summary
from pvc_lightning.ecg.episodes import ASYSTOLE, RHYTHMS
from pvc_lightning.report.shapes import ShapeGroup
from pvc_lightning.report.wording import RHYTHM_NAMES, counted, duration, number

STRIP_S = 7.2
MOST_ONSETS = 3
_LEAD_IN_S = 1.5
# Enough to see the rhythm that an episode breaks into.
_ONSET_LEAD_IN_S = 2.4
_MOST_DOUBTS = 6
_MOST_SHAPE_STRIPS = 3


@dataclass(frozen=True)
class Event:
    """Something to show: from ``start_s`` to ``stop_s``, which are the same for one beat."""

    title: str
    detail: str
    start_s: float
    stop_s: float
    is_marked: bool = True
    lead_in_s: float = _LEAD_IN_S

    @property
    def strip_start_s(self) -> float:
        """Where a strip starts that has the event in its middle, or else shows its onset."""
        return self.start_s - max((STRIP_S - (self.stop_s - self.start_s)) / 2, self.lead_in_s)


def onset_events(summary: Summary, most: int) -> list[Event]:
    """The longest episodes of each rhythm, up to ``most`` of each."""
    events = []
    for label in RHYTHMS:
        own = [episode for episode in summary.episodes if episode.label == label]
        for place, episode in enumerate(sorted(own, key=lambda episode: -episode.duration_s)[:most], 1):
            details = [duration(episode.duration_s)]
            if episode.rate_bpm:
                details.append(f"{counted(episode.beats, 'beat')} at {number(episode.rate_bpm)} bpm")
            if len(own) > 1:
                details.append(f"{place} of {len(own):,} by length")
            if label == ASYSTOLE:
                details.append(ASYSTOLE_CAVEAT)
            title, times_s = f"Labelled as {RHYTHM_NAMES[label]}", (episode.start_s, episode.stop_s)
            events.append(Event(title, " · ".join(details), *times_s, False, _ONSET_LEAD_IN_S))
    return events


def quiet_events(detection: Detection) -> list[Event]:
    """The longest stretch in which an asystole cannot be told from a dead lead, if there is one."""
    return _longest_stretch("Longest quiet stretch", detection.quiet, detection.fs)


def notable_events(detection: Detection, summary: Summary, groups: Sequence[ShapeGroup]) -> list[Event]:
    """The episodes that a reader of Holter reports asks for, the weightiest first."""
    events = list(_episodes(summary.ventricular, "ventricular"))
    # One without beats is the longest asystole, which has its strip already.
    if summary.pauses and (pause := summary.pauses.longest) and pause.beats:
        events.append(_spanning("Longest pause", f"{pause.duration_s:.2f} s", pause))
    for place, group in enumerate(groups[:_MOST_SHAPE_STRIPS], 1):
        detail = "the most typical" if len(group.beats) > 1 else "the only one"
        events.append(_at_beat(f"Ventricular beat of shape {place}", detail, detection, group.example))
    events += _episodes(summary.supraventricular, "supraventricular")
    if summary.supraventricular.count:
        surest = np.argmax(
            np.where(detection.labels == "S", detection.probabilities[:, CLASSES.index("S")], -1)
        )
        detail = _among("one", summary.supraventricular.count)
        events.append(_at_beat("Supraventricular beat", detail, detection, int(surest)))
    rate = summary.heart_rate
    for name, bpm, at_s in (
        ("Highest", rate.highest_bpm, rate.highest_at_s),
        ("Lowest", rate.lowest_bpm, rate.lowest_at_s),
    ):
        if at_s is not None:
            events.append(Event(f"{name} heart rate", f"{number(bpm)} bpm", at_s, at_s, is_marked=False))
    return events + _longest_stretch("Longest unreadable stretch", detection.unreadable, detection.fs)


def doubtful_events(detection: Detection) -> list[Event]:
    """The beats whose labels are least probable, if under ``SURE``. No two share a strip."""
    own = np.select([detection.labels == name for name in CLASSES], list(detection.probabilities.T), 1.0)
    events: list[Event] = []
    while len(events) < _MOST_DOUBTS and own.min(initial=1) < SURE:
        beat = int(own.argmin())
        odds = ", ".join(
            f"{name} {p:.0%}" for name, p in zip(CLASSES, detection.probabilities[beat], strict=True)
        )
        events.append(_at_beat(f"Labelled {detection.labels[beat]}", odds, detection, beat))
        own[np.abs(detection.samples - detection.samples[beat]) < STRIP_S / 2 * detection.fs] = 1
    return events


def _episodes(ectopy: Ectopy, kind: str) -> Iterator[Event]:
    runs = ectopy.runs
    if not (runs and ectopy.couplets and ectopy.bigeminy and ectopy.trigeminy):
        return
    shown = {
        f"Longest {kind} run": runs.longest,
        f"Fastest {kind} run": runs.fastest if runs.fastest != runs.longest else None,
        f"Fastest {kind} couplet": ectopy.couplets.fastest,
    }
    for title, episode in shown.items():
        if episode:
            yield _spanning(
                title, f"{counted(episode.beats, 'beat')} at {number(episode.rate_bpm)} bpm", episode
            )
    for name, episode in (("bigeminy", ectopy.bigeminy.longest), ("trigeminy", ectopy.trigeminy.longest)):
        if episode:
            yield _spanning(f"Longest {kind} {name}", duration(episode.duration_s), episode)


def _longest_stretch(title: str, spans: np.ndarray, fs: float) -> list[Event]:
    if not len(spans):
        return []
    start_s, stop_s = spans[np.argmax(np.diff(spans))] / fs
    return [Event(title, duration(stop_s - start_s), start_s, stop_s, is_marked=False)]


def _among(which: str, count: int) -> str:
    return f"{which} of {count:,}" if count > 1 else "the only one"


def _spanning(title: str, detail: str, episode: BeatEpisode) -> Event:
    return Event(title, detail, episode.start_s, episode.start_s + episode.duration_s)


def _at_beat(title: str, detail: str, detection: Detection, beat: int) -> Event:
    time_s = float(detection.samples[beat] / detection.fs)
    return Event(title, detail, time_s, time_s)
