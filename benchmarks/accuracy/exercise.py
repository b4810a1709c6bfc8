"""Real exercise, in which a sinus tachycardia must not pass for a run of ectopic beats."""

import numpy as np

from accuracy.figures import choose_leads, count_ectopic_calls, describe, longest_run, score_whole
from pvc_lightning import detect
from pvc_lightning.io import open_recording
from pvc_lightning.scoring.beat_by_beat import BeatScore


def report_runners(files, detector):
    """Calls in healthy people who run. Nobody has labelled them, so a single call may be right, but a run is not."""
    found = [detector.label(open_recording(file)) for file in files]
    labels = np.concatenate([each.labels for each in found])
    calls = " and ".join(f"{np.sum(labels == label)} {label}" for label in "SV")
    print(f"{len(found)} runners: {calls} among {len(labels)} beats;", end=" ")
    print("the longest run of each is", ", ".join(str(longest_run(each)) for each in found))


def report_exercise_tests(sources, detector):
    """Normal beats that are called ectopic, with each lead taken by itself and with both together."""
    print("Exercise tests: QRS Se / +P / F1; normal beats called S or V; the longest run of S or V")
    for name, columns in choose_leads(detector, {"first lead": 0, "second lead": 1}, "both leads"):
        score, longest = BeatScore(), 0
        for source in sources:
            found = detect(
                source.database.read_record(source.record, 2).signal.T[:, columns], source.fs, detector
            )
            score, longest = score + score_whole(source, found), max(longest, longest_run(found))
        called, normal = count_ectopic_calls(score, "N")
        print(f"  {name}: {describe(score.qrs)}; {called} of {normal}; {longest}")
