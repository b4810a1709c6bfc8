"""Tells what a stretch without beats is: an asystole, a dead lead, or noise that may hide a beat.

It works on the recording's *envelope*, which is the peak-to-peak height of each lead in each quarter of a second.
Heights are compared with those of the QRS complexes nearby, so the signal's unit and gain do not matter.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pvc_lightning.detection._rules import LEAD_FAULTS, LONE_BEATS
from pvc_lightning.detection.episodes._silence import MOST_QUIET_HEIGHT, Silence
from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.spans import NO_SPANS, find_spans, merge_spans, span_samples, subtract_spans

# A block of the envelope has this many samples at the finder's rate: a quarter of a second for the shipped detector.
ENVELOPE_BLOCK_SAMPLES = 32
# An RR interval of this length is a pause.
PAUSE_S = 2.0
# An RR interval of this length may be an asystole.
ASYSTOLE_S = 4.0
# The start of a pause holds the T wave of the beat before it.
_T_WAVE_S = 0.6
# The end of a pause holds the P wave of the beat after it.
_P_WAVE_S = 0.3
# A wave that is higher than this share of the QRS may be a beat.
_LEAST_BEAT_HEIGHT = 0.5
# The height of the QRS is the median of this many beats.
_NEARBY_BEATS = 9
# The last few beats before a lead fails may be artefacts, so their height is capped by that of this many beats.
_EARLIER_BEATS = 64
# The cap is this many times as high, which leaves room for escape beats.
_MOST_GROWTH = 2.5
# A lead's noise floor is this quantile of its blocks. Even at a fast rate, that many lie between the beats.
_FLOOR_QUANTILE = 0.2
# A lead shows QRS complexes if they are this many times as high as its noise floor.
_LEAST_QRS_OVER_FLOOR = 2.5
# A quiet stretch goes on across noise of up to this length.
_BRIEF_NOISE_S = 1.0
# An asystole starts within this time of a beat. A silence that starts later followed noise, and may be a lost lead.
_AFTER_BEAT_S = 3.0
# After a fibrillation or another asystole it may start this much later, since a shock or handling makes noise.
_AFTER_EPISODE_S = 15.0


@dataclass(frozen=True, eq=False)
class Envelope:
    """The peak-to-peak height of each lead in each block of time.

    Attributes:
        heights: ``(leads, blocks)`` of the preprocessed signal. NaN where a lead is missing, flat or clipped.
        step: Samples of the recording in a block.
    """

    heights: np.ndarray
    step: float

    def at_beats(self, samples: np.ndarray) -> np.ndarray:
        """``(leads, *samples.shape)`` each beat's height: the greater of the two nearest blocks, or 0 if unknown."""
        blocks = (samples / self.step + 0.5).astype(np.int64)
        before, after = (self.heights.take(blocks + side, axis=1, mode="clip") for side in (-1, 0))
        return np.nan_to_num(np.fmax(before, after))

    def qrs_sizes(self, beats: np.ndarray) -> np.ndarray:
        """``(leads,)`` the median height of those consecutive beats, or 0 in a lead whose noise hides them."""
        heights = np.median(self.at_beats(beats), axis=1)
        return np.where(heights > _LEAST_QRS_OVER_FLOOR * self.floors(beats), heights, 0)

    def floors(self, beats: np.ndarray) -> np.ndarray:
        """``(leads,)`` the noise floor: the height of the quieter blocks between those consecutive beats."""
        between = np.nan_to_num(self.heights[:, int(beats[0] / self.step) : int(beats[-1] / self.step)])
        return np.quantile(between, _FLOOR_QUANTILE, axis=1) if between.size else np.zeros(len(between))


def measure_blocks(signal: np.ndarray) -> np.ndarray:
    """The heights of an ``Envelope``, for the whole blocks of ``(samples,)``."""
    blocks = signal[: len(signal) - len(signal) % ENVELOPE_BLOCK_SAMPLES].reshape(-1, ENVELOPE_BLOCK_SAMPLES)
    # Along the first axis, NumPy takes many blocks at a time.
    return np.ptp(np.ascontiguousarray(blocks.T), axis=0)


