"""The released steps of the detector that took one lead. Each calls today's step, which takes several."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pvc_lightning.detection.pieces import RecordingPiece, search_leads, split_recording
from pvc_lightning.detection.stages.classifier import BeatClassifier
from pvc_lightning.detection.stages.finder import BeatFinder
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats
from pvc_lightning.ecg.record import Lead


@dataclass(frozen=True, eq=False)
class Piece:
    """A ``RecordingPiece`` of one lead."""

    signal: np.ndarray
    lead: Lead
    first: int
    start: int
    stop: int


def read_pieces(
    lead: Lead, piece_s: float, finder: BeatFinder, classifier: BeatClassifier
) -> Iterator[Piece]:
    """``split_recording`` for one lead."""
    for piece in split_recording([lead], piece_s, finder, classifier):
        yield Piece(piece.signals[0], lead, piece.first, piece.start, piece.stop)


def search_piece(piece: Piece, finder: BeatFinder, classifier: BeatClassifier) -> tuple[CutBeats, np.ndarray]:
    """``search_leads`` for one lead, with only the unreadable spans beside the beats."""
    whole = RecordingPiece([piece.signal], [piece.lead], piece.first, piece.start, piece.stop)
    beats, quality = search_leads(whole, finder, classifier)
    return beats, quality.unreadable
