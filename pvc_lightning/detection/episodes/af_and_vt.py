"""Rhythms that are made of beats: atrial fibrillation and ventricular tachycardia."""

import numpy as np
from scipy.ndimage import uniform_filter1d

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


def find_ventricular_tachycardia(
    beats: np.ndarray, is_v: np.ndarray, fs: float, fast_parts: bool = False
) -> np.ndarray:
    """Spans from the first to the last of three or more V beats in a row, at over 100 bpm on average.

    With ``fast_parts``, that also holds for any three beats within a run that is slower as a whole.
    """
    runs = find_spans(is_v[1:] & is_v[:-1] & (np.diff(beats) < _VT_JOINS_S * fs))
    spans, counts = beats[runs] + [0, 1], np.diff(runs)[:, 0] + 1
    is_fast = 60 * fs * (counts - 1) > _TACHYCARDIA_BPM * (np.diff(spans)[:, 0] - 1)
    sustained = merge_spans(spans[is_fast & (counts >= _SUSTAINED_BEATS)], _VT_JOINS_S * fs)
    found = [sustained, spans[is_fast & (counts >= _FEWEST_VT_BEATS)]]
    if fast_parts:
        (firsts,) = np.nonzero(is_v[:-2] & is_v[1:-1] & is_v[2:])
        triplets = np.stack([beats[firsts], beats[firsts + 2]], axis=1)
        found.append(triplets[2 * 60 * fs > _TACHYCARDIA_BPM * np.diff(triplets)[:, 0]] + [0, 1])
    return merge_spans(np.concatenate(found))