def find_hidden_beats(envelope: Envelope, beats: np.ndarray, fs: float) -> np.ndarray:
    """The spans within seeming pauses in which every lead swings by enough to hide a beat."""
    (pauses,) = np.nonzero(np.diff(beats) >= PAUSE_S * fs)
    if not len(pauses):
        return NO_SPANS
    nearby = beats.take(pauses[:, None] + np.arange(_NEARBY_BEATS) - _NEARBY_BEATS // 2, mode="clip")
    qrs_heights = np.median(envelope.at_beats(nearby), axis=-1)
    # The blocks of each pause that lie after the T wave and before the P wave.
    firsts = np.ceil((beats[pauses] + _T_WAVE_S * fs) / envelope.step).astype(np.int64)
    counts = np.maximum((beats[pauses + 1] - _P_WAVE_S * fs) // envelope.step - firsts, 0).astype(np.int64)
    blocks = span_samples(np.stack([firsts, firsts + counts], axis=1))
    heights = envelope.heights[:, blocks]
    is_low = heights <= _LEAST_BEAT_HEIGHT * np.repeat(qrs_heights, counts, axis=1)
    loud = blocks[~is_low.any(axis=0) & np.isfinite(heights).any(axis=0)]
    return merge_spans(np.ceil(np.stack([loud, loud + 1], axis=1) * envelope.step).astype(np.int64))


def find_silences(
    envelope: Envelope,
    beats: np.ndarray,
    fibrillation: np.ndarray,
    leads: Sequence[Lead],
    rules: Sequence[str] = (),
) -> tuple[np.ndarray, np.ndarray]:
    """Find the asystoles, and the doubtful silences that may as well be a dead lead.

    In an asystole, every lead that showed QRS complexes falls quiet soon after a beat, and at least one keeps the
    small noise of a live baseline. A silence in faulty leads is in neither list.

    Args:
        envelope: The recording's.
        beats: The samples of its beats.
        fibrillation: Its spans of ventricular fibrillation.
        leads: The recording, of which the silences are read again.
        rules: The names of the rules that the detector applies.
    """
    fs, n_samples = leads[0].fs, leads[0].n_samples
    checks_faults, keeps_lone_beats = LEAD_FAULTS in rules, LONE_BEATS in rules
    edges, asystoles, doubts = np.r_[0, beats, n_samples], [NO_SPANS], [NO_SPANS]
    last_doubt_stop = -np.inf
    for n_before in np.flatnonzero(np.diff(edges) >= ASYSTOLE_S * fs).tolist() if len(beats) else ():
        start, stop = edges[n_before] + 1 if n_before else 0, edges[n_before + 1]
        # What stands alone in a dead lead is more likely a pop of the electrode than a beat.
        follows_pop = keeps_lone_beats and start - last_doubt_stop < _AFTER_BEAT_S * fs
        latest_start = start + _AFTER_BEAT_S * fs if n_before and not follows_pop else -np.inf
        qrs_heights = _qrs_heights(envelope, beats, n_before, checks_faults)
        for silence in _silences_between(start, stop, envelope, qrs_heights, leads, keeps_lone_beats):
            earlier_ends = fibrillation[fibrillation[:, 0] < silence.start, 1]
            follows_fibrillation = bool((silence.start <= earlier_ends + _AFTER_EPISODE_S * fs).any())
            # After a fibrillation, a step of the baseline may come from the shock.
            if checks_faults and not follows_fibrillation and silence.starts_with_a_step():
                latest_start, is_asystole = -np.inf, False
            elif all(silence.faulty_leads()) if checks_faults else any(silence.faulty_leads()):
                continue
            else:
                is_live = silence.has_live_noise() or (checks_faults and silence.wanders())
                is_in_time = silence.start <= latest_start or follows_fibrillation
                is_asystole = is_live and is_in_time and silence.is_in_all_leads()
            if is_asystole:
                asystoles.append(np.array([[silence.start, silence.stop]]))
                latest_start = silence.stop + _AFTER_EPISODE_S * fs
            else:
                doubts.append(np.array([[silence.start, silence.stop]]))
                last_doubt_stop = silence.stop
    asystole, doubt = (
        subtract_spans(merge_spans(np.concatenate(each)), fibrillation) for each in (asystoles, doubts)
    )
    return asystole[np.diff(asystole)[:, 0] >= PAUSE_S * fs], doubt


def _qrs_heights(envelope: Envelope, beats: np.ndarray, n_before: int, is_capped: bool) -> np.ndarray:
    """``(leads,)`` the height of the QRS before a long interval, or after it if it starts the recording."""
    if not n_before:
        return envelope.qrs_sizes(beats[:_NEARBY_BEATS])
    heights = envelope.qrs_sizes(beats[:n_before][-_NEARBY_BEATS:])
    if not is_capped:
        return heights
    earlier = np.median(envelope.at_beats(beats[:n_before][-_EARLIER_BEATS:]), axis=1)
    return np.where(earlier > 0, np.minimum(heights, _MOST_GROWTH * earlier), heights)


def _silences_between(
    start: int,
    stop: int,
    envelope: Envelope,
    qrs_heights: np.ndarray,
    leads: Sequence[Lead],
    ends_at_beats: bool,
) -> Iterator[Silence]:
    """The long stretches between two samples in which any lead that showed QRS complexes is quiet.

    A stretch goes on across a moment of noise. With ``ends_at_beats``, it does not if that may be a beat.
    """
    (with_qrs,) = np.nonzero(qrs_heights)
    first_block, block_s = int(np.ceil(start / envelope.step)), envelope.step / leads[0].fs
    heights = (
        envelope.heights[with_qrs, first_block : int(stop / envelope.step)] / qrs_heights[with_qrs, None]
    )
    spans = find_spans(np.asarray((heights <= MOST_QUIET_HEIGHT).any(axis=0)))
    is_long = np.diff(spans)[:, 0] * block_s >= ASYSTOLE_S - _T_WAVE_S - _P_WAVE_S
    spans = merge_spans(spans[is_long], _BRIEF_NOISE_S / block_s)
    if ends_at_beats:
        spans = subtract_spans(spans, find_spans(np.asarray((heights > _LEAST_BEAT_HEIGHT).all(axis=0))))
    for span in spans:
        first, last = np.ceil((first_block + span) * envelope.step).astype(np.int64).clip(start, stop)
        yield Silence(
            [leads[n] for n in with_qrs.tolist()],
            qrs_heights[with_qrs],
            first,
            last,
            heights[:, slice(*span)],
        )
