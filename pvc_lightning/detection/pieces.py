"""Reads a recording in pieces, so that memory is bounded, and finds the beats and unreadable spans of each piece.

Each piece has an *own part*, and margins on both sides that are wide enough for every filter and network. So the
own parts together give the beats that the whole recording would give at once.

A *sample* here is one of the raw recording. A *position* counts in samples of the signal that the finder takes,
which has another rate. ``ratio`` is the number of those for each raw sample.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from pvc_lightning.detection import _beatless, _rules
from pvc_lightning.detection.episodes.asystole import ENVELOPE_BLOCK_SAMPLES, measure_blocks
from pvc_lightning.detection.lead_fusion import fuse_leads
from pvc_lightning.detection.stages.classifier import BeatClassifier
from pvc_lightning.detection.stages.finder import BeatFinder, FinderSettings, Found
from pvc_lightning.ecg import _pacing
from pvc_lightning.ecg.dropouts import bridge_spans, find_dropouts, find_overloads
from pvc_lightning.ecg.inputs.beat_context import HIDES_A_BEAT_S
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.spans import (
    NO_SPANS,
    intersect_spans,
    merge_spans,
    samples_before,
    span_samples,
    subtract_spans,
    within_spans,
)

# A shorter recording counts as unreadable. It may hold no QRS, and its largest wave would pass for one.
_SHORTEST_S = 1.0
# When leads are fused, the signal of the other leads affects a beat from this far away.
_FUSION_REACH_S = 5.0


@dataclass(frozen=True, eq=False)
class RecordingPiece:
    """Raw samples of a recording. ``first``, ``start`` and ``stop`` count from the start of the whole recording.

    Attributes:
        signals: For each lead, ``(samples,)`` from ``first`` on.
        leads: The leads that the signals were read from.
        first: The first sample of the margin. It is also a whole sample at the finder's and the classifier's rates.
        start: The first sample of the own part.
        stop: The sample after the own part.
    """

    signals: Sequence[np.ndarray]
    leads: Sequence[Lead]
    first: int
    start: int
    stop: int


@dataclass(frozen=True, eq=False)
class PieceQuality:
    """What the own part of a piece holds beside beats. Spans count in samples of the whole recording.

    Attributes:
        unreadable: Where no lead can be read.
        fibrillation: Where the ventricles fibrillate. These spans do not count as unreadable.
        heights: ``(leads, blocks)`` its part of the ``Envelope``, from which asystoles are found later.
        in_each_lead: Where each lead cannot be read.
        pacing_spikes: The samples, in order, at which any lead had a pacemaker's spike taken out.
    """

    unreadable: np.ndarray
    fibrillation: np.ndarray
    heights: np.ndarray
    in_each_lead: Sequence[np.ndarray]
    pacing_spikes: np.ndarray = field(default_factory=lambda: _pacing.NO_SPIKES)


@dataclass(frozen=True, eq=False)
class _PreparedLead:
    """One lead of a piece. Its spans and spikes count in raw samples of the piece.

    Attributes:
        raw: As it was read.
        mended: With its dropouts bridged and its spikes taken out.
        signals: The mended lead after the finder's preprocessing, and after the classifier's.
        dropouts: Where it is missing, flat or clipped.
        gaps: Those of the dropouts that may hide a beat.
        spikes: Where a pacemaker's spike was taken out of ``signals``.
    """

    raw: np.ndarray
    mended: np.ndarray
    signals: dict[Preprocessing, np.ndarray]
    dropouts: np.ndarray
    gaps: np.ndarray
    spikes: np.ndarray


def split_recording(
    leads: Sequence[Lead], piece_s: float, finder: BeatFinder, classifier: BeatClassifier
) -> Iterator[RecordingPiece]:
    """Read the leads in pieces whose own parts are of equal length, and at most ``piece_s`` long."""
    fs, n_samples = leads[0].fs, leads[0].n_samples
    both_stages = finder.settings.preparation, classifier.preparation
    # Every so many raw samples, one coincides with a sample of both stages.
    grid = math.lcm(*(each.ratio(fs).denominator for each in both_stages))
    filters_s = max(each.reach_s for each in both_stages)
    rules_s = _pacing.REACH_S + _beatless.FURTHER_REACH_S if finder.settings.rules else 0
    fusion_s = _FUSION_REACH_S if len(leads) > 1 else 0
    margin = math.ceil((filters_s + finder.reach_s + rules_s + classifier.reach_s + fusion_s) * fs)
    n_pieces = math.ceil(n_samples / (piece_s * fs))
    for number in range(n_pieces):
        start, stop = n_samples * number // n_pieces, n_samples * (number + 1) // n_pieces
        first, last = max(start - margin, 0) // grid * grid, min(stop + margin, n_samples)
        yield RecordingPiece([lead.read(first, last) for lead in leads], leads, first, start, stop)


def search_leads(
    piece: RecordingPiece, finder: BeatFinder, classifier: BeatClassifier
) -> tuple[CutBeats, PieceQuality]:
    """Find the beats in a piece's own part, cut them out for the classifier, and say what else that part holds.

    The beats' ``lost_s`` counts from the start of the own part, so the caller adds what earlier pieces lost.
    """
    fs, length, settings = piece.leads[0].fs, len(piece.signals[0]), finder.settings
    exact_ratio = settings.preparation.ratio(fs)
    # The offset is the position at which the piece starts in the whole recording.
    ratio, offset = float(exact_ratio), int(piece.first * exact_ratio)
    leads = [
        _prepare_lead(signal, lead, offset, settings, classifier.preparation)
        for signal, lead in zip(piece.signals, piece.leads, strict=True)
    ]
    found = _find_candidates(leads, offset, finder, fs)
    lost = [_find_lost(lead, own, settings, fs) for lead, own in zip(leads, found, strict=True)]
    dropout_positions = [lead.dropouts * ratio for lead in leads]
    fibrillation = np.ceil(finder.find_fibrillation(found, dropout_positions, offset) / ratio).astype(
        np.int64
    )

    def cut_lead(number: int, positions: np.ndarray) -> np.ndarray:
        at_classifiers_rate = np.minimum(positions / ratio, length - 1) * float(
            classifier.preparation.ratio(fs)
        )
        signal = leads[number].signals[classifier.preparation]
        return classifier.cut(signal, replace(found[number], positions=at_classifiers_rate))

    if classifier.takes_several_leads:
        fused = fuse_leads(found, [np.ceil(spans * ratio) for spans in lost], finder.pickers[0], settings.fs)
        windows = np.stack([cut_lead(*each) for each in enumerate(fused.lead_positions.T)], axis=1)
        positions, confidence, in_leads = fused.positions, fused.confidence, fused.in_leads
    else:
        positions, confidence, in_leads = found[0].positions, found[0].confidence, np.empty(0)
        windows = cut_lead(0, positions)
    exact_samples = np.minimum(positions / ratio, length - 1)
    samples = np.rint(exact_samples).astype(np.int64)

    # A beat within a short dropout is kept, since it may be a clipped R wave.
    without_beats = merge_spans(np.concatenate([reduce(intersect_spans, lost), fibrillation]))
    start, stop = piece.start - piece.first, piece.stop - piece.first
    is_kept = (samples >= start) & (samples < stop) & ~within_spans(without_beats, samples)

    fibrillation = merge_spans(fibrillation.clip(start, stop))
    in_each_lead = [
        subtract_spans(merge_spans(np.concatenate([spans, lead.dropouts]).clip(start, stop)), fibrillation)
        for lead, spans in zip(leads, lost, strict=True)
    ]
    unreadable = reduce(intersect_spans, in_each_lead)
    spikes = np.unique(np.concatenate([lead.spikes for lead in leads]))
    quality = PieceQuality(
        unreadable=unreadable + piece.first,
        fibrillation=fibrillation + piece.first,
        heights=np.stack([_measure_envelope(lead, piece, settings.preparation) for lead in leads]),
        in_each_lead=[spans + piece.first for spans in in_each_lead],
        pacing_spikes=spikes[(spikes >= start) & (spikes < stop)] + piece.first,
    )
    lost_s = samples_before(merge_spans(np.concatenate([unreadable, fibrillation])), samples) / fs
    beats = CutBeats(windows, (piece.first + exact_samples) / fs, confidence, lost_s, in_leads)
    return beats[is_kept], quality


def _prepare_lead(
    raw: np.ndarray, lead: Lead, offset: int, settings: FinderSettings, for_classifier: Preprocessing
) -> _PreparedLead:
    """Bridge the lead's dropouts, take out its pacing spikes, and preprocess it for both stages."""
    fs, length, for_finder = lead.fs, len(raw), settings.preparation
    if length >= _SHORTEST_S * fs:
        dropouts = find_dropouts(raw, fs, allow_overshoot=_rules.LEAD_FAULTS in settings.rules)
    else:
        dropouts = np.array([[0, length]])
    mended = bridge_spans(raw, dropouts, fs)
    gaps = dropouts[dropouts[:, 1] - dropouts[:, 0] >= min(HIDES_A_BEAT_S * fs, length)]
    signals, spikes = {for_finder: _preprocess(mended, gaps, lead, for_finder)}, _pacing.NO_SPIKES
    if _rules.PACING_SPIKES in settings.rules:
        spikes = _pacing.find_pacing_spikes(
            mended, fs, signals[for_finder], float(for_finder.ratio(fs)), offset
        )
    if len(spikes):
        mended = _pacing.blank_spikes(mended, spikes, fs)
        signals[for_finder] = _preprocess(mended, gaps, lead, for_finder)
    if for_classifier != for_finder:
        signals[for_classifier] = _preprocess(mended, gaps, lead, for_classifier)
    return _PreparedLead(raw, mended, signals, dropouts, gaps, spikes)


