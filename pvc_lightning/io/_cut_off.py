"""One rule for files that were cut off, whatever their format.

A reader that finds a cut calls ``report_cut``, and goes on with the whole samples before it. Within
``recovering``, the cut is left for ``open_leads`` to judge. Elsewhere it is refused, as the databases need.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from pvc_lightning.errors import InputError, warn

_REMEDY = "copy, export or download it again"
_causes: ContextVar[list[str] | None] = ContextVar("causes", default=None)


class CutOffError(InputError):
    """A file ends before something that is needed."""


def cut_off_error(cause: str) -> CutOffError:
    """The refusal of a file that is cut off."""
    return CutOffError(f"{cause}; {_REMEDY}")


def report_cut(cause: str, is_tolerated: bool = False) -> None:
    """Note the cause if the file is being recovered. Otherwise refuse the file, or warn if the cut is tolerated."""
    if (causes := _causes.get()) is not None:
        causes.append(cause)
    elif is_tolerated:
        warn(cause)
    else:
        raise cut_off_error(cause)


@contextmanager
def recovering() -> Iterator[list[str]]:
    """Let the block open what is left of a file. The list receives the causes that readers report."""
    causes: list[str] = []
    token = _causes.set(causes)
    try:
        yield causes
    finally:
        _causes.reset(token)


def count_held(length: int, is_held: Callable[[int], bool]) -> int:
    """How many of ``length`` samples lie before a cut, where only a trial tells whether one does."""
    if not length or is_held(length - 1):
        return length
    return bisect_left(range(length), True, key=lambda sample: not is_held(sample))
