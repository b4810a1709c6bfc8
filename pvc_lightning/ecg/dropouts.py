"""Stretches in which a lead holds no ECG: missing samples, a flat line, an amplifier at its rail."""

import numpy as np

from pvc_lightning.ecg.spans import NO_SPANS, find_spans, merge_spans, span_samples, within_spans

# One value that is held for this long is a flat line. A coarse converter may hold one between slow beats.
FLAT_S = 2.0
# An extreme value that is held for this long is an amplifier at its rail. A clipped R wave is far briefer.
CLIPPED_S = 0.2
# A value is extreme if the signal does not pass it within this time on either side.
_RAIL_CONTEXT_S = 3.0
# A filter after the amplifier rings past the rail, by up to this share of the signal's distance from it.
_MOST_OVERSHOOT = 0.1
# Most of the signal is further from a rail than this share of its greatest distance. A flat baseline is nearer.
_LEAST_DISTANCE_FROM_RAIL = 0.25
# Dropouts that are no further apart are one, as when the signal swings from one rail to the other.
_BETWEEN_RAILS_S = 0.5
# A bridge across a dropout changes its level over at most this time.
_RAMP_S = 2.0
# The shortest and the longest pause that may be an amplifier's recovery from an overload.
OVERLOAD_S = (2.0, 10.0)
# In such a recovery the baseline moves by more than this share of the QRS height.
OVERLOAD_SIZE = 0.7
# The baseline is the median of each block of this length. One block also holds a QRS.
_BASELINE_BLOCK_S = 0.2


def find_dropouts(signal: np.ndarray, fs: float, allow_overshoot: bool = False) -> np.ndarray:
    """The spans of ``(samples,)`` that are not finite, flat for ``FLAT_S``, or clipped for ``CLIPPED_S``.

    With ``allow_overshoot``, a value counts as a rail even if the signal nearby goes a little beyond it.
    """
    known = np.isfinite(signal)
    missing = NO_SPANS if known.all() else find_spans(~known)
    held = _held_values(signal, round(CLIPPED_S * fs))
    lengths = held[:, 1] - held[:, 0]
    flat = lengths >= min(FLAT_S * fs, len(signal))
    overshoot = _MOST_OVERSHOOT if allow_overshoot else 0
    stuck = [
        is_flat or _at_rail(signal, start, fs, overshoot)
        for is_flat, start in zip(flat, held[:, 0], strict=True)
    ]
    return merge_spans(
        np.concatenate([missing, merge_spans(held[np.array(stuck, bool)], _BETWEEN_RAILS_S * fs)])
    )


def find_overloads(signal: np.ndarray, beats: np.ndarray, dropouts: np.ndarray, fs: float) -> np.ndarray:
    """The pauses between two ``beats`` in which the baseline moves by most of the height of the nearby QRS.

    That is an amplifier recovering from an overload, which would otherwise be taken for a pause. The
    ``dropouts`` are left out of the baseline.
    """
    block, intervals_s = round(_BASELINE_BLOCK_S * fs), np.diff(beats) / fs
    spans = []
    for number in np.flatnonzero((intervals_s >= OVERLOAD_S[0]) & (intervals_s <= OVERLOAD_S[1])):
        # The T wave before the pause and the P wave after it are left out.
        start, stop = beats[number] + 2 * block, beats[number + 1] - block
        between = np.arange(start, stop)
        between = between[~within_spans(dropouts, between)]
        qrs_complexes = signal.take(
            beats[max(number - 2, 0) : number + 4, None] + np.arange(block) - block // 2, mode="clip"
        )
        qrs_complexes = qrs_complexes[np.isfinite(qrs_complexes).all(axis=1)]
        if len(between) < OVERLOAD_S[0] * fs / 2 or not len(qrs_complexes):
            continue
        baseline = np.median(signal[between[len(between) % block :]].reshape(-1, block), axis=1)
        if np.ptp(baseline) > OVERLOAD_SIZE * np.median(np.ptp(qrs_complexes, axis=1)):
            spans.append((start, stop))
    return np.array(spans, np.int64).reshape(-1, 2)


def bridge_spans(signal: np.ndarray, spans: np.ndarray, fs: float) -> np.ndarray:
    """Replace the spans of ``(samples,)`` by lines between their neighbours, so that no filter meets a step.

    A long span is level but for its middle. So each side of it is bridged alike whether or not the other side
    is in view.
    """
    if not len(spans):
        return signal
    starts, stops = spans.T
    lengths = stops - starts
    if lengths[0] == len(signal):
        return np.zeros_like(signal)
    left = signal[np.where(starts > 0, starts - 1, stops)]
    right = signal[np.where(stops < len(signal), stops, starts - 1)]
    index, span = span_samples(spans), np.repeat(np.arange(len(spans)), lengths)
    along = (index - (starts + stops - 1)[span] / 2) / np.minimum(lengths + 1, _RAMP_S * fs)[span]
    bridged = signal.copy()
    bridged[index] = left[span] + (right - left)[span] * np.clip(along + 0.5, 0, 1)
    return bridged


def bridge_gaps(signal: np.ndarray, fs: float) -> np.ndarray:
    """Bridge the samples of ``(samples,)`` that are not finite."""
    return bridge_spans(signal, find_spans(~np.isfinite(signal)), fs)


def _held_values(signal: np.ndarray, shortest: int) -> np.ndarray:
    """The runs of one value that are at least that long."""
    # Such a run covers nine of these probes in a row, which is far quicker to rule out.
    probes = signal[:: max(shortest // 9, 1)]
    same = probes[1:] == probes[:-1]
    for lag in (1, 2, 4):
        same = same[lag:] & same[:-lag]
    if not same.any():
        return NO_SPANS
    runs = find_spans(signal[1:] == signal[:-1]) + np.array([0, 1])
    return runs[runs[:, 1] - runs[:, 0] >= shortest]


def _at_rail(signal: np.ndarray, sample: int, fs: float, overshoot: float) -> bool:
    """Whether the value there is an extreme of its surroundings, and far from their usual level."""
    reach, value = round(_RAIL_CONTEXT_S * fs), signal[sample]
    around = signal[max(sample - reach, 0) : sample + reach]
    others = around[np.isfinite(around) & (around != value)] - value
    if not len(others):
        return False
    beyond, furthest = sorted([-others.min(), others.max()])
    return bool(
        beyond <= overshoot * furthest and np.median(np.abs(others)) > _LEAST_DISTANCE_FROM_RAIL * furthest
    )
