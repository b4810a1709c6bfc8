"""What a detector says about one lead."""

from dataclasses import dataclass

import numpy as np

CLASSES = ("N", "S", "V")


@dataclass(frozen=True, eq=False)
class Detection:
    """The labelled beats of one lead.

    Attributes:
        samples: ``(beats,)`` rising int64 positions, at the caller's rate.
        labels: ``(beats,)`` of ``"N"``, ``"S"`` and ``"V"``.
        probabilities: ``(beats, 3)`` for N, S and V. Each row sums to 1.
        unreadable: ``(stretches, 2)`` int64 start and stop samples of flat, clipped, missing or pure-noise
            stretches, in order and apart. They hold no beats.
        fs: Sampling rate in Hz.
        n_samples: Length of the lead.
        ectopic_only: Whether the detector marks only S and V beats, and leaves the normal ones out.
    """

    samples: np.ndarray
    labels: np.ndarray
    probabilities: np.ndarray
    unreadable: np.ndarray
    fs: float
    n_samples: int
    ectopic_only: bool = False
