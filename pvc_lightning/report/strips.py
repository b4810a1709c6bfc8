"""Strips on ECG paper. Their coordinates are millimetres, and they print at that size."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from pvc_lightning.detection.intervals import episode_spans
from pvc_lightning.detection.result import Detection
from pvc_lightning.ecg.episodes import RHYTHMS
from pvc_lightning.ecg.record import Lead
from pvc_lightning.report.events import STRIP_S, Event
from pvc_lightning.report.leads import ShownLead, show_leads
from pvc_lightning.report.traces import read_trace, svg_path

MM_PER_S = 25
# The height is that of a strip with one lead and no episode.
WIDTH, HEIGHT = round(STRIP_S * MM_PER_S), 40
MOST_ROWS = 3
# A recording this short, as a resting ECG is, is shown with every lead.
_ALL_LEADS_S = 2 * STRIP_S
# The beats' labels stand above the traces, and a line for the episodes may lie below them.
_TOP, _BOTTOM, _EPISODE_LINE = 5.0, 0.5, 4.0
# The mean height of a lead's row, when it is alone, one of a few or one of many, and the least.
_LONE_ROW, _FEW_ROW, _MANY_ROW, _LEAST_ROW = HEIGHT - _TOP - _BOTTOM, 24.0, 19.0, 10.0
_NOISY_PERCENT = 50
_GAINS_MM_PER_MV = (10, 5, 2.5)
_SMALL_MV = 0.6
_JOLT = 2
# Several leads get three points for each period of the highest frequency that is shown, to keep the file small.
_LONE_POINTS_PER_S, _SHARED_POINTS_PER_S = 300, 120


@dataclass(frozen=True)
class PaperStrip:
    """What to draw.

    Attributes:
        event: What it shows, or None if it is a line of the whole recording.
        start_s: The time of its left edge.
        trace: The leads, one under the other, as an SVG path.
        mm_per_mv: Their gain, or None if each is scaled to fit, as one without a known unit is.
        beats: The x and the label of each beat.
        unreadable: The x and the width of each unreadable stretch.
        marked: The x and the width of the event, if it is to stand out.
        height: How tall it is.
        names: The y of the top and the name of each lead, if the recording has several.
        episodes: The x, the width and the label of each episode.
    """

    event: Event | None
    start_s: float
    trace: str
    mm_per_mv: float | None
    beats: Sequence[tuple[float, str]]
    unreadable: Sequence[tuple[float, float]]
    marked: tuple[float, float] | None
    height: float = HEIGHT
    names: Sequence[tuple[float, str]] = ()
    episodes: Sequence[tuple[float, float, str]] = ()


def draw_events(
    lead: Lead | Sequence[Lead], detection: Detection, events: Sequence[Event]
) -> list[PaperStrip]:
    """A strip for each event, with the leads and the gain that suit it."""
    shown, drawn = show_leads(lead, detection), []
    last_start_s = max(detection.n_samples / detection.fs - STRIP_S, 0)
    for event in events:
        start_s = min(max(event.strip_start_s, 0), last_start_s)
        traces = _read_best(shown, start_s)
        extents = {each: _extent(trace) for each, trace in traces.items()}
        drawn.append(_draw(detection, event, start_s, traces, extents, len(shown) > 1))
    return drawn


def draw_whole(lead: Lead | Sequence[Lead], detection: Detection) -> list[PaperStrip]:
    """All of a short recording, line by line and at one gain."""
    shown, duration_s = show_leads(lead, detection), detection.n_samples / detection.fs
    starts_s = np.arange(0, duration_s, STRIP_S).tolist()
    read = _read_all if duration_s <= _ALL_LEADS_S else _read_best
    lines = [read(shown, start_s) for start_s in starts_s]
    extents = {each: _usual_extent([line[each] for line in lines if each in line]) for each in shown}
    return [
        _draw(detection, None, start_s, line, extents, len(shown) > 1)
        for start_s, line in zip(starts_s, lines, strict=True)
    ]


def _read_all(shown: Sequence[ShownLead], start_s: float) -> dict[ShownLead, np.ndarray]:
    return {each: _read(each.lead, start_s) for each in shown}


def _read_best(shown: Sequence[ShownLead], start_s: float) -> dict[ShownLead, np.ndarray]:
    """The traces of the first leads that are not dead here. If all are, it is that of the first."""
    traces = ((each, _read(each.lead, start_s)) for each in shown)
    live = islice(((each, trace) for each, trace in traces if any(_extent(trace))), MOST_ROWS)
    return dict(live) or _read_all(shown[:1], start_s)


def _read(lead: Lead, start_s: float) -> np.ndarray:
    start = round(start_s * lead.fs)
    return read_trace(lead, start, start + round(STRIP_S * lead.fs))


def _extent(trace: np.ndarray) -> tuple[float, float]:
    return float(np.nanmin(trace, initial=0)), float(np.nanmax(trace, initial=0))


def _usual_extent(traces: list[np.ndarray]) -> tuple[float, float]:
    reaches = np.abs([_extent(trace) for trace in traces if np.isfinite(trace).any()] or [(0.0, 0.0)])
    # The jolt at the start of a watch's recording must not flatten the rest.
    low, high = np.minimum(reaches.max(axis=0), _JOLT * np.percentile(reaches, 75, axis=0))
    return -low, high


def _lay_out(rows: Sequence[ShownLead], spans: np.ndarray) -> tuple[float | None, np.ndarray]:
    """Millimetres for each millivolt, if the units are known and a standard gain fits, and each row's height."""
    room = _LONE_ROW if len(rows) == 1 else _FEW_ROW if len(rows) <= MOST_ROWS else _MANY_ROW
    if all(each.lead.mv_per_unit for each in rows):
        spans_mv = spans * np.array([each.lead.mv_per_unit for each in rows])
        # A lead that is mostly noise is cut off, and does not flatten the others.
        is_sound = [each.readable_percent is None or each.readable_percent >= _NOISY_PERCENT for each in rows]
        most_mv = spans_mv[is_sound].max(initial=0) or spans_mv.max()
        for gain in (20,) if 0 < most_mv < _SMALL_MV else _GAINS_MM_PER_MV:
            heights = np.maximum(gain * np.minimum(spans_mv, most_mv), _LEAST_ROW)
            if heights.mean() <= room and not 0 < gain * most_mv < 1:
                return gain, heights + room - heights.mean()
    return None, np.full(len(rows), room)


