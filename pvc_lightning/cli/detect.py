"""``pvc detect``: labels the beats and episodes of recordings."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from pvc_lightning.cli._label_all import add_labelling_options, check_labelling_options, label_recordings
from pvc_lightning.cli._labelling import Status
from pvc_lightning.cli.parser import CommandParser
from pvc_lightning.report.wording import counted


def main(argv: Sequence[str]) -> int:
    """Label each recording. One that fails is reported, the rest go on, and the exit code is then 2."""
    parser = CommandParser(
        "detect",
        epilog="Writes STEM.beats.csv, STEM.summary.json and the WFDB annotations STEM.pvc (beats) and STEM.rhy "
        "(beats and rhythms) for each recording. pvc cohort makes one table of them.",
    )
    add_labelling_options(parser)
    options = parser.parse_intermixed_args(argv)
    check_labelling_options(options)
    counts = Counter(status for _, status in label_recordings(options))
    if counts[Status.LABELLED] or counts[Status.DONE_BEFORE] or not counts[Status.FAILED]:
        print(_describe_counts(counts, options.out))
    return 2 if counts[Status.FAILED] else 0


def _describe_counts(counts: Counter[Status], out: Path) -> str:
    parts = [f"{counted(counts[Status.LABELLED], 'recording')} labelled into {out}"]
    for status, what in ((Status.DONE_BEFORE, "done already"), (Status.FAILED, "failed")):
        if counts[status]:
            parts.append(f"{counts[status]:,} {what}")
    return f"{', '.join(parts)}. This is not a diagnosis."
