"""Settles a recording's sampling rate between the file and the user."""

import math

from pvc_lightning.errors import InputError, warn


def settle_rate(stated: float | None, given: float | None) -> float:
    """The rate that the file states, or else the user's: one ``--fs`` can serve a folder of mixed files."""
    if stated is None:
        if given is None:
            raise InputError("it states no sampling rate and has no time column; give the rate with --fs")
        return given
    if given is not None and not math.isclose(stated, given, rel_tol=1e-3):
        warn(f"its own rate of {stated:g} Hz is used; --fs {given:g} is for files that state none")
    return stated
