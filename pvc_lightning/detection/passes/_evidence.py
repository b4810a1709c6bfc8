"""What a pass may look at beside the table of beats."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Evidence:
    """What is known of each beat, and stays the same from pass to pass.

    Attributes:
        in_af: ``(beats,)`` whether it lies in an episode of atrial fibrillation.
    """

    in_af: np.ndarray
