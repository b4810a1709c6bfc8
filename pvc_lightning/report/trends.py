"""Heart rate, ectopic burden and episodes over time, as charts and as a table."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvc_lightning.detection.intervals import (
    RATE_INTERVALS,
    episode_spans,
    readable_s,
    rr_intervals_s,
    running_rate_bpm,
)
from pvc_lightning.detection.result import Detection
from pvc_lightning.ecg.episodes import RHYTHMS
from pvc_lightning.ecg.spans import merge_spans
from pvc_lightning.report._axes import round_axis
from pvc_lightning.report.traces import svg_band, svg_path
from pvc_lightning.report.wording import elapsed

WIDTH, HEIGHT = 170, 30
HOUR_S, DAY_S = 3600, 86400
_ROUND_S = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800]
_ROUND_S += [hours * HOUR_S for hours in (1, 2, 3, 6, 12, 24, 48, 120, 240)]
_MOST_RATE_POINTS = 400
_MOST_BARS = 14 * 24
_MOST_TIME_TICKS = 10
_NARROWEST_MARK = 0.3


@dataclass(frozen=True)
class Period:
    """The figures of one period of the recording. A rate or a burden without beats to go by is None."""

    start_s: float
    stop_s: float
    analysed_s: float
    beats: int | None
    ventricular: int
    supraventricular: int
    lowest_bpm: float | None
    mean_bpm: float | None
    highest_bpm: float | None

    def percent(self, count: int) -> float | None:
        """``count`` as a share of the period's beats."""
        return 100 * count / self.beats if self.beats else None

    def burden(self, count: int) -> float:
        """``count`` as a percentage of the beats, or for each hour where their number is unknown."""
        if self.beats is None:
            return count * HOUR_S / self.analysed_s if self.analysed_s else 0
        return self.percent(count) or 0


@dataclass(frozen=True)
class Bar:
    """The burden of one period: V stands on the axis, and S on V."""

    period: Period
    x: float
    width: float
    ventricular: float
    supraventricular: float


@dataclass(frozen=True)
class Trends:
    """Two charts over one time axis. A tick is a position and its text."""

    time_ticks: Sequence[tuple[float, str]]
    unreadable: Sequence[tuple[float, float]]
    rate_ticks: Sequence[tuple[float, str]]
    rate_line: str
    rate_range: str
    bar_s: int
    burden_ticks: Sequence[tuple[float, str]]
    bars: Sequence[Bar]


@dataclass(frozen=True)
class Timeline:
    """When the episodes were: the x and the width of the marks of each rhythm that has any, and of quiet time."""

    time_ticks: Sequence[tuple[float, str]]
    rows: Sequence[tuple[str, Sequence[tuple[float, float]]]]


def draw_timeline(detection: Detection) -> Timeline:
    """Episodes too close to be told apart share a mark, which bounds the number of marks."""
    spans = {label: episode_spans(detection, label) for label in RHYTHMS} | {"quiet": detection.quiet}
    rows = []
    for label, own in spans.items():
        places = own * WIDTH / detection.n_samples
        places[:, 1] = np.maximum(places[:, 1], places[:, 0] + _NARROWEST_MARK)
        if marks := [(left, right - left) for left, right in merge_spans(places).tolist()]:
            rows.append((label, marks))
    return Timeline(_time_ticks(detection.n_samples / detection.fs), rows)


def divide(detection: Detection, period_s: float) -> list[Period]:
    """The recording in periods of this length. A last one of under a quarter joins the one before it."""
    duration_s = detection.n_samples / detection.fs
    edges_s = np.r_[0, np.arange(period_s, duration_s - period_s / 4, period_s), duration_s]
    edges = (detection.samples / detection.fs).searchsorted(edges_s).tolist()
    # An interval belongs to the beat that ends it, and a running rate to the beat in its middle.
    intervals_s = np.r_[np.nan, rr_intervals_s(detection)]
    rates_bpm = np.r_[np.full(RATE_INTERVALS // 2, np.nan), running_rate_bpm(detection)]
    periods = []
    for index, analysed_s in enumerate(readable_s(detection, edges_s).tolist()):
        part = slice(edges[index], edges[index + 1])
        labels = detection.labels[part]
        intervals, rates = (values[part][np.isfinite(values[part])] for values in (intervals_s, rates_bpm))
        periods.append(
            Period(
                start_s=edges_s[index],
                stop_s=edges_s[index + 1],
                analysed_s=analysed_s,
                beats=None if detection.ectopic_only else len(labels),
                ventricular=int((labels == "V").sum()),
                supraventricular=int((labels == "S").sum()),
                lowest_bpm=rates.min() if len(rates) else None,
                mean_bpm=60 / intervals.mean() if len(intervals) else None,
                highest_bpm=rates.max() if len(rates) else None,
            )
        )
    return periods


def draw_trends(detection: Detection) -> Trends:
    """The charts. Bars are hourly for a recording of three hours to two weeks."""
    duration_s = detection.n_samples / detection.fs
    per_s = WIDTH / duration_s
    periods = divide(detection, max(_round_step(duration_s / _MOST_RATE_POINTS), 10))
    x = np.array([(period.start_s + period.stop_s) / 2 for period in periods]) * per_s
    rates = np.array(
        [(period.lowest_bpm, period.mean_bpm, period.highest_bpm) for period in periods], float
    ).T
    low, high, rate_ticks = round_axis(np.nanmin(rates, initial=60), np.nanmax(rates, initial=100), HEIGHT)
    lowest, mean, highest = HEIGHT * (high - rates) / (high - low)
    bar_s = (
        _round_step(duration_s / 40)
        if duration_s < 3 * HOUR_S
        else max(_round_step(duration_s / _MOST_BARS), HOUR_S)
    )
    bars, burden_ticks = _draw_bars(divide(detection, bar_s), per_s)
    return Trends(
        time_ticks=_time_ticks(duration_s),
        unreadable=[
            (period.start_s * per_s, (period.stop_s - period.start_s) * per_s)
            for period in periods
            if period.analysed_s < (period.stop_s - period.start_s) / 2
        ],
        rate_ticks=rate_ticks,
        rate_line=svg_path(x, mean),
        rate_range=svg_band(x, lowest, highest),
        bar_s=bar_s,
        burden_ticks=burden_ticks,
        bars=bars,
    )


def _draw_bars(periods: list[Period], per_s: float) -> tuple[list[Bar], list[tuple[float, str]]]:
    shares = np.array([[p.burden(p.ventricular), p.burden(p.supraventricular)] for p in periods])
    _, high, ticks = round_axis(0, max(shares.sum(axis=1).max(), 0.1), HEIGHT)
    bars = []
    for period, heights in zip(periods, (shares * HEIGHT / high).tolist(), strict=True):
        width = (period.stop_s - period.start_s) * per_s
        bars.append(Bar(period, period.start_s * per_s + 0.08 * width, 0.84 * width, *heights))
    return bars, ticks


def _round_step(least_s: float) -> int:
    return next((step_s for step_s in _ROUND_S if step_s >= least_s), _ROUND_S[-1])


def _time_ticks(duration_s: float) -> list[tuple[float, str]]:
    tick_s = _round_step(duration_s / _MOST_TIME_TICKS)
    return [(t * WIDTH / duration_s, _time_tick(t, tick_s)) for t in range(0, int(duration_s) + 1, tick_s)]


def _time_tick(time_s: int, step_s: int) -> str:
    for unit_s, unit in ((DAY_S, "d"), (HOUR_S, "h"), (60, "min")):
        if step_s >= unit_s:
            return f"{time_s // unit_s} {unit}"
    return elapsed(time_s)
