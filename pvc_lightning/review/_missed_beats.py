"""Finds the places where the detector may have missed a beat: a long interval with something like a QRS in it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.special import expit

from pvc_lightning.detection.intervals import rr_intervals_s
from pvc_lightning.detection.result import Detection
from pvc_lightning.ecg.decimation import decimate_lead
from pvc_lightning.ecg.record import Lead
from pvc_lightning.report.traces import read_trace

# An interval is searched if it is this many times the median of the intervals around it.
_LEAST_RATIO, _LOCAL_INTERVALS = 1.5, 11
# Each search reads the signal, so only this many are made, in this many leads.
_MOST_SEARCHES, _MOST_LEADS = 100, 3
_LONGEST_SEARCHED_S = 10.0
# A beat this near to another would lie in its QRS or on its T wave.
_AFTER_A_BEAT_S, _BEFORE_A_BEAT_S = 0.3, 0.25
_QRS_S = 0.1
# The log-odds that a beat is there: a logistic regression on the log of the wave's height and of the interval's
# ratio, fitted to the shipped detector's 2,003 long intervals in mitdb DS1 and svdb, of which 20 hid a beat.
_INTERCEPT, _PER_LOG_HEIGHT, _PER_LOG_RATIO = -4.45, 3.8, 6.7
# A longer interval than this is no likelier to hide a beat, and a flat one has at least this height.
_LARGEST_RATIO, _LEAST_HEIGHT = 2.5, 0.01


@dataclass(frozen=True, eq=False)
class MissedBeats:
    """The samples of those places, and the probability that a beat is at each."""

    samples: np.ndarray
    probabilities: np.ndarray


def find_missed_beats(leads: Sequence[Lead], detection: Detection) -> MissedBeats:
    """Search the intervals that are longest beside those around them."""
    intervals_s = rr_intervals_s(detection)
    firsts = np.flatnonzero(intervals_s < _LONGEST_SEARCHED_S)
    intervals_s = intervals_s[firsts]
    ratios = intervals_s / median_filter(intervals_s, _LOCAL_INTERVALS, mode="mirror")
    is_long = (ratios >= _LEAST_RATIO) & (intervals_s > _AFTER_A_BEAT_S + _BEFORE_A_BEAT_S + _QRS_S)
    chosen = np.flatnonzero(is_long)[np.argsort(-ratios[is_long], kind="stable")[:_MOST_SEARCHES]]

    thinned, (factor, *_) = zip(*map(decimate_lead, leads[:_MOST_LEADS]), strict=True)
    found = [_search(thinned, *detection.samples[first : first + 2] // factor) for first in firsts[chosen]]
    samples, heights = np.array(found).reshape(-1, 2).T
    log_odds = _INTERCEPT + _PER_LOG_HEIGHT * np.log(heights + _LEAST_HEIGHT)
    log_odds += _PER_LOG_RATIO * np.log(np.minimum(ratios[chosen], _LARGEST_RATIO))
    return MissedBeats(samples.astype(np.int64) * factor, expit(log_odds))


def _search(leads: Sequence[Lead], before: int, after: int) -> tuple[int, float]:
    """The steepest wave between two beats, and its mean slope as a share of the gentler beat's."""
    fs = leads[0].fs
    width = round(_QRS_S * fs)
    start, stop = before - width, after + width
    traces = np.nan_to_num([read_trace(lead, start, stop) for lead in leads])
    slopes = uniform_filter1d(np.abs(np.diff(traces)), width)
    of_beats = np.minimum(slopes[:, : 2 * width].max(axis=1), slopes[:, -2 * width :].max(axis=1))[:, None]
    shares = np.divide(slopes, of_beats, out=np.zeros_like(slopes), where=of_beats > 0).mean(axis=0)
    first = width + round(_AFTER_A_BEAT_S * fs)
    between = shares[first : -width - round(_BEFORE_A_BEAT_S * fs)]
    return start + first + int(between.argmax()), max(float(between.max()), 0)
