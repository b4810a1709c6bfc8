"""Turns a table's signals and clock into leads: evenly spaced, with their gaps, at a rate that all agree on."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError, warn
from pvc_lightning.io.columns import Clock, ColumnRoles, guess_unit_s
from pvc_lightning.io.disk import LARGEST, Samples, Series, Store
from pvc_lightning.io.gaps import restore_gaps
from pvc_lightning.io.limits import MAX_FS, MIN_FS, is_ecg_rate
from pvc_lightning.io.rates import settle_rate
from pvc_lightning.io.timeline import Timeline, UnevenTimeError, measure_timeline

# A device's clock may be this far from its nominal rate.
_RATE_TOLERANCE = 0.02
_PIECE_ROWS = 1 << 20


class StampWriter:
    """Collects a clock's stamps piece by piece. A row without one shares the last; a counter never wraps."""

    def __init__(self, is_counter: bool) -> None:
        self._is_counter = is_counter
        self._store = Store.temporary()
        self._last: float | None = None
        self._highest = self._wrapped = 0.0

    def extend(self, stamps: np.ndarray) -> None:
        """Add the next rows' stamps, of which the very first piece holds at least one."""
        stamps = np.where(np.isinf(stamps), np.nan, stamps.clip(-LARGEST, LARGEST))
        if self._last is None:
            self._last = stamps[np.isfinite(stamps)][0]
        stamps = np.r_[self._last, stamps]
        stamps = stamps[np.maximum.accumulate(np.where(np.isfinite(stamps), np.arange(len(stamps)), 0))]
        self._last = stamps[-1]
        if self._is_counter and len(stamps) > 1:
            steps = np.diff(stamps)
            self._highest = max(self._highest, stamps.max())
            period = self._highest - stamps.min() + max(np.median(steps), 1)
            wrapped = self._wrapped + period * np.cumsum(steps < -period / 2)
            stamps[1:] += wrapped
            self._wrapped = wrapped[-1]
        self._store.append(stamps[1:].tobytes())

    @property
    def stamps(self) -> Series:
        """All that were added."""
        return Series.of_floats(self._store)


def collect_stamps(clock: Clock, column: Samples) -> Series:
    """The stamps of a clock's column that is stored as numbers."""
    writer = StampWriter(clock.is_counter)
    for start in range(0, column.length, _PIECE_ROWS):
        writer.extend(column.read(start, start + _PIECE_ROWS))
    return writer.stamps


def assemble_leads(
    roles: ColumnRoles,
    reads: Sequence[Callable[[int, int], np.ndarray]],
    n_rows: int,
    stamps: Series | None,
    stated_rates: Iterable[float],
    fs: float | None,
) -> list[Lead]:
    """Make the leads.

    Args:
        roles: What the columns are.
        reads: What reads each signal's column.
        n_rows: The length of the columns.
        stamps: The values of the clock's column, if there is one.
        stated_rates: Every rate that the file's header states.
        fs: The rate that the user gave.
    """
    stated, timeline = _one_rate(sorted(stated_rates), fs), None
    clock = roles.clock
    if clock and stamps:
        timeline = _measure(clock, stamps, fs)
        if timeline and not clock.is_counter:
            stated = _rate_by_clock(clock, timeline, stated, fs)
    rate = settle_rate(stated, fs)
    leads = [
        Lead(signal.name, rate, n_rows, read, signal.mv_per_unit)
        for signal, read in zip(roles.signals, reads, strict=True)
    ]
    return restore_gaps(leads, timeline.gap_rows, timeline.gap_lengths) if timeline else leads


def _one_rate(rates: list[float], fs: float | None) -> float | None:
    # Other sensors of a device may state their own, lower rates.
    usable = [rate for rate in rates if MIN_FS <= rate <= MAX_FS]
    if rates and not usable:
        return _let_user_decide(f"its header states {rates[-1]:g} Hz, outside {MIN_FS} to {MAX_FS:,} Hz", fs)
    if usable and not math.isclose(usable[0], usable[-1], rel_tol=_RATE_TOLERANCE):
        return _let_user_decide(f"its header states both {usable[0]:g} and {usable[-1]:g} Hz", fs)
    return usable[0] if usable else None


def _measure(clock: Clock, stamps: Series, fs: float | None) -> Timeline | None:
    try:
        return measure_timeline(stamps, is_exact=clock.is_counter)
    except UnevenTimeError as error:
        if fs is None and not clock.is_counter:
            raise InputError(
                f"its time column {error}; sort or split the rows, or give --fs to take them as evenly spaced"
            ) from error
        warn(f"its {'counter' if clock.is_counter else 'time column'} {error}; rows are taken as they come")
        return None


def _rate_by_clock(clock: Clock, timeline: Timeline, stated: float | None, fs: float | None) -> float:
    unit_s = clock.unit_s or guess_unit_s(timeline.step, stated or fs)
    if unit_s is None or not is_ecg_rate(1 / (timeline.step * unit_s)):
        step = f"{timeline.step * unit_s:.4g} s" if unit_s else f"{timeline.step:.4g}"
        cause = f"its time column steps by {step}, which gives no likely rate of an ECG"
        return stated if stated and not unit_s else _let_user_decide(cause, fs)
    measured = 1 / (timeline.step * unit_s)
    expected = stated or fs
    agrees = expected and math.isclose(measured, expected, rel_tol=_RATE_TOLERANCE + timeline.precision)
    if not agrees and not clock.is_named and unit_s != 1:
        # Whole numbers under no heading might as well count something else.
        if expected:
            return expected
        warn(f"column {clock.index + 1} is taken as time, which gives {measured:.4g} Hz; if not, give --fs")
    if stated and not agrees:
        return _let_user_decide(f"its header states {stated:g} Hz and its time column {measured:.4g} Hz", fs)
    # Stamps rounded to the millisecond give 359.998 Hz for 360.
    if expected and math.isclose(expected, measured, rel_tol=timeline.precision):
        return expected
    if fs and not stated:
        return _let_user_decide(f"its time column gives {measured:.5g} Hz", fs)
    rate = (
        round(measured) if math.isclose(round(measured), measured, rel_tol=timeline.precision) else measured
    )
    return float(min(max(round(rate, 6), MIN_FS), MAX_FS))


def _let_user_decide(cause: str, fs: float | None) -> float:
    if fs is None:
        raise InputError(f"{cause}; give the true rate with --fs")
    warn(f"{cause}; --fs {fs:g} is used")
    return fs
