"""What ``pvc detect`` and ``pvc review`` share: their options, and labelling many recordings with word of each."""

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from pvc_lightning.cli import print_error
from pvc_lightning.cli._labelling import Labeller, Outcome, Status
from pvc_lightning.cli._recording_options import (
    add_recording_options,
    check_recording_options,
    find_recordings,
)
from pvc_lightning.cohort._patients import find_input_patients
from pvc_lightning.detection import outputs
from pvc_lightning.detection._failures import Failure
from pvc_lightning.errors import InputError, warn
from pvc_lightning.io._partial_files import remove_abandoned
from pvc_lightning.io._write_errors import WriteError
from pvc_lightning.io.inputs import Input
from pvc_lightning.io.recording_files import files_of

# A recording, and its patient if that is known.
_Task = tuple[Input, str | None]


def add_labelling_options(parser: argparse.ArgumentParser) -> None:
    """Add the options of ``pvc detect``."""
    add_recording_options(parser)
    add = parser.add_argument
    add("--report", action="store_true", help="also write the Holter report STEM.html")
    add(
        "--labels",
        metavar="SUFFIX",
        help="take the beats from each recording's own WFDB annotations with this suffix, such as atr, "
        "and detect nothing",
    )
    add(
        "--jobs",
        type=int,
        default=1,
        metavar="N",
        help="label N recordings at once, each on one core (default: 1)",
    )
    add(
        "--resume",
        action="store_true",
        help="skip recordings that are done with the same detector and options",
    )
    add(
        "--shard",
        type=_parse_shard,
        default=(0, 1),
        metavar="I/N",
        help="label only every Nth recording, starting at number I from 0, as one task of a job array",
    )


def check_labelling_options(options: argparse.Namespace) -> None:
    """Refuse values that no recording could be labelled with."""
    check_recording_options(options)
    if options.jobs < 1:
        raise InputError(f"--jobs takes a number from 1, not {options.jobs}")
    if options.labels is not None:
        options.labels = options.labels.removeprefix(".")
        if not re.fullmatch(r"[\w-]+", options.labels):
            raise InputError(
                f"--labels takes the suffix of WFDB annotations, such as atr, not {options.labels!r}"
            )
        if options.model:
            raise InputError("--labels runs no detector; leave out --model or --labels")


def label_recordings(options: argparse.Namespace, keeps_labels: bool = False) -> list[tuple[Input, Status]]:
    """Label each recording, and return what became of it. One that fails is reported, and the rest go on.

    Args:
        options: Those of ``add_labelling_options``.
        keeps_labels: As ``Labeller.keeps_labels``.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        # The name of a file or a lead may have letters that the terminal lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    inputs = find_recordings(options)
    protected = {file.resolve() for item in inputs for file in files_of(item.path)}
    labeller = Labeller(options, protected, keeps_labels=keeps_labels)
    if options.model:
        labeller.detector  # noqa: B018 - A wrong --model is one mistake, and not one for each recording.
    shard, n_shards = options.shard
    tasks = list(zip(inputs, find_input_patients(inputs), strict=True))[shard::n_shards]
    for folder in {(options.out / item.stem).parent for item, _ in tasks}:
        remove_abandoned(folder)

    statuses = {}
    with closing(_label_all(labeller, tasks)) as outcomes:
        for (item, patient), outcome in _with_progress(outcomes, len(tasks)):
            _tell(outcome)
            if outcome.status in (Status.FAILED, Status.NO_RECORDING):
                _keep_failure(options.out / item.stem, item, patient, outcome)
            statuses[item.stem] = outcome.status
    if list(statuses.values()).count(Status.NO_RECORDING) == len(inputs):
        raise InputError("none of these files is a recording; name one, or the folder that it is in")
    return [(item, statuses[item.stem]) for item, _ in tasks]


def _parse_shard(text: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"(\d{1,9})/(\d{1,9})", text)) or int(found[1]) >= int(found[2]):
        raise argparse.ArgumentTypeError(f"give I/N with I from 0 to N - 1, such as 0/8, not {text!r}")
    return int(found[1]), int(found[2])


def _label_all(labeller: Labeller, tasks: Sequence[_Task]) -> Generator[tuple[_Task, Outcome]]:
    """Each task with its outcome, in the order in which they are finished."""
    n_workers = min(labeller.options.jobs, len(tasks))
    if n_workers <= 1:
        yield from ((task, labeller(*task)) for task in tasks)
        return
    from pvc_lightning.cli._workers import run_in_workers

    for_workers = replace(labeller, threads=1)
    with closing(run_in_workers(for_workers, tasks, n_workers)) as finished:
        for task, outcome in finished:
            died = f"{task[0].shown}: its worker died, perhaps for lack of memory; try fewer --jobs, with --resume"
            yield task, outcome or Outcome(Status.FAILED, died)


def _with_progress(outcomes: Iterator[tuple[_Task, Outcome]], total: int) -> Iterator[tuple[_Task, Outcome]]:
    if total <= 1 or not sys.stderr.isatty():
        yield from outcomes
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    console = Console(stderr=True, soft_wrap=True)
    # Printed lines pass through the bar's console to stay above it, but not if they are bound for a file.
    with Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as progress:
        yield from progress.track(outcomes, total, description="Labelling")


def _tell(outcome: Outcome) -> None:
    if outcome.status is Status.FAILED:
        print_error(InputError(outcome.text))
    elif outcome.status is Status.NO_RECORDING:
        warn(f"skipped {outcome.text}")
    elif outcome.text:
        print(outcome.text, flush=True)
    for warning in outcome.warnings:
        warnings.warn(warning, stacklevel=1)


def _keep_failure(stem: Path, item: Input, patient: str | None, outcome: Outcome) -> None:
    """Leave the reason for ``pvc cohort``. A mistyped name leaves none, and earlier results stand."""
    # Like a summary, it does not name the recording's folder.
    folder = item.shown.parent
    reason = outcome.text.replace(f"{folder}{os.sep}", "") if folder.name else outcome.text
    try:
        if (item.path.is_file() or not item.is_named) and not Path(f"{stem}{outputs.SUMMARY}").exists():
            Failure(item.path.name, reason, outcome.status is Status.NO_RECORDING, patient).write(stem)
    except WriteError:
        raise
    except OSError as error:
        warn(f"{item.shown} will have no row in a cohort's table: {error.strerror}")
