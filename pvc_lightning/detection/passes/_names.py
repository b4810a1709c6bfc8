"""The passes that a detector folder may name, and running them.

A name keeps its rule for good, so that a stored folder keeps its labels. A changed rule gets a new name.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pvc_lightning.compat.passes import continue_atrial_runs, weigh_by_prevalence
from pvc_lightning.detection._beat_table import BeatTable
from pvc_lightning.detection.episodes.af_and_vt import continue_ventricular_runs
from pvc_lightning.detection.passes._evidence import Evidence
from pvc_lightning.detection.passes._fibrillation import clear_s_in_af
from pvc_lightning.detection.passes._lone_calls import doubt_lone_calls
from pvc_lightning.detection.passes._pacing import clear_paced_beats
from pvc_lightning.detection.passes._runs import judge_runs
from pvc_lightning.detection.passes._voting import follow_like_beats


@dataclass(frozen=True)
class Pass:
    """One rule over the whole recording.

    Attributes:
        apply: Gives the beats' new ``(beats, 3)`` probabilities, and changes neither argument.
        reason: Tells a user why a label changed. It follows the word "because".
    """

    apply: Callable[[BeatTable, Evidence], np.ndarray]
    reason: str


PASSES = {
    "like_beats": Pass(follow_like_beats, "the call was close, and the beats that are most like it decided"),
    "lone_calls": Pass(
        doubt_lone_calls,
        "the call was close, and it is the first or last beat, or no other beat is surely of that class",
    ),
    "ventricular_runs": Pass(
        lambda beats, _: continue_ventricular_runs(beats.samples, beats.probabilities, beats.fs),
        "it is a fast beat among beats that are mostly V",
    ),
    "runs": Pass(judge_runs, "a run starts or ends only where the rate or the QRS changes"),
    "no_s_in_af": Pass(clear_s_in_af, "no beat is premature for atria that fibrillate"),
    "paced_beats": Pass(clear_paced_beats, "it comes with a pacemaker's spike, and a paced beat counts as N"),
    # Only folders of format 2 need these two.
    "atrial_runs": Pass(
        lambda beats, _: continue_atrial_runs(beats.samples, beats.probabilities, beats.fs),
        "it lies in a steady tachycardia that starts and ends abruptly",
    ),
    "prevalence": Pass(
        lambda beats, _: weigh_by_prevalence(beats.probabilities),
        "the call was close, and was weighed by how common its class is in the 1,000 beats around",
    ),
}
# What ``pvc export`` gives a RhythmNet.
CURRENT_PASSES = ("like_beats", "lone_calls", "ventricular_runs", "runs", "no_s_in_af", "paced_beats")
# What a RhythmNet runs in a folder of format 2, which names no passes.
FORMAT_2_PASSES = ("atrial_runs", "no_s_in_af", "prevalence", "ventricular_runs")


def run_passes(beats: BeatTable, evidence: Evidence, names: Sequence[str]) -> tuple[BeatTable, np.ndarray]:
    """Run those passes in turn.

    Returns:
        The relabelled table, and ``(beats,)`` the name of the last pass that changed each label. The name is
        empty for a beat that ends with the label that it began with.
    """
    first_labels, changed_by = beats.labels, np.full(len(beats), "", object)
    for name in names if len(beats) else ():
        probabilities = PASSES[name].apply(beats, evidence)
        if probabilities is beats.probabilities:
            continue
        relabelled = BeatTable.from_probabilities(beats.samples, probabilities, beats.fs)
        changed_by[relabelled.labels != beats.labels] = name
        beats = relabelled
    changed_by[beats.labels == first_labels] = ""
    return beats, changed_by
