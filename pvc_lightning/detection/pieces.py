"""Cuts a lead into pieces that overlap enough for each to give the beats that the whole lead would."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pvc_lightning.detection.finder import BeatFinder
from pvc_lightning.ecg.amplitude import BLOCK
from pvc_lightning.ecg.beat_context import HIDES_A_BEAT_S, CutBeats, cut_windows
from pvc_lightning.ecg.conditioning import Conditioning
from pvc_lightning.ecg.dropouts import bridge_spans, find_dropouts
from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.spans import merge_spans, samples_before, span_samples, within_spans

# The reach of the running amplitude, the finder and the noise rule, one after the other.
_MARGIN_S = 22.0


@dataclass(frozen=True, eq=False)
class Piece:
    """Raw samples of a lead. Attributes count in samples of the whole lead.

    Attributes:
        signal: ``(samples,)`` from ``first`` on.
        fs: Sampling rate in Hz.
        first: Where ``signal`` starts: a sample that lies on the grid of every conditioning too.
        start: Where the part that this piece answers for starts.
        stop: Where it stops.
    """

    signal: np.ndarray
    fs: float
    first: int
    start: int
    stop: int


def read_pieces(lead: Lead, piece_s: float, conditionings: Sequence[Conditioning]) -> Iterator[Piece]:
    """Read the lead in pieces of equal length, at most about ``piece_s`` long."""
    grid = math.lcm(*(conditioning.ratio(lead.fs).denominator for conditioning in conditionings))
    margin = math.ceil(_MARGIN_S * lead.fs)
    count = math.ceil(lead.n_samples / (piece_s * lead.fs))
    for number in range(count):
        start, stop = (lead.n_samples * edge // count for edge in (number, number + 1))
        first = max(start - margin, 0) // grid * grid
        yield Piece(lead.read(first, min(stop + margin, lead.n_samples)), lead.fs, first, start, stop)


def search_piece(piece: Piece, finder: BeatFinder, cut_from: Conditioning) -> tuple[CutBeats, np.ndarray]:
    """The piece's beats, cut from the signal as ``cut_from`` conditions it, and its unreadable spans.

    The beats' ``lost_s`` counts from the start of the piece.
    """
    fs, length = piece.fs, len(piece.signal)
    dropouts = find_dropouts(piece.signal, fs)
    bridged = bridge_spans(piece.signal, dropouts, fs)
    gaps = dropouts[dropouts[:, 1] - dropouts[:, 0] >= HIDES_A_BEAT_S * fs]
    signals = {each: _condition(bridged, gaps, fs, each) for each in {finder.settings.conditioning, cut_from}}

    ratio = finder.settings.conditioning.ratio(fs)
    # The running amplitude works in blocks, which must lie as they do in the whole lead.
    skipped = -int(piece.first * ratio) % BLOCK
    found = finder.find(signals[finder.settings.conditioning][skipped:])
    places = np.minimum((found.positions + skipped) / float(ratio), length - 1)
    noise = np.ceil((found.noise + skipped) / float(ratio)).astype(np.int64)

    start, stop = piece.start - piece.first, piece.stop - piece.first
    samples = np.rint(places).astype(np.int64)
    lost = merge_spans(np.concatenate([gaps, noise]))
    kept = (samples >= start) & (samples < stop) & ~within_spans(lost, samples)
    windows = cut_windows(signals[cut_from], places[kept] * float(cut_from.ratio(fs)))
    unreadable = merge_spans(np.clip(np.concatenate([dropouts, noise]), start, stop))
    lost_s = samples_before(unreadable, samples[kept]) / fs
    beats = CutBeats(windows, (piece.first + places[kept]) / fs, found.confidence[kept], lost_s)
    return beats, unreadable + piece.first


def _condition(bridged: np.ndarray, gaps: np.ndarray, fs: float, conditioning: Conditioning) -> np.ndarray:
    signal = conditioning.condition(bridged, fs)
    if len(gaps):
        signal[
            span_samples(np.ceil(gaps * float(conditioning.ratio(fs))).astype(np.int64).clip(0, len(signal)))
        ] = 0
    return signal
