"""Clock times and elapsed times, with or without a date, as seconds."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import numpy as np

from pvc_lightning.io.formats.text.numbers import CellError, bare, is_missing

_DAY_S = 86400
_DATE = r"\d{1,4}[-/.](?:\d{1,2}|[A-Za-z]{3})[-/.]\d{1,4}|\d+ days?"
_CLOCK_TIME = re.compile(
    rf"[ '\"\[]*(?:(?P<before>{_DATE})[T _,]+)?"
    r"(?:(?P<hours>\d{1,5}):)?(?P<minutes>\d{1,7}):(?P<seconds>\d\d?(?:[.,]\d+|:\d{3})?)"
    r"[ \u202f]?(?P<half>[AaPp][Mm])? ?(?:Z|UTC|GMT)?(?P<zone>[-+]\d\d:?\d\d)?"
    rf"(?: +(?P<after>{_DATE}))?[ '\"\]]*"
)


def is_clock_time(text: str) -> bool:
    """Whether a cell is a time such as ``0:00.003``, ``[12:00:00 01/02/2020]`` or ``2020-02-01T12:00:00Z``."""
    return _CLOCK_TIME.fullmatch(text) is not None


class ClockTimeParser:
    """Parses the cells of one column, piece by piece, into seconds that run on past midnight."""

    def __init__(self) -> None:
        self._key: tuple[str | None, ...] = ()
        self._date: str | None = None
        self._day_s = 0.0
        self._minute_s: float | None = None

    def __call__(self, cells: Sequence[str]) -> np.ndarray:
        """The time of each cell, with NaN for a missing one.

        Raises:
            CellError: A cell is no time.
        """
        minutes_s, seconds = [], []
        for index, cell in enumerate(cells):
            if match := _CLOCK_TIME.fullmatch(cell):
                if (key := match.group("before", "after", "hours", "minutes", "half", "zone")) != self._key:
                    self._enter_minute(*key)
                    self._key = key
                seconds.append(match["seconds"])
            elif is_missing(bare(cell)):
                seconds.append("nan")
            else:
                raise CellError(index)
            minutes_s.append(self._minute_s)
        text = " ".join(seconds).replace(",", ".").replace(":", ".")
        return np.array(minutes_s, float) + np.array(text.split(), float)

    def _enter_minute(
        self,
        before: str | None,
        after: str | None,
        hours: str | None,
        minutes: str,
        half: str | None,
        zone: str | None,
    ) -> None:
        hour = int(hours or 0) % 12 + 12 * (half.lower() == "pm") if half else int(hours or 0)
        minute_s = 3600 * hour + 60 * int(minutes)
        if zone:
            minute_s -= 3600 * int(zone[:3]) + 60 * int(zone[0] + zone[-2:])
        today = before or after
        if today and self._date:
            self._day_s += _DAY_S * _days_between(self._date, today)
        elif self._minute_s is not None:
            # Without a date, the hours start again at midnight; and without hours, the minutes each hour.
            period_s = _DAY_S if hours else 3600
            self._day_s += period_s * (self._day_s + minute_s < self._minute_s - period_s / 2)
        self._date, self._minute_s = today, self._day_s + minute_s


def _days_between(first: str, second: str) -> int:
    """01/02 may be in January or February, so this takes the reading that puts the dates closest."""
    one, two = _day_numbers(first), _day_numbers(second)
    return min((two[order] - one[order] for order in one.keys() & two), key=abs, default=int(first != second))


def _day_numbers(text: str) -> dict[str, int]:
    """The number of the day, for each order of year, month and day in which the text is a date."""
    numbers = [int(part) for part in re.findall(r"\d+", text)]
    if len(numbers) == 1:
        return {"d": numbers[0]}
    days = {}
    for order in ("ymd", "dmy", "mdy") if len(numbers) == 3 else ():
        with suppress(ValueError):
            days[order] = date(*(numbers[order.index(part)] for part in "ymd")).toordinal()
    return days
