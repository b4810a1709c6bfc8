"""The patient's usual beat and rhythm, as further channels that any network can take."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pvc_lightning.ecg.inputs import beat_context
from pvc_lightning.ecg.inputs._wave_features import SEGMENT_FEATURES, SEGMENTS_S, describe_segments
from pvc_lightning.ecg.inputs.beat_context import compare_shapes, describe_like_beats, describe_rhythm
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats
from pvc_lightning.ecg.inputs.rhythm_context import RUN_FEATURES, describe_runs
from pvc_lightning.ecg.qrs import centre_on_qrs, gather, guess_qrs
from pvc_lightning.ecg.stitching import stitch
from pvc_lightning.errors import InputError


@dataclass(frozen=True)
class PatientContext:
    """What a network is told of the same record's nearby beats. No label is used.

    Args:
        template: Set each beat beside the usual one, and say how alike they are.
        rhythm: Say how each beat's RR intervals compare with the usual ones.
        sequence_beats: How many beats the usual ones are taken from, for a classifier of beats.
        span_s: How much signal they are taken from, for a localiser, which is given no beats.
        onsets: With both of the first two, also say how abruptly a beat's rate set in and ends. That tells a run
            of S beats from a sinus rhythm.
        segments: With the template, also say how six stretches from the P wave to the T wave differ from it. This
            is for the feature CNN, which sees no waves.
    """

    template: bool = True
    rhythm: bool = True
    sequence_beats: int = 128
    span_s: float = 60.0
    onsets: bool = False
    segments: bool = False

    def __post_init__(self) -> None:
        if not (self.template or self.rhythm):
            raise InputError(
                "a context needs its template or its rhythm; for neither, set data.context to null"
            )
        if self.onsets and not (self.template and self.rhythm):
            raise InputError("a context's onsets need its template and its rhythm; set onsets to false")
        if self.segments and not self.template:
            raise InputError("a context's segments need its template; set segments to false")
        if not (8 <= self.sequence_beats <= 1024 and 5 <= self.span_s <= 600):
            raise InputError("a context needs sequence_beats from 8 to 1,024, and a span_s from 5 to 600")

    @property
    def reach_s(self) -> float:
        """How far to each side of a beat its window must reach."""
        spans_s = [beat_context.QRS_S, *[*SEGMENTS_S.values()] * self.segments]
        return max(abs(edge_s) for span_s in spans_s for edge_s in span_s)

    def wave_names(self, leads: tuple[str, ...]) -> tuple[str, ...]:
        """The name of each row of the waves of ``describe``."""
        return tuple(name for lead in leads for name in (lead, *("template", "difference") * self.template))

    def feature_names(self, n_leads: int) -> tuple[str, ...]:
        """The name of each of the features of ``describe``."""
        return (
            beat_context.RHYTHM_FEATURES * self.rhythm
            + beat_context.LIKENESS_FEATURES * (self.template * n_leads)
            + beat_context.LIKE_BEAT_FEATURES * (self.template and self.rhythm)
            + RUN_FEATURES * self.onsets
            + SEGMENT_FEATURES * (self.segments * n_leads)
        )

    def describe(self, beats: CutBeats, origin: int, fs: float) -> tuple[np.ndarray, np.ndarray]:
        """Describe ``(sequences, beats)`` consecutive beats, whose ``(leads, samples)`` have R at ``origin``.

        Returns:
            ``(sequences, beats, rows, samples)`` waves, which without a template are the windows as they are,
            and ``(sequences, beats, features)`` numbers.
        """
        rhythm, log_rr_before = describe_rhythm(beats)
        if not self.template:
            return beats.windows, rhythm
        waves, likeness = zip(
            *(compare_shapes(lead, log_rr_before, origin, fs) for lead in np.moveaxis(beats.windows, 2, 0)),
            strict=True,
        )
        if self.rhythm:
            likeness = (rhythm, *likeness, describe_like_beats(waves[0], rhythm, origin, fs))
        if self.onsets:
            likeness = (*likeness, describe_runs(beats, np.full(len(rhythm), np.nan)).astype(np.float32))
        if self.segments:
            likeness = (*likeness, *(describe_segments(lead, origin, fs) for lead in waves))
        return np.concatenate(waves, axis=2), np.concatenate(likeness, axis=2)

    def signal_channels(self, n_leads: int) -> int:
        """The rows that ``add_to_signal`` gives."""
        return n_leads * (1 + self.template) + len(self.feature_names(n_leads))

    def span(self, fs: float) -> int:
        """``span_s`` in samples."""
        return round(self.span_s * fs)

    def add_to_signal(self, signal: np.ndarray, fs: float) -> np.ndarray:
        """Put the context under ``(leads, samples)`` from ``normalise_amplitude``.

        The beats are those of ``guess_qrs`` in the first lead. Each lays down its difference from the
        template in every lead, and holds its features until the next one starts. A long signal is described in
        overlapping spans.
        """
        describe = partial(self._along_span, fs=fs)
        if signal.shape[1] <= self.span(fs):
            return np.concatenate([signal, describe(signal)])
        added = stitch(lambda spans: np.stack([*map(describe, spans)]), signal, self.span(fs))
        return np.concatenate([signal, added])

    def _along_span(self, signal: np.ndarray, fs: float) -> np.ndarray:
        n_leads, length = signal.shape
        positions, confidence = guess_qrs(signal[0], fs)
        if not len(positions):
            return np.zeros((self.signal_channels(n_leads) - n_leads, length), np.float32)
        before, size = (round(n * fs / beat_context.FS) for n in (beat_context.BEFORE, beat_context.WINDOW))
        centres = np.rint(centre_on_qrs(signal[0], positions, fs)).astype(np.int64)
        windows = np.moveaxis(gather(signal, centres, np.arange(size) - before), 0, 1)
        beats = CutBeats(windows[None], centres[None] / fs, confidence[None], np.zeros((1, len(centres))))
        (waves,), (features,) = self.describe(beats, before, fs)
        # A beat takes over where its window starts, or sooner after the last one if it is very early.
        starts = np.maximum(centres[1:] - before, centres[1:] - 0.4 * np.diff(centres))
        owners = np.searchsorted(starts, np.arange(length), "right")
        held = features.T[:, owners]
        if not self.template:
            return held
        places = np.arange(length) - centres[owners] + before
        inside = (places >= 0) & (places < size)
        differences = waves[owners, 2 :: beat_context.N_WAVES, np.clip(places, 0, size - 1)].T * inside
        return np.concatenate([differences, held])
