"""A second look at the stretches in which the finder sees noise or fibrillation, for the beats that they hold.

Everything here counts in samples of the prepared signal. Each verdict depends only on the signal nearby, so a
piece of a recording gets the verdicts of the whole.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from pvc_lightning.detection.stages.finder import _FIBRILLATION_ROW, _NOISE_ROW, Found
from pvc_lightning.ecg.peaks import PeakPicker
from pvc_lightning.ecg.qrs import gather
from pvc_lightning.ecg.spans import (
    NO_SPANS,
    find_spans,
    intersect_spans,
    merge_spans,
    span_samples,
    subtract_spans,
    within_spans,
)

# With these rules, the signal bears on a beat from this much further away than it does for the finder alone.
FURTHER_REACH_S = 8.0
# Under this probability of fibrillation, the finder marks beats as it does anywhere else.
_SUSPECT_PROBABILITY = 0.2

# A marching rhythm is slower than the chest compressions of a resuscitation, and its intervals agree within this share.
_MARCHING_RR_S = (0.6, 1.5)
_MARCHING_TOLERANCE = 0.12
# So many such intervals in a row are no accident. One of them may be twice as long, for a QRS that was missed.
_MARCHING_INTERVALS = 4
# The artefact hides the rhythm now and then, for up to this long.
_MARCHING_JOINS_S = 4.0
# No candidate that is further away bears on whether a rhythm marches through a sample.
_MARCHING_REACH_S = 13.0

# From 250 to 100 a minute. Waves that are faster and as regular mostly come from tremor or from brushing teeth.
_TACHYCARDIA_RR_S = (0.24, 0.6)
# Cycles are sought from this length on, so that two cycles of a tremor do not pass for one beat.
_SHORTEST_CYCLE_S = 0.12
# The time between two sure candidates in which it is looked for. A longer one is left to the map of fibrillation.
_TACHYCARDIA_S = (1.5, 10.0)
# A candidate is sure from this confidence on.
_SURE_CONFIDENCE = 0.6
# Test waves are regular too, but the finder gives them a higher probability of noise than this.
_MOST_NOISE = 0.3
# The least correlation of each lead with itself one cycle later.
_REGULARITY = 0.8
_FEWEST_WAVES = 4
# Where the finder has marked this share of the waves, however doubtfully, its own marks are better placed.
_ENOUGH_MARKED = 0.75
# The least height of the waves, as a share of the beat before them. It is taken after that beat's T wave.
_TACHYCARDIA_HEIGHT = 0.5
_T_WAVE_S = 0.6
_HALF_QRS_S = 0.12
# An added candidate gets this confidence, so that the classifier takes it for a beat.
_ADDED_CONFIDENCE = 0.9

# A lone beat is this many times as high as the usual quarter of a second within two seconds of it.
_LONE_HEIGHT = 6.0
_LONE_BLOCK_S = 0.25
_LONE_BLOCKS = 16
# The quarter of a second before it is nearer to the baseline by this factor, unlike that before a step.
_LONE_ONSET = 4.0
# This time around a lone beat is no longer marked as noise.
_LONE_BEAT_S = (-0.3, 0.5)


def clear_marching_rhythms(
    found: Sequence[Found], are_spikes: Callable[[int, np.ndarray], np.ndarray], fs: float
) -> list[Found]:
    """The leads, with fibrillation ruled out where a steady rhythm of candidates runs through any of them.

    Ventricles that fibrillate give no QRS, so the waves between such beats are an artefact.

    Args:
        found: For each lead.
        are_spikes: Says which of those positions in the lead of that number may be a pacemaker's spikes. They do not
            count, since a pacemaker fires on into a fibrillation.
        fs: The rate in Hz.
    """
    suspect = [_suspect_spans(lead) for lead in found]
    in_any = merge_spans(np.concatenate(suspect))
    if not len(in_any):
        return list(found)
    within_reach = merge_spans(in_any + round(_MARCHING_REACH_S * fs) * np.array([-1, 1]))
    marching = []
    for number, lead in enumerate(found):
        positions = lead.positions[within_spans(within_reach, lead.positions)]
        spans = _marching_spans(positions[~are_spikes(number, positions)], fs)
        marching.append(merge_spans(spans, _MARCHING_JOINS_S * fs))
    artefact = span_samples(intersect_spans(merge_spans(np.concatenate(marching)), in_any))
    cleared = []
    for lead, own, suspected in zip(found, marching, suspect, strict=True):
        probabilities = lead.probabilities.copy()
        probabilities[_FIBRILLATION_ROW, artefact] = 0
        noise = subtract_spans(lead.noise, intersect_spans(own, suspected))
        cleared.append(replace(lead, noise=noise, probabilities=probabilities))
    return cleared


def add_smooth_tachycardias(found: Sequence[Found], signals: Sequence[np.ndarray], fs: float) -> list[Found]:
    """The leads with a candidate on each wave of a short tachycardia that has no sharp QRS.

    The finder takes such waves for T waves, or for the start of a fibrillation, and so leaves a gap in the beats.

    Args:
        found: For each lead.
        signals: For each lead, ``(samples,)``.
        fs: Their rate in Hz.
    """
    found = list(found)
    sure = np.sort(np.concatenate([lead.positions[lead.confidence >= _SURE_CONFIDENCE] for lead in found]))
    gaps = np.rint(np.stack([sure, np.r_[sure, len(signals[0])][1:]], axis=1)).astype(np.int64)
    lengths_s = np.diff(gaps)[:, 0] / fs
    gaps = gaps[(lengths_s >= _TACHYCARDIA_S[0]) & (lengths_s <= _TACHYCARDIA_S[1])]
    if not len(gaps):
        return found
    is_large = np.any([_holds_large_waves(signal, gaps, fs) for signal in signals], axis=0)
    half_qrs = round(_HALF_QRS_S * fs)
    for start, stop in (gaps[is_large] + [half_qrs, -half_qrs]).tolist():
        if min(lead.probabilities[_NOISE_ROW, start:stop].mean() for lead in found) > _MOST_NOISE:
            continue
        waves = start + _find_smooth_waves(np.stack([signal[start:stop] for signal in signals]), fs)
        if len(waves) < _FEWEST_WAVES:
            continue
        marks = max((_candidates_among(lead, waves) for lead in found), key=len)
        if len(marks) >= _ENOUGH_MARKED * len(waves):
            found = [_with_candidates(lead, marks) for lead in found]
        elif not any(_marches_through(lead, waves, fs) for lead in found):
            found = [_with_candidates(lead, waves) for lead in found]
    return found


def uncover_lone_beats(found: Found, signal: np.ndarray, fs: float) -> Found:
    """The lead with no noise around a candidate that stands far above the signal on both sides of it.

    The finder sees each stretch at its own scale, so the baseline of a long asystole is noise to it.
    """
    if not len(found.noise):
        return found
    hidden = found.positions[
        within_spans(found.noise, found.positions) & (found.confidence >= _SURE_CONFIDENCE)
    ]
    block = round(_LONE_BLOCK_S * fs)
    middle = _LONE_BLOCKS // 2
    around = gather(signal, hidden, np.arange(block * _LONE_BLOCKS) - block * middle - block // 2)
    blocks = around.reshape(len(hidden), _LONE_BLOCKS, block)
    heights, onsets = np.ptp(blocks, axis=2), np.abs(blocks[:, middle - 1]).max(axis=1)
    least = np.maximum(_LONE_HEIGHT * np.median(heights, axis=1), _LONE_ONSET * onsets)
    lone = hidden[heights[:, middle] > least]
    beats = merge_spans(np.rint(lone[:, None] + np.array(_LONE_BEAT_S) * fs).astype(np.int64))
    return replace(found, noise=subtract_spans(found.noise, beats))


def _suspect_spans(found: Found) -> np.ndarray:
    """Where the finder suspects fibrillation. Calibration pulses are steady too, but it takes those for noise."""
    fibrillation, noise = found.probabilities
    if not len(found.noise) and fibrillation.max(initial=0) <= _SUSPECT_PROBABILITY:
        return NO_SPANS
    is_suspect = fibrillation > _SUSPECT_PROBABILITY
    is_suspect[span_samples(np.minimum(found.noise, len(noise)))] = True
    return find_spans(is_suspect & (fibrillation >= noise))


def _marching_spans(positions: np.ndarray, fs: float) -> np.ndarray:
    """Where consecutive candidates keep a steady and slow rhythm."""
    if len(positions) <= _MARCHING_INTERVALS:
        return NO_SPANS
    intervals_s = np.lib.stride_tricks.sliding_window_view(np.diff(positions) / fs, _MARCHING_INTERVALS)
    rr_s = np.sort(intervals_s)[:, 1:2]
    multiples = np.rint(intervals_s / rr_s).clip(1, 2)
    is_steady = (np.abs(intervals_s / rr_s - multiples) < _MARCHING_TOLERANCE).all(axis=1)
    is_steady &= (multiples == 2).sum(axis=1) <= 1
    (firsts,) = np.nonzero(is_steady & (rr_s[:, 0] >= _MARCHING_RR_S[0]) & (rr_s[:, 0] <= _MARCHING_RR_S[1]))
    # Half an interval to each side keeps the outermost beats within the span.
    spans = positions[np.stack([firsts, firsts + _MARCHING_INTERVALS], axis=1)]
    return merge_spans(np.rint(spans + rr_s[firsts] * fs * [-0.5, 0.5]).astype(np.int64))


def _holds_large_waves(signal: np.ndarray, gaps: np.ndarray, fs: float) -> np.ndarray:
    """For each gap between two beats, whether the signal after the first one's T wave is nearly as high as it."""
    half_qrs = round(_HALF_QRS_S * fs)
    beats = np.ptp(gather(signal, gaps[:, 0], np.arange(-half_qrs, half_qrs)), axis=1)
    later = np.arange(round(_T_WAVE_S * fs), round(_TACHYCARDIA_S[0] * fs) - half_qrs)
    return np.ptp(gather(signal, gaps[:, 0], later), axis=1) > _TACHYCARDIA_HEIGHT * beats


