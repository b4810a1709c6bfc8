"""An ECG with its beats, and one of those beats as a classifier sees it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pvc_lightning.ecg.inputs.beat_context import HIDES_A_BEAT_S
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats
from pvc_lightning.ecg.strip import Strip

# The label of a peak that a finder offered to the classifier, and that is no beat.
NO_BEAT = ""


@dataclass(frozen=True, eq=False)
class LabelledEcg:
    """A stretch of ECG after a classifier's own resampling and filters.

    Attributes:
        signal: ``(leads, samples)``. It may be memory-mapped.
        fs: Its rate in Hz.
        leads: The name of each lead.
        mv_per_unit: ``(leads,)`` millivolts for each unit of ``signal``, or None if the recording does not say.
        beats: When each beat came, and how sure the finder was of it. Their windows are not used.
        peaks: ``(beats, leads)`` the whole sample at which each beat is cut from each lead.
        labels: ``(beats,)`` the class of each beat, or ``NO_BEAT``.
    """

    signal: np.ndarray
    fs: float
    leads: tuple[str, ...]
    mv_per_unit: np.ndarray | None
    beats: CutBeats
    peaks: np.ndarray
    labels: np.ndarray

    def crop(self, beats: slice, margin_s: float) -> Self:
        """A copy of those beats, with their signal and that much more on each side."""
        peaks, margin = self.peaks[beats], round(margin_s * self.fs)
        start = max(peaks.min() - margin, 0)
        signal = np.array(self.signal[:, start : peaks.max() + margin], np.float32)
        return replace(
            self, signal=signal, beats=self.beats[beats], peaks=peaks - start, labels=self.labels[beats]
        )

    def neighbours(self, beat: int) -> tuple[int | None, int | None]:
        """The real beats before and after one. There is none beyond an end, or across an unreadable stretch."""
        is_joined = np.abs(self.beats.lost_s - self.beats.lost_s[beat]) < HIDES_A_BEAT_S
        others = np.flatnonzero(is_joined & (self.labels != NO_BEAT))
        earlier, later = others[others < beat], others[others > beat]
        return int(earlier[-1]) if len(earlier) else None, int(later[0]) if len(later) else None

    def strip(self, beat: int, reach_s: float) -> Strip:
        """The signal on both sides of a beat."""
        centre, reach = int(self.peaks[beat, 0]), round(reach_s * self.fs)
        start = max(centre - reach, 0)
        return self.as_strip(np.array(self.signal[:, start : centre + reach + 1]), centre - start)

    def as_strip(self, values: np.ndarray, origin: int) -> Strip:
        """``(leads, samples)`` in the unit of ``signal``, turned into mV if that unit is known."""
        if self.mv_per_unit is None:
            return Strip(values, self.leads, self.fs, origin)
        return Strip(values * self.mv_per_unit[:, None], self.leads, self.fs, origin, unit="mV")


@dataclass(frozen=True, eq=False)
class SeenBeat:
    """One beat of an ECG, and a classifier's answer for it as a function of that ECG.

    Attributes:
        ecg: The recording, or a part of it. The usual beat is taken from its normal beats.
        number: Which of its beats this is.
        sequence: The beats that the classifier sees with it.
        classes: The names of the classifier's answers.
        classify: Maps versions of ``ecg``, each cropped to ``sequence``, to this beat's ``(versions, classes)``
            probabilities. It computes the classifier's inputs again from each version.
        reach_s: How much signal ``classify`` needs beyond the first and the last beat of the sequence.
        notes: What a reader of its explanation must know, in whole sentences.
    """

    ecg: LabelledEcg
    number: int
    sequence: slice
    classes: tuple[str, ...]
    classify: Callable[[Sequence[LabelledEcg]], np.ndarray]
    reach_s: float = 1.0
    notes: tuple[str, ...] = ()

    @property
    def place(self) -> int:
        """The beat's number within its sequence."""
        return self.number - self.sequence.start
