"""The table of a recording's beats, which the passes relabel and from which all else is derived."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pvc_lightning.detection.result import CLASSES
from pvc_lightning.errors import InputError

# The probabilities of N, S and V that stand for a given label. F is a fusion of N and V, and Q is unclassified.
_GIVEN = {"N": (1, 0, 0), "S": (0, 1, 0), "V": (0, 0, 1), "F": (0.5, 0, 0.5), "Q": (1 / 3, 1 / 3, 1 / 3)}


@dataclass(frozen=True, eq=False)
class BeatTable:
    """A row for each beat of one recording, in time order. It may come from a network or from a person.

    Attributes:
        samples: ``(beats,)`` rising int64 positions.
        labels: ``(beats,)`` of ``"N"``, ``"S"`` and ``"V"``. A person may also give ``"F"`` and ``"Q"``.
        probabilities: ``(beats, 3)`` for N, S and V. Each row sums to 1.
        fs: The rate in Hz that ``samples`` count in.

    Examples:
        >>> BeatTable.from_labels([100, 350, 800], ["N", "V", "N"], fs=360).probabilities[1].tolist()
        [0.0, 0.0, 1.0]
    """

    samples: np.ndarray
    labels: np.ndarray
    probabilities: np.ndarray
    fs: float

    @classmethod
    def from_probabilities(cls, samples: np.ndarray, probabilities: np.ndarray, fs: float) -> Self:
        """Label each beat with its most probable class."""
        return cls(samples, np.array(CLASSES)[probabilities.argmax(axis=1)], probabilities, fs)

    @classmethod
    def from_labels(cls, samples: ArrayLike, labels: ArrayLike, fs: float) -> Self:
        """Take labels as certain, such as a database's or a reviewer's."""
        samples, labels = np.asarray(samples, np.int64), np.asarray(labels, str)
        if samples.ndim != 1 or samples.shape != labels.shape or (np.diff(samples) <= 0).any():
            raise InputError("a table of beats needs rising samples, and one label for each")
        names, rows = np.unique(labels, return_inverse=True)
        if unknown := sorted(set(names.tolist()) - set(_GIVEN)):
            raise InputError(f"{unknown[0][:20]!r} is not a beat's label; give N, S, V, F or Q")
        probabilities = np.array([_GIVEN[name] for name in names], float).reshape(-1, len(CLASSES))
        return cls(samples, labels.astype("U1"), probabilities[rows], fs)

    def __len__(self) -> int:
        return len(self.samples)
