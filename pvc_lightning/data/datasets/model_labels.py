"""Model-labelled beats for a record that is labelled only as a whole."""

from dataclasses import replace

import numpy as np

from pvc_lightning.data.datasets.excerpts import NOT_A_BEAT, UNCLASSIFIED, Excerpt, N, S, V
from pvc_lightning.detection.stages.finder import BeatFinder

# Class numbers for a candidate of which only so much is known.
NOT_ECTOPIC, NOT_S = UNCLASSIFIED + 1, UNCLASSIFIED + 2
# For each class number, which of a network's four answers are right.
ALLOWED = np.array(
    [
        np.isin(range(NOT_A_BEAT + 1), answers)
        for answers in (
            [N],
            [S],
            [V],
            [NOT_A_BEAT],
            [N, S, V, NOT_A_BEAT],
            [N, NOT_A_BEAT],
            [N, V, NOT_A_BEAT],
        )
    ]
)
# A candidate becomes a beat from this confidence of the finder on.
_SURE_CONFIDENCE = 0.6
# A beat is labelled N if its QRS correlates with the record's median QRS by more than this.
_ALIKE_CORRELATION = 0.92


def open_class(record: Excerpt) -> int:
    """The class number that the record's label gives to any candidate in it."""
    if "S" not in record.absent_classes:
        return UNCLASSIFIED
    return NOT_ECTOPIC if "V" in record.absent_classes else NOT_S


def label_beats(record: Excerpt, finder: BeatFinder) -> Excerpt:
    """Give the record the beats that the finder is sure of in its first lead.

    Where its label rules S out and names no V, those that look like their median are N. The rest are unclassified.
    """
    found = finder.find(record.signal[0])
    positions = found.positions[found.confidence >= _SURE_CONFIDENCE]
    classes = np.full(len(positions), UNCLASSIFIED)
    if len(positions) and "S" in record.absent_classes and "V" not in (record.record_classes or ()):
        reach = round(0.12 * record.fs)
        waves = record.around(positions, np.arange(-reach, reach + 1))[0]
        waves = np.vstack([np.median(waves, axis=0), waves])
        waves -= waves.mean(axis=1, keepdims=True)
        waves /= np.linalg.norm(waves, axis=1, keepdims=True) + 1e-9
        classes[waves[1:] @ waves[0] > _ALIKE_CORRELATION] = N
    return replace(record, positions=positions, classes=classes, symbols=None)
