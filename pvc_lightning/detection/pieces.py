"""Cuts a recording into pieces that overlap enough for each to give the beats that the whole would."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from pvc_lightning.detection import _beatless, _rules
from pvc_lightning.detection.episodes.asystole import BLOCK, measure_blocks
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

# Less may hold no QRS, and its largest wave would pass for one.
_SHORTEST_S = 1.0
# How far the quality of a lead, and a peak in another, bear on a beat.
_JOINING_REACH_S = 5.0


@dataclass(frozen=True, eq=False)
class RecordingPiece:
    """Raw samples of a recording. Places count in samples of the whole.

    Attributes:
        signals: For each lead, ``(samples,)`` from ``first`` on.
        leads: Where they are from.
        first: Where ``signals`` start: a sample that lies on the grid of both stages too.
        start: Where the part that this piece answers for starts.
        stop: Where it stops.
    """

    signals: Sequence[np.ndarray]
    leads: Sequence[Lead]
    first: int
    start: int
    stop: int


@dataclass(frozen=True, eq=False)
class PieceQuality:
    """What a piece holds beside beats. Spans count in samples of the whole recording.

    Attributes:
        unreadable: Where no lead can be read.
        fibrillation: Where the ventricles fibrillate. That is not unreadable.
        heights: Its part of an ``Envelope``.
        in_each_lead: Where each lead cannot be read.
        pacing_spikes: The rising samples at which any lead had a pacemaker's spike taken out.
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
        signals: What each stage takes.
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
    """Read the leads in pieces of equal length, at most ``piece_s`` long without their margins."""
    fs, n_samples = leads[0].fs, leads[0].n_samples
    preparations = finder.settings.preparation, classifier.preparation
    grid = math.lcm(*(preparation.ratio(fs).denominator for preparation in preparations))
    ringing_s = max(each.reach_s for each in preparations)
    rules_s = _pacing.REACH_S + _beatless.FURTHER_REACH_S if finder.settings.rules else 0
    joining_s = _JOINING_REACH_S if len(leads) > 1 else 0
    margin = math.ceil((ringing_s + finder.reach_s + rules_s + classifier.reach_s + joining_s) * fs)
    count = math.ceil(n_samples / (piece_s * fs))
    for number in range(count):
        start, stop = (n_samples * edge // count for edge in (number, number + 1))
        first = max(start - margin, 0) // grid * grid
        yield RecordingPiece(
            [lead.read(first, min(stop + margin, n_samples)) for lead in leads], leads, first, start, stop
        )


def search_leads(
    piece: RecordingPiece, finder: BeatFinder, classifier: BeatClassifier
) -> tuple[CutBeats, PieceQuality]:
    """The piece's beats, cut for the classifier, and all else. Their ``lost_s`` counts from the piece's start."""
    fs, length = piece.leads[0].fs, len(piece.signals[0])
    find_in, cut_from = finder.settings.preparation, classifier.preparation
    exact_ratio = find_in.ratio(fs)
    ratio, offset = float(exact_ratio), int(piece.first * exact_ratio)
    leads = [
        _prepare_lead(signal, lead, offset, finder.settings, cut_from)
        for signal, lead in zip(piece.signals, piece.leads, strict=True)
    ]
    found = _find_candidates(leads, offset, finder, fs)
    lost = [_find_lost(lead, own, finder.settings, fs) for lead, own in zip(leads, found, strict=True)]
    dead = [lead.dropouts * ratio for lead in leads]
    fibrillation = np.ceil(finder.find_fibrillation(found, dead, offset) / ratio).astype(np.int64)

    def cut(number: int, positions: np.ndarray) -> np.ndarray:
        places = np.minimum(positions / ratio, length - 1) * float(cut_from.ratio(fs))
        return classifier.cut(leads[number].signals[cut_from], replace(found[number], positions=places))

    if classifier.takes_several_leads:
        fused = fuse_leads(
            found, [np.ceil(spans * ratio) for spans in lost], finder.pickers[0], finder.settings.fs
        )
        windows = np.stack([cut(*each) for each in enumerate(fused.lead_positions.T)], axis=1)
        positions, confidence, in_leads = fused.positions, fused.confidence, fused.in_leads
    else:
        positions, confidence, in_leads = found[0].positions, found[0].confidence, np.empty(0)
        windows = cut(0, positions)

    start, stop = piece.start - piece.first, piece.stop - piece.first
    places = np.minimum(positions / ratio, length - 1)
    samples = np.rint(places).astype(np.int64)
    hidden = merge_spans(np.concatenate([reduce(intersect_spans, lost), fibrillation]))
    fibrillation = merge_spans(fibrillation.clip(start, stop))
    in_each = [
        subtract_spans(merge_spans(np.concatenate([spans, lead.dropouts]).clip(start, stop)), fibrillation)
        for lead, spans in zip(leads, lost, strict=True)
    ]
    unreadable = reduce(intersect_spans, in_each)
    lost_s = samples_before(merge_spans(np.concatenate([unreadable, fibrillation])), samples) / fs
    beats = CutBeats(windows, (piece.first + places) / fs, confidence, lost_s, in_leads)
    first, last = (
        math.ceil(edge * exact_ratio / BLOCK) * BLOCK - offset for edge in (piece.start, piece.stop)
    )
    heights = np.stack(
        [_measure(lead.signals[find_in], spans, first, last) for lead, spans in zip(leads, dead, strict=True)]
    )
    spikes = np.unique(np.concatenate([lead.spikes for lead in leads]))
    quality = PieceQuality(
        unreadable + piece.first,
        fibrillation + piece.first,
        heights,
        [spans + piece.first for spans in in_each],
        spikes[(spikes >= start) & (spikes < stop)] + piece.first,
    )
    return beats[(samples >= start) & (samples < stop) & ~within_spans(hidden, samples)], quality


def _prepare_lead(
    raw: np.ndarray, lead: Lead, offset: int, settings: FinderSettings, cut_from: Preprocessing
) -> _PreparedLead:
    fs, length, find_in = lead.fs, len(raw), settings.preparation
    if length >= _SHORTEST_S * fs:
        dropouts = find_dropouts(raw, fs, allow_overshoot=_rules.LEAD_FAULTS in settings.rules)
    else:
        dropouts = np.array([[0, length]])
    bridged = bridge_spans(raw, dropouts, fs)
    gaps = dropouts[dropouts[:, 1] - dropouts[:, 0] >= min(HIDES_A_BEAT_S * fs, length)]
    signals, spikes = {find_in: _prepare(bridged, gaps, lead, find_in)}, _pacing.NO_SPIKES
    if _rules.PACING_SPIKES in settings.rules:
        spikes = _pacing.find_pacing_spikes(bridged, fs, signals[find_in], float(find_in.ratio(fs)), offset)
    if len(spikes):
        bridged = _pacing.blank_spikes(bridged, spikes, fs)
        signals[find_in] = _prepare(bridged, gaps, lead, find_in)
    if cut_from != find_in:
        signals[cut_from] = _prepare(bridged, gaps, lead, cut_from)
    return _PreparedLead(raw, bridged, signals, dropouts, gaps, spikes)


def _find_candidates(
    leads: Sequence[_PreparedLead], offset: int, finder: BeatFinder, fs: float
) -> list[Found]:
    """What the finder sees in each lead, after the second look that its rules ask for."""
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


def _measure(signal: np.ndarray, dropouts: np.ndarray, first: int, last: int) -> np.ndarray:
    heights = measure_blocks(signal[first:last])
    heights[within_spans(dropouts, first + BLOCK * (np.arange(len(heights)) + 0.5))] = np.nan
    return heights


def _prepare(bridged: np.ndarray, gaps: np.ndarray, lead: Lead, preparation: Preprocessing) -> np.ndarray:
    signal = preparation.apply_to_lead(bridged, lead.fs)
    signal *= lead.mv_per_unit or 1
    silent = np.ceil(gaps * float(preparation.ratio(lead.fs))).astype(np.int64)
    signal[span_samples(np.minimum(silent, len(signal)))] = 0
    return signal
