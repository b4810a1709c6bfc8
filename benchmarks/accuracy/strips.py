"""Short recordings that are labelled as a whole."""

import numpy as np

from accuracy.figures import called_in, choose_leads, read_leads, tally
from pvc_lightning import detect
from pvc_lightning.ecg.episodes import AF, ASYSTOLE, VF
from pvc_lightning.scoring.tables import percent


def report_handheld(sources, detector):
    """Fibrillation by strip, and calls that a normal strip should not get."""
    labels = [source.database.diagnoses(source.record) for source in sources]
    calls = [called_in(detect(read_leads(source, detector), source.fs, detector)) for source in sources]
    normal = [called for label, called in zip(labels, calls, strict=True) if "N" in label]
    print(
        "cinc2017: AF Se / +P / F1",
        tally(["A" in label for label in labels], [AF in called for called in calls]),
    )
    shares = (f"{percent(np.mean([label in called for called in normal]))}% get {label}" for label in "VS")
    print(f"  of {len(normal)} normal strips,", " and ".join(shares))
    counts = (f"{sum(label in called for called in calls)} get {label}" for label in (VF, ASYSTOLE))
    print(f"  of all {len(calls)},", " and ".join(counts))


def report_twelve_leads(sources, detector):
    """Whether a record gets any V, S or fibrillation, against its diagnoses."""
    print("Twelve-lead records: Se / +P / F1 by record")
    truths = [
        each.database.record_classes(each.record)
        | ({AF} if len(each.database.rhythm_spans(each.record)[AF]) else set())
        for each in sources
    ]
    for name, columns in choose_leads(detector, {"lead II": 0}, "all leads"):
        calls = [
            called_in(detect(read_leads(each, detector)[:, columns], each.fs, detector)) for each in sources
        ]
        figures = (
            f"{label} {tally([label in truth for truth in truths], [label in called for called in calls])}"
            for label in ("V", "S", AF)
        )
        print(f"  {name}: {'; '.join(figures)}")
