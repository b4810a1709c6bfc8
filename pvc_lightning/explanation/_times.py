"""The times by which a user names a beat."""

import re

_TIME = re.compile(r"(?:[0-9]{1,9}:){0,2}(?:[0-9]{1,9}(?:\.[0-9]*)?|\.[0-9]+)")


def parse_time(text: str) -> float:
    """Seconds from a recording's start, given as such, as ``m:ss`` or as ``h:mm:ss``. Anything else is a ValueError.

    >>> parse_time("75.5"), parse_time("1:15.5"), parse_time("1:00:02")
    (75.5, 75.5, 3602.0)
    """
    if not _TIME.fullmatch(text.strip()):
        raise ValueError(f"{text!r} is no time")
    return sum(float(field) * 60**power for power, field in enumerate(reversed(text.split(":"))))
