"""What the passes share: the evidence beside the table of beats, and how a decision becomes probabilities."""

from dataclasses import dataclass, field

import numpy as np

from pvc_lightning.detection._description import BeatDescription
from pvc_lightning.detection.result import CLASSES
from pvc_lightning.ecg._pacing import NO_SPIKES

N, S, V = map(CLASSES.index, "NSV")


@dataclass(frozen=True, eq=False)
class Evidence:
    """What is known of each beat, and stays the same from pass to pass.

    Attributes:
        in_af: ``(beats,)`` whether it lies in an episode of atrial fibrillation.
        description: Its waves and timing.
        pacing_spikes: The rising samples at which a pacemaker fires.
    """

    in_af: np.ndarray
    description: BeatDescription
    pacing_spikes: np.ndarray = field(default_factory=lambda: NO_SPIKES)


def relabel(probabilities: np.ndarray, calls: np.ndarray) -> np.ndarray:
    """Make those class numbers the most probable, by exchanging their probability with the highest."""
    rows, former, relabelled = np.arange(len(calls)), probabilities.argmax(axis=1), probabilities.copy()
    relabelled[rows, former], relabelled[rows, calls] = (
        probabilities[rows, calls],
        probabilities[rows, former],
    )
    return relabelled
