"""Sequences of consecutive beats, each described against the patient's usual beat."""

from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch

from pvc_lightning.data.excerpt_datamodule import ExcerptDataModule
from pvc_lightning.data.excerpts import NOT_A_BEAT, Excerpt
from pvc_lightning.databases.partition import Source
from pvc_lightning.detection.finder import BeatFinder
from pvc_lightning.detection.folder import SHIPPED, DetectorFolder
from pvc_lightning.ecg.beat_context import CutBeats, cut_windows, describe_beats, tile_sequences
from pvc_lightning.ecg.spans import find_spans, samples_before, within_spans
from pvc_lightning.errors import InputError
from pvc_lightning.runs.exposure import Exposure
from pvc_lightning.runs.weights import exposure_of
from pvc_lightning.scoring.comparison import EC57
from pvc_lightning.scoring.matching import match_beats

# Some batches are cut into shorter sequences, since a recording may hold only a few beats.
_DIVISIONS = {1: 0.85, 4: 0.1, 16: 0.05}
_SPARE_BEATS = 6
_ATTEMPTS = 100


class SequenceBatch(NamedTuple):
    """The two arrays of ``describe_beats``, and ``(sequences, beats)`` class numbers."""

    waves: torch.Tensor
    features: torch.Tensor
    targets: torch.Tensor


class TiledRecord(NamedTuple):
    """A whole record.

    Attributes:
        trial: Its trial's number.
        seconds: Its length.
        tiles: Overlapping sequences, and for each a mask of the beats that it answers for.
        positions: ``(beats + missed,)`` of those beats in order, then of the reference beats that were missed.
        missed: ``(missed,)`` the class numbers of the latter.
    """

    trial: int
    seconds: float
    tiles: list[tuple[SequenceBatch, torch.Tensor]]
    positions: torch.Tensor
    missed: torch.Tensor


