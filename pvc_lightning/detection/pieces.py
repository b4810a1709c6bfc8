"""Cuts a lead into pieces that overlap enough for each to give the beats that the whole lead would."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pvc_lightning.detection.classifier import BeatClassifier
from pvc_lightning.detection.finder import BeatFinder
from pvc_lightning.ecg.beat_context import HIDES_A_BEAT_S, CutBeats
from pvc_lightning.ecg.dropouts import bridge_spans, find_dropouts, find_overloads
from pvc_lightning.ecg.preparation import Preparation
from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.spans import merge_spans, samples_before, span_samples, within_spans

# Less may hold no QRS, and its largest wave would pass for one.
_SHORTEST_S = 1.0


@dataclass(frozen=True, eq=False)
class Piece:
    """Raw samples of a lead. Places count in samples of the whole lead.

    Attributes:
        signal: ``(samples,)`` from ``first`` on.
        lead: Where it is from.
        first: Where ``signal`` starts: a sample that lies on the grid of both stages too.
        start: Where the part that this piece answers for starts.
        stop: Where it stops.
    """

    signal: np.ndarray
    lead: Lead
    first: int
    start: int
    stop: int


def read_pieces(
    lead: Lead, piece_s: float, finder: BeatFinder, classifier: BeatClassifier
) -> Iterator[Piece]:
    """Read the lead in pieces of equal length, at most ``piece_s`` long without their margins."""
    preparations = finder.settings.preparation, classifier.preparation
    grid = math.lcm(*(preparation.ratio(lead.fs).denominator for preparation in preparations))
    ringing_s = max(each.reach_s for each in preparations)
    margin = math.ceil((ringing_s + finder.reach_s + classifier.reach_s) * lead.fs)
    count = math.ceil(lead.n_samples / (piece_s * lead.fs))
    for number in range(count):
        start, stop = (lead.n_samples * edge // count for edge in (number, number + 1))
        first = max(start - margin, 0) // grid * grid
        yield Piece(lead.read(first, min(stop + margin, lead.n_samples)), lead, first, start, stop)


def search_piece(piece: Piece, finder: BeatFinder, classifier: BeatClassifier) -> tuple[CutBeats, np.ndarray]:
    """The piece's beats, cut for the classifier, and its unreadable spans.

    The beats' ``lost_s`` counts from the start of the piece.
    """
    fs, length = piece.lead.fs, len(piece.signal)
    dropouts = find_dropouts(piece.signal, fs) if length >= _SHORTEST_S * fs else np.array([[0, length]])
    bridged = bridge_spans(piece.signal, dropouts, fs)
    gaps = dropouts[dropouts[:, 1] - dropouts[:, 0] >= min(HIDES_A_BEAT_S * fs, length)]
    find_in, cut_from = finder.settings.preparation, classifier.preparation
    signals = {each: _prepare(bridged, gaps, piece.lead, each) for each in {find_in, cut_from}}

    ratio = find_in.ratio(fs)
    found = finder.find(signals[find_in], offset=int(piece.first * ratio))
    places = np.minimum(found.positions / float(ratio), length - 1)
    noise = np.ceil(found.noise / float(ratio)).astype(np.int64)
    windows = classifier.cut(signals[cut_from], replace(found, positions=places * float(cut_from.ratio(fs))))

    start, stop = piece.start - piece.first, piece.stop - piece.first
    samples = np.rint(places).astype(np.int64)
    if not finder.settings.ectopic_only:
        likely = samples[found.confidence >= finder.settings.pickers[0].threshold]
        noise = np.concatenate([noise, find_overloads(piece.signal, likely, dropouts, fs)])
    lost = merge_spans(np.concatenate([gaps, noise]))
    unreadable = merge_spans(np.clip(np.concatenate([dropouts, noise]), start, stop))
    beats = CutBeats(
        windows, (piece.first + places) / fs, found.confidence, samples_before(unreadable, samples) / fs
    )
    return beats[
        (samples >= start) & (samples < stop) & ~within_spans(lost, samples)
    ], unreadable + piece.first


def _prepare(bridged: np.ndarray, gaps: np.ndarray, lead: Lead, preparation: Preparation) -> np.ndarray:
    signal = preparation.apply_to_lead(bridged, lead.fs)
    signal *= lead.mv_per_unit or 1
    silent = np.ceil(gaps * float(preparation.ratio(lead.fs))).astype(np.int64)
    signal[span_samples(np.minimum(silent, len(signal)))] = 0
    return signal
