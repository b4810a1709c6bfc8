"""The one description of each beat of a recording: its waves in every lead, and its timing.

It needs no network. The passes over a whole recording compare beats by it, and so does the grouping of shapes.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Self

import numpy as np
from scipy.ndimage import median_filter

from pvc_lightning.ecg._products import multiply
from pvc_lightning.ecg.decimation import decimate_lead
from pvc_lightning.ecg.dropouts import bridge_gaps
from pvc_lightning.ecg.inputs.beat_context import BEFORE, FS, WINDOW, cut_windows
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.ecg.record import Lead

PREPARATION = Preprocessing(FS, highpass_hz=0.5, lowpass_hz=40)


@dataclass(frozen=True)
class _Part:
    """A part of a beat: its samples at ``FS`` from the centre of the QRS, and its place among the coefficients."""

    offsets: range
    coefficients: slice


# Each part keeps its first cosine coefficients, so that ten days of three leads take under 200 MB.
P_WAVE = _Part(range(-34, -9), slice(0, 8))  # From -272 to -72 ms, up to 20 Hz
QRS = _Part(range(-9, 16), slice(8, 22))  # To 128 ms, up to 35 Hz
ST_T = _Part(range(16, 45), slice(22, 28))  # To 360 ms, up to 13 Hz
OFFSETS = np.arange(P_WAVE.offsets.start, ST_T.offsets.stop)
N_COEFFICIENTS = ST_T.coefficients.stop

# A mark may lie on any peak of a QRS, so a beat is centred again within this many samples.
_CENTRING_REACH = 6
# A wave that is this many times the usual beat is an artefact, whose exact size does not matter.
_LARGEST_SIZE = 100.0
# NumPy converts int16 far faster than float16.
_UNIT = 32_000
_LOCAL_BEATS = 21
_SHORTEST_RR_S = 0.15
_LONGEST_RR_S = 4.0
_PIECE_S = 600.0

# In ``vectors``, each of these differences is a distance of 1. Waves count in the size of the usual beat.
_SHAPE_SCALE = 1.5
_P_WAVE_SCALE = 0.5
_LOG_RR_SCALE = 0.2


def _cosine_basis() -> np.ndarray:
    """``(offsets, coefficients)`` with orthonormal columns."""
    basis = np.zeros((len(OFFSETS), N_COEFFICIENTS), np.float32)
    for part in (P_WAVE, QRS, ST_T):
        length, count = len(part.offsets), part.coefficients.stop - part.coefficients.start
        cosines = np.cos(np.pi * np.outer(np.arange(length) + 0.5, np.arange(count)) / length)
        basis[np.array(part.offsets) - OFFSETS[0], part.coefficients] = cosines / np.linalg.norm(
            cosines, axis=0
        )
    return basis


_BASIS = _cosine_basis()
# The same for a wave less its mean.
_PROJECTION = _BASIS - _BASIS.mean(axis=0)


@dataclass(frozen=True, eq=False)
class CompactWaves:
    """The waves of some beats, in whatever unit their signal has.

    Attributes:
        directions: ``(beats, leads, coefficients)`` int16 vectors of length ``_UNIT``, or zeros for a silent lead.
        sizes: ``(beats, leads)`` their former lengths.
    """

    directions: np.ndarray
    sizes: np.ndarray

    @classmethod
    def from_windows(cls, windows: np.ndarray) -> Self:
        """From ``(beats, leads, WINDOW)`` of ``cut_windows``."""
        flat = windows.reshape(-1, WINDOW)
        coefficients = _centred_coefficients(flat).reshape(*windows.shape[:2], N_COEFFICIENTS)
        sizes = np.sqrt(np.einsum("...i,...i", coefficients, coefficients, dtype=float)).astype(np.float32)
        coefficients /= np.maximum(sizes, np.finfo(np.float32).tiny)[..., None]
        return cls((coefficients * _UNIT).astype(np.int16), sizes)

    def __getitem__(self, beats: np.ndarray) -> Self:
        return type(self)(self.directions[beats], self.sizes[beats])


@dataclass(frozen=True, eq=False)
class BeatDescription:
    """The waves and the timing of every beat of one recording. No lead's unit, gain or offset counts.

    Attributes:
        waves: In the size of each lead's median beat.
        log_rr: ``(beats + 1,)`` the log of the seconds before each beat, and after the last. An interval that
            is not known is filled in from those around it.

    Examples:
        >>> from pvc_lightning.ecg.simulator import simulate_ecg
        >>> record, beats = simulate_ecg(30, 250)
        >>> description = BeatDescription.from_leads([Lead.from_array(record.signal[0], 250)], beats.samples)
        >>> len(description.vectors()) == len(beats)
        True
    """

    waves: CompactWaves
    log_rr: np.ndarray

    @classmethod
    def from_leads(
        cls, leads: Sequence[Lead], samples: np.ndarray, intervals_s: np.ndarray | None = None
    ) -> Self:
        """Describe the beats at those rising samples. The leads are read a few minutes at a time.

        Args:
            leads: Of one rate and length.
            samples: ``(beats,)``.
            intervals_s: ``(beats - 1,)`` from each beat to the next, with NaN where that is not known, as
                ``intervals.rr_intervals_s`` gives them. None takes all the intervals as they are.
        """
        if intervals_s is None:
            intervals_s = np.diff(samples) / leads[0].fs
        parts = (CompactWaves.from_windows(windows) for windows in _read_windows(leads, samples))
        return cls.join(parts, len(samples), intervals_s)

    @classmethod
    def join(cls, parts: Iterable[CompactWaves], n_beats: int, intervals_s: np.ndarray) -> Self:
        """Put together the waves of ``n_beats`` consecutive beats, with the intervals between them.

        Without any parts, the description has no leads.
        """
        parts = iter(parts)
        first = next(parts, CompactWaves.from_windows(np.empty((n_beats, 0, WINDOW), np.float32)))
        directions = np.empty((n_beats, *first.directions.shape[1:]), np.int16)
        sizes, done = np.empty(directions.shape[:2], np.float32), 0
        for part in chain([first], parts):
            rows = slice(done, done + len(part.sizes))
            directions[rows], sizes[rows], done = part.directions, part.sizes, rows.stop
        for lead_sizes in sizes.T:
            if lead_sizes.any():
                lead_sizes /= np.median(lead_sizes[lead_sizes > 0])
        return cls(
            CompactWaves(directions, np.minimum(sizes, _LARGEST_SIZE)), _fill_log_rr(intervals_s, n_beats)
        )

    def __len__(self) -> int:
        return len(self.waves.sizes)

    def coefficients(self, beats: np.ndarray | slice) -> np.ndarray:
        """``(beats, leads, coefficients)`` float32, of which ``P_WAVE``, ``QRS`` and ``ST_T`` say the parts."""
        return self.waves.directions[beats] * (self.waves.sizes[beats] / _UNIT)[..., None]

    def traces(self, beats: np.ndarray | slice) -> np.ndarray:
        """``(beats, leads, offsets)`` the waves of those beats at ``OFFSETS``, each less its mean."""
        coefficients = self.coefficients(beats)
        flat = multiply(coefficients.reshape(-1, N_COEFFICIENTS), _BASIS.T)
        return flat.reshape(*coefficients.shape[:-1], len(OFFSETS))

    @cached_property
    def local_log_rr(self) -> np.ndarray:
        """``(beats,)`` the median of ``log_rr`` around each beat."""
        return median_filter(self.log_rr, _LOCAL_BEATS, mode="mirror")[:-1]

    def vectors(self, beats: np.ndarray | slice = slice(None), timing_weight: float = 1.0) -> np.ndarray:
        """``(beats, numbers)`` float32. Beats that are alike in shape, P wave and timing lie within about 1."""
        waves = self.coefficients(beats)
        n_beats, n_leads, _ = waves.shape
        # The first coefficient is only the level of the baseline there.
        p_waves = waves[..., P_WAVE.coefficients][..., 1:]
        parts = np.concatenate([waves / _SHAPE_SCALE, p_waves / _P_WAVE_SCALE], axis=-1)
        shapes = parts.reshape(n_beats, n_leads * parts.shape[-1]) / math.sqrt(max(n_leads, 1))

        before, after, local = self.log_rr[:-1][beats], self.log_rr[1:][beats], self.local_log_rr[beats]
        earlier = np.r_[self.log_rr[:1], self.log_rr][:-2][beats]
        timing = np.stack([before - local, after - local, before, earlier, local], axis=1)
        return np.hstack([shapes, timing / (_LOG_RR_SCALE / timing_weight)])


def _centred_coefficients(windows: np.ndarray) -> np.ndarray:
    """``(beats, coefficients)`` from ``(beats, WINDOW)``, around the main deflection to a fraction of a sample."""
    lags = np.arange(1 - _CENTRING_REACH, _CENTRING_REACH, dtype=np.float32)
    near = np.abs(windows[:, BEFORE + 1 - _CENTRING_REACH : BEFORE + _CENTRING_REACH].T, order="C")
    near /= np.maximum(near.max(axis=0), np.finfo(np.float32).tiny)
    # A soft maximum, which cannot jump between an R and an S wave of like size.
    weights = np.square(np.square(near))
    shifts = (lags[:, None] * weights).sum(axis=0) / np.maximum(weights.sum(axis=0), 1)
    whole = np.floor(shifts)
    frames = np.lib.stride_tricks.sliding_window_view(windows, len(OFFSETS) + 1, axis=1)
    cut = frames[np.arange(len(windows)), BEFORE + OFFSETS[0] + whole.astype(np.int64)]
    earlier, later = multiply(cut[:, :-1], _PROJECTION), multiply(cut[:, 1:], _PROJECTION)
    return earlier + (shifts - whole)[:, None] * (later - earlier)


def _fill_log_rr(intervals_s: np.ndarray, n_beats: int) -> np.ndarray:
    log_rr = np.full(n_beats + 1, np.nan, np.float32)
    log_rr[1:-1] = np.log(np.clip(intervals_s, _SHORTEST_RR_S, _LONGEST_RR_S))
    is_known = np.isfinite(log_rr)
    if not is_known.any():
        return np.zeros_like(log_rr)
    usual = median_filter(log_rr[is_known], _LOCAL_BEATS, mode="mirror")
    log_rr[~is_known] = np.interp(np.flatnonzero(~is_known), np.flatnonzero(is_known), usual)
    return log_rr


def _read_windows(leads: Sequence[Lead], samples: np.ndarray) -> Iterator[np.ndarray]:
    """``(beats, leads, WINDOW)`` for each piece of the recording that holds any of those beats."""
    thinned, (factor, *_) = zip(*map(decimate_lead, leads), strict=True)
    fs, n_samples = thinned[0].fs, thinned[0].n_samples
    margin, ratio = math.ceil((PREPARATION.reach_s + WINDOW / FS) * fs), float(PREPARATION.ratio(fs))
    places = samples // factor
    for part in np.split(places, np.flatnonzero(np.diff(places // (_PIECE_S * fs))) + 1):
        if len(part):
            start, stop = max(int(part[0]) - margin, 0), min(int(part[-1]) + margin, n_samples)
            prepared = (
                PREPARATION.apply_to_lead(bridge_gaps(lead.read(start, stop), fs), fs) for lead in thinned
            )
            yield np.stack([cut_windows(signal, (part - start) * ratio) for signal in prepared], axis=1)
