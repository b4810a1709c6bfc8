"""Tells a table's signals from its time columns and counters, by their names and their first rows."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pvc_lightning.errors import warn
from pvc_lightning.io._turns import count_turns
from pvc_lightning.io.disk import Samples
from pvc_lightning.io.lead_names import mv_per_unit, names_ecg, names_other, split_unit, words
from pvc_lightning.io.leads import LeadRequest, NoSignalError, choose_leads
from pvc_lightning.io.limits import is_ecg_rate
from pvc_lightning.io.look import Look, judge_look
from pvc_lightning.io.timeline import is_regular

_TIME_WORD = re.compile(
    r"\b(?:\w*time(?:s|stamps?)?|elapsed|\w*zeit\w*|temps|t[ie]+mpo|tijd|tid|czas|время)\b|^(?:t|ts|tm)$|時間|时间"
)
_TIME_UNITS = {
    r"ns|nsecs?|nanos|nano ?sec\w*": 1e-9,
    r"[uµμ]s|usecs?|micros|micro ?sec\w*": 1e-6,
    r"ms|m ?secs?|millis|milli ?se[ck]\w*|мс": 1e-3,
    r"s|secs?|seconde?s?|sek|sekunden|с": 1.0,
    r"min|mins|minutes?": 60.0,
    r"hrs|hours?": 3600.0,
}
_COUNTER_WORD = re.compile(r"\b(?:index|idx|counter|seq|sequence|packet)\b")
# Milliseconds since 1970 are past this, and no count of samples is.
_EPOCH_MS = 1e11
# The rates that an ECG may have span less than a factor of 1,000, so at most one of these units fits a column.
_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
_MOST_GUESSED_FS = 2100
_USUAL_FS = 360.0


@dataclass(frozen=True, eq=False)
class Column:
    """A column of numbers.

    Attributes:
        name: Its heading, or the empty string.
        unit: Its unit, if the file gives one apart from the heading.
        head: Its first values, with NaN where there is none.
        is_clock_time: Whether the file has clock times here, which ``head`` gives in seconds.
        samples: All its values, where they can be had without parsing the file.
    """

    name: str
    unit: str
    head: np.ndarray
    is_clock_time: bool = False
    samples: Samples | None = None


@dataclass(frozen=True)
class Clock:
    """The column that tells how rows follow each other.

    Attributes:
        index: Its place among the columns.
        is_counter: Whether it counts samples, and so shows gaps but no rate.
        is_named: Whether the file says that it is time.
        unit_s: Its unit in seconds, if the file says.
    """

    index: int
    is_counter: bool = False
    is_named: bool = False
    unit_s: float | None = None


@dataclass(frozen=True)
class Signal:
    """A column to read as a lead: its place among the columns, its name and its scale."""

    index: int
    name: str
    mv_per_unit: float | None


@dataclass(frozen=True)
class ColumnRoles:
    """The columns to read as leads, the clock if there is one, and the rate in Hz that looks were judged at."""

    signals: tuple[Signal, ...]
    clock: Clock | None
    rough_fs: float = _USUAL_FS


def time_unit_s(unit: str) -> float | None:
    """Seconds in one of this unit, or None if it is no unit of time."""
    return next((s for pattern, s in _TIME_UNITS.items() if re.fullmatch(pattern, words(unit))), None)


def guess_unit_s(step: float, expected_fs: float | None = None) -> float | None:
    """The unit of a time column that names none: the one at which ``step`` gives a likely rate."""
    for unit_s in _UNITS_S:
        fs = 1 / (step * unit_s)
        # Steps of 0.04 are 25 Hz in seconds sooner than 25 kHz in milliseconds.
        is_likely = unit_s == 1 or fs <= _MOST_GUESSED_FS or abs(fs / (expected_fs or np.inf) - 1) < 0.1
        if is_ecg_rate(fs) and is_likely:
            return unit_s
    return None


def find_roles(
    columns: Sequence[Column],
    request: LeadRequest,
    fs: float | None = None,
    fits: Callable[[int, int], bool] = lambda first, other: True,
) -> ColumnRoles:
    """Choose the signals, as ``choose_leads`` does among the columns that are neither time nor counters.

    Their looks are judged at the rate ``fs``, or else at the one that the time column suggests.
    """
    signals, clocks = [], []
    for index, column in enumerate(columns):
        if not _is_order(column):
            signals.append(index)
        elif clock := _as_clock(index, column):
            clocks.append(clock)
    if not signals:
        raise NoSignalError("it has no signal, only times, counters or text; choose a file of ECG samples")

    def merit(clock: Clock) -> tuple[bool, ...]:
        candidate = columns[clock.index]
        is_even = is_regular(candidate.head[np.isfinite(candidate.head)])
        return not clock.is_counter, clock.is_named, is_even, bool(clock.unit_s), not candidate.is_clock_time

    clock = max(clocks, key=merit, default=None)
    rate = (
        (fs if fs and is_ecg_rate(fs) else None)
        or (clock and _rough_rate(clock, columns[clock.index].head))
        or _USUAL_FS
    )

    def look(index: int) -> Look:
        column = columns[signals[index]]
        if column.samples:
            return judge_look(column.samples.read, column.samples.length, rate)
        return judge_look(lambda start, stop: column.head[start:stop], len(column.head), rate)

    names = [columns[index].name or f"column {index + 1}" for index in signals]
    chosen = []
    for index in choose_leads(
        names, request, look, lambda first, other: fits(signals[first], signals[other])
    ):
        column = columns[signals[index]]
        name = names[index] if column.name or len(signals) > 1 else "ECG"
        # A heading may be a unit alone, but among leads "V" is the chest lead.
        own_unit = split_unit(name)[1] or ("" if any(map(names_ecg, names)) else name)
        scale = mv_per_unit(column.unit) or mv_per_unit(own_unit)
        chosen.append(Signal(signals[index], name, scale))
    if count := count_turns(columns[chosen[0].index].head, rate):
        warn(f"its rows seem to alternate between {count} leads; if so, give each lead a column")
    return ColumnRoles(tuple(chosen), clock, rate)


def _rough_rate(clock: Clock, stamps: np.ndarray) -> float | None:
    stamps = stamps[np.isfinite(stamps)]
    if clock.is_counter or not (span := stamps.max() - stamps.min()) > 0:
        return None
    step = span / (len(stamps) - 1)
    unit_s = clock.unit_s or guess_unit_s(step)
    return 1 / (step * unit_s) if unit_s and is_ecg_rate(1 / (step * unit_s)) else None


def _stated_unit_s(column: Column) -> float | None:
    if column.is_clock_time:
        return 1.0
    bare, bracketed = split_unit(column.name)
    return time_unit_s(column.unit) or time_unit_s(bracketed) or _unit_in_name(bare)


def _unit_in_name(name: str) -> float | None:
    return time_unit_s(name) or time_unit_s(words(name).rpartition(" ")[2])


def _names_time(column: Column) -> bool:
    bare = split_unit(column.name)[0]
    return column.is_clock_time or bool(_TIME_WORD.search(words(bare)) or time_unit_s(bare))


def _steps(column: Column) -> np.ndarray:
    return np.diff(column.head[np.isfinite(column.head)])


def _is_order(column: Column) -> bool:
    """Whether the column orders the rows. A signal falls about as often as it rises."""
    steps = _steps(column)
    fewer, more = sorted([(steps > 0).sum(), (steps < 0).sum()])
    is_one_way = more >= 3 and fewer <= 0.1 * more
    if names_ecg(column.name) and not _names_time(column):
        return bool(is_one_way and more > 0.9 * len(steps))
    if names_ecg(column.name):
        return bool(is_one_way or column.is_clock_time)
    return bool(is_one_way or _names_time(column) or _COUNTER_WORD.search(words(column.name)))


def _as_clock(index: int, column: Column) -> Clock | None:
    steps, unit_s = _steps(column), _stated_unit_s(column)
    if not steps.any():
        return None
    is_epoch = np.nanmin(column.head) > _EPOCH_MS
    counts_by_one = (steps == 1).mean() > 0.8 and not unit_s and not is_epoch
    is_named = _names_time(column) or unit_s is not None
    if is_named and not counts_by_one:
        return Clock(index, is_named=True, unit_s=unit_s)
    if ((steps > 0).mean() < 0.4 and not is_epoch) or (names_other(column.name) and not is_named):
        return None
    wraps = (steps < 0).sum() >= 2 and is_regular(np.cumsum(steps))
    is_counted = bool(
        re.search(r"\bsamples?\b", words(column.name)) or _COUNTER_WORD.search(words(column.name))
    )
    return Clock(index, is_counter=bool(counts_by_one or wraps or is_counted))
