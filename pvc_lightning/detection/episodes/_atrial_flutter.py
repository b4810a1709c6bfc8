"""Tells a ventricular standstill under atrial flutter from a ventricular fibrillation."""

from collections.abc import Sequence

import numpy as np

from pvc_lightning.detection._beatless import autocorrelate
from pvc_lightning.detection.episodes.asystole import ASYSTOLE_S, Envelope
from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.spans import NO_SPANS, find_spans, merge_spans

_NEARBY_BEATS = 9
# The standstill starts within this time of a beat.
_AFTER_BEAT_S = 3.0
# Its waves are no higher than this share of the QRS, or than this many times the waves between the beats before.
_MOST_OF_QRS = 0.45
_MOST_GROWTH = 1.5
# The share of its blocks that keep within those heights. The others hold escape beats.
_LOW_SHARE = 0.8
# Flutter is still in phase after four to eight cycles, which fibrillation never is. The first seconds are tested.
_IN_PHASE_AFTER_S = (1.0, 1.4)
_IN_PHASE_CORRELATION = 0.7
_TESTED_S = (1.0, 5.0)


def find_flutter_standstills(
    envelope: Envelope, beats: np.ndarray, fibrillation: np.ndarray, leads: Sequence[Lead]
) -> tuple[np.ndarray, np.ndarray]:
    """Which of those seeming fibrillations are flutter waves that go on unchanged after the QRS complexes stop.

    Returns:
        Their spans, and the spans of asystole: what lies between any escape beats within them.
    """
    fs = leads[0].fs
    standstills, asystoles = [NO_SPANS], [NO_SPANS]
    for start, stop in fibrillation.tolist():
        before = beats[: np.searchsorted(beats, start)][-_NEARBY_BEATS:]
        if (
            len(before) < _NEARBY_BEATS
            or start - before[-1] > _AFTER_BEAT_S * fs
            or stop - start < _TESTED_S[1] * fs
        ):
            continue
        qrs_heights = envelope.qrs_sizes(before)
        with_qrs = np.flatnonzero(qrs_heights)
        first = int(np.ceil(start / envelope.step))
        heights = envelope.heights[with_qrs, first : int(stop / envelope.step)]
        limits = np.minimum(_MOST_OF_QRS * qrs_heights, _MOST_GROWTH * envelope.floors(before))[
            with_qrs, None
        ]
        if not len(with_qrs) or (heights <= limits).all(axis=0).mean() < _LOW_SHARE:
            continue
        if all(_stays_in_phase(leads[lead], start) for lead in with_qrs.tolist()):
            is_low = (heights <= _MOST_OF_QRS * qrs_heights[with_qrs, None]).all(axis=0)
            low = np.ceil((first + find_spans(is_low)) * envelope.step).astype(np.int64).clip(start, stop)
            standstills.append(np.array([[start, stop]]))
            asystoles.append(low[np.diff(low)[:, 0] >= (ASYSTOLE_S - 1) * fs])
    return merge_spans(np.concatenate(standstills)), merge_spans(np.concatenate(asystoles))


def _stays_in_phase(lead: Lead, start: int) -> bool:
    raw = lead.read(*(start + round(edge_s * lead.fs) for edge_s in _TESTED_S))
    if not np.isfinite(raw).all():
        return False
    # The change over about half a cycle keeps the waves, and leaves out the baseline and the mains.
    half_cycle = round(0.1 * lead.fs)
    waves = raw[half_cycle:] - raw[:-half_cycle]
    lags = np.arange(*(round(lag_s * lead.fs) for lag_s in _IN_PHASE_AFTER_S))
    return bool(autocorrelate(waves[None], lags).max() > _IN_PHASE_CORRELATION)
