"""The passes that let a label change only where the signal does.

A true run of ectopic beats starts or ends with a change of shape or of rate. A network that sees 128 beats at a time
often has neither end in view, so it may start a run in the middle of exercise, or lose one halfway.
"""

import numpy as np
from scipy.ndimage import median_filter

from pvc_lightning.detection._beat_table import BeatTable
from pvc_lightning.detection._description import BeatDescription
from pvc_lightning.detection._like_beats import SAME_SHAPE_CORRELATION, correlate_qrs, correlate_shapes
from pvc_lightning.detection.passes._evidence import Evidence, N, S, V, relabel
from pvc_lightning.ecg.spans import find_spans, merge_spans, span_samples

# So many beats on each side of a run's end are compared.
_COMPARED_BEATS = 4
# At a smooth end, the median RR inside is less than this much shorter than outside, as a log ratio.
_SMOOTH_RATE_CHANGE = 0.1
# A short run has too few intervals for a median, so the one step at its end must be under this too.
_SMOOTH_STEP = 0.15
_SHORT_RUN_BEATS = 8
# A call that flickers makes several runs of one. They are judged together across up to so many N beats.
_FLICKER_BEATS = 16
_FEWEST_RUN_BEATS = 3
# A sustained run has at least so many beats for the median at each of its ends.
_MEDIAN_BEATS = 12
# A runner's steps can keep time with the heart, so that no median removes them. And a ventricular rhythm that
# lasts at the very rate of the sinus node is rare. So such a run needs a plainer change of shape than a short one.
_GLIDING_CORRELATION = 0.75
# Noise makes a few abrupt steps within a gliding rhythm. With more than this share, it is a series of salvos.
_MOST_ABRUPT_SHARE = 0.1

# Within a paroxysm, the running median of log RR changes by no more than this from one beat to the next.
_UNSTEADY_STEP = 0.15
# A paroxysm starts and ends with a change of more than this, which a sinus node does not make.
_ABRUPT_STEP = 0.2
# That median is of this many beats, so that one ectopic or missed beat does not move it.
_STEADY_BEATS = 5
_TACHYCARDIA_RR_S = 0.6
_FEWEST_CALLS_IN_A_PAROXYSM = 8
# With this share of V, a recording at one rate is a ventricular rhythm throughout.
_SURELY_VENTRICULAR = 0.9


def judge_runs(beats: BeatTable, evidence: Evidence) -> np.ndarray:
    """Give a steady paroxysm one class throughout, and N to a run at whose ends nothing changes."""
    description, calls = evidence.description, beats.probabilities.argmax(axis=1)
    judged = calls.copy()
    if not _is_one_ventricular_rhythm(description, calls):
        judged[_find_gliding_beats(description, calls)] = N
        judged[span_samples(_find_smooth_runs(description, judged))] = N
    for start, stop in _find_paroxysms(description, calls):
        called = calls[start:stop]
        # A supraventricular paroxysm may hold PVCs, so its V calls stay.
        judged[start:stop] = V if np.mean(called == V) > 0.5 else np.where(called == V, V, S)
    return relabel(beats.probabilities, judged)


def _find_paroxysms(description: BeatDescription, calls: np.ndarray) -> np.ndarray:
    """Spans of beats: the steady tachycardias that start and end abruptly, and hold some ectopic calls."""
    log_rr = median_filter(description.log_rr[:-1], _STEADY_BEATS)
    steps = np.diff(log_rr, prepend=log_rr[0])
    changes = np.flatnonzero(np.abs(steps) > _UNSTEADY_STEP)
    starts, stops = changes[:-1], changes[1:]
    calls_before = np.r_[0, np.cumsum(calls != N)]
    slow_before = np.r_[0, np.cumsum(log_rr >= np.log(_TACHYCARDIA_RR_S))]
    is_paroxysm = (
        (steps[starts] < -_ABRUPT_STEP)
        & (steps[stops] > _ABRUPT_STEP)
        & (slow_before[stops] == slow_before[starts])
        & (calls_before[stops] - calls_before[starts] >= _FEWEST_CALLS_IN_A_PAROXYSM)
    )
    return np.stack([starts, stops], axis=1)[is_paroxysm]


def _is_one_ventricular_rhythm(description: BeatDescription, calls: np.ndarray) -> bool:
    """Whether V at one rate fills the recording, so that it has no end to be judged by."""
    is_v, log_rr = calls == V, description.local_log_rr
    return bool(is_v.mean() > _SURELY_VENTRICULAR and np.ptp(log_rr) < _ABRUPT_STEP)


