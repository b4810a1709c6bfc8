"""Findings with a clinical definition: non-sustained VT, and excessive supraventricular ectopy."""

from dataclasses import dataclass

import numpy as np

from pvc_lightning.detection._measures.sinus import is_outside_af
from pvc_lightning.detection.episodes.af_and_vt import find_ventricular_tachycardia
from pvc_lightning.detection.intervals import episode_spans, readable_s, rr_intervals_s
from pvc_lightning.detection.result import Detection
from pvc_lightning.ecg.episodes import AF, VT
from pvc_lightning.ecg.spans import find_spans, within_spans

# The guidelines' definition of non-sustained VT.
_FEWEST_VT_BEATS = 3
_TACHYCARDIA_BPM = 100
_SUSTAINED_S = 30
# Binici et al. (2010).
_EXCESSIVE_PACS_PER_HOUR = 30
_EXCESSIVE_RUN_BEATS = 20
# In less time, under ten PACs would be excessive, and in a resting ECG a single one. There it takes an hour's 30.
_SHORTEST_FOR_A_RATE_S = 20 * 60


@dataclass(frozen=True)
class NonSustainedVT:
    """Runs of three or more V beats at over 100 bpm that last up to 30 s, with the extremes among them."""

    count: int
    longest_beats: int | None
    fastest_bpm: float | None


def measure_nonsustained_vt(detection: Detection) -> NonSustainedVT | None:
    """Those runs, or None if there are too few beats to hold one."""
    if detection.ectopic_only or len(detection.samples) < _FEWEST_VT_BEATS:
        return None
    # Of a run that is slow as a whole, only the fast part is an episode.
    episodes = episode_spans(detection, VT)
    if VT not in detection.rhythms:
        episodes = find_ventricular_tachycardia(detection.samples, detection.labels == "V", detection.fs)
    runs = _runs(detection, (detection.labels == "V") & within_spans(episodes, detection.samples))
    beats = runs[:, 1] - runs[:, 0] + 1
    starts, stops = detection.samples[runs].T
    rates_bpm = 60 * detection.fs * (beats - 1) / (stops - starts)
    # A capture or fusion beat ends a run, but not the sustained tachycardia that the run is part of.
    sustained = episodes[np.diff(episodes)[:, 0] - 1 > _SUSTAINED_S * detection.fs]
    is_sustained = (stops - starts > _SUSTAINED_S * detection.fs) | within_spans(sustained, starts)
    counts = (beats >= _FEWEST_VT_BEATS) & (rates_bpm > _TACHYCARDIA_BPM) & ~is_sustained
    if not counts.any():
        return NonSustainedVT(0, None, None)
    return NonSustainedVT(int(counts.sum()), int(beats[counts].max()), float(rates_bpm[counts].max()))


def has_excessive_atrial_ectopy(detection: Detection) -> bool | None:
    """Whether there are 30 PACs an hour outside AF, or a run of 20. None if the time is too short to say."""
    is_pac = (detection.labels == "S") & is_outside_af(detection)
    if (np.diff(_runs(detection, is_pac)) + 1 >= _EXCESSIVE_RUN_BEATS).any():
        return True
    edges_s = np.r_[0, episode_spans(detection, AF).ravel(), detection.n_samples] / detection.fs
    outside_af_s = readable_s(detection, edges_s)[::2].sum()
    is_enough = outside_af_s >= _SHORTEST_FOR_A_RATE_S or is_pac.sum() >= _EXCESSIVE_PACS_PER_HOUR
    if not is_enough or not (len(detection.samples) or detection.ectopic_only):
        return None
    return bool(3600 * is_pac.sum() / outside_af_s >= _EXCESSIVE_PACS_PER_HOUR)


def _runs(detection: Detection, is_member: np.ndarray) -> np.ndarray:
    """``(runs, 2)`` the first and last beat of each run of two or more members that no unreadable time breaks."""
    return find_spans(is_member[:-1] & is_member[1:] & np.isfinite(rr_intervals_s(detection)))
