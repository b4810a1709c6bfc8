"""Tells what a stretch without beats is: an asystole, a dead lead, or noise that may hide a beat."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pvc_lightning.detection._rules import LEAD_FAULTS, LONE_BEATS
from pvc_lightning.ecg.dropouts import OVERLOAD_S, OVERLOAD_SIZE
from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.spans import NO_SPANS, find_spans, merge_spans, span_samples, subtract_spans

# Samples of the prepared signal in a block of the envelope: a quarter of a second for the shipped detector.
BLOCK = 32
PAUSE_S, ASYSTOLE_S = 2.0, 4.0
# Heights are in spans of the QRS complexes nearby. A wave that is higher than this may be a beat.
_LEAST_BEAT_HEIGHT = 0.5
# P waves stay under this height.
_MOST_QUIET_HEIGHT = 0.3
# The flicker of a dead lead's last bit stays under this one.
_LEAST_LIVE_HEIGHT = 0.006
# Breathing moves even the cleanest live baseline by this height.
_LEAST_WANDER = 0.01
# In an asystole, no lead is louder than a P wave for more than this share of the time.
_MOST_LOUD_SHARE = 0.2
# A block of the raw signal holds whole cycles of the mains, at 50 and at 60 Hz.
_RAW_BLOCK_S = 0.1
# So much of a pause belongs to the beats at its ends.
_T_WAVE_S = 0.6
_P_WAVE_S = 0.3
_NEARBY_BEATS = 9
# The last few beats before a lead fails may be artefacts, so their size is capped by that of many earlier ones.
_EARLIER_BEATS = 64
# The cap leaves room for escape beats, which are often larger than the usual ones.
_MOST_GROWTH = 2.5
# An electrode that comes off moves the baseline by this height in every lead, or by the second in any.
_STEP_IN_ALL_LEADS = OVERLOAD_SIZE
_STEP_IN_ONE_LEAD = 1.5
# The baseline is compared over these times from the start of the silence.
_BEFORE_STEP_S = (-4.0, -1.5)
_AFTER_STEP_S = (0.0, 0.4)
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
        return np.where(sizes > 2.5 * self.floors(beats), sizes, 0)

    def floors(self, beats: np.ndarray) -> np.ndarray:
        """``(leads,)`` the height of the quieter blocks between those consecutive beats."""
        between = self.heights[:, int(beats[0] / self.step) : int(beats[-1] / self.step)]
        return np.quantile(np.nan_to_num(between), 0.2, axis=1) if between.size else np.zeros(len(between))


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
    is_low = envelope.heights[:, blocks] <= _LEAST_BEAT_HEIGHT * np.repeat(sizes, counts, axis=1)
    loud = blocks[~is_low.any(axis=0) & np.isfinite(envelope.heights[:, blocks]).any(axis=0)]
    return merge_spans(np.ceil((loud[:, None] + [0, 1]) * envelope.step).astype(np.int64))


def find_silences(
    envelope: Envelope,
    beats: np.ndarray,
    fibrillation: np.ndarray,
    leads: Sequence[Lead],
    rules: Sequence[str] = (),
) -> tuple[np.ndarray, np.ndarray]:
    """The spans of asystole, and those that may as well be a dead lead.

    In an asystole, every lead that showed QRS complexes falls quiet right after a beat, and one keeps the small
    noise of a live baseline. ``rules`` are those that the detector names.
    """
    fs, n_samples = leads[0].fs, leads[0].n_samples
    edges, asystoles, doubts = np.r_[0, beats, n_samples], [NO_SPANS], [NO_SPANS]
    last_doubt_stop = -np.inf
    for number in np.flatnonzero(np.diff(edges) >= ASYSTOLE_S * fs) if len(beats) else ():
        sizes = envelope.qrs_sizes(beats[:number][-_NEARBY_BEATS:] if number else beats[:_NEARBY_BEATS])
        if LEAD_FAULTS in rules and number:
            earlier = np.median(envelope.at_beats(beats[:number][-_EARLIER_BEATS:]), axis=1)
            sizes = np.where(earlier > 0, np.minimum(sizes, _MOST_GROWTH * earlier), sizes)
        telling = np.flatnonzero(sizes)
        start, stop = edges[number] + (number > 0), edges[number + 1]
        first = int(np.ceil(start / envelope.step))
        relative = envelope.heights[telling, first : int(stop / envelope.step)] / sizes[telling, None]
        # What stands alone in a dead lead is more likely a pop of the electrode than a beat.
        amid_dead_lead = LONE_BEATS in rules and start - last_doubt_stop < _AFTER_BEAT_S * fs
        deadline = start + _AFTER_BEAT_S * fs if number and not amid_dead_lead else -1
        for span in _quiet_spans(relative, envelope.step / fs, ends_at_beats=LONE_BEATS in rules):
            low, high = np.ceil((first + span) * envelope.step).astype(np.int64).clip(start, stop)
            ends = fibrillation[fibrillation[:, 0] < low, 1]
            after_fibrillation = bool((low <= ends + _AFTER_EPISODE_S * fs).any())
            silence = _Silence(
                [leads[lead] for lead in telling.tolist()],
                sizes[telling],
                low,
                high,
                relative[:, slice(*span)],
            )
            # A shock moves the baseline too.
            if LEAD_FAULTS in rules and not after_fibrillation and silence.starts_with_a_step():
                deadline, is_asystole = -1, False
            elif (all if LEAD_FAULTS in rules else any)(silence.faulty_leads()):
                continue
            else:
                is_live = silence.has_live_noise() or (LEAD_FAULTS in rules and silence.wanders())
                is_asystole = (
                    is_live and silence.is_in_all_leads() and (low <= deadline or after_fibrillation)
                )
            if is_asystole:
                asystoles.append(np.array([[low, high]]))
                deadline = high + _AFTER_EPISODE_S * fs
            else:
                doubts.append(np.array([[low, high]]))
                last_doubt_stop = high
    asystole, doubt = (
        subtract_spans(merge_spans(np.concatenate(each)), fibrillation) for each in (asystoles, doubts)
    )
    return asystole[np.diff(asystole)[:, 0] >= PAUSE_S * fs], doubt


def _quiet_spans(relative: np.ndarray, step_s: float, ends_at_beats: bool) -> np.ndarray:
    """The long spans of ``(leads, blocks)`` in which any lead is quiet.

    A span goes on across a moment of noise. With ``ends_at_beats``, it does not if that may be a beat.
    """
    spans = find_spans(np.asarray((relative <= _MOST_QUIET_HEIGHT).any(axis=0)))
    is_long = np.diff(spans)[:, 0] * step_s >= ASYSTOLE_S - _T_WAVE_S - _P_WAVE_S
    spans = merge_spans(spans[is_long], 1 / step_s)
    if ends_at_beats:
        return subtract_spans(spans, find_spans(np.asarray((relative > _LEAST_BEAT_HEIGHT).all(axis=0))))
    return spans


@dataclass(frozen=True, eq=False)
class _Silence:
    """A stretch in which a lead is quiet, and the signs that tell whether the heart or the lead has stopped.

    Attributes:
        leads: Those that showed QRS complexes before it.
        sizes: ``(leads,)`` the spans of those complexes.
        start: Its first sample.
        stop: The sample after its last.
        relative: ``(leads, blocks)`` its part of the envelope, in ``sizes``.
    """

    leads: Sequence[Lead]
    sizes: np.ndarray
    start: int
    stop: int
    relative: np.ndarray

    def is_in_all_leads(self) -> bool:
        return bool((self.relative > _MOST_QUIET_HEIGHT).mean(axis=1).max() < _MOST_LOUD_SHARE)

    def has_live_noise(self) -> bool:
        is_live = (self.relative >= _LEAST_LIVE_HEIGHT) & (self.relative <= _MOST_QUIET_HEIGHT)
        return bool(is_live.mean(axis=1).max() > 0.5)

    def wanders(self) -> bool:
        """Whether a baseline goes both up and down, as a live one does. That of a dead lead at most settles."""
        for blocks in self._raw_blocks:
            # The T wave may last into the first second.
            levels = np.median(blocks[round(1 / _RAW_BLOCK_S) :], axis=1)
            if len(levels):
                rise = (levels - np.minimum.accumulate(levels)).max()
                fall = (np.maximum.accumulate(levels) - levels).max()
                if min(rise, fall) >= _LEAST_WANDER:
                    return True
        return False

    def faulty_leads(self) -> list[bool]:
        """Whether each is loud with what preparation filters out: the mains, or an amplifier's recovery."""
        is_short = self.stop - self.start < round(OVERLOAD_S[1] * self.leads[0].fs)
        return [
            len(blocks) > 0
            and bool(
                (is_short and np.ptp(np.median(blocks, axis=1)) > OVERLOAD_SIZE)
                or np.median(np.ptp(blocks, axis=1)) > _MOST_QUIET_HEIGHT
            )
            for blocks in self._raw_blocks
        ]

    def starts_with_a_step(self) -> bool:
        """Whether it starts at another level than the beats before it had, as when an electrode comes off."""
        steps = np.abs(self._levels(_AFTER_STEP_S) - self._levels(_BEFORE_STEP_S))
        steps = steps[np.isfinite(steps)]
        return bool(len(steps) and (steps.min() > _STEP_IN_ALL_LEADS or steps.max() > _STEP_IN_ONE_LEAD))

    @cached_property
    def _raw_blocks(self) -> list[np.ndarray]:
        """For each lead, the ``(blocks, samples)`` of its first seconds in which no sample is missing."""
        fs = self.leads[0].fs
        block = round(_RAW_BLOCK_S * fs)
        length = min(self.stop - self.start, round(OVERLOAD_S[1] * fs)) // block * block
        blocks = (raw.reshape(-1, block) for raw in self._read(self.start, self.start + length))
        return [each[np.isfinite(each).all(axis=1)] for each in blocks]

    def _levels(self, span_s: tuple[float, float]) -> np.ndarray:
        """``(leads,)`` the median over that time from the start, or NaN where no sample is known."""
        fs, n_samples = self.leads[0].fs, self.leads[0].n_samples
        start, stop = (min(max(self.start + round(edge_s * fs), 0), n_samples) for edge_s in span_s)
        known = (raw[np.isfinite(raw)] for raw in self._read(start, stop))
        return np.array([np.median(each) if len(each) else np.nan for each in known])

    def _read(self, start: int, stop: int) -> list[np.ndarray]:
        """The raw samples of each lead, in its own size."""
        return [
            lead.read(start, stop) * (lead.mv_per_unit or 1) / size if start < stop else np.empty(0)
            for lead, size in zip(self.leads, self.sizes, strict=True)
        ]
