"""A detection as WFDB annotations: its beats, among the marks of its episodes."""

import numpy as np

from pvc_lightning.detection.intervals import episode_spans
from pvc_lightning.detection.result import Detection
from pvc_lightning.ecg.beats import Annotations
from pvc_lightning.ecg.episodes import AF, ASYSTOLE, VF, VT
from pvc_lightning.ecg.spans import within_spans

# WFDB has one rhythm at a time. Where episodes overlap, the earlier of these stands, and the other resumes after it.
_NOTES = {VF: "(VF", ASYSTOLE: "(ASYS", VT: "(VT", AF: "(AFIB"}
_NO_EPISODE = "(N"


def mark_rhythms(detection: Detection) -> Annotations:
    """The beats, a ``+`` at the start and at each change of rhythm, and ``[`` and ``]`` around each VF.

    An episode that lasts to the end is left open. A detector that looks for no rhythm gives the beats alone.
    """
    marks = _changes(detection) if detection.rhythms or detection.episodes else []
    samples, symbols, notes = ([mark[field] for mark in marks] for field in range(3))
    # Before a beat at the same sample, which belongs to the rhythm that starts there.
    places = np.searchsorted(detection.samples, np.array(samples, np.int64))
    return Annotations(
        np.insert(detection.samples, places, samples),
        np.insert(detection.labels.astype("U1"), places, symbols),
        np.insert(np.full(len(detection.samples), "", "U5"), places, notes),
        detection.fs,
    )


def _changes(detection: Detection) -> list[tuple[int, str, str]]:
    """The sample, the symbol and the note of each mark that is no beat."""
    spans = [episode_spans(detection, label) for label in _NOTES]
    edges = np.unique(np.concatenate([[0], *(each.ravel() for each in spans)]))
    edges = edges[edges < detection.n_samples]
    notes = np.select([within_spans(each, edges) for each in spans], list(_NOTES.values()), _NO_EPISODE)
    marks, before = [], ""
    for sample, note in zip(edges.tolist(), notes.tolist(), strict=True):
        if note == before:
            continue
        if before == _NOTES[VF]:
            marks.append((sample, "]", ""))
        # Also before a bracket, since epicmp lets only a rhythm mark end atrial fibrillation.
        marks.append((sample, "+", note))
        if note == _NOTES[VF]:
            marks.append((sample, "[", ""))
        before = note
    return marks
