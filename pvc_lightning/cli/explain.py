"""``pvc explain``: says why a detector gave single beats of a recording their labels."""

import argparse
import io
import sys
from collections.abc import Sequence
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
from pvc_lightning.detection.detector import Detector
from pvc_lightning.detection.result import CLASSES, Detection
from pvc_lightning.errors import InputError, warn
from pvc_lightning.explanation._recordings import Explainer
from pvc_lightning.explanation._shares import PARTS, BeatExplanation
from pvc_lightning.explanation._table import INTERVAL_COLUMNS, SHARE_COLUMNS, interval_cells, share_cells
from pvc_lightning.explanation._times import parse_time
from pvc_lightning.io._write_errors import WriteError
from pvc_lightning.io.atomic import atomic_path
from pvc_lightning.io.inputs import Input
from pvc_lightning.io.leads import NoSignalError
from pvc_lightning.io.recording_files import files_of
from pvc_lightning.io.spreadsheet import save_csv
from pvc_lightning.plots._explanations import BeatRow, SharedScales, plot_beat_rows
from pvc_lightning.plots.style import paper_style
from pvc_lightning.report.wording import counted

_TABLE = ".explanations.csv"
_COLUMNS = (
    *("sample", "time_s", "label", "probability"),
    *SHARE_COLUMNS,
    *("network_label", "decided_by"),
    *INTERVAL_COLUMNS,
    *("notes", "picture"),
)
# Each beat takes about half a second, and its ECG is kept until all are drawn.
_MOST_TIMES = 1000
# No time within a rhythm is further than this from a beat.
_FAR_S = 2.0


def main(argv: Sequence[str]) -> int:
    """Explain those beats of each recording. One that fails is reported, the rest go on, and the exit code is 2."""
    options = _parse(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # The name of a file may have letters that the terminal lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    inputs, detector = find_recordings(options), Detector.load(options.model)
    protected = {file.resolve() for item in inputs for file in files_of(item.path)}
    explained = failed = 0
    for item in inputs:
        try:
            if (table := options.out / f"{item.stem}{_TABLE}").resolve() in protected:
                raise InputError(
                    f"{item.shown}: its output {table} would replace an input; choose another --out"
                )
            explained += _explain_recording(item, detector, options)
        except (BrokenPipeError, WriteError):
            raise
        except (InputError, OSError) as error:
            if isinstance(error, NoSignalError) and not item.is_named:
                warn(f"skipped {error}")
            else:
                print_error(error)
                failed += 1
    if explained:
        print(f"{counted(explained, 'beat')} explained into {options.out}. This is not a diagnosis.")
    elif not failed:
        raise InputError("none of these files is a recording; name one, or the folder that it is in")
    return 2 if failed else 0


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = CommandParser(
        "explain",
        epilog=f"Writes STEM{_TABLE} for each recording, and a picture STEM.SAMPLE.png for each beat.",
    )
    add_recording_options(parser)
    parser.add_argument(
        "--at",
        type=_seconds,
        nargs="+",
        action="extend",
        required=True,
        metavar="SECONDS",
        help="times from the recording's start, in seconds or as h:mm:ss; the beat nearest each is explained",
    )
    parser.add_argument("--pdf", action="store_true", help="also save each picture as a PDF")
    options = parser.parse_intermixed_args(argv)
    check_recording_options(options)
    if len(options.at) > _MOST_TIMES:
        raise InputError(f"--at takes up to {_MOST_TIMES:,} times; for more, use Explainer in Python")
    return options


def _seconds(text: str) -> float:
    try:
        return parse_time(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is no time; give seconds from the start or h:mm:ss, after the files"
        ) from None


def _explain_recording(item: Input, detector: Detector, options: argparse.Namespace) -> int:
    """Write one recording's table and pictures, and give the number of its beats that were explained."""
    leads = open_recording_leads(item, options, detector)
    if max(options.at) > (length_s := leads[0].n_samples / leads[0].fs):
        raise InputError(
            f"{item.shown} ends at {length_s:.10g} s; give --at a time before that, not {max(options.at):.10g}"
        )
    detection = label_recording(item, leads, detector)
    if not len(detection.samples):
        raise InputError(f"{item.shown}: no beats were labelled; check the lead and the sampling rate")
    beats = list(dict.fromkeys(_nearest_beat(item, detection, time_s) for time_s in options.at))
    explainer = Explainer(detector, leads, detection)
    rows = [
        BeatRow(_title(item, detection, beat), explainer.explain(detection.samples[beat])) for beat in beats
    ]

    scales = SharedScales.of(rows)
    table: list[Sequence[object]] = [_COLUMNS]
    for beat, row in zip(beats, rows, strict=True):
        picture = options.out / f"{item.stem}.{row.explanation.sample}.png"
        _save_picture(picture, row, scales, options.pdf)
        table.append((*_cells(detection, beat, row.explanation), picture.name))
        print(row.title, _in_words(row.explanation), *row.explanation.notes, sep="\n  ", flush=True)
    save_csv(options.out / f"{item.stem}{_TABLE}", table)
    return len(beats)


def _nearest_beat(item: Input, detection: Detection, time_s: float) -> int:
    distances_s = abs(detection.samples / detection.fs - time_s)
    if distances_s.min() > _FAR_S:
        warn(f"{item.shown}: the labelled beat nearest to {time_s:.10g} s is {distances_s.min():.1f} s away")
    return int(distances_s.argmin())


def _probability(detection: Detection, beat: int) -> float:
    return float(detection.probabilities[beat, CLASSES.index(detection.labels[beat])])


def _title(item: Input, detection: Detection, beat: int) -> str:
    time_s = detection.samples[beat] / detection.fs
    return (
        f"{item.stem} at {time_s:.2f} s: {detection.labels[beat]} (p = {_probability(detection, beat):.2f})"
    )


def _in_words(explanation: BeatExplanation) -> str:
    shares = explanation.shares
    parts = ", ".join(f"{PARTS[name]} {round(share, 1) + 0.0:+.1f}" for name, share in shares.parts.items())
    return f"Log-odds {shares.log_odds:+.1f}: usual beat {shares.usual:+.1f}, {parts}"


def _cells(detection: Detection, beat: int, explanation: BeatExplanation) -> list[object]:
    return [
        explanation.sample,
        round(float(detection.samples[beat] / detection.fs), 3),
        explanation.label,
        round(_probability(detection, beat), 4),
        *share_cells(explanation),
        explanation.network_label,
        explanation.decided_by,
        *interval_cells(explanation),
        " ".join(explanation.notes),
    ]


def _save_picture(path: Path, row: BeatRow, scales: SharedScales, as_pdf_too: bool) -> None:
    with paper_style():
        figure, _ = plot_beat_rows("", [row], scales)
        for extension in ("png", "pdf") if as_pdf_too else ("png",):
            with atomic_path(path.with_suffix(f".{extension}")) as temporary:
                figure.savefig(temporary, format=extension)
