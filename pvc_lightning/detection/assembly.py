"""Puts the beats and signal quality of a recording's pieces together into its detection."""

from collections.abc import Sequence

import numpy as np

from pvc_lightning.detection.episodes.af_and_vt import (
    continue_atrial_runs,
    continue_ventricular_runs,
    find_atrial_fibrillation,
    find_ventricular_tachycardia,
)
from pvc_lightning.detection.episodes.asystole import Envelope, find_hidden_beats, find_silences
from pvc_lightning.detection.pieces import PieceQuality
from pvc_lightning.detection.prevalence import weigh_by_prevalence
from pvc_lightning.detection.result import CLASSES, Detection
from pvc_lightning.ecg.episodes import AF, ASYSTOLE, VF, VT, RhythmEpisode
from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.spans import NO_SPANS, merge_spans, subtract_spans, within_spans

# A fibrillation is one episode across a shock that fails, or a few waves that look like beats.
_FIBRILLATION_JOINS_S = 8.0
_N, _S, _V = map(CLASSES.index, "NSV")


def assemble_detection(
    labelled: Sequence[tuple[np.ndarray, np.ndarray]],
    qualities: Sequence[PieceQuality],
    leads: Sequence[Lead],
    step: float,
    rhythms: tuple[str, ...],
    af_threshold: float | None,
) -> Detection:
    """The detection of a whole recording.

    Args:
        labelled: What the classifier gave for each batch.
        qualities: One for each piece.
        leads: The recording.
        step: Its samples in a block of their heights.
        rhythms: The episodes to look for. Without VT, the detector marks no normal beats.
        af_threshold: The classifier's.
    """
    fs, n_samples = leads[0].fs, leads[0].n_samples
    none = np.empty(0), np.empty((0, len(CLASSES) + (af_threshold is not None)))
    times_s, probabilities = map(np.concatenate, zip(none, *labelled, strict=True))
    unreadable = merge_spans(np.concatenate([NO_SPANS, *(each.unreadable for each in qualities)]))
    samples = _step_aside(np.rint(times_s * fs).astype(np.int64), unreadable, n_samples)
    fibrillation = np.concatenate([NO_SPANS, *(each.fibrillation for each in qualities)])
    spans, quiet = {VF: merge_spans(fibrillation, _FIBRILLATION_JOINS_S * fs)}, NO_SPANS
    outside = ~within_spans(spans[VF], samples)
    samples, probabilities = samples[outside], probabilities[outside]

    if ASYSTOLE in rhythms and len(samples):
        envelope = Envelope(np.concatenate([each.heights for each in qualities], axis=1), step)
        spans[ASYSTOLE], quiet = find_silences(envelope, samples, spans[VF], leads)
        unreadable = merge_spans(
            np.concatenate([unreadable, quiet, find_hidden_beats(envelope, samples, fs)])
        )
    beatless = merge_spans(np.concatenate(list(spans.values())))
    unreadable = subtract_spans(unreadable, beatless)
    if af_threshold is not None:
        probabilities, chances = probabilities[:, :-1], probabilities[:, -1]
        spans[AF] = find_atrial_fibrillation(samples, chances, af_threshold, fs, n_samples, beatless)
        probabilities = _in_context(samples, probabilities, within_spans(spans[AF], samples), fs)
    calls = probabilities.argmax(axis=1)
    if VT in rhythms:
        spans[VT] = subtract_spans(find_ventricular_tachycardia(samples, calls == _V, fs), beatless)

    episodes = [RhythmEpisode(label, *span) for label, own in spans.items() for span in own.tolist()]
    lost = [
        subtract_spans(
            merge_spans(np.concatenate([unreadable, *(each.in_each_lead[n] for each in qualities)])), beatless
        )
        for n in range(len(leads))
    ]
    return Detection(
        samples,
        np.array(CLASSES)[calls],
        probabilities,
        unreadable,
        fs,
        n_samples,
        ectopic_only=VT not in rhythms,
        episodes=tuple(sorted(episodes, key=lambda each: (each.start, -each.stop))),
        rhythms=rhythms,
        quiet=quiet,
        readable_shares=tuple(1 - int(np.diff(each).sum()) / max(n_samples, 1) for each in lost),
    )


def _in_context(beats: np.ndarray, probabilities: np.ndarray, in_af: np.ndarray, fs: float) -> np.ndarray:
    """The probabilities in the light of the rhythm and of more beats than the network sees."""
    probabilities = continue_atrial_runs(beats, probabilities, fs)
    # Where the atria fibrillate, no beat is premature for them.
    probabilities[in_af, _N] += probabilities[in_af, _S]
    probabilities[in_af, _S] = 0
    return continue_ventricular_runs(beats, weigh_by_prevalence(probabilities), fs)


def _step_aside(samples: np.ndarray, unreadable: np.ndarray, n_samples: int) -> np.ndarray:
    """Move a beat whose very peak is missing to the sample after that gap, or before it at the recording's end."""
    hidden = within_spans(unreadable, samples)
    starts, stops = unreadable[np.searchsorted(unreadable[:, 1], samples[hidden], "right")].T
    samples[hidden] = np.where(stops < n_samples, stops, starts - 1)
    return samples
