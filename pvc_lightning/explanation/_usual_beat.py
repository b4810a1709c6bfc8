"""The beat that a patient's heart usually makes, and when it would have come."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pvc_lightning.ecg.inputs.beat_context import HIDES_A_BEAT_S
from pvc_lightning.ecg.qrs import gather
from pvc_lightning.ecg.strip import Strip
from pvc_lightning.explanation._labelled_ecg import NO_BEAT, LabelledEcg

# From the R peak. They hold a wide QRS, and leave the P wave out.
QRS_START_S = -0.08
QRS_END_S = 0.112
# The P wave's part starts this early, unless that is more than the share below of a fast rhythm's interval.
_P_WAVE_REACH_S = 0.32
_P_WAVE_SHARE_OF_RR = 0.4
# The ST-T lasts until the next P wave's part, and at most this long after the R peak.
_ST_T_REACH_S = 0.56
# Enough beats for their median to be free of noise.
_BEATS_IN_THE_MEDIAN = 24
# Few enough intervals to follow a changing rate.
_INTERVALS_IN_THE_MEDIAN = 8
# The fewest beats or intervals of which a median can ignore one.
_FEWEST = 3
# Further from a beat than this, the sinus rate may be another.
_NEARBY_S = 30.0
# The median of the signal this far to each side is the baseline, since most of a heart cycle is level.
_BASELINE_REACH_S = 1.0
# A sinus rhythm changes less than this share from one interval to the next, and fibrillation changes more.
_IRREGULAR_CHANGE = 0.1
# The interval assumed where a recording has too few beats to give one, and the limits of a heart's.
_ASSUMED_RR_S = 0.8
_RR_RANGE_S = (0.3, 3.0)


@dataclass(frozen=True, eq=False)
class UsualBeat:
    """The median of the normal beats nearest to one beat.

    Attributes:
        waves: ``(leads, samples)`` less their baseline, from the start of the P wave's part to the end of the ST-T.
        offsets: ``(samples,)`` how many samples after the R peak each column lies.
        rr_s: The interval between normal beats there.
        members: The numbers of the beats that it is the median of.
        is_normal: False if there were too few normal beats, so that it is made of beats of any class.
        is_irregular: Whether the normal beats there keep no steady interval, as in atrial fibrillation.
    """

    waves: np.ndarray
    offsets: np.ndarray
    rr_s: float
    members: np.ndarray
    is_normal: bool
    is_irregular: bool

    @classmethod
    def near(cls, ecg: LabelledEcg, beat: int) -> Self:
        """From the other beats of that ECG, or from the beat itself if it is the only one."""
        real = np.flatnonzero((ecg.labels != NO_BEAT) | (np.arange(len(ecg.labels)) == beat))
        is_model = (ecg.labels[real] == "N") & (real != beat)
        is_normal = bool(is_model.sum() >= _FEWEST)
        if not is_normal:
            is_model = (real != beat) | (len(real) == 1)
        times_s = ecg.beats.times_s[real] - ecg.beats.times_s[beat]
        intervals_s = np.where(np.diff(ecg.beats.lost_s[real]) < HIDES_A_BEAT_S, np.diff(times_s), np.nan)
        nearby_s = _usual_intervals(times_s, intervals_s, is_model)
        rr_s = float(np.clip(np.median(nearby_s), *_RR_RANGE_S))
        is_irregular = (
            len(nearby_s) > _FEWEST and np.median(np.abs(np.diff(nearby_s))) > _IRREGULAR_CHANGE * rr_s
        )

        before_s = min(_P_WAVE_REACH_S, _P_WAVE_SHARE_OF_RR * rr_s)
        after_s = min(_ST_T_REACH_S, rr_s - before_s)
        offsets = np.arange(-round(before_s * ecg.fs), round(after_s * ecg.fs))
        chosen = _nearest(times_s, is_model, _BEATS_IN_THE_MEDIAN)
        # In bigeminy, an early beat lies on the end of every normal one.
        is_hidden = offsets / ecg.fs > np.append(intervals_s, np.nan)[chosen, None] + QRS_START_S
        waves = [
            _median_wave(lead, peaks, offsets, is_hidden, ecg.fs)
            for lead, peaks in zip(ecg.signal, ecg.peaks[real[chosen]].T, strict=True)
        ]
        return cls(np.stack(waves), offsets, rr_s, real[chosen], is_normal, bool(is_irregular))

    def beside(self, ecg: LabelledEcg, beat: int) -> Strip:
        """The waves at that beat's baseline and at its peak in each lead, to be drawn over it."""
        peaks = ecg.peaks[beat]
        waves = [
            np.interp(self.offsets + peaks[0] - peak, self.offsets, wave) + baseline_at(lead, peak, ecg.fs)
            for lead, wave, peak in zip(ecg.signal, self.waves, peaks, strict=True)
        ]
        return ecg.as_strip(np.stack(waves), -int(self.offsets[0]))


def baseline_at(lead: np.ndarray, peaks: np.ndarray, fs: float) -> np.ndarray:
    """The level of ``(samples,)`` between the waves, around each peak."""
    reach = round(_BASELINE_REACH_S * fs)
    # Near an end the window moves inwards, since the end's own sample may lie on a wave.
    centres = np.maximum(np.minimum(peaks, len(lead) - 1 - reach), reach)
    return np.median(gather(lead, centres, np.arange(-reach, reach + 1)), axis=-1)


def _median_wave(
    lead: np.ndarray, peaks: np.ndarray, offsets: np.ndarray, is_hidden: np.ndarray, fs: float
) -> np.ndarray:
    waves = gather(lead, peaks, offsets) - baseline_at(lead, peaks, fs)[:, None]
    return np.ma.median(np.ma.masked_array(waves, is_hidden), axis=0).filled(0)


def _usual_intervals(times_s: np.ndarray, intervals_s: np.ndarray, is_model: np.ndarray) -> np.ndarray:
    """A few intervals of the underlying rhythm near time 0, in time order, from the best source that has enough."""
    is_known = np.isfinite(intervals_s)
    between_normal = is_known & is_model[:-1] & is_model[1:]
    is_nearby = np.abs(times_s[1:]) < _NEARBY_S
    # Bigeminy has no two normal beats in a row, but an early beat and its pause last about two intervals.
    halves_s = (intervals_s[:-1] + intervals_s[1:]) / 2
    across_one = np.isfinite(halves_s) & is_model[:-2] & is_model[2:] & is_nearby[1:]
    for values_s, is_usable, fewest in (
        (intervals_s, between_normal & is_nearby, _FEWEST),
        (halves_s, across_one, _FEWEST),
        (intervals_s, between_normal, 1),
        (intervals_s, is_known, 1),
    ):
        if is_usable.sum() >= fewest:
            return values_s[_nearest(times_s[1 : len(values_s) + 1], is_usable, _INTERVALS_IN_THE_MEDIAN)]
    return np.array([_ASSUMED_RR_S])


def _nearest(times_s: np.ndarray, is_usable: np.ndarray, count: int) -> np.ndarray:
    """The indices, in order, of that many usable items nearest to time 0."""
    usable = np.flatnonzero(is_usable)
    return np.sort(usable[np.argsort(np.abs(times_s[usable]), kind="stable")[:count]])
