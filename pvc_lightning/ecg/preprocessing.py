"""Resampling and filtering of a recording of any length, in bounded memory."""

import math
from abc import ABC
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import lru_cache

import numpy as np
import scipy

from pvc_lightning.ecg.band import remove_baseline, resample_below
from pvc_lightning.ecg.dropouts import bridge_gaps
from pvc_lightning.ecg.filters import Filter
from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError

# A long recording is filtered in pieces of this length, which bounds the memory in use.
PIECE_S = 1800.0
# Each piece is filtered with this much of its neighbours: a 0.4 Hz edge has rung out to 1e-12 by then.
MARGIN_S = 30.0
# The quick resampler needs a filter for each phase, so the ratio of the rates is rounded to one with this many.
_MOST_PHASES = 64


# jsonargparse accepts a class_path for a dataclass only if one of its bases is no dataclass, as ABC is not.
@dataclass(frozen=True, eq=False)
class Preprocessing(ABC):  # noqa: B024
    """What is done to a whole recording before anything is cut from it, in training and in a detector.

    Args:
        fs: The rate to resample to, in Hz. None keeps each recording's own.
        filters: Applied in order, last.
        highpass_hz: Remove the baseline by running means, which halve the amplitude at this frequency.
        lowpass_hz: Resample and low-pass in one quick step, which halves the amplitude at this frequency.
            ``fs`` is then met within 1%, by the fraction that ``ratio`` gives.
    """

    fs: float | None = None
    filters: Sequence[Filter] = ()
    highpass_hz: float | None = None
    lowpass_hz: float | None = None

    def __post_init__(self) -> None:
        if self.fs is not None and not self.fs > 0:
            raise InputError(f"preprocessing.fs must be above 0 Hz, not {self.fs}")
        edges = [edge for edge in (self.highpass_hz, self.lowpass_hz) if edge is not None]
        edges.append((self.fs or 2000) / 2)
        if len(edges) > 1 and not (edges[0] >= 0.2 and (np.diff(edges) > 0).all() and edges[-1] <= 1000):
            raise InputError("preprocessing needs 0.2 ≤ highpass_hz < lowpass_hz < fs / 2, and fs ≤ 2,000 Hz")
        object.__setattr__(self, "filters", tuple(self.filters))

    # A subclass that only has other defaults does the same to a signal, and is equal.
    def __eq__(self, other: object) -> bool:
        return self._identity == getattr(other, "_identity", None)

    def __hash__(self) -> int:
        return hash(self._identity)

    @property
    def reach_s(self) -> float:
        """How far from an output sample the input can affect it."""
        if self.filters or self.highpass_hz is None:
            return MARGIN_S
        return 0.5 / self.highpass_hz

    def ratio(self, fs: float) -> Fraction:
        """Samples out for each sample in. Move positions by this, not by the nominal rates, or they drift."""
        if self.fs is None:
            return Fraction(1)
        if self.lowpass_hz is None:
            return Fraction(self.fs / fs).limit_denominator(2000)
        return _ratio_of_few_phases(fs / self.fs)

    def apply(self, signal: np.ndarray, fs: float) -> np.ndarray:
        """Turn ``(leads, samples)`` at ``fs`` into float32. Missing samples are bridged."""
        return self._apply(np.stack([bridge_gaps(lead, fs) for lead in signal]), fs)

    def apply_to_lead(self, lead: np.ndarray, fs: float) -> np.ndarray:
        """The same for ``(samples,)`` of which none is missing."""
        return self._apply(lead[None], fs)[0]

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

    def _apply(self, signal: np.ndarray, fs: float) -> np.ndarray:
        ratio = self.ratio(fs)
        if self.lowpass_hz is not None:
            cutoff = min(self.lowpass_hz, 0.45 * fs) / fs
            signal = np.stack([resample_below(lead, ratio, cutoff) for lead in signal])
        elif ratio != 1:
            signal = scipy.signal.resample_poly(signal, *ratio.as_integer_ratio(), axis=-1, padtype="edge")
        if self.highpass_hz is not None:
            signal = remove_baseline(signal, self.fs or fs, self.highpass_hz)
        for step in self.filters:
            signal = step(signal, self.fs or fs)
        return signal.astype(np.float32)

    @property
    def _identity(self) -> tuple[object, ...]:
        return type(self).apply, *(getattr(self, field.name) for field in fields(self))


@lru_cache(maxsize=16)
def _ratio_of_few_phases(decimation: float) -> Fraction:
    return 1 / Fraction(decimation).limit_denominator(_MOST_PHASES)
