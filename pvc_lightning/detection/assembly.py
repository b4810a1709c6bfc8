"""Puts the beats and signal quality of a recording's pieces together into its detection."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from pvc_lightning.detection._beat_table import BeatTable
from pvc_lightning.detection._derivation import derive_detection
from pvc_lightning.detection._description import BeatDescription, CompactWaves
from pvc_lightning.detection._rules import FAST_PART_OF_A_RUN
from pvc_lightning.detection.episodes._without_beats import judge_stretches
from pvc_lightning.detection.episodes.af_and_vt import find_atrial_fibrillation, find_ventricular_tachycardia
from pvc_lightning.detection.episodes.asystole import Envelope
from pvc_lightning.detection.intervals import rr_intervals_s
from pvc_lightning.detection.passes._evidence import Evidence
from pvc_lightning.detection.passes._names import FORMAT_2_PASSES, run_passes
from pvc_lightning.detection.pieces import PieceQuality
from pvc_lightning.detection.result import CLASSES, Detection
from pvc_lightning.ecg._pacing import NO_SPIKES
from pvc_lightning.ecg.episodes import AF, ASYSTOLE, VF, VT
from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.spans import NO_SPANS, merge_spans, subtract_spans, within_spans

# A fibrillation is one episode across a shock that fails, or a few waves that look like beats.
_FIBRILLATION_JOINS_S = 8.0


def assemble_detection(
    labelled: Iterable[tuple[np.ndarray, np.ndarray]],
    qualities: Sequence[PieceQuality],
    leads: Sequence[Lead],
    step: float,
    rhythms: tuple[str, ...],
    af_threshold: float | None,
    passes: Sequence[str] | None = None,
    rules: Sequence[str] = (),
    waves: Iterable[CompactWaves] | None = None,
) -> Detection:
    """The detection of a whole recording.

    Args:
        labelled: For each batch, the beats' times in seconds and their probabilities.
        qualities: One for each piece.
        leads: The recording.
        step: The samples of the recording in a block of the envelope.
        rhythms: The episodes to look for. Without VT, the detector marks no normal beats.
        af_threshold: The probability that an episode of AF must reach, or None if the classifier gives none.
        passes: The names of the passes to run. None is those of a folder that names none.
        rules: The names of the rules on the signal, from the finder's settings.
        waves: The waves of each batch's beats, for the passes that compare beats.
    """
    fs, n_samples = leads[0].fs, leads[0].n_samples
    no_beats = np.empty(0), np.empty((0, len(CLASSES) + (af_threshold is not None)))
    times_s, probabilities = map(np.concatenate, zip(no_beats, *labelled, strict=True))
    unreadable = merge_spans(np.concatenate([NO_SPANS, *(each.unreadable for each in qualities)]))
    samples = _step_aside(np.rint(times_s * fs).astype(np.int64), unreadable, n_samples)
    fibrillation = np.concatenate([NO_SPANS, *(each.fibrillation for each in qualities)])
    spans, quiet = {VF: merge_spans(fibrillation, _FIBRILLATION_JOINS_S * fs)}, NO_SPANS
    outside = ~within_spans(spans[VF], samples)
    samples, probabilities = samples[outside], probabilities[outside]

    if ASYSTOLE in rhythms and len(samples):
        envelope = Envelope(np.concatenate([each.heights for each in qualities], axis=1), step)
        verdicts = judge_stretches(envelope, samples, spans[VF], leads, rules)
        spans[VF], spans[ASYSTOLE], quiet = verdicts.fibrillation, verdicts.asystole, verdicts.quiet
        unreadable = merge_spans(np.concatenate([unreadable, verdicts.unreadable]))
    beatless = merge_spans(np.concatenate(list(spans.values())))
    unreadable = subtract_spans(unreadable, beatless)
    if af_threshold is not None:
        probabilities, af_probabilities = probabilities[:, :-1], probabilities[:, -1]
        spans[AF] = find_atrial_fibrillation(samples, af_probabilities, af_threshold, fs, n_samples, beatless)
    if passes is None:
        passes = () if af_threshold is None else FORMAT_2_PASSES
    beats = BeatTable.from_probabilities(samples, probabilities, fs)
    intervals_s = rr_intervals_s(derive_detection(beats, n_samples, spans, unreadable))
    evidence = Evidence(
        in_af=within_spans(spans.get(AF, NO_SPANS), samples),
        description=BeatDescription.join(_select(waves or (), outside), len(samples), intervals_s),
        pacing_spikes=np.concatenate([NO_SPIKES, *(each.pacing_spikes for each in qualities)]),
    )
    beats, changed_by = run_passes(beats, evidence, passes)
    tachycardias = find_ventricular_tachycardia(samples, beats.labels == "V", fs, FAST_PART_OF_A_RUN in rules)

    lost = [
        subtract_spans(
            merge_spans(np.concatenate([unreadable, *(each.in_each_lead[n] for each in qualities)])), beatless
        )
        for n in range(len(leads))
    ]
    return replace(
        derive_detection(beats, n_samples, spans, unreadable, VT not in rhythms, tachycardias),
        classifier_probabilities=probabilities,
        changed_by=changed_by,
        rhythms=rhythms,
        quiet=quiet,
        readable_shares=tuple(1 - int(np.diff(each).sum()) / max(n_samples, 1) for each in lost),
    )


def _select(parts: Iterable[CompactWaves], is_kept: np.ndarray) -> Iterator[CompactWaves]:
    done = 0
    for part in parts:
        yield part[is_kept[done : done + len(part.sizes)]]
        done += len(part.sizes)


def _step_aside(samples: np.ndarray, unreadable: np.ndarray, n_samples: int) -> np.ndarray:
    """Move a beat whose very peak is missing to the sample after that gap, or before it at the recording's end."""
    hidden = within_spans(unreadable, samples)
    starts, stops = unreadable[np.searchsorted(unreadable[:, 1], samples[hidden], "right")].T
    samples[hidden] = np.where(stops < n_samples, stops, starts - 1)
    return samples
