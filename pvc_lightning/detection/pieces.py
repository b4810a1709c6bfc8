"""Cuts a recording into pieces that overlap enough for each to give the beats that the whole would."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from pvc_lightning.detection.episodes.asystole import BLOCK, measure_blocks
from pvc_lightning.detection.lead_fusion import fuse_leads
from pvc_lightning.detection.stages.classifier import BeatClassifier
from pvc_lightning.detection.stages.finder import BeatFinder, Found
from pvc_lightning.ecg.dropouts import bridge_spans, find_dropouts, find_overloads
from pvc_lightning.ecg.inputs.beat_context import HIDES_A_BEAT_S
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats
from pvc_lightning.ecg.preparation import Preparation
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
    """

    unreadable: np.ndarray
    fibrillation: np.ndarray
    heights: np.ndarray
    in_each_lead: Sequence[np.ndarray]


@dataclass(frozen=True, eq=False)
class _SearchedLead:
    """One lead of a piece. Its spans count in raw samples of the piece, and ``found`` in the finder's."""

    signals: dict[Preparation, np.ndarray]
    found: Found
    lost: np.ndarray
    dropouts: np.ndarray


def split_recording(
    leads: Sequence[Lead], piece_s: float, finder: BeatFinder, classifier: BeatClassifier
) -> Iterator[RecordingPiece]:
    """Read the leads in pieces of equal length, at most ``piece_s`` long without their margins."""
    fs, n_samples = leads[0].fs, leads[0].n_samples
    preparations = finder.settings.preparation, classifier.preparation
    grid = math.lcm(*(preparation.ratio(fs).denominator for preparation in preparations))
    ringing_s = max(each.reach_s for each in preparations)
    margin = math.ceil(
        (ringing_s + finder.reach_s + classifier.reach_s + _JOINING_REACH_S * (len(leads) > 1)) * fs
    )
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
        _search_lead(signal, lead, offset, finder, cut_from)
        for signal, lead in zip(piece.signals, piece.leads, strict=True)
    ]
    found, lost = [lead.found for lead in leads], [np.ceil(lead.lost * ratio) for lead in leads]
    dead = [lead.dropouts * ratio for lead in leads]
    fibrillation = np.ceil(finder.find_fibrillation(found, dead, offset) / ratio).astype(np.int64)

    def cut(lead: _SearchedLead, positions: np.ndarray) -> np.ndarray:
        places = np.minimum(positions / ratio, length - 1) * float(cut_from.ratio(fs))
        return classifier.cut(lead.signals[cut_from], replace(lead.found, positions=places))

    if classifier.takes_several_leads:
        fused = fuse_leads(found, lost, finder.pickers[0], finder.settings.fs)
        windows = np.stack([cut(*each) for each in zip(leads, fused.lead_positions.T, strict=True)], axis=1)
        positions, confidence, in_leads = fused.positions, fused.confidence, fused.in_leads
    else:
        positions, confidence, in_leads = found[0].positions, found[0].confidence, np.empty(0)
        windows = cut(leads[0], positions)

    start, stop = piece.start - piece.first, piece.stop - piece.first
    places = np.minimum(positions / ratio, length - 1)
    samples = np.rint(places).astype(np.int64)
    hidden = merge_spans(
        np.concatenate([reduce(intersect_spans, (lead.lost for lead in leads)), fibrillation])
    )
    fibrillation = merge_spans(fibrillation.clip(start, stop))
    in_each = [
        subtract_spans(
            merge_spans(np.concatenate([lead.lost, lead.dropouts]).clip(start, stop)), fibrillation
        )
        for lead in leads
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
    quality = PieceQuality(
        unreadable + piece.first,
        fibrillation + piece.first,
        heights,
        [spans + piece.first for spans in in_each],
    )
    return beats[(samples >= start) & (samples < stop) & ~within_spans(hidden, samples)], quality


def _search_lead(
    signal: np.ndarray, lead: Lead, offset: int, finder: BeatFinder, cut_from: Preparation
) -> _SearchedLead:
    fs, length, find_in = lead.fs, len(signal), finder.settings.preparation
    dropouts = find_dropouts(signal, fs) if length >= _SHORTEST_S * fs else np.array([[0, length]])
    bridged = bridge_spans(signal, dropouts, fs)
    gaps = dropouts[dropouts[:, 1] - dropouts[:, 0] >= min(HIDES_A_BEAT_S * fs, length)]
    signals = {each: _prepare(bridged, gaps, lead, each) for each in {find_in, cut_from}}
    found, ratio = finder.find(signals[find_in], offset), float(find_in.ratio(fs))
    overloads = NO_SPANS
    if not finder.settings.ectopic_only:
        likely = found.positions[found.confidence >= finder.settings.pickers[0].threshold]
        overloads = find_overloads(
            signal, np.rint(np.minimum(likely / ratio, length - 1)).astype(np.int64), dropouts, fs
        )
    noise = np.ceil(found.noise / ratio).astype(np.int64)
    return _SearchedLead(signals, found, merge_spans(np.concatenate([gaps, noise, overloads])), dropouts)


def _measure(signal: np.ndarray, dropouts: np.ndarray, first: int, last: int) -> np.ndarray:
    heights = measure_blocks(signal[first:last])
    heights[within_spans(dropouts, first + BLOCK * (np.arange(len(heights)) + 0.5))] = np.nan
    return heights


def _prepare(bridged: np.ndarray, gaps: np.ndarray, lead: Lead, preparation: Preparation) -> np.ndarray:
    signal = preparation.apply_to_lead(bridged, lead.fs)
    signal *= lead.mv_per_unit or 1
    silent = np.ceil(gaps * float(preparation.ratio(lead.fs))).astype(np.int64)
    signal[span_samples(np.minimum(silent, len(signal)))] = 0
    return signal
