"""Reads a detection back from the files that ``pvc detect`` wrote."""

import sys
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from pvc_lightning.detection._beat_table import BeatTable
from pvc_lightning.detection._derivation import derive_detection
from pvc_lightning.detection.outputs import BEATS_HEADING, LABELLED_BY
from pvc_lightning.detection.result import Detection
from pvc_lightning.ecg.episodes import VT
from pvc_lightning.ecg.spans import intersect_spans
from pvc_lightning.errors import InputError
from pvc_lightning.io.formats._summary_file import SummaryFile
from pvc_lightning.io.formats.beat_table import BEAT_TABLE, is_corrected, read_beat_table
from pvc_lightning.io.formats.wfdb_header import record_file

_COLUMNS = np.dtype([("sample", np.int64), ("time_s", float), ("label", "U1"), ("probabilities", float, 3)])
_WRITTEN_COLUMNS = len(BEATS_HEADING.split(","))
# Three probabilities, each written with four decimals, sum to 1 within this.
_ROUNDING = 2e-4


def read_detection(stem: str | Path) -> Detection:
    """Read ``STEM.beats.csv`` and ``STEM.summary.json``, as any release wrote them.

    If a person has corrected the table, its labels count as certain, and the episodes of VT follow them.

    Args:
        stem: The path of those files without their extensions, such as ``labels/100``.

    Raises:
        InputError: A file is missing or damaged.

    Examples:
        >>> found = read_detection("labels/sim000")  # after pvc detect simulated/sim000 --out labels
        >>> sorted(set(found.labels.tolist()))
        ['N', 'S', 'V']
    """
    summary = SummaryFile.read(Path(stem))
    corrected = is_corrected(Path(stem))
    beats = _read_beats(Path(stem), summary.fs, summary.n_samples, corrected)
    detection = join_with_summary(beats, summary, keeps_tachycardias=not corrected)
    if summary.is_reviewed and not corrected:
        return replace(detection, labelled_by=_read_labelled_by(Path(stem)))
    return detection


def join_with_summary(beats: BeatTable, summary: SummaryFile, keeps_tachycardias: bool) -> Detection:
    """The detection of those beats and of a summary's spans. VT is the summary's, or else is found in the beats."""
    spans = {label: summary.episode_spans(label) for label in summary.rhythms or ()}
    tachycardias = spans.get(VT) if keeps_tachycardias else None
    detection = derive_detection(
        beats, summary.n_samples, spans, summary.unreadable, summary.ectopic_only, tachycardias
    )
    quiet = intersect_spans(summary.quiet, detection.unreadable)
    return replace(detection, quiet=quiet, readable_shares=summary.readable_shares, checked=summary.checked)


def _read_labelled_by(stem: Path) -> np.ndarray | None:
    """That column of a reviewed table, or None if someone has moved or deleted it."""
    with record_file(stem, BEAT_TABLE).open(encoding="utf-8", errors="replace") as file:
        heading, *cells = ("".join(line.rstrip().split(",")[_WRITTEN_COLUMNS:][:1]) for line in file)
    return np.array(list(map(sys.intern, cells)), object) if heading == LABELLED_BY else None


def _read_beats(stem: Path, fs: float, n_samples: int, corrected: bool) -> BeatTable:
    path = record_file(stem, BEAT_TABLE)
    if not path.is_file():
        raise InputError(f"{path} is missing; label the recording again")
    if not corrected:
        # A table without beats is no cause for a warning, and one with spoilt probabilities still has its labels.
        with suppress(ValueError), warnings.catch_warnings(action="ignore", category=UserWarning):
            columns = range(_WRITTEN_COLUMNS)
            rows = np.loadtxt(
                path, _COLUMNS, delimiter=",", skiprows=1, usecols=columns, ndmin=1, encoding="latin-1"
            )
            totals = rows["probabilities"].sum(axis=1, keepdims=True)
            if (np.abs(totals - 1) < _ROUNDING).all():
                return BeatTable(
                    rows["sample"].copy(), rows["label"].copy(), rows["probabilities"] / totals, fs
                )
    marks = read_beat_table(path, fs, n_samples)
    return BeatTable.from_labels(marks.samples, marks.symbols, fs)
