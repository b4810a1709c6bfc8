"""Reads a detection back from the files that ``pvc detect`` wrote."""

import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from pvc_lightning.detection._beat_table import BeatTable
from pvc_lightning.detection._derivation import derive_detection
from pvc_lightning.detection.result import Detection
from pvc_lightning.ecg.episodes import VT
from pvc_lightning.ecg.spans import intersect_spans
from pvc_lightning.errors import InputError
from pvc_lightning.io.formats._summary_file import SummaryFile
from pvc_lightning.io.formats.beat_table import BEAT_TABLE, is_corrected, read_beat_table
from pvc_lightning.io.formats.wfdb_header import record_file

_COLUMNS = np.dtype([("sample", np.int64), ("time_s", float), ("label", "U1"), ("probabilities", float, 3)])
# Three probabilities, each written with four decimals, sum to 1 within this.
_ROUNDING = 2e-4


def read_detection(stem: str | Path) -> Detection:
    """Read ``STEM.beats.csv`` and ``STEM.summary.json``, as any release wrote them.

    If a person has corrected the table, its labels count as certain, and the episodes of VT follow them.

    Args:
        stem: The path of those files without their extensions, such as ``labels/100``.

    Raises:
        InputError: A file is missing or damaged.
    """
    summary = SummaryFile.read(Path(stem))
    corrected = is_corrected(Path(stem))
    beats = _read_beats(Path(stem), summary.fs, summary.n_samples, corrected)
    spans = {label: summary.episode_spans(label) for label in summary.rhythms or ()}
    tachycardias = None if corrected else spans.get(VT)
    detection = derive_detection(
        beats, summary.n_samples, spans, summary.unreadable, summary.ectopic_only, tachycardias
    )
    quiet = intersect_spans(summary.quiet, detection.unreadable)
    return replace(detection, quiet=quiet, readable_shares=summary.readable_shares)


def _read_beats(stem: Path, fs: float, n_samples: int, corrected: bool) -> BeatTable:
    path = record_file(stem, BEAT_TABLE)
    if not path.is_file():
        raise InputError(f"{path} is missing; label the recording again")
    if not corrected:
        # A table without beats is no cause for a warning, and one with spoilt probabilities still has its labels.
        with suppress(ValueError), warnings.catch_warnings(action="ignore", category=UserWarning):
            rows = np.loadtxt(path, _COLUMNS, delimiter=",", skiprows=1, usecols=range(6), ndmin=1)
            totals = rows["probabilities"].sum(axis=1, keepdims=True)
            if (np.abs(totals - 1) < _ROUNDING).all():
                return BeatTable(
                    rows["sample"].copy(), rows["label"].copy(), rows["probabilities"] / totals, fs
                )
    marks = read_beat_table(path, fs, n_samples)
    return BeatTable.from_labels(marks.samples, marks.symbols, fs)