def _find_smooth_waves(signals: np.ndarray, fs: float) -> np.ndarray:
    """The peaks of ``(leads, samples)``, if each lead that has no gap there is regular at a tachycardia's rate."""
    waves = signals[signals.all(axis=1)].astype(float)
    if not len(waves):
        return np.empty(0)
    lags = np.arange(round(_SHORTEST_CYCLE_S * fs), round(_TACHYCARDIA_RR_S[1] * fs) + 2)
    likeness = autocorrelate(waves, lags)
    worst = likeness.min(axis=0)
    cycles = (
        np.flatnonzero((worst[1:-1] > _REGULARITY) & (worst[1:-1] >= np.maximum(worst[:-2], worst[2:]))) + 1
    )
    if not len(cycles) or lags[cycles[0]] < _TACHYCARDIA_RR_S[0] * fs:
        return np.empty(0)
    clearest = waves[likeness[:, cycles[0]].argmax()]
    clearest = uniform_filter1d(clearest - clearest.mean(), 5)
    clearest *= np.sign(np.sum(clearest**3)) / np.abs(clearest).max()
    peaks = PeakPicker(0.3, 0.7 * lags[cycles[0]] / fs).pick(clearest, fs)[0]
    return peaks[(peaks > 1) & (peaks < len(clearest) - 2)]


