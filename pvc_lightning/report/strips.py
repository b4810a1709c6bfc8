"""Strips on ECG paper. Their coordinates are millimetres, and they print at that size."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvc_lightning.detection.result import Detection
from pvc_lightning.ecg.record import Lead
from pvc_lightning.report.events import STRIP_S, Event
from pvc_lightning.report.traces import read_trace, svg_path

MM_PER_S = 25
WIDTH, HEIGHT = round(STRIP_S * MM_PER_S), 40
# The beats' labels stand above the trace.
_TOP, _BOTTOM = 5.0, HEIGHT - 0.5
_GAINS_MM_PER_MV = (10, 5, 2.5)
_SMALL_MV = 0.6
_JOLT = 2
_MOST_POINTS_PER_S = 300


@dataclass(frozen=True)
class PaperStrip:
    """What to draw.

    Attributes:
        event: What it shows, or None if it is a line of the whole recording.
        start_s: The time of its left edge.
        trace: The signal, as an SVG path.
        mm_per_mv: Its gain, or None if the signal has no known unit and is scaled to fit.
        beats: The x and the label of each beat.
        unreadable: The x and the width of each unreadable stretch.
        marked: The x and the width of the event, if it is to stand out.
    """

    event: Event | None
    start_s: float
    trace: str
    mm_per_mv: float | None
    beats: Sequence[tuple[float, str]]
    unreadable: Sequence[tuple[float, float]]
    marked: tuple[float, float] | None


def draw_events(lead: Lead, detection: Detection, events: Sequence[Event]) -> list[PaperStrip]:
    """A strip for each event, with the gain that suits it."""
    last_start_s = max(lead.n_samples / lead.fs - STRIP_S, 0)
    starts_s = [min(max(event.strip_start_s, 0), last_start_s) for event in events]
    traces = [_read(lead, start_s) for start_s in starts_s]
    return [
        _draw(lead, detection, event, start_s, trace, _extent(trace))
        for event, start_s, trace in zip(events, starts_s, traces, strict=True)
    ]


def draw_whole(lead: Lead, detection: Detection) -> list[PaperStrip]:
    """All of a short recording, line by line and at one gain."""
    starts_s = np.arange(0, lead.n_samples / lead.fs, STRIP_S).tolist()
    traces = [_read(lead, start_s) for start_s in starts_s]
    extents = [_extent(trace) for trace in traces if np.isfinite(trace).any()] or [(0.0, 0.0)]
    # The jolt at the start of a watch's recording must not flatten the rest.
    reaches = np.abs(extents)
    low, high = np.minimum(reaches.max(axis=0), _JOLT * np.percentile(reaches, 75, axis=0)) * [-1, 1]
    return [
        _draw(lead, detection, None, start_s, trace, (low, high))
        for start_s, trace in zip(starts_s, traces, strict=True)
    ]


def _read(lead: Lead, start_s: float) -> np.ndarray:
    start = round(start_s * lead.fs)
    return read_trace(lead, start, start + round(STRIP_S * lead.fs))


def _extent(trace: np.ndarray) -> tuple[float, float]:
    return float(np.nanmin(trace, initial=0)), float(np.nanmax(trace, initial=0))


def _choose_gain(span: float, mv_per_unit: float | None) -> tuple[float, float | None]:
    """Millimetres for each unit of the signal, and for each millivolt if that is known and a standard gain fits."""
    room = _BOTTOM - _TOP
    if mv_per_unit:
        span_mv = span * mv_per_unit
        for gain in (20,) if 0 < span_mv < _SMALL_MV else _GAINS_MM_PER_MV:
            if gain * span_mv <= room and not 0 < gain * span_mv < 1:
                return gain * mv_per_unit, gain
    return 0.85 * room / span if span else 1.0, None


def _draw(
    lead: Lead,
    detection: Detection,
    event: Event | None,
    start_s: float,
    trace: np.ndarray,
    extent: tuple[float, float],
) -> PaperStrip:
    def x(time_s: np.ndarray) -> np.ndarray:
        return ((time_s - start_s) * MM_PER_S).clip(0, WIDTH).round(2)

    def spans(times_s: np.ndarray) -> list[tuple[float, float]]:
        return [(left, round(right - left, 2)) for left, right in x(times_s).tolist() if right > left]

    low, high = extent
    mm_per_unit, mm_per_mv = _choose_gain(high - low, lead.mv_per_unit)
    y = ((_TOP + _BOTTOM) / 2 - (trace - (low + high) / 2) * mm_per_unit).clip(0, HEIGHT)
    points = np.arange(0, len(trace), max(int(lead.fs // _MOST_POINTS_PER_S), 1))
    shown = slice(
        *np.searchsorted(
            detection.samples, np.ceil(np.array([start_s, start_s + STRIP_S]) * lead.fs).astype(np.int64)
        )
    )
    beats = zip(
        x(detection.samples[shown] / lead.fs).clip(1.2, WIDTH - 1.2).tolist(),
        detection.labels[shown].tolist(),
        strict=True,
    )
    marked = spans(np.array([[event.start_s - 0.2, event.stop_s + 0.3]])) if event and event.is_marked else []
    return PaperStrip(
        event=event,
        start_s=start_s,
        trace=svg_path(points / lead.fs * MM_PER_S, y[points]),
        mm_per_mv=mm_per_mv,
        beats=list(beats),
        unreadable=spans(detection.unreadable / lead.fs),
        marked=marked[0] if marked else None,
    )
