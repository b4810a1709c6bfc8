"""A simulated recording with its true beats, and detections of it that are wrong in known ways."""

from functools import cache

import numpy as np

from pvc_lightning.detection import BeatTable, derive_detection
from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.simulator import simulate_ecg
from pvc_lightning.ecg.spans import NO_SPANS
from pvc_lightning.review._state import ReviewState

FS = 250


@cache
def recording():
    record, beats = simulate_ecg(180, FS, seed=3)
    return record.signal[0], beats.samples, beats.classes


def detection_of(samples, labels, sureness=0.99, **spans):
    probabilities = np.where(
        np.asarray(labels)[:, None] == np.array(list("NSV")), sureness, (1 - sureness) / 2
    )
    table = BeatTable.from_probabilities(np.asarray(samples), probabilities, FS)
    known = {"AF": NO_SPANS, "VF": NO_SPANS, "asystole": NO_SPANS} | spans
    return derive_detection(table, len(recording()[0]), known)


def state_of(detection=None, edits=()):
    signal, samples, labels = recording()
    return ReviewState([Lead.from_array(signal, FS)], detection or detection_of(samples, labels), edits)


def beats_of(detection):
    return dict(zip(detection.samples.tolist(), detection.labels.tolist(), strict=True))
