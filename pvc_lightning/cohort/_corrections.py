"""A summary as it stands today: measured again if its table of beats was corrected, or if its release measured less."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from pvc_lightning.detection import outputs
from pvc_lightning.detection._earlier_outputs import EarlierOutputs
from pvc_lightning.detection._measures.measures import measure
from pvc_lightning.detection._measures.waveforms import Shape, Waveforms
from pvc_lightning.detection._reading import read_detection
from pvc_lightning.detection.result import Detection
from pvc_lightning.detection.summary import summarise
from pvc_lightning.errors import InputError
from pvc_lightning.io.formats._summary_file import SummaryFile
from pvc_lightning.io.formats.wfdb_annotations import read_annotations


@dataclass(frozen=True)
class CurrentSummary:
    """A summary whose figures agree with the table of beats.

    Attributes:
        summary: Its content may be newer than its file.
        is_edited: Whether the table has been saved since it was written, be it only with a note.
        corrected_beats: The beats that were added, deleted or relabelled. A moved beat counts twice. It is None
            if the table is edited and ``STEM.pvc`` is not there to compare it with.
        added_pvcs: The V beats that a person has added or relabelled, whose shapes nothing has examined.
    """

    summary: SummaryFile
    is_edited: bool = False
    corrected_beats: int | None = 0
    added_pvcs: int = 0


def read_current_summary(stem: Path) -> CurrentSummary:
    """Read a recording's summary, and its table of beats only if the summary does not suffice."""
    summary = SummaryFile.read(stem)
    earlier = EarlierOutputs(stem, summary)
    if not earlier.file(outputs.BEATS).is_file():
        return CurrentSummary(summary)
    is_edited = earlier.is_table_edited
    if not is_edited and "measures" in summary.content:
        return CurrentSummary(summary)
    detection = read_detection(stem)
    measures = measure(detection, _read_waveforms(summary))
    if not is_edited:
        return CurrentSummary(replace(summary, content=summary.content | {"measures": asdict(measures)}))
    figures = asdict(replace(summarise(detection), measures=measures))
    return CurrentSummary(
        replace(summary, content=summary.content | figures), True, *_count_changes(earlier, detection)
    )


def _read_waveforms(summary: SummaryFile) -> Waveforms | None:
    if (stored := summary.find("waveforms")) is None:
        return None
    try:
        shapes = (Shape(each["qrs_ms"], tuple(map(int, each["samples"]))) for each in stored["v_shapes"])
        return Waveforms(stored["n_qrs_ms"], tuple(shapes), tuple(map(int, stored["v_ungrouped"])))
    except (KeyError, OverflowError, TypeError, ValueError) as error:
        raise InputError(f"{summary.path} has no valid waveforms; label the recording again") from error


def _count_changes(earlier: EarlierOutputs, corrected: Detection) -> tuple[int | None, int]:
    """The corrected beats and the added PVCs, against the annotations that were written with the table."""
    if not earlier.file(outputs.ANNOTATIONS).is_file():
        return None, 0
    written = read_annotations(earlier.stem, outputs.ANNOTATIONS[1:]).beats
    _, before, after = np.intersect1d(written.samples, corrected.samples, return_indices=True)
    is_same = written.symbols[before] == corrected.labels[after]
    is_changed = np.ones(len(corrected.samples), bool)
    is_changed[after[is_same]] = False
    deleted = len(written) - len(before)
    return int(is_changed.sum()) + deleted, int((corrected.labels[is_changed] == "V").sum())