def _preprocess(mended: np.ndarray, gaps: np.ndarray, lead: Lead, preprocessing: Preprocessing) -> np.ndarray:
    """The preprocessed lead, in mV if its unit is known. The gaps are zero, as they were in training."""
    signal = preprocessing.apply_to_lead(mended, lead.fs)
    signal *= lead.mv_per_unit or 1
    resampled_gaps = np.ceil(gaps * float(preprocessing.ratio(lead.fs))).astype(np.int64)
    signal[span_samples(np.minimum(resampled_gaps, len(signal)))] = 0
    return signal


def _find_candidates(
    leads: Sequence[_PreparedLead], offset: int, finder: BeatFinder, fs: float
) -> list[Found]:
    """What the finder sees in each lead, corrected by the rules that its settings name."""
    settings = finder.settings
    signals = [lead.signals[settings.preparation] for lead in leads]
    ratio = float(settings.preparation.ratio(fs))
    found = [finder.find(signal, offset) for signal in signals]

    def are_spikes(number: int, positions: np.ndarray) -> np.ndarray:
        return _pacing.look_like_spikes(leads[number].mended, fs, positions / ratio)

    if settings.marks_fibrillation and _rules.MARCHING_QRS in settings.rules:
        found = _beatless.clear_marching_rhythms(found, are_spikes, settings.fs)
    if settings.marks_fibrillation and _rules.SMOOTH_TACHYCARDIA in settings.rules:
        found = _beatless.add_smooth_tachycardias(found, signals, settings.fs)
    if _rules.LONE_BEATS in settings.rules:
        found = [
            _beatless.uncover_lone_beats(*each, settings.fs) for each in zip(found, signals, strict=True)
        ]
    return found


