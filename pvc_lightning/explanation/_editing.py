"""Gives one beat of an ECG the usual shape or the usual timing, and leaves its neighbours as they are.

The signal is taken as a sum of beats. The beat and the one before it are lifted out, what remains between them is
stretched to the new intervals, and both are laid down again. An early beat therefore leaves behind the T wave that
it sat on.
"""

from dataclasses import dataclass, replace

import numpy as np

from pvc_lightning.ecg.qrs import gather
from pvc_lightning.explanation._labelled_ecg import LabelledEcg, SeenBeat
from pvc_lightning.explanation._usual_beat import QRS_END_S, QRS_START_S, UsualBeat, baseline_at

# One part fades into the next over this time, so that no edit leaves a step.
_FADE_S = 0.024
# A T wave that the next QRS hides is taken to die away over this time.
_HIDDEN_T_WAVE_S = 0.08
# A QRS that correlates this well with the usual one is taken to be followed by the usual T wave.
_USUAL_SHAPE_CORRELATION = 0.9
# Room beyond a sequence's ends for its first or last beat to be lifted out and moved.
_MARGIN_S = 4.0


@dataclass(frozen=True, eq=False)
class _LiftedLead:
    """One lead, split into the waves of the beat, the waves of the beat before it, and the rest."""

    own: np.ndarray
    previous: np.ndarray
    rest: np.ndarray


