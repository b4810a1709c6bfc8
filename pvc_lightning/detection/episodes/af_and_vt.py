"""Rhythms that are made of beats: atrial fibrillation, and ventricular and atrial tachycardia."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from pvc_lightning.ecg.spans import NO_SPANS, find_spans, merge_spans, subtract_spans

_SMOOTHING_BEATS = 15
_FEWEST_AF_BEATS = 25
# A strip is too short for that, so there it is enough that this many beats are nearly all that it has.
_FEWEST_IN_A_STRIP = 6
_LONGEST_STRIP_S, _ENOUGH_IN_A_STRIP = 65.0, 0.3
_LONGEST_UNSEEN_S = 30.0
_TACHYCARDIA_BPM, _FEWEST_VT_BEATS = 100, 3
# Two stretches of this many V beats are one tachycardia across a capture, fusion or missed beat or two.
_SUSTAINED_BEATS, _VT_JOINS_S = 5, 1.5
# The threshold for V suits a beat among normal ones. Within a tachycardia only a plain capture beat is not V.
_RUN_REACH_BEATS, _ODDS_IN_A_RUN = 15, 50
# Changes in log RR: one that ends a steady stretch, and one that a sinus node does not make from beat to beat.
_UNSTEADY, _ABRUPT = 0.15, 0.2
_FEWEST_S_IN_A_RUN = 8


def find_atrial_fibrillation(
    beats: np.ndarray,
    chances: np.ndarray,
    threshold: float,
    fs: float,
    n_samples: int,
    beatless: np.ndarray = NO_SPANS,
) -> np.ndarray:
    """Spans of samples outside the ``beatless`` episodes, from the chance of fibrillation at each beat.

    An episode reaches the threshold somewhere, and lasts while the chance is over one half or that threshold.
    A strip needs less, since an hour holds a hundred times its occasions for a false episode.
    """
    if not len(beats):
        return NO_SPANS
    if n_samples <= _LONGEST_STRIP_S * fs:
        threshold = min(threshold, _ENOUGH_IN_A_STRIP)
    smooth = uniform_filter1d(chances, _SMOOTHING_BEATS)
    runs = merge_spans(find_spans(smooth > min(threshold, 0.5)), _SMOOTHING_BEATS)
    fewest = min(_FEWEST_AF_BEATS, max(0.75 * len(beats), _FEWEST_IN_A_STRIP))
    runs = runs[[stop - start >= fewest and smooth[start:stop].max() >= threshold for start, stop in runs]]
    edges = np.r_[0, (beats[1:] + beats[:-1] + 1) // 2, n_samples]
    # Each beat stands for the time around it, but not for a long stretch without beats.
    reach = round(_LONGEST_UNSEEN_S / 2 * fs)
    is_long = np.diff(edges) > reach
    own = np.stack([edges[:-1], edges[1:]], axis=1)
    own[is_long] = own[is_long].clip(beats[is_long, None] - reach, beats[is_long, None] + reach)
    spans = subtract_spans(
        merge_spans(np.concatenate([NO_SPANS, *(own[slice(*run)] for run in runs)])), beatless
    )
    # Smoothing spills a few beats past such an episode.
    return spans[np.diff(np.searchsorted(beats, spans))[:, 0] >= min(fewest, _SMOOTHING_BEATS)]


def continue_ventricular_runs(beats: np.ndarray, probabilities: np.ndarray, fs: float) -> np.ndarray:
    """``(beats, 3)`` probabilities of N, S and V, with V more likely for a fast beat among mostly V beats."""
    is_fast = 60 * fs > _TACHYCARDIA_BPM * np.diff(beats, prepend=-np.inf)
    in_run = is_fast & (probabilities.argmax(axis=1) == 2)
    among_v = is_fast & (uniform_filter1d(in_run.astype(float), _RUN_REACH_BEATS, mode="constant") > 0.55)
    raised = probabilities[among_v] * [1, 1, _ODDS_IN_A_RUN]
    continued = probabilities.copy()
    continued[among_v] = raised / raised.sum(axis=1, keepdims=True)
    return continued


def continue_atrial_runs(beats: np.ndarray, probabilities: np.ndarray, fs: float) -> np.ndarray:
    """Probabilities with S over N throughout a steady tachycardia that starts and ends abruptly, and has some S.

    Far from both its ends, a network cannot tell such a run from a sinus tachycardia.
    """
    is_s, continued = probabilities.argmax(axis=1) == 1, probabilities.copy()
    if is_s.sum() < _FEWEST_S_IN_A_RUN:
        return continued
    # Item n of each is the interval that beat n + 1 ends, and the change that beat n + 2 brings.
    log_rr = median_filter(np.log(np.diff(beats).clip(1) / fs), 5)
    steps = np.diff(log_rr)
    changes = np.flatnonzero(np.abs(steps) > _UNSTEADY)
    stretches = np.stack([changes[:-1], changes[1:]], axis=1)
    is_abrupt = (steps[stretches] * [-1, 1] > _ABRUPT).all(axis=1)
    has_s = np.diff(np.r_[0, np.cumsum(is_s)][stretches + 2])[:, 0] >= _FEWEST_S_IN_A_RUN
    for start, stop in stretches[is_abrupt & has_s] + 2:
        if log_rr[start - 1 : stop - 1].max() < np.log(60 / _TACHYCARDIA_BPM):
            run = continued[start:stop]
            run[:, :2] = np.sort(run[:, :2])
    return continued


def find_ventricular_tachycardia(beats: np.ndarray, is_v: np.ndarray, fs: float) -> np.ndarray:
    """Spans from the first to the last of three or more V beats in a row, at over 100 bpm on average."""
    runs = find_spans(is_v[1:] & is_v[:-1] & (np.diff(beats) < _VT_JOINS_S * fs))
    spans, counts = beats[runs] + [0, 1], np.diff(runs)[:, 0] + 1
    is_fast = 60 * fs * (counts - 1) > _TACHYCARDIA_BPM * (np.diff(spans)[:, 0] - 1)
    sustained = merge_spans(spans[is_fast & (counts >= _SUSTAINED_BEATS)], _VT_JOINS_S * fs)
    return merge_spans(np.concatenate([sustained, spans[is_fast & (counts >= _FEWEST_VT_BEATS)]]))
