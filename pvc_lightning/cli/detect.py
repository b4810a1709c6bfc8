"""``pvc detect``: labels the beats and episodes of recordings."""

import argparse
import io
import sys
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from pvc_lightning.cli import print_error
from pvc_lightning.cli._recording_options import (
    add_recording_options,
    check_recording_options,
    find_recordings,
    label_recording,
    open_recording_leads,
)
from pvc_lightning.cli.parser import CommandParser
from pvc_lightning.detection import outputs
from pvc_lightning.detection.detector import Detector
from pvc_lightning.detection.summary import summarise
from pvc_lightning.errors import InputError, InputWarning, warn
from pvc_lightning.io._write_errors import WriteError
from pvc_lightning.io.archives import unpacked_name
from pvc_lightning.io.inputs import Input
from pvc_lightning.io.leads import NoSignalError
from pvc_lightning.io.recording_files import files_of
from pvc_lightning.report.wording import counted, describe, describe_leads


def main(argv: Sequence[str]) -> int:
    """Label each recording. One that fails is reported, the rest go on, and the exit code is then 2."""
    options = _parse(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # The name of a file or a lead may have letters that the terminal lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    inputs = find_recordings(options)
    protected = {file.resolve() for item in inputs for file in files_of(item.path)}
    detector = Detector.load(options.model)
    labelled = failed = 0
    for item in _with_progress(inputs):
        try:
            _refuse_to_overwrite(item, options, protected)
            _label(item, detector, options)
            labelled += 1
        except (BrokenPipeError, WriteError):
            raise
        except (InputError, OSError) as error:
            if isinstance(error, NoSignalError) and not item.is_named:
                warn(f"skipped {error}")
            else:
                print_error(error)
                failed += 1
    if labelled:
        failures = f", {failed:,} failed" if failed else ""
        print(
            f"{counted(labelled, 'recording')} labelled into {options.out}{failures}. This is not a diagnosis."
        )
    elif not failed:
        raise InputError("none of these files is a recording; name one, or the folder that it is in")
    return 2 if failed else 0


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = CommandParser(
        "detect",
        epilog="Writes STEM.beats.csv, STEM.summary.json and the WFDB annotations STEM.pvc (beats) and STEM.rhy "
        "(beats and rhythms) for each recording.",
    )
    add_recording_options(parser)
    parser.add_argument("--report", action="store_true", help="also write the Holter report STEM.html")
    options = parser.parse_intermixed_args(argv)
    check_recording_options(options)
    return options


def _with_progress(inputs: list[Input]) -> Iterator[Input]:
    if len(inputs) == 1 or not sys.stderr.isatty():
        yield from inputs
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    console = Console(stderr=True, soft_wrap=True)
    # Printed lines pass through the bar's console to stay above it, but not if they are bound for a file.
    with Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as progress:
        yield from progress.track(inputs, description="Labelling")


def _refuse_to_overwrite(item: Input, options: argparse.Namespace, protected: set[Path]) -> None:
    for suffix in (*outputs.ALWAYS_WRITTEN, *[outputs.REPORT] * options.report):
        if (target := options.out / f"{item.stem}{suffix}").resolve() in protected:
            raise InputError(
                f"{item.shown}: its output {target} would replace an input; choose another --out"
            )
    if (table := options.out / f"{item.stem}{outputs.BEATS}").exists():
        from pvc_lightning.io.formats.beat_table import is_corrected

        if is_corrected(options.out / item.stem):
            raise InputError(f"{table} may hold corrections; choose another --out, or delete it")


def _label(item: Input, detector: Detector, options: argparse.Namespace) -> None:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        leads = open_recording_leads(item, options, detector)
        detection = label_recording(item, leads, detector)
    notes = [str(warning.message) for warning in caught if warning.category is InputWarning]
    summary = summarise(detection)
    if summary.unreadable_s > summary.analysed_s or summary.lacks_beats:
        finding = "no beats were found" if summary.lacks_beats else "most of it is unreadable"
        notes.append(f"{finding}; check the lead and the sampling rate")
    stem = options.out / item.stem
    first, *others = (lead.name for lead in leads)
    provenance = outputs.Provenance(item.path.name, first, detector.trained_on, notes, others)
    outputs.write_outputs(stem, provenance, detection, summary)
    if options.report:
        from pvc_lightning.report.holter import write_report

        write_report(Path(f"{stem}{outputs.REPORT}"), item.stem, leads, detection, summary)
    renamed = f", written as {item.stem}" if item.stem != unpacked_name(item.path).stem else ""
    print(
        f"{item.shown}: {describe_leads(leads, detection)}{renamed}",
        *describe(summary),
        sep="\n  ",
        flush=True,
    )
    for warning in caught:
        if warning.category is not InputWarning:
            warnings.warn(warning.message, stacklevel=1)
    for note in notes:
        warn(f"{item.shown}: {note}")