class BeatEditor:
    """Makes versions of the ECG that a classifier sees around one beat.

    Attributes:
        usual: What the beat is made like.
        ecg: The beat's sequence as it was recorded.
        place: The beat's number in that sequence.
        parts: For ``qrs``, ``p_wave`` and ``st_t``, the weight of that part at each of ``usual.offsets``.
        intervals_s: The RR intervals before and after the beat, or NaN where it has no neighbour.
    """

    def __init__(self, beat: SeenBeat) -> None:
        self.usual = UsualBeat.near(beat.ecg, beat.number)
        self.ecg = beat.ecg.crop(beat.sequence, beat.reach_s + _MARGIN_S)
        self.place = beat.place
        self._usual_beats = beat.ecg.beats[self.usual.members]
        self._previous, self._next = self.ecg.neighbours(self.place)
        times_s = self.ecg.beats.times_s
        self.intervals_s = tuple(
            np.nan if other is None else abs(float(times_s[other] - times_s[self.place]))
            for other in (self._previous, self._next)
        )
        self._times_s = self.usual.offsets / self.ecg.fs
        from_qrs, from_st_t = self._rise(QRS_START_S), self._rise(QRS_END_S)
        self.parts = {"qrs": from_qrs - from_st_t, "p_wave": 1 - from_qrs, "st_t": from_st_t}
        first_s, last_s = self._times_s[0] + _FADE_S / 2, self._times_s[-1] - _FADE_S / 2
        self._taper = self._rise(first_s) - self._rise(last_s)
        self._lifted = [self._lift_lead(lead) for lead in range(len(self.ecg.leads))]

    def edit(self, usual_share: np.ndarray, on_time: bool) -> LabelledEcg:
        """One version of the sequence.

        Args:
            usual_share: For each of ``usual.offsets``, from 0 for the beat's own wave to 1 for the usual one.
            on_time: Whether both of the beat's RR intervals become the usual one. All later beats move with it.
        """
        ecg, shifts = self.ecg, self._shifts(on_time)
        leads = []
        for lead, (lifted, usual) in enumerate(zip(self._lifted, self.usual.waves, strict=True)):
            peaks = ecg.peaks[:, lead]
            signal = self._stretch(lifted.rest, peaks, shifts) if shifts.any() else lifted.rest.copy()
            if self._previous is not None:
                self._add(signal, lifted.previous, peaks[self._previous])
            wave = lifted.own + usual_share * (self._taper * usual - lifted.own)
            self._add(signal, wave, peaks[self.place] + shifts[self.place])
            leads.append(signal)
        # A finder is sure of a beat for its QRS, so its confidence goes with the R peak.
        at_peak = usual_share[-self.usual.offsets[0]]
        beats = replace(
            ecg.beats,
            times_s=ecg.beats.times_s + shifts / ecg.fs,
            confidence=self._towards_usual(ecg.beats.confidence, self._usual_beats.confidence, at_peak),
            in_leads=self._towards_usual(ecg.beats.in_leads, self._usual_beats.in_leads, at_peak),
        )
        peaks = np.clip(ecg.peaks + shifts[:, None], 0, len(leads[0]) - 1)
        return replace(ecg, signal=np.stack(leads), beats=beats, peaks=peaks)

    def _rise(self, time_s: float) -> np.ndarray:
        """At each of ``usual.offsets``, a ramp from 0 to 1 that is half way at that time."""
        return np.clip((self._times_s - time_s) / _FADE_S + 0.5, 0, 1)

    def _add(self, signal: np.ndarray, wave: np.ndarray, peak: int) -> None:
        samples = peak + self.usual.offsets
        is_inside = (samples >= 0) & (samples < len(signal))
        signal[samples[is_inside]] += wave[is_inside]

    def _lift_lead(self, lead: int) -> _LiftedLead:
        rest, peaks, usual = self.ecg.signal[lead].copy(), self.ecg.peaks[:, lead], self.usual.waves[lead]
        baseline = baseline_at(rest, peaks[self.place], self.ecg.fs)
        waves = []
        for beat, until_next_s in zip((self._previous, self.place), self.intervals_s, strict=True):
            wave = np.zeros(len(usual))
            if beat is not None:
                recorded = gather(rest, peaks[beat], self.usual.offsets) - baseline
                wave = self._taper * self._without_next_beat(recorded, usual, until_next_s)
                self._add(rest, -wave, peaks[beat])
            waves.append(wave)
        return _LiftedLead(own=waves[1], previous=waves[0], rest=rest)

    def _without_next_beat(self, recorded: np.ndarray, usual: np.ndarray, until_next_s: float) -> np.ndarray:
        """A beat's own waves, where the next beat may start before they end.

        After a usual QRS the T wave is the usual one, and what differs from that is the next beat's P wave. After
        any other QRS the T wave is unknown and larger than a P wave, so it gets all that precedes the next QRS.
        """
        if np.isnan(until_next_s):
            return recorded
        is_qrs = self.parts["qrs"] > 0.5
        if _correlation(recorded[is_qrs], usual[is_qrs]) >= _USUAL_SHAPE_CORRELATION:
            overlap_s, assumed = max(until_next_s + self._times_s[0], until_next_s / 2), usual
        else:
            overlap_s = until_next_s + QRS_START_S
            dying_away = np.clip(1 - (self._times_s - overlap_s) / _HIDDEN_T_WAVE_S, 0, 1)
            assumed = np.interp(overlap_s, self._times_s, recorded) * dying_away
        return recorded + self._rise(overlap_s) * (assumed - recorded)

    def _shifts(self, on_time: bool) -> np.ndarray:
        """``(beats,)`` how many samples later each beat comes."""
        times_s = self.ecg.beats.times_s
        if not on_time:
            return np.zeros(len(times_s), np.int64)
        before, after = np.nan_to_num((self.usual.rr_s - np.array(self.intervals_s)) * self.ecg.fs)
        known = {self._previous: 0, self.place: before, self._next: before + after}
        beats = [beat for beat in known if beat is not None]
        return np.rint(np.interp(times_s, times_s[beats], [known[beat] for beat in beats])).astype(np.int64)

    def _stretch(self, rest: np.ndarray, peaks: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """Stretch what lies between the lifted beats, and between the beat and the next one's P wave."""
        own = peaks[self.place]
        old, moves = [own], [shifts[self.place]]
        if self._previous is not None:
            old, moves = [min(peaks[self._previous], own - 1), *old], [0, *moves]
        if self._next is not None:
            old.append(max(peaks[self._next] + self.usual.offsets[0], own + 1))
            moves.append(shifts[self._next])
        samples = np.arange(len(rest) + shifts[-1])
        sources = samples - np.interp(samples, np.maximum.accumulate(np.add(old, moves)), moves)
        return np.interp(sources, np.arange(len(rest)), rest).astype(np.float32)

    def _towards_usual(self, values: np.ndarray, usual: np.ndarray, share: float) -> np.ndarray:
        """Move the beat's value by that share towards the median of the usual beats'. NaN stays NaN."""
        moved = values.copy()
        if moved.size:
            moved[self.place] += share * (np.median(np.nan_to_num(usual, nan=1), axis=0) - moved[self.place])
        return moved


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    """Pearson's, and 0 if either wave is flat."""
    first, second = first - first.mean(), second - second.mean()
    return float(first @ second / (np.linalg.norm(first) * np.linalg.norm(second) or 1))
