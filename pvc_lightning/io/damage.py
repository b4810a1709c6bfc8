"""Turns what a library does with a damaged file into one line for the user."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pvc_lightning.errors import InputError

_TRIAL_S = 60


@contextmanager
def refusing(errors: tuple[type[Exception], ...], message: str) -> Iterator[None]:
    """Raise an ``InputError`` with this message for these errors. One that has its own cause passes."""
    try:
        yield
    except InputError:
        raise
    except errors as error:
        raise InputError(message) from error


def survives(read: Callable[[str], object], path: Path) -> bool:
    """Whether a process of its own gets through ``read(path)``, be it with an exception, and does not crash or hang."""
    script = f"import sys; from {read.__module__} import {read.__name__} as read; read(sys.argv[1])"
    try:
        trial = subprocess.run(
            [sys.executable, "-P", "-c", script, path],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_TRIAL_S,
        )
    except subprocess.TimeoutExpired:
        return False
    return trial.returncode in (0, 1)