def autocorrelate(waves: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """``(leads, lags)`` the correlation of ``(leads, samples)`` with itself that many samples later."""
    centred = waves - waves.mean(axis=1, keepdims=True)
    length = centred.shape[1]
    products = np.fft.irfft(np.abs(np.fft.rfft(centred, 2 * length)) ** 2)[:, lags]
    energy = np.cumsum(np.square(centred), axis=1)
    heads, tails = energy[:, length - 1 - lags], energy[:, -1:] - energy[:, lags - 1]
    return products / np.maximum(np.sqrt(heads * tails), np.finfo(float).tiny)


def _candidates_among(found: Found, waves: np.ndarray) -> np.ndarray:
    reach = np.median(np.diff(waves)) / 2
    return found.positions[slice(*np.searchsorted(found.positions, [waves[0] - reach, waves[-1] + reach]))]


def _marches_through(found: Found, waves: np.ndarray, fs: float) -> bool:
    first, last = np.searchsorted(found.positions, waves[[0, -1]])
    nearby = found.positions[max(first - _MARCHING_INTERVALS, 0) : last + _MARCHING_INTERVALS]
    return bool(within_spans(_marching_spans(nearby, fs), waves).all())


def _with_candidates(found: Found, waves: np.ndarray) -> Found:
    """The lead with those positions in place of its own candidates and noise there."""
    reach = 0.6 * np.median(np.diff(waves))
    span = np.rint([[waves[0] - reach, waves[-1] + reach]]).astype(np.int64)
    first, last = np.searchsorted(found.positions, span[0])

    def splice(own: np.ndarray, added: np.ndarray | float) -> np.ndarray:
        return np.concatenate([own[:first], np.full(len(waves), added, own.dtype), own[last:]])

    return replace(
        found,
        positions=splice(found.positions, waves),
        confidence=splice(found.confidence, _ADDED_CONFIDENCE),
        maps=splice(found.maps, 0),
        noise=subtract_spans(found.noise, span),
    )