def _scale_row(
    lead: Lead,
    trace: np.ndarray,
    extent: tuple[float, float],
    mm_per_mv: float | None,
    top: float,
    room: float,
) -> np.ndarray:
    """The y of each sample."""
    low, high = extent
    if mm_per_mv and lead.mv_per_unit:
        mm_per_unit = mm_per_mv * lead.mv_per_unit
    else:
        mm_per_unit = 0.85 * room / (high - low) if high > low else 1.0
    return (top + room / 2 - (trace - (low + high) / 2) * mm_per_unit).clip(top - _TOP, top + room + _BOTTOM)


def _draw(
    detection: Detection,
    event: Event | None,
    start_s: float,
    traces: dict[ShownLead, np.ndarray],
    extents: dict[ShownLead, tuple[float, float]],
    names_leads: bool,
) -> PaperStrip:
    def x(time_s: np.ndarray) -> np.ndarray:
        return ((time_s - start_s) * MM_PER_S).clip(0, WIDTH).round(2)

    def spans(times_s: np.ndarray) -> list[tuple[float, float]]:
        return [(left, round(right - left, 2)) for left, right in x(times_s).tolist() if right > left]

    fs = detection.fs
    rows = sorted(traces, key=lambda each: each.place)
    mm_per_mv, heights = _lay_out(rows, np.ptp([extents[each] for each in rows], axis=1))
    *tops, bottom = (_TOP + np.cumsum(np.r_[0, heights])).round(2).tolist()
    step = max(int(fs // (_LONE_POINTS_PER_S if len(rows) == 1 else _SHARED_POINTS_PER_S)), 1)
    paths = []
    for each, top, room in zip(rows, tops, heights, strict=True):
        y = _scale_row(each.lead, traces[each][::step], extents[each], mm_per_mv, top, room)
        paths.append(svg_path(np.arange(len(y)) * step / fs * MM_PER_S, y))
    episodes = [(*span, label) for label in RHYTHMS for span in spans(episode_spans(detection, label) / fs)]
    shown = slice(
        *np.searchsorted(
            detection.samples, np.ceil(np.array([start_s, start_s + STRIP_S]) * fs).astype(np.int64)
        )
    )
    beats = zip(
        x(detection.samples[shown] / fs).clip(1.2, WIDTH - 1.2).tolist(),
        detection.labels[shown].tolist(),
        strict=True,
    )
    marked = spans(np.array([[event.start_s - 0.2, event.stop_s + 0.3]])) if event and event.is_marked else []
    return PaperStrip(
        event=event,
        start_s=start_s,
        height=bottom + _BOTTOM + _EPISODE_LINE * bool(episodes),
        trace="".join(paths),
        mm_per_mv=mm_per_mv,
        names=[(top, each.name) for each, top in zip(rows, tops, strict=True) if names_leads],
        beats=list(beats),
        unreadable=spans(detection.unreadable / fs),
        episodes=episodes,
        marked=marked[0] if marked else None,
    )
