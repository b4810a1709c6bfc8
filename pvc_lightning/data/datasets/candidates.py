"""The beats that a finder offers in an excerpt, each with what a classifier should say of it."""

from dataclasses import dataclass, field
from functools import reduce

import numpy as np
from scipy.ndimage import uniform_filter1d

from pvc_lightning.data.datasets.excerpts import NOT_A_BEAT, Excerpt, N, S
from pvc_lightning.data.datasets.model_labels import open_class
from pvc_lightning.detection.lead_fusion import FusedBeats, fuse_leads
from pvc_lightning.detection.stages.finder import BeatFinder
from pvc_lightning.ecg.episodes import AF
from pvc_lightning.ecg.inputs.beat_context import cut_windows
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats
from pvc_lightning.ecg.spans import find_spans, intersect_spans, merge_spans, samples_before, span_samples
from pvc_lightning.scoring.comparison import EC57
from pvc_lightning.scoring.matching import match_beats

UNKNOWN = -1
# Some databases without rhythm marks label fibrillation as a run of S beats.
_DOUBTFUL_S_RUN = 5
# Others label its beats N. This is the mean change in log RR among nearby normal beats that casts doubt.
_DOUBTFUL_RR_VARIABILITY = 0.07
_NEARBY_BEATS = 21


@dataclass(frozen=True, eq=False)
class Candidates:
    """The candidates of one excerpt.

    Attributes:
        beats: With windows of ``(beats, leads, WINDOW)``.
        targets: ``(beats, 2)``: a class number; and 1 in atrial fibrillation, 0 outside it, or ``UNKNOWN``.
        missed: The indices of the reference beats that are not among them.
        lead_positions: ``(beats, leads)`` where each window was cut.
    """

    beats: CutBeats
    targets: np.ndarray
    missed: np.ndarray
    lead_positions: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))


def offer_candidates(excerpt: Excerpt, finder: BeatFinder | None, without_noise: bool) -> Candidates:
    """Search every lead as a detector does, or without a finder take the reference beats.

    A lead is unreadable where it is blank, and with ``without_noise`` where the finder takes it for pure noise.
    """
    lost = [find_spans(lead == 0) for lead in excerpt.signal]
    if finder is None:
        fused = _alike_in_all(excerpt, excerpt.positions, 1)
        classes, missed = excerpt.classes, np.empty(0, np.int64)
    else:
        found = [finder.find(lead) for lead in excerpt.signal]
        if without_noise:
            lost = [
                merge_spans(np.concatenate([spans, own.noise]))
                for spans, own in zip(lost, found, strict=True)
            ]
        fused = fuse_leads(found, lost, finder.pickers[0], excerpt.fs)
        matches = match_beats(excerpt.positions, fused.positions, EC57.tolerance_s * excerpt.fs)
        classes, missed = np.full(len(fused.positions), NOT_A_BEAT), matches.missed
        classes[matches.test] = excerpt.classes[matches.reference]
    if excerpt.record_classes is not None:
        classes = np.where(classes == N, N, open_class(excerpt))
    lost_s = samples_before(reduce(intersect_spans, lost), fused.positions) / excerpt.fs
    targets = np.stack([classes, _in_af(excerpt, fused.positions, classes)], axis=1)
    return Candidates(_cut(excerpt, fused, lost_s), targets, missed, fused.lead_positions)


def cut_unseen(excerpt: Excerpt, positions: np.ndarray) -> CutBeats:
    """Beats that the finder did not offer, with a confidence of 0."""
    return _cut(excerpt, _alike_in_all(excerpt, positions, 0), np.zeros(len(positions)))


def _cut(excerpt: Excerpt, fused: FusedBeats, lost_s: np.ndarray) -> CutBeats:
    windows = np.stack(list(map(cut_windows, excerpt.signal, fused.lead_positions.T)), axis=1)
    return CutBeats(windows, fused.positions / excerpt.fs, fused.confidence, lost_s, fused.in_leads)


def _alike_in_all(excerpt: Excerpt, positions: np.ndarray, confidence: float) -> FusedBeats:
    in_leads = np.full((len(positions), len(excerpt.signal)), confidence, np.float32)
    return FusedBeats(
        positions, in_leads[:, 0], np.broadcast_to(positions[:, None], in_leads.shape), in_leads
    )


def _in_af(excerpt: Excerpt, positions: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Without rhythm marks, a beat is taken to lie outside fibrillation unless it is among many S or unsteady N."""
    in_af = excerpt.within(AF, positions).astype(np.int64)
    if AF not in excerpt.episodes and len(positions) > 2:
        among_normal = (classes[:-2] == N) & (classes[1:-1] == N) & (classes[2:] == N)
        changes = np.minimum(np.abs(np.diff(np.log(np.diff(positions) + 1))), 0.2)
        excess = uniform_filter1d((changes - _DOUBTFUL_RR_VARIABILITY) * among_normal, _NEARBY_BEATS)
        in_af[np.pad(excess > 1e-6, 1, "edge")] = UNKNOWN
        runs = find_spans(classes != N)
        is_long = [(classes[start:stop] == S).sum() >= _DOUBTFUL_S_RUN for start, stop in runs]
        in_af[span_samples(runs[is_long])] = UNKNOWN
    return in_af
