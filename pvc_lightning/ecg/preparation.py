"""The interface of ``Preprocessing``, for a way of resampling and filtering that it cannot express."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from pvc_lightning.ecg.record import Lead

PIECE_S = 1800.0
# Each piece is filtered with this much of its neighbours: a 0.4 Hz edge has rung out to 1e-12 by then.
MARGIN_S = 30.0


class Preparation(ABC):
    """Subclasses are frozen dataclasses, whose fields key the cache.

    Attributes:
        fs: The rate of the result in Hz, or None for each recording's own.
    """

    fs: float | None

    @property
    def reach_s(self) -> float:
        """How far from an output sample the input can bear on it."""
        return MARGIN_S

    @abstractmethod
    def ratio(self, fs: float) -> Fraction:
        """Samples out for each sample in. Move positions by this, not by the nominal rates, or they drift."""

    @abstractmethod
    def apply(self, signal: np.ndarray, fs: float) -> np.ndarray:
        """Turn ``(leads, samples)`` at ``fs`` into float32. Missing samples are bridged."""

    def apply_to_lead(self, lead: np.ndarray, fs: float) -> np.ndarray:
        """The same for ``(samples,)`` of which none is missing."""
        return self.apply(lead[None], fs)[0]

    def pieces(self, leads: Sequence[Lead]) -> Iterator[np.ndarray]:
        """Yield ``(leads, samples)`` pieces that join into the result of ``apply`` on the whole."""
        fs, n_samples = leads[0].fs, leads[0].n_samples
        ratio = self.ratio(fs)
        # Cuts fall where the two sampling grids meet.
        piece, margin = (
            math.ceil(seconds * fs / ratio.denominator) * ratio.denominator for seconds in (PIECE_S, MARGIN_S)
        )
        for start in range(0, n_samples, piece):
            first, last = max(start - margin, 0), min(start + piece + margin, n_samples)
            done = self.apply(np.stack([lead.read(first, last) for lead in leads]), fs)
            yield done[:, int((start - first) * ratio) :][:, : int(piece * ratio)]
