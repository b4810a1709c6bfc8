"""Resampling and filtering of a recording of any length, in bounded memory."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.signal import resample_poly

from pvc_lightning.ecg.filters import Filter
from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError

PIECE_S = 1800.0
# Each piece is filtered with this much of its neighbours: a 0.4 Hz edge has rung out to 1e-12 by then.
MARGIN_S = 30.0


@dataclass(frozen=True)
class Preprocessing:
    """What is done to a whole recording before anything is cut from it.

    Args:
        fs: The rate to resample to, in Hz. None keeps each recording's own.
        filters: Applied in order, after resampling.
    """

    fs: float | None = None
    filters: Sequence[Filter] = ()

    def __post_init__(self) -> None:
        if self.fs is not None and not self.fs > 0:
            raise InputError(f"preprocessing.fs must be above 0 Hz, not {self.fs}")
        object.__setattr__(self, "filters", tuple(self.filters))

    def ratio(self, fs: float) -> Fraction:
        """Samples out for each sample in. Move positions by this, not by the nominal rates, or they drift."""
        return Fraction(1) if self.fs is None else Fraction(self.fs / fs).limit_denominator(2000)

    def apply(self, signal: np.ndarray, fs: float) -> np.ndarray:
        """Turn ``(leads, samples)`` at ``fs`` into float32. Missing samples are bridged by straight lines."""
        signal = np.stack([_bridge_gaps(lead) for lead in signal])
        ratio = self.ratio(fs)
        if ratio != 1:
            signal = resample_poly(signal, ratio.numerator, ratio.denominator, axis=-1, padtype="edge")
        for step in self.filters:
            signal = step(signal, self.fs or fs)
        return signal.astype(np.float32)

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


def _bridge_gaps(lead: np.ndarray) -> np.ndarray:
    known = np.isfinite(lead)
    if known.all():
        return lead
    if not known.any():
        return np.zeros_like(lead)
    return np.interp(np.arange(len(lead)), np.flatnonzero(known), lead[known])
