"""Finds the episodes that are made of beats: atrial fibrillation (AF) and ventricular tachycardia (VT).

``beats`` are the samples of a recording's beats. An episode is a span of samples.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from pvc_lightning.compat.keywords import formerly
from pvc_lightning.detection.result import CLASSES
from pvc_lightning.ecg.spans import NO_SPANS, find_spans, merge_spans, subtract_spans

# The probability of AF is averaged over this many beats. Episodes that are no further apart are joined.
_SMOOTHING_BEATS = 15
# An episode of AF lasts while that average is over this, or over the threshold if that is lower.
_LIKELY = 0.5
# A shorter irregular stretch is not reported as AF.
_FEWEST_AF_BEATS = 25
# In a recording of few beats, it is enough that an episode has this share of them.
_ENOUGH_SHARE_OF_BEATS = 0.75
# Even then, an episode needs this many beats.
_FEWEST_AF_BEATS_IN_A_STRIP = 6
# A recording of up to this length is a strip.
_LONGEST_STRIP_S = 65.0
# A strip's threshold is at most this, since it has far fewer occasions for a false episode than a Holter has.
_STRIP_THRESHOLD = 0.3
# AF is taken to go on for at most this long after a beat, and before one.
_LONGEST_UNSEEN_S = 15.0

# A VT is at least three V beats in a row at over 100 bpm.
_FEWEST_VT_BEATS = 3
_TACHYCARDIA_BPM = 100
# V beats that are further apart are not of one run. Long runs are joined across a gap of up to this length,
# which may hold a capture, fusion or missed beat or two.
_LONGEST_GAP_IN_VT_S = 1.5
_LONG_RUN_BEATS = 5
# A beat is amid a VT if more than this share of the beats around it are fast V beats.
_AMID_VT_SHARE = 0.55
_AMID_VT_BEATS = 15
# The odds of V are multiplied by this there. The network's threshold suits a beat among normal ones, while within a
# tachycardia only a plain capture beat is not V.
_ODDS_AMID_VT = 50
_V = CLASSES.index("V")


@formerly("chances", now="probabilities")
def find_atrial_fibrillation(
    beats: np.ndarray,
    probabilities: np.ndarray,
    threshold: float,
    fs: float,
    n_samples: int,
    beatless: np.ndarray = NO_SPANS,
) -> np.ndarray:
    """The episodes of AF.

    Args:
        beats: The samples of the beats.
        probabilities: Each beat's probability of being in AF.
        threshold: The probability that an episode must reach somewhere.
        fs: The sampling rate in Hz.
        n_samples: The length of the recording.
        beatless: The spans of ventricular fibrillation and asystole, which are left out.
    """
    if not len(beats):
        return NO_SPANS
    if n_samples <= _LONGEST_STRIP_S * fs:
        threshold = min(threshold, _STRIP_THRESHOLD)
    smoothed = uniform_filter1d(probabilities, _SMOOTHING_BEATS)
    runs = merge_spans(find_spans(smoothed > min(threshold, _LIKELY)), _SMOOTHING_BEATS)
    fewest = min(_FEWEST_AF_BEATS, max(_ENOUGH_SHARE_OF_BEATS * len(beats), _FEWEST_AF_BEATS_IN_A_STRIP))
    runs = runs[[last - first >= fewest and smoothed[first:last].max() >= threshold for first, last in runs]]
    # Each beat stands for the time from midway after the last beat to midway before the next, unless that is long.
    midways, reach = np.r_[0, (beats[1:] + beats[:-1] + 1) // 2, n_samples], round(_LONGEST_UNSEEN_S * fs)
    around, is_long = np.stack([midways[:-1], midways[1:]], axis=1), np.diff(midways) > reach
    around[is_long] = around[is_long].clip(beats[is_long, None] - reach, beats[is_long, None] + reach)
    spans = merge_spans(np.concatenate([NO_SPANS, *(around[first:last] for first, last in runs)]))
    spans = subtract_spans(spans, beatless)
    # Smoothing spills a few beats to the far side of an asystole, and those are no episode of their own.
    n_beats = np.diff(np.searchsorted(beats, spans))[:, 0]
    return spans[n_beats >= min(fewest, _SMOOTHING_BEATS)]


def continue_ventricular_runs(beats: np.ndarray, probabilities: np.ndarray, fs: float) -> np.ndarray:
    """``(beats, 3)`` probabilities of N, S and V, with V more likely for a fast beat among mostly V beats."""
    is_fast = _is_tachycardia(1, np.diff(beats, prepend=-np.inf), fs)
    is_fast_v = is_fast & (probabilities.argmax(axis=1) == _V)
    share_of_v = uniform_filter1d(is_fast_v.astype(float), _AMID_VT_BEATS, mode="constant")
    is_amid_vt = is_fast & (share_of_v > _AMID_VT_SHARE)
    raised = probabilities[is_amid_vt].astype(float)
    raised[:, _V] *= _ODDS_AMID_VT
    continued = probabilities.copy()
    continued[is_amid_vt] = raised / raised.sum(axis=1, keepdims=True)
    return continued


def find_ventricular_tachycardia(
    beats: np.ndarray, is_v: np.ndarray, fs: float, fast_parts: bool = False
) -> np.ndarray:
    """The episodes of VT: from the first to the last of three or more V beats in a row, at over 100 bpm on average.

    With ``fast_parts``, any three such beats also count within a run that is slower as a whole.
    """
    # A run of intervals between V beats starts at its first beat's index, and stops at its last beat's.
    firsts, lasts = find_spans(is_v[1:] & is_v[:-1] & (np.diff(beats) < _LONGEST_GAP_IN_VT_S * fs)).T
    spans, n_beats = np.stack([beats[firsts], beats[lasts] + 1], axis=1), lasts - firsts + 1
    is_fast = _is_tachycardia(n_beats - 1, beats[lasts] - beats[firsts], fs)
    long_runs = merge_spans(spans[is_fast & (n_beats >= _LONG_RUN_BEATS)], _LONGEST_GAP_IN_VT_S * fs)
    found = [long_runs, spans[is_fast & (n_beats >= _FEWEST_VT_BEATS)]]
    if fast_parts:
        is_fast_triplet = is_v[:-2] & is_v[1:-1] & is_v[2:] & _is_tachycardia(2, beats[2:] - beats[:-2], fs)
        found.append(np.stack([beats[:-2], beats[2:] + 1], axis=1)[is_fast_triplet])
    return merge_spans(np.concatenate(found))


def _is_tachycardia(n_intervals: int | np.ndarray, n_samples: np.ndarray, fs: float) -> np.ndarray:
    """Whether so many RR intervals in so many samples are a tachycardia's rate."""
    return 60 * fs * n_intervals > _TACHYCARDIA_BPM * n_samples
