"""A recording's own annotations as its detection, with or without its signal."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pvc_lightning.detection._beat_table import BeatTable
from pvc_lightning.detection._derivation import correct_detection, detection_from_annotations
from pvc_lightning.detection.episodes.asystole import PAUSE_S
from pvc_lightning.detection.result import Detection
from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.spans import merge_spans
from pvc_lightning.errors import InputError, warn
from pvc_lightning.io.formats.wfdb_annotations import read_annotations
from pvc_lightning.io.formats.wfdb_header import read_rate, record_file
from pvc_lightning.io.limits import check_duration

# Annotations that start this late or end this early cover only a part of their recording.
_LONGEST_UNMARKED_END_S = 30
# So much of the middle of a pause is searched for missing samples.
_SEARCHED_S = 60


def read_annotated(stem: Path, annotator: str, leads: Sequence[Lead], stated_length: int = 0) -> Detection:
    """The beats and rhythms of ``STEM.ANNOTATOR``. Time that the annotator could not or did not read is unreadable.

    Args:
        stem: The recording's path without its extension.
        annotator: The extension of its annotation file.
        leads: Its leads. There are none if it has only a WFDB header.
        stated_length: The samples that such a header states. With 0, the recording ends at the last mark.
    """
    marks = read_annotations(stem, annotator)
    if not len(marks.beats):
        raise InputError(f"{record_file(stem, annotator).name} marks no beats; give --labels another suffix")
    fs = leads[0].fs if leads else read_rate(stem)
    marks = marks.at_rate(fs)
    n_samples = leads[0].n_samples if leads else stated_length or int(marks.samples[-1]) + 1
    check_duration(n_samples / fs)
    if beyond := int((marks.beats.samples >= n_samples).sum()):
        warn(f"{beyond:,} annotated beats lie past the end of the recording, and are left out; check --fs")
    detection = detection_from_annotations(marks, fs, n_samples)
    lost = np.concatenate([detection.unreadable, _unmarked_ends(detection), _gaps(detection, leads)])
    beats = BeatTable(detection.samples, detection.labels, detection.probabilities, fs)
    return correct_detection(replace(detection, unreadable=merge_spans(lost)), beats)


def _unmarked_ends(detection: Detection) -> np.ndarray:
    """The spans before the first beat and after the last, if they are long."""
    first, last = detection.samples[[0, -1]] if len(detection.samples) else (0, -1)
    ends = np.array([[0, first], [last + 1, detection.n_samples]])
    return ends[np.diff(ends)[:, 0] > _LONGEST_UNMARKED_END_S * detection.fs]


def _gaps(detection: Detection, leads: Sequence[Lead]) -> np.ndarray:
    """The spans of the seeming pauses in which every lead has samples missing."""
    between = np.column_stack([detection.samples[:-1] + 1, detection.samples[1:]])
    pauses = between[np.diff(detection.samples) >= PAUSE_S * detection.fs]
    reach = round(_SEARCHED_S / 2 * detection.fs)

    def is_gap(start: int, stop: int) -> bool:
        middle = (start + stop) // 2
        pieces = (lead.read(max(start, middle - reach), min(stop, middle + reach)) for lead in leads)
        return bool(leads) and all(np.isnan(piece).any() for piece in pieces)

    return pauses[[is_gap(start, stop) for start, stop in pauses.tolist()]]