class SequenceDataModule(ExcerptDataModule):
    """Sequences of a finder's beats, or of the reference beats, in one lead.

    Args:
        finder: A detector folder, or ``shipped``. Its finder searches each augmented excerpt, so the network
            learns from false and misplaced beats too. None takes the reference beats.
        candidate_threshold: The finder's threshold: a low one leaves the doubtful beats to the network.
        sequence_beats: Beats in a sequence. Training takes fewer if most records are too short for that.
        **kwargs: Those of ``ExcerptDataModule``.
    """

    def __init__(
        self,
        finder: str | None = None,
        candidate_threshold: float = 0.15,
        sequence_beats: int = 128,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        if self.network_leads != 1:
            raise InputError("SequenceDataModule needs network_leads: 1")
        if not 8 <= sequence_beats <= 1024 or not 0 < candidate_threshold < 1:
            raise InputError(
                "sequence_beats must be from 8 to 1,024, and candidate_threshold between 0 and 1"
            )
        self.finder_folder = None if finder is None else SHIPPED if finder == "shipped" else Path(finder)
        self.candidate_threshold = None if finder is None else candidate_threshold
        self.sequence_beats = sequence_beats

    @cached_property
    def finder(self) -> BeatFinder | None:
        """What finds the beats, or None for the reference beats."""
        if self.finder_folder is None:
            return None
        stage = DetectorFolder.read(self.finder_folder).finder
        if stage.settings.ectopic_only or stage.settings.preparation != self.preprocessing:
            raise InputError(
                f"data.finder must find all beats, with data.preprocessing's {self.preprocessing}"
            )
        return BeatFinder(stage.settings, stage.onnx, self.candidate_threshold)

    def upstream_exposure(self) -> Exposure:
        if self.finder_folder is None:
            return Exposure()
        return exposure_of(DetectorFolder.read(self.finder_folder).finder, self.finder_folder)

    def training_batch(self, rng: np.random.Generator) -> SequenceBatch:
        parts, classes = zip(*(self._draw_sequence(rng) for _ in range(self.batch_size)), strict=True)
        length = max(self._training_beats // rng.choice(list(_DIVISIONS), p=list(_DIVISIONS.values())), 1)
        index = np.arange(self.batch_size * self._training_beats).reshape(self.batch_size, -1)
        index = index[:, : self._training_beats // length * length].reshape(-1, length)
        return _batch(CutBeats.join(parts)[index], np.concatenate(classes)[index])

    def evaluation_batch(self, number: int, record: Excerpt) -> TiledRecord:
        beats, classes, missed = self._cut_beats(record)
        tiles = []
        for sequences, wanted in tile_sequences([beats], self.sequence_beats):
            batch = _batch(sequences, classes[np.searchsorted(beats.times_s, sequences.times_s)])
            tiles.append((batch, torch.from_numpy(wanted)))
        positions = torch.from_numpy(np.concatenate([beats.times_s * self.fs, record.positions[missed]]))
        return TiledRecord(
            number, len(record) / self.fs, tiles, positions, torch.from_numpy(record.classes[missed])
        )

    def sequence_of(self, part: str, source: Source, sample: int) -> tuple[torch.Tensor, torch.Tensor, int]:
        """The waves and features of the sequence in which evaluation sees a beat, and the beat's place in it.

        A beat that the finder missed is put in, with a confidence of 0.
        """
        record, ratio = self.read(part, source), self.cache(part)[source].ratio
        beats, position = self._cut_beats(record)[0], np.array([sample * ratio])
        if not (np.abs(beats.times_s * self.fs - position) <= ratio).any():
            missed = CutBeats(
                cut_windows(record.signal[0], position), position / self.fs, np.zeros(1), np.zeros(1)
            )
            beats = CutBeats.join([beats, missed])
            beats = beats[np.argsort(beats.times_s)]
        time_s = beats.times_s[np.abs(beats.times_s * self.fs - position).argmin()]
        sequence, place = next(
            (sequences[row : row + 1], int(place))
            for sequences, wanted in tile_sequences([beats], self.sequence_beats)
            for row, place in np.argwhere(wanted & (sequences.times_s == time_s))
        )
        waves, features = map(torch.from_numpy, describe_beats(sequence))
        return waves, features, place

    @cached_property
    def _training_beats(self) -> int:
        usual = np.median([len(record.positions) for record in self.training_records])
        return int(np.clip(0.8 * usual, 1, self.sequence_beats))

    def _draw_sequence(self, rng: np.random.Generator) -> tuple[CutBeats, np.ndarray]:
        length = self._training_beats
        for _ in range(_ATTEMPTS):
            excerpt = self.augment(self.draw_record(rng).draw_beats(length + _SPARE_BEATS, rng), rng)
            beats, classes, _ = self._cut_beats(excerpt)
            if len(beats) >= length:
                return beats[:length], classes[:length]
        raise InputError("the finder sees too few beats in the training records; check their leads and rate")

    def _cut_beats(self, excerpt: Excerpt) -> tuple[CutBeats, np.ndarray, np.ndarray]:
        """The beats, their classes, and the indices of the reference beats that are not among them."""
        (signal,) = excerpt.signal
        blanks = find_spans(signal == 0)
        if self.finder is None:
            positions, classes, missed = excerpt.positions, excerpt.classes, np.empty(0, np.int64)
            confidence = np.ones(len(positions), np.float32)
        else:
            found = self.finder.find(signal)
            readable = ~within_spans(blanks, found.positions)
            positions, confidence = found.positions[readable], found.confidence[readable]
            matches = match_beats(excerpt.positions, positions, EC57.tolerance_s * self.fs)
            classes, missed = np.full(len(positions), NOT_A_BEAT), matches.missed
            classes[matches.test] = excerpt.classes[matches.reference]
        lost_s = samples_before(blanks, positions) / self.fs
        return (
            CutBeats(cut_windows(signal, positions), positions / self.fs, confidence, lost_s),
            classes,
            missed,
        )


def _batch(sequences: CutBeats, classes: np.ndarray) -> SequenceBatch:
    return SequenceBatch(*map(torch.from_numpy, (*describe_beats(sequences), classes)))
