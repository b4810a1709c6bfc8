"""Finds the even spacing, and the gaps, behind a column of time stamps.

Stamps may be exact, rounded, or taken when a packet of samples arrived. So a long step alone is no gap: it is
one only if the stamps after it never catch up. Everything here is in the column's own unit.
"""

from dataclasses import dataclass

import numpy as np

from pvc_lightning.errors import InputError
from pvc_lightning.io.disk import Series

_PIECE_ROWS = 1 << 18
_CATCH_UP_ROWS = 1000
_LONG_STEP_TICKS = 2.5
# Packets of a wireless sensor may overlap by a few samples in their stamps, or by more if later ones make up for it.
_BACKWARD_ROWS = 10
_BACKWARD_ROWS_MADE_UP = 40
_MOST_UNEVEN = 0.05


class UnevenTimeError(InputError):
    """The stamps are not those of evenly spaced samples."""


@dataclass(frozen=True, eq=False)
class Timeline:
    """How rows lie in time.

    Attributes:
        step: The time from one row to the next.
        precision: The relative error that ``step`` may have.
        gap_rows: ``(gaps,)`` the first row after each gap.
        gap_lengths: ``(gaps,)`` the number of rows that each gap lacks.
    """

    step: float
    precision: float
    gap_rows: np.ndarray
    gap_lengths: np.ndarray


def measure_timeline(stamps: Series, is_exact: bool = False) -> Timeline:
    """Measure finite stamps. If they are exact, as a counter's are, a single lost row is a gap too.

    Raises:
        UnevenTimeError: The stamps go back, stand still or change pace.
    """
    step, tick = _first_guess(stamps.read(0, _PIECE_ROWS))
    long_step = (1.5 if is_exact else _LONG_STEP_TICKS) * tick
    rows, times = _thin_out(stamps)
    # The gaps bias the step, and the step sizes the gaps; the second round has both right.
    for _ in range(2):
        gap_rows, lost = _find_gaps(stamps, step, long_step)
        parts = np.searchsorted(gap_rows, rows, "right")
        # Of the rows that share a stamp, only the first tells when the clock moved.
        moved = np.flatnonzero((np.diff(times) != 0) & (np.diff(parts) == 0)) + 1
        step = _pooled_slope(rows[moved], times[moved], parts[moved])
    _check_pace(rows, times - np.r_[0, np.cumsum(lost)][parts], step, tick)
    longest_part = np.diff(np.r_[0, gap_rows, stamps.length]).max()
    return Timeline(step, 2 * tick / (step * longest_part), gap_rows, np.maximum(np.rint(lost / step), 1))


def is_regular(stamps: np.ndarray) -> bool:
    """Whether nearly every row has a stamp of its own, about one step after the last."""
    steps = np.diff(stamps)
    return len(steps) > 0 and _ordinary(steps).mean() >= 0.9


def _ordinary(steps: np.ndarray) -> np.ndarray:
    typical = np.median(steps)
    return (steps > 0.4 * typical) & (steps < 2.1 * typical)


def _first_guess(stamps: np.ndarray) -> tuple[float, float]:
    """The step, and the tick: how far the stamps usually move when they move."""
    steps = np.diff(stamps)
    if (steps < 0).sum() > (steps > 0).sum():
        raise UnevenTimeError("runs backwards")
    if not (steps > 0).any():
        raise UnevenTimeError("stands still")
    if is_regular(stamps):
        step = steps[_ordinary(steps)].mean()
    else:
        lag = max(min(len(stamps) // 4, 4 * _CATCH_UP_ROWS), 1)
        step = np.median(stamps[lag:] - stamps[:-lag]) / lag
    if step <= 0:
        raise UnevenTimeError("does not rise steadily")
    return float(step), float(max(step, np.median(steps[steps >= step / 2])))


def _thin_out(stamps: Series) -> tuple[np.ndarray, np.ndarray]:
    """Evenly chosen rows, few enough to keep in memory, and their times from the first."""
    every = stamps.length // _PIECE_ROWS + 1
    size = _PIECE_ROWS // every * every
    pieces = [stamps.read(start, start + size)[::every].copy() for start in range(0, stamps.length, size)]
    return np.arange(0, stamps.length, every), np.concatenate(pieces) - pieces[0][0]


def _find_gaps(stamps: Series, step: float, long_step: float) -> tuple[np.ndarray, np.ndarray]:
    """The first row after each gap, and the time lost in it."""
    rows, lost = [], []
    for start in range(0, stamps.length, _PIECE_ROWS):
        piece = stamps.read(start, start + _PIECE_ROWS + _CATCH_UP_ROWS)
        steps = np.diff(piece[: _PIECE_ROWS + 1])
        delays = piece - piece[0] - step * np.arange(len(piece))
        allowed = max(long_step, _BACKWARD_ROWS * step)
        for row in np.flatnonzero(steps < -allowed) + 1:
            before, after = delays[max(row - _CATCH_UP_ROWS, 0) : row], delays[row : row + _CATCH_UP_ROWS]
            is_small = steps[row - 1] >= -_BACKWARD_ROWS_MADE_UP * step
            is_made_up = is_small and after.max() >= before.min() - allowed
            # The last stamp of a file that was cut off may have lost its decimals.
            is_stump = start + row == stamps.length - 1 and steps[row - 1] > -1
            if not is_made_up and not is_stump:
                raise UnevenTimeError(f"goes back at sample {start + row:,}")
        for row in np.flatnonzero(steps > long_step) + 1:
            lasting = delays[row : row + _CATCH_UP_ROWS].min() - delays[row - 1]
            # Stamps that also go back nearby wander by that much, to either side of their true times.
            shortest = steps[max(row - _CATCH_UP_ROWS, 0) : row + _CATCH_UP_ROWS].min()
            wander = 2 * (step - shortest) if shortest < 0 else 0
            if lasting + step > long_step + wander:
                rows.append(start + row)
                lost.append(lasting)
    return np.array(rows, np.int64), np.array(lost, float)


def _pooled_slope(rows: np.ndarray, times: np.ndarray, parts: np.ndarray) -> float:
    """Least squares, with an intercept for each part between gaps."""
    counts = np.bincount(parts).clip(min=1)
    x, y = (values - (np.bincount(parts, values) / counts)[parts] for values in (rows, times))
    if not x @ y > 0:
        raise UnevenTimeError("does not rise steadily")
    return float(x @ y / (x @ x))


def _check_pace(rows: np.ndarray, times: np.ndarray, step: float, tick: float) -> None:
    lag = int(max(_CATCH_UP_ROWS, 20 * tick / step) / rows[1]) + 1
    if lag < len(rows):
        span = lag * rows[1] * step
        errors = np.abs(times[lag:] - times[:-lag] - span)
        if np.percentile(errors, 95) > _MOST_UNEVEN * span + 2 * tick:
            raise UnevenTimeError("changes pace")
