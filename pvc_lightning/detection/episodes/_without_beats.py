"""Decides what each stretch without beats is, by the rules that a detector names."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvc_lightning.detection._rules import FLUTTER_STANDSTILL, MARCHING_QRS
from pvc_lightning.detection.episodes._artefact import find_artefacts
from pvc_lightning.detection.episodes._atrial_flutter import find_flutter_standstills
from pvc_lightning.detection.episodes.asystole import Envelope, find_hidden_beats, find_silences
from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.spans import NO_SPANS, merge_spans, subtract_spans


@dataclass(frozen=True, eq=False)
class Verdicts:
    """Spans of samples.

    Attributes:
        fibrillation: Ventricular fibrillation.
        asystole: No beat, on a live lead.
        quiet: No beat, on a lead that may be dead.
        unreadable: The quiet spans, and others that may hide a beat. It may overlap ``asystole``, which counts first.
    """

    fibrillation: np.ndarray
    asystole: np.ndarray
    quiet: np.ndarray
    unreadable: np.ndarray


def judge_stretches(
    envelope: Envelope,
    beats: np.ndarray,
    fibrillation: np.ndarray,
    leads: Sequence[Lead],
    rules: Sequence[str],
) -> Verdicts:
    """Judge the finder's spans of ``fibrillation``, and the other long intervals between the ``beats``."""
    artefacts = standstills = under_flutter = NO_SPANS
    if MARCHING_QRS in rules:
        artefacts = find_artefacts(beats, fibrillation, leads)
        fibrillation = subtract_spans(fibrillation, artefacts)
    if FLUTTER_STANDSTILL in rules:
        standstills, under_flutter = find_flutter_standstills(envelope, beats, fibrillation, leads)
    asystole, quiet = find_silences(envelope, beats, fibrillation, leads, rules)
    hidden = find_hidden_beats(envelope, beats, leads[0].fs)
    return Verdicts(
        subtract_spans(fibrillation, standstills),
        merge_spans(np.concatenate([subtract_spans(asystole, artefacts), under_flutter])),
        quiet,
        merge_spans(np.concatenate([quiet, hidden, artefacts, standstills])),
    )