def _find_lost(lead: _PreparedLead, found: Found, settings: FinderSettings, fs: float) -> np.ndarray:
    """The spans of raw samples in which the lead cannot show a beat: gaps, noise and overloads."""
    ratio, overloads = float(settings.preparation.ratio(fs)), NO_SPANS
    if not settings.ectopic_only:
        likely = found.positions[found.confidence >= settings.pickers[0].threshold]
        beats = np.rint(np.minimum(likely / ratio, len(lead.raw) - 1)).astype(np.int64)
        overloads = find_overloads(lead.raw, beats, lead.dropouts, fs)
    noise = np.ceil(found.noise / ratio).astype(np.int64)
    return merge_spans(np.concatenate([lead.gaps, noise, overloads]))


def _measure_envelope(lead: _PreparedLead, piece: RecordingPiece, for_finder: Preprocessing) -> np.ndarray:
    """The heights of the envelope's blocks that start in the own part. A block centred in a dropout is NaN."""
    ratio, block = for_finder.ratio(piece.leads[0].fs), ENVELOPE_BLOCK_SAMPLES
    # Blocks are laid from the start of the recording, so that those of all pieces join up.
    offset = int(piece.first * ratio)
    first, last = (math.ceil(edge * ratio / block) * block - offset for edge in (piece.start, piece.stop))
    heights = measure_blocks(lead.signals[for_finder][first:last])
    centres = first + block * (np.arange(len(heights)) + 0.5)
    heights[within_spans(lead.dropouts * float(ratio), centres)] = np.nan
    return heights