def _find_gliding_beats(description: BeatDescription, calls: np.ndarray) -> np.ndarray:
    """The beats of sustained runs that the rhythm glides into and out of, as in exercise.

    Medians of many beats decide, since noise at an end of such a run would pass for a change of shape.
    """
    runs = find_spans(calls != N)
    spans = merge_spans(runs[runs[:, 1] - runs[:, 0] >= _FEWEST_RUN_BEATS], _FLICKER_BEATS)
    gliding = [np.empty(0, np.int64)]
    for start, stop in spans[spans[:, 1] - spans[:, 0] >= 2 * _MEDIAN_BEATS]:
        if np.mean(np.abs(np.diff(description.log_rr[start:stop])) > _ABRUPT_STEP) > _MOST_ABRUPT_SHARE:
            continue
        inside = start + np.flatnonzero(calls[start:stop] != N)
        before = np.arange(max(start - 2 * _MEDIAN_BEATS, 0), start)
        after = np.arange(stop, min(stop + 2 * _MEDIAN_BEATS, len(calls)))
        ends = [
            (inside[:_MEDIAN_BEATS], before[calls[before] == N][-_MEDIAN_BEATS:]),
            (inside[-_MEDIAN_BEATS:], after[calls[after] == N][:_MEDIAN_BEATS]),
        ]
        seen = [(own, others) for own, others in ends if len(others) >= _COMPARED_BEATS]
        if seen and all(_glides(description, *end) for end in seen):
            # The call flickers on beyond the ends. A beat that is premature even for this rhythm keeps its call.
            near = np.arange(max(start - _FLICKER_BEATS, 0), min(stop + _FLICKER_BEATS, len(calls)))
            prematurity = description.local_log_rr[near] - description.log_rr[near]
            gliding.append(near[prematurity < _ABRUPT_STEP])
    return np.concatenate(gliding)


def _glides(description: BeatDescription, inside: np.ndarray, outside: np.ndarray) -> bool:
    if np.median(description.log_rr[outside]) - np.median(description.log_rr[inside]) >= _SMOOTH_RATE_CHANGE:
        return False
    shapes = (np.median(description.traces(beats), axis=0, keepdims=True) for beats in (inside, outside))
    return bool(correlate_shapes(*shapes).item() >= _GLIDING_CORRELATION)


def _find_smooth_runs(description: BeatDescription, calls: np.ndarray) -> np.ndarray:
    """Spans of beats: the runs of ectopic calls that start and end with no change of rate or shape."""
    runs = find_spans(calls != N)
    is_smooth = np.stack([_has_smooth_end(description, calls, runs, side) for side in (0, 1)], axis=1)
    # The fragments of a flickering call are one run, which a change at any fragment's end makes true.
    is_joined = is_smooth[:-1, 1] & is_smooth[1:, 0] & (runs[1:, 0] - runs[:-1, 1] <= _FLICKER_BEATS)
    wholes = np.cumsum(np.r_[True, ~is_joined][: len(runs)]) - 1
    has_change = np.bincount(wholes, ~is_smooth.all(axis=1)) > 0
    # Single calls are no run, however near each other: a late PVC changes little at either end.
    lengths = runs[:, 1] - runs[:, 0]
    n_calls = np.bincount(wholes, lengths * (lengths > 1))
    return merge_spans(runs[(~has_change & (n_calls >= _FEWEST_RUN_BEATS))[wholes]])


def _has_smooth_end(
    description: BeatDescription, calls: np.ndarray, runs: np.ndarray, side: int
) -> np.ndarray:
    """``(runs,)`` whether each starts (side 0) or ends (side 1) smoothly, or with the recording."""
    lengths, offsets, outwards = runs[:, 1] - runs[:, 0], np.arange(_COMPARED_BEATS), 2 * side - 1
    last_inside = runs[:, side, None] - side
    inside = last_inside - outwards * (offsets % lengths[:, None])
    outside = (last_inside + outwards * (offsets + 1)).clip(0, len(calls) - 1)
    is_at_edge = outside[:, 0] == inside[:, 0]

    rr_inside, rr_outside = description.log_rr[inside], description.log_rr[outside]
    is_smooth = _median(rr_outside) - _median(rr_inside) < _SMOOTH_RATE_CHANGE
    is_smooth &= (lengths >= _SHORT_RUN_BEATS) | (rr_outside[:, 0] - rr_inside[:, 0] < _SMOOTH_STEP)

    # Only a V needs another shape. Each beat inside is set beside the N beat outside that is most like it.
    compared = is_smooth & (calls[inside] == V).any(axis=1)
    correlations = correlate_qrs(description, inside[compared], outside[compared])
    best = np.where(calls[outside[compared]][:, None] == N, correlations, -1).max(axis=2)
    is_smooth[compared] = _median(best) >= SAME_SHAPE_CORRELATION
    return is_smooth | is_at_edge


def _median(rows: np.ndarray) -> np.ndarray:
    return np.sort(rows)[:, _COMPARED_BEATS // 2 - 1 : _COMPARED_BEATS // 2 + 1].mean(axis=1)
