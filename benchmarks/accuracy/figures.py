"""What the reports share: reading leads, and wording counts."""

from dataclasses import replace

import numpy as np

from pvc_lightning.ecg.beats import Beats
from pvc_lightning.ecg.spans import find_spans
from pvc_lightning.scoring.beat_by_beat import LABELS, score_beats
from pvc_lightning.scoring.comparison import EC57
from pvc_lightning.scoring.counts import Counts
from pvc_lightning.scoring.tables import percent


def describe(counts):
    """Se / +P / F1."""
    return " / ".join(percent(value) for value in (counts.se, counts.ppv, counts.f1))


def tally(truths, calls):
    """Se / +P / F1 of calls of yes or no."""
    pairs = list(zip(truths, calls, strict=True))
    counts = Counts(*(pairs.count(pair) for pair in ((True, True), (False, True), (True, False))))
    return f"{describe(counts)} of {sum(truths)}"


def choose_leads(detector, single, name_of_all):
    """Names and columns: those single leads, and all together if the detector takes that."""
    return [*single.items(), *[(name_of_all, slice(None))] * detector.takes_several_leads]


def read_leads(source, detector):
    """``(samples, leads)``: all that the detector can take."""
    database, record = source.database, source.record
    count = len(database.header(record).leads) if detector.takes_several_leads else 1
    return database.read_record(record, count).signal.T


def called_in(detection):
    """The labels of its beats and of its episodes."""
    return {*detection.labels, *(each.label for each in detection.episodes)}


def longest_run(detection):
    """The most beats in a row that are S or V."""
    return int(np.diff(find_spans(detection.labels != "N")).max(initial=0))


def count_ectopic_calls(score, truth):
    """How many reference beats of that class were called S or V, and how many there are."""
    row = score.confusion[LABELS.index(truth)]
    return int(row[LABELS.index("S")] + row[LABELS.index("V")]), int(row.sum())


def score_whole(source, detection):
    """The beats against the record's own labels, with no learning period."""
    reference, calls = (
        source.database.read_annotations(source.record),
        Beats(detection.samples, detection.labels),
    )
    return score_beats(reference, calls, source.fs, detection.n_samples, replace(EC57, skip_s=0))
