"""The ``pvc`` command: a dispatcher that imports only the chosen command, since torch takes seconds."""

import importlib
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from pvc_lightning import __version__
from pvc_lightning.errors import InputError, InputWarning
from pvc_lightning.io._write_errors import find_write_error

# Each command is the module of its name in this package, with a ``main(argv) -> int``.
COMMANDS = {
    "detect": "Label the beats of recordings",
    "review": "Correct the labels of recordings in the browser",
    "explain": "Say why beats of a recording got their labels",
    "cohort": "Tabulate the recordings that were labelled into a folder",
    "score": "EC57 statistics of test annotations against reference ones",
    "fit": "Train a network, or resume its training",
    "validate": "Score a run on its validation patients",
    "test": "Score a run on its test patients and write results.json",
    "predict": "Write a run's output for each beat as a table",
    "sweep": "Run a grid of experiments, or search for the best settings",
    "compare": "Tabulate runs with intervals, and test the differences between them",
    "calibrate": "Fit a temperature and thresholds on validation patients",
    "ensemble": "Join the seeds or folds of one config into one model",
    "dashboard": "Save a W&B workspace that is laid out for these runs",
    "export": "Turn trained runs into a detector folder",
    "configs": "List the shipped experiments",
    "download": "Get databases from PhysioNet",
    "simulate": "Write a simulated database",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command that ``argv`` names, and return its exit code."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    if not arguments or arguments[0] in ("-h", "--help"):
        print(_usage())
        return 0
    if arguments[0] == "--version":
        print(f"pvc-lightning {__version__}")
        return 0
    try:
        return _run(arguments[0], arguments[1:])
    except Exception as error:
        if not isinstance(error, InputError | OSError) and find_write_error(error) is None:
            raise
        print_error(error)
        return 2
    except KeyboardInterrupt:
        return 130


def print_error(error: Exception) -> None:
    """Print an error as one line on standard error."""
    print("pvc: error:", _describe_error(error), file=sys.stderr)


def _describe_error(error: Exception) -> str:
    # torch puts the traceback of a DataLoader's worker before the message.
    message = str(error).rpartition(f"\n{type(error).__module__}.{type(error).__name__}: ")[2]
    if not isinstance(error, InputError) and (failure := find_write_error(error)):
        message = f"cannot write{f' in {failure.filename}' if failure.filename else ''}: {failure.strerror}"
    elif isinstance(error, OSError) and error.filename is not None:
        message = f"{error.filename}: {error.strerror}"
    return " ".join(message.split())


@contextmanager
def brief_warnings() -> Iterator[None]:
    """Print each ``InputWarning`` as one line. Enter it after importing Lightning, which sets its own format."""
    format_warning = warnings.formatwarning

    def format_briefly(message, category, *where):  # type: ignore[no-untyped-def]
        if issubclass(category, InputWarning):
            return f"pvc: warning: {message}\n"
        return format_warning(message, category, *where)

    warnings.formatwarning = format_briefly
    try:
        yield
    finally:
        warnings.formatwarning = format_warning


def _run(command: str, arguments: list[str]) -> int:
    if command not in COMMANDS:
        raise InputError(f"there is no command {command!r}; choose one of {', '.join(COMMANDS)}")
    module = importlib.import_module(f"{__name__}.{command}")
    with brief_warnings():
        return module.main(arguments)


def _usage() -> str:
    rows = "\n".join(f"  {name:<10}{summary}" for name, summary in COMMANDS.items())
    return (
        "usage: pvc COMMAND [options]\n\n"
        "Train, compare and run detectors of premature beats in ECG. Not a medical device.\n\n"
        f"commands:\n{rows}\n\n"
        "pvc COMMAND --help lists a command's options."
    )
