"""Tells an artefact from a ventricular fibrillation by the patient's usual QRS, which goes on beneath an artefact."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.linalg import solve_toeplitz

from pvc_lightning.ecg._pacing import look_like_spikes
from pvc_lightning.ecg.dropouts import bridge_gaps
from pvc_lightning.ecg.peaks import PeakPicker
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.ecg.qrs import gather
from pvc_lightning.ecg.record import Lead

_FS = 125.0
_BAND = Preprocessing(_FS, highpass_hz=0.5, lowpass_hz=40)
# The usual QRS is the median of the last beats, if they all came within this time of the episode.
_USUAL_BEATS = 9
_USUAL_WITHIN_S = 30.0
_QRS_OFFSETS = np.arange(-16, 17)
# Faster beats may be a ventricular tachycardia, whose QRS the flutter that follows would match.
_SHORTEST_USUAL_RR_S = 0.4
# The episode is searched in parts of up to this length, and the QRS must run through each of them.
_PART_S = 12.0
# Each sample is predicted from so many before it. That removes waves of any frequency, and leaves what is sudden.
_PREDICTION_SAMPLES = 8
# The prediction takes white noise of this share of the signal's power for granted, or it would magnify rounding.
_WHITE_NOISE = 1e-3
# A QRS is there where the best fit of the usual one has at least this size.
_LEAST_FIT = 0.55
# It must also be this many times the median fit, or else the waves themselves would pass for beats now and then.
_LEAST_CONTRAST = 5.5
_REFRACTORY_S = 0.25
# The beats that are found number from this share of those that the last rate would give, to this many times as many.
_COUNT = (0.65, 1.5)


def find_artefacts(beats: np.ndarray, fibrillation: np.ndarray, leads: Sequence[Lead]) -> np.ndarray:
    """Those spans of seeming fibrillation through which the QRS of the beats before them runs on, in any lead."""
    fs, is_artefact = leads[0].fs, np.zeros(len(fibrillation), bool)
    for number, (start, stop) in enumerate(fibrillation.tolist()):
        usual = beats[: np.searchsorted(beats, start)][-_USUAL_BEATS:]
        if len(usual) < _USUAL_BEATS or start - usual[0] > _USUAL_WITHIN_S * fs:
            continue
        if np.median(np.diff(usual)) >= _SHORTEST_USUAL_RR_S * fs:
            is_artefact[number] = any(_runs_through(lead, usual, start, stop) for lead in leads)
    return fibrillation[is_artefact]


def _runs_through(lead: Lead, usual: np.ndarray, start: int, stop: int) -> bool:
    first = max(int(usual[0] - lead.fs), 0)
    raw = _read(lead, first, min(int(usual[-1] + lead.fs), lead.n_samples))
    ratio = float(_BAND.ratio(lead.fs))
    qrs = np.median(gather(_BAND.apply_to_lead(raw, lead.fs), (usual - first) * ratio, _QRS_OFFSETS), axis=0)
    edges = np.linspace(start, stop, int(np.ceil((stop - start) / (_PART_S * lead.fs))) + 1).astype(np.int64)
    for low, high in pairwise(edges.tolist()):
        raw = _read(lead, low, high)
        matches = _find_matches(_BAND.apply_to_lead(raw, lead.fs), qrs)
        # A pacemaker goes on firing into a true fibrillation, and its spikes fit any sharp QRS.
        found = np.sum(~look_like_spikes(raw, lead.fs, matches / ratio))
        if not _COUNT[0] <= found * np.median(np.diff(usual)) / (high - low) <= _COUNT[1]:
            return False
    return True


def _read(lead: Lead, start: int, stop: int) -> np.ndarray:
    return bridge_gaps(lead.read(start, stop), lead.fs)


def _find_matches(signal: np.ndarray, qrs: np.ndarray) -> np.ndarray:
    """The places at which the QRS occurs in the signal, by a matched filter after whitening."""
    signal = signal.astype(float)
    if len(signal) < 2 * len(qrs) or not signal.any() or not qrs.any():
        return np.empty(0)
    covariances = np.array(
        [signal[lag:] @ signal[: len(signal) - lag] for lag in range(_PREDICTION_SAMPLES + 1)]
    )
    covariances[0] *= 1 + _WHITE_NOISE
    whitening = np.r_[1, -solve_toeplitz(covariances[:-1], covariances[1:])]
    sudden, wanted = (np.convolve(each, whitening, "valid") for each in (signal, qrs))
    sizes = np.correlate(sudden, wanted) / (wanted @ wanted)
    least = max(_LEAST_FIT, _LEAST_CONTRAST * float(np.median(np.abs(sizes))))
    return PeakPicker(least, _REFRACTORY_S).pick(sizes, _FS)[0] + len(qrs) // 2
