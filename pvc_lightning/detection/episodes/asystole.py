"""Tells what a stretch without beats is: an asystole, a dead lead, or noise that may hide a beat."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvc_lightning.ecg.dropouts import OVERLOAD_S, OVERLOAD_SIZE
from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.spans import NO_SPANS, find_spans, merge_spans, span_samples, subtract_spans

# Samples of the prepared signal in a block of the envelope: a quarter of a second for the shipped detector.
BLOCK = 32
PAUSE_S, ASYSTOLE_S = 2.0, 4.0
# Heights in spans of the QRS complexes nearby. P waves stay under the second, and a last bit under the third.
_HIDES_A_BEAT, _LOUD, _LIVE = 0.5, 0.3, 0.006
_T_WAVE_S, _P_WAVE_S = 0.6, 0.3
_NEARBY_BEATS = 9
# An asystole follows a beat at once, and a fibrillation or another asystole after a shock or a burst of noise.
_AFTER_BEAT_S, _AFTER_EPISODE_S = 3.0, 15.0


@dataclass(frozen=True, eq=False)
class Envelope:
    """How far each lead swings in each block.

    Attributes:
        heights: ``(leads, blocks)`` of the prepared signal. NaN where a lead is missing, flat or clipped.
        step: Samples of the recording in a block.
    """

    heights: np.ndarray
    step: float

    def at_beats(self, samples: np.ndarray) -> np.ndarray:
        """``(leads, *samples.shape)`` the spans of the QRS complexes there; 0 where a lead has none."""
        blocks = (samples / self.step + 0.5).astype(np.int64)
        before, after = (self.heights.take(blocks + side, axis=1, mode="clip") for side in (-1, 0))
        return np.nan_to_num(np.fmax(before, after))

    def qrs_sizes(self, beats: np.ndarray) -> np.ndarray:
        """``(leads,)`` the median span of those consecutive beats, or 0 where they do not stand out from the rest."""
        sizes = np.median(self.at_beats(beats), axis=1)
        between = self.heights[:, int(beats[0] / self.step) : int(beats[-1] / self.step)]
        floors = np.quantile(np.nan_to_num(between), 0.2, axis=1) if between.size else 0
        return np.where(sizes > 2.5 * floors, sizes, 0)


def measure_blocks(signal: np.ndarray) -> np.ndarray:
    """The heights of an ``Envelope``, for the whole blocks of ``(samples,)``."""
    # Along the first axis, NumPy takes many blocks at a time.
    return np.ptp(np.ascontiguousarray(signal[: len(signal) // BLOCK * BLOCK].reshape(-1, BLOCK).T), axis=0)


def find_hidden_beats(envelope: Envelope, beats: np.ndarray, fs: float) -> np.ndarray:
    """The spans within seeming pauses in which every lead swings by enough to hold a beat."""
    (pauses,) = np.nonzero(np.diff(beats) >= PAUSE_S * fs)
    if not len(pauses):
        return NO_SPANS
    nearby = beats.take(pauses[:, None] + np.arange(_NEARBY_BEATS) - _NEARBY_BEATS // 2, mode="clip")
    sizes = np.median(envelope.at_beats(nearby), axis=-1)
    firsts = np.ceil((beats[pauses] + _T_WAVE_S * fs) / envelope.step).astype(np.int64)
    counts = np.maximum((beats[pauses + 1] - _P_WAVE_S * fs) // envelope.step - firsts, 0).astype(np.int64)
    blocks = span_samples(np.stack([firsts, firsts + counts], axis=1))
    is_low = envelope.heights[:, blocks] <= _HIDES_A_BEAT * np.repeat(sizes, counts, axis=1)
    loud = blocks[~is_low.any(axis=0) & np.isfinite(envelope.heights[:, blocks]).any(axis=0)]
    return merge_spans(np.ceil((loud[:, None] + [0, 1]) * envelope.step).astype(np.int64))


def find_silences(
    envelope: Envelope, beats: np.ndarray, fibrillation: np.ndarray, leads: Sequence[Lead]
) -> tuple[np.ndarray, np.ndarray]:
    """The spans of asystole, and those that may as well be a dead lead.

    In an asystole, every lead that showed QRS complexes falls quiet right after a beat, and one keeps the small
    noise of a live baseline.
    """
    fs, n_samples = leads[0].fs, leads[0].n_samples
    edges, asystoles, doubts = np.r_[0, beats, n_samples], [NO_SPANS], [NO_SPANS]
    for number in np.flatnonzero(np.diff(edges) >= ASYSTOLE_S * fs) if len(beats) else ():
        sizes = envelope.qrs_sizes(beats[:number][-_NEARBY_BEATS:] if number else beats[:_NEARBY_BEATS])
        telling = np.flatnonzero(sizes)
        start, stop = edges[number] + (number > 0), edges[number + 1]
        first = int(np.ceil(start / envelope.step))
        relative = envelope.heights[telling, first : int(stop / envelope.step)] / sizes[telling, None]
        deadline = start + _AFTER_BEAT_S * fs if number else -1
        for span, is_clear in _quiet_stretches(relative, envelope.step / fs):
            low, high = np.ceil((first + span) * envelope.step).astype(np.int64).clip(start, stop)
            if any(_is_faulty(leads[lead], low, high, sizes[lead]) for lead in telling.tolist()):
                continue
            ends = fibrillation[fibrillation[:, 0] < low, 1]
            if is_clear and (low <= deadline or (low <= ends + _AFTER_EPISODE_S * fs).any()):
                asystoles.append(np.array([[low, high]]))
                deadline = high + _AFTER_EPISODE_S * fs
            else:
                doubts.append(np.array([[low, high]]))
    asystole, doubt = (
        subtract_spans(merge_spans(np.concatenate(each)), fibrillation) for each in (asystoles, doubts)
    )
    return asystole[np.diff(asystole)[:, 0] >= PAUSE_S * fs], doubt


def _quiet_stretches(relative: np.ndarray, step_s: float) -> list[tuple[np.ndarray, bool]]:
    """Spans of ``(leads, blocks)`` in which a lead is quiet, and whether all are and one of them is live."""
    spans = find_spans((relative <= _LOUD).sum(axis=0) > 0)
    is_long = np.diff(spans)[:, 0] * step_s >= ASYSTOLE_S - _T_WAVE_S - _P_WAVE_S
    stretches = []
    for span in merge_spans(spans[is_long], 1 / step_s):
        part = relative[:, slice(*span)]
        is_live = ((part >= _LIVE) & (part <= _LOUD)).mean(axis=1).max() > 0.5
        stretches.append((span, bool(is_live and (part > _LOUD).mean(axis=1).max() < 0.2)))
    return stretches


def _is_faulty(lead: Lead, start: int, stop: int, size: float) -> bool:
    """Whether the raw signal is loud with what preparation filters out: the mains, or an amplifier's recovery."""
    block, longest = round(0.1 * lead.fs), round(OVERLOAD_S[1] * lead.fs)
    raw = lead.read(start, start + min(stop - start, longest) // block * block).reshape(-1, block)
    relative = raw[np.isfinite(raw).all(axis=1)] * (lead.mv_per_unit or 1) / size
    if not len(relative):
        return False
    recovers = stop - start < longest and np.ptp(np.median(relative, axis=1)) > OVERLOAD_SIZE
    return bool(recovers or np.median(np.ptp(relative, axis=1)) > _LOUD)
