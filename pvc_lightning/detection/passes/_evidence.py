"""What a pass may look at beside the table of beats."""

from dataclasses import dataclass, field

import numpy as np

from pvc_lightning.ecg._pacing import NO_SPIKES


@dataclass(frozen=True, eq=False)
class Evidence:
    """What is known of each beat, and stays the same from pass to pass.

    Attributes:
        in_af: ``(beats,)`` whether it lies in an episode of atrial fibrillation.
        pacing_spikes: The rising samples at which a pacemaker fires.
    """

    in_af: np.ndarray
    pacing_spikes: np.ndarray = field(default_factory=lambda: NO_SPIKES)
