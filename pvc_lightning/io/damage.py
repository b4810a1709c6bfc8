"""Turns what a library raises for a damaged file into one line for the user."""

from collections.abc import Iterator
from contextlib import contextmanager

from pvc_lightning.errors import InputError


@contextmanager
def refusing(errors: tuple[type[Exception], ...], message: str) -> Iterator[None]:
    """Raise an ``InputError`` with this message for these errors. One that has its own cause passes."""
    try:
        yield
    except InputError:
        raise
    except errors as error:
        raise InputError(message) from error
