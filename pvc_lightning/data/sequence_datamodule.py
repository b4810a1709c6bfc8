"""Sequences of consecutive beats, each described against the patient's usual beat."""

from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch

from pvc_lightning.data.excerpt_datamodule import ExcerptDataModule
from pvc_lightning.data.excerpts import NOT_A_BEAT, Excerpt, N, S
from pvc_lightning.data.model_labels import label_beats, open_class
from pvc_lightning.data.rhythms import LEAD_IN_BEATS
from pvc_lightning.databases.partition import Source
from pvc_lightning.detection.finder import BeatFinder
from pvc_lightning.detection.folder import SHIPPED, DetectorFolder
from pvc_lightning.detection.sightings import Sightings, join_leads
from pvc_lightning.ecg.beat_context import CutBeats, cut_windows, describe_beats, tile_sequences
from pvc_lightning.ecg.episodes import AF, ATRIAL_FLUTTER
from pvc_lightning.ecg.rhythm_context import describe_leads
from pvc_lightning.ecg.spans import (
    find_spans,
    intersect_spans,
    merge_spans,
    samples_before,
    span_samples,
)
from pvc_lightning.ecg.usual_beat import BLOCK_BEATS, UsualBeats, nearest_at_rest, tile_with_memory
from pvc_lightning.errors import InputError
from pvc_lightning.scoring.comparison import EC57
from pvc_lightning.scoring.matching import match_beats

# Some batches are cut into shorter sequences, since a recording may hold only a few beats.
_DIVISIONS = {1: 0.85, 4: 0.1, 16: 0.05}
_SPARE_BEATS = 6
_ATTEMPTS = 100
_REMEMBERED_BEATS = LEAD_IN_BEATS - 3
_WITHOUT_MEMORY = 0.08
# Some databases without rhythm marks label fibrillation as a run of S beats.
_DOUBTFUL_S_RUN = 5
UNKNOWN = -1


class SequenceBatch(NamedTuple):
    """A network's two inputs, and ``(sequences, beats)`` targets.

    Attributes:
        waves: From ``describe_beats`` or ``describe_leads``.
        features: Likewise.
        targets: Class numbers.
        in_af: 1 in atrial fibrillation, 0 outside it, or ``UNKNOWN``.
    """

    waves: torch.Tensor
    features: torch.Tensor
    targets: torch.Tensor
    in_af: torch.Tensor | None = None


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
    """Sequences of a finder's beats, or of the reference beats.

    With a finder, a training record may be labelled only as a whole. Its beats are then model-labelled.

    Args:
        finder: A detector folder, or ``shipped``. Its finder searches each augmented excerpt, so the network
            learns from false and misplaced beats too. None takes the reference beats.
        candidate_threshold: The finder's threshold: a low one leaves the doubtful beats to the network.
        sequence_beats: Beats in a sequence. Training takes fewer if most records are too short for that.
        rhythm: Make RhythmNet's input and targets in place of TemplateNet's, which is of one lead.
        lead_chances: With ``rhythm``, the chance that a training batch has one lead, two leads and so on.
        **kwargs: Those of ``ExcerptDataModule``.
    """

    def __init__(
        self,
        finder: str | None = None,
        candidate_threshold: float = 0.15,
        sequence_beats: int = 128,
        rhythm: bool = False,
        lead_chances: Sequence[float] = (1.0,),
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        if not rhythm and (self.network_leads, len(lead_chances)) != (1, 1):
            raise InputError("SequenceDataModule needs network_leads: 1 and one lead chance, or rhythm: true")
        if min(lead_chances, default=-1) < 0 or not np.isclose(sum(lead_chances), 1):
            raise InputError(f"lead_chances must sum to 1, unlike {list(lead_chances)}")
        if not 8 <= sequence_beats <= 1024 or not 0 < candidate_threshold < 1:
            raise InputError(
                "sequence_beats must be from 8 to 1,024, and candidate_threshold between 0 and 1"
            )
        self.finder_folder = None if finder is None else SHIPPED if finder == "shipped" else Path(finder)
        self.candidate_threshold = None if finder is None else candidate_threshold
        self.sequence_beats = sequence_beats
        self.rhythm = rhythm
        self.lead_chances = np.divide(lead_chances, sum(lead_chances))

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

    def prepare_data(self) -> None:
        super().prepare_data()
        partition = self.partition
        for source in partition.val + partition.test + partition.train * (self.finder_folder is None):
            if not source.database.has_positions(source.record):
                raise InputError(
                    f"{source} is labelled only as a whole; it can train, with data.finder, but not be scored"
                )

    def training_batch(self, rng: np.random.Generator) -> SequenceBatch:
        n_leads = int(rng.choice(len(self.lead_chances), p=self.lead_chances)) + 1 if self.rhythm else None
        drawn = [self._draw_sequence(rng, n_leads) for _ in range(self.batch_size)]
        division = rng.choice(list(_DIVISIONS), p=list(_DIVISIONS.values()))
        length = max(self._training_beats // division, 1)
        index = np.arange(self.batch_size * (self._lead_in + self._training_beats)).reshape(
            self.batch_size, -1
        )
        lead_ins, index = index[:, :_REMEMBERED_BEATS], index[:, self._lead_in :]
        index = index[:, : self._training_beats // length * length].reshape(-1, length)
        beats, targets = (
            CutBeats.join([each[0] for each in drawn]),
            np.concatenate([each[1] for each in drawn]),
        )
        usual = None
        if self.rhythm:
            # A recording that is too short for one sequence leaves nothing to remember.
            known = (rng.random(len(index)) >= _WITHOUT_MEMORY) & (division == 1)
            usual = UsualBeats.of(beats[np.repeat(lead_ins, len(index) // self.batch_size, axis=0)], known)
        return _batch(beats[index], targets[index], usual)

    def evaluation_batch(self, number: int, record: Excerpt) -> TiledRecord:
        beats, targets, missed = self._cut_beats(record)
        tiles = [
            (
                _batch(sequences, targets[np.searchsorted(beats.times_s, sequences.times_s)], *usual),
                torch.from_numpy(wanted),
            )
            for sequences, wanted, *usual in self._tile(beats)
        ]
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
            beats = CutBeats.join([beats, self._cut(record, _alike_in_all(position, record, 0), np.zeros(1))])
            beats = beats[np.argsort(beats.times_s)]
        time_s = beats.times_s[np.abs(beats.times_s * self.fs - position).argmin()]
        batch, row, place = next(
            (_batch(sequences, np.zeros((*wanted.shape, 2)), *usual), row, int(place))
            for sequences, wanted, *usual in self._tile(beats)
            for row, place in np.argwhere(wanted & (sequences.times_s == time_s))
        )
        return batch.waves[row : row + 1], batch.features[row : row + 1], place

    @cached_property
    def _training_beats(self) -> int:
        counts = [len(record.positions) for record in self.training_records if record.record_classes is None]
        return int(np.clip(0.8 * np.median(counts or [np.inf]) - self._lead_in, 1, self.sequence_beats))

    @property
    def _lead_in(self) -> int:
        return LEAD_IN_BEATS * self.rhythm

    def _tile(self, beats: CutBeats) -> Iterator[tuple]:
        return (tile_with_memory if self.rhythm else tile_sequences)([beats], self.sequence_beats)

    def _draw_sequence(self, rng: np.random.Generator, n_leads: int | None) -> tuple[CutBeats, np.ndarray]:
        length = self._lead_in + self._training_beats
        for _ in range(_ATTEMPTS):
            if (excerpt := self._draw_excerpt(rng)) is not None:
                beats, targets, _ = self._cut_beats(self.augment(excerpt, rng, n_leads))
                if len(beats) >= length:
                    return beats[:length], targets[:length]
        raise InputError("the finder sees too few beats in the training records; check their leads and rate")

    def _draw_excerpt(self, rng: np.random.Generator) -> Excerpt | None:
        record, count = self.draw_record(rng), self._training_beats + _SPARE_BEATS
        if record.record_classes is not None and self.finder is not None:
            record = label_beats(record, self.finder)
            inner = len(record.positions) - 2
            if inner < _SPARE_BEATS:
                return None
            # A strip is short, so it is played over and over.
            looped = Excerpt.join([record.crop_beats(1, inner)] * ((self._lead_in + count) // inner + 2))
            return looped.draw_beats(self._lead_in + count, rng)
        blocks = len(record.positions) // BLOCK_BEATS
        if not self.rhythm or len(record.positions) < count + self._lead_in:
            return record.draw_beats(self._lead_in + count, rng)
        first = int(rng.integers(len(record.positions) - count + 1))
        rr_s = np.diff(record.positions[: blocks * BLOCK_BEATS].reshape(blocks, -1)).mean(axis=1) / record.fs
        resting = BLOCK_BEATS * int(rng.choice(nearest_at_rest(rr_s, (first + count // 2) // BLOCK_BEATS)))
        lead_in = record.crop_beats(min(resting, len(record.positions) - self._lead_in), self._lead_in)
        return Excerpt.join([lead_in, record.crop_beats(first, count)])

    def _cut_beats(self, excerpt: Excerpt) -> tuple[CutBeats, np.ndarray, np.ndarray]:
        """The beats; ``(beats, 2)`` their classes and ``in_af``; and the reference beats that are not among them."""
        lost = [find_spans(lead == 0) for lead in excerpt.signal]
        if self.finder is None:
            seen = _alike_in_all(excerpt.positions, excerpt, 1)
            classes, missed = excerpt.classes, np.empty(0, np.int64)
        else:
            found = [self.finder.find(lead) for lead in excerpt.signal]
            if self.rhythm:
                lost = [
                    merge_spans(np.concatenate([spans, own.noise]))
                    for spans, own in zip(lost, found, strict=True)
                ]
            seen = join_leads(found, lost, self.finder.pickers[0], self.fs)
            matches = match_beats(excerpt.positions, seen.positions, EC57.tolerance_s * self.fs)
            classes, missed = np.full(len(seen.positions), NOT_A_BEAT), matches.missed
            classes[matches.test] = excerpt.classes[matches.reference]
        if excerpt.record_classes is not None:
            classes = np.where(classes == N, N, open_class(excerpt))
        lost_s = samples_before(reduce(intersect_spans, lost), seen.positions) / self.fs
        targets = np.stack([classes, _in_af(excerpt, seen.positions, classes)], axis=1)
        return self._cut(excerpt, seen, lost_s), targets, missed

    def _cut(self, excerpt: Excerpt, seen: Sightings, lost_s: np.ndarray) -> CutBeats:
        windows = np.stack(list(map(cut_windows, excerpt.signal, seen.lead_positions.T)), axis=1)
        return CutBeats(
            windows if self.rhythm else windows[:, 0],
            seen.positions / self.fs,
            seen.confidence,
            lost_s,
            seen.in_leads,
        )


def _alike_in_all(positions: np.ndarray, excerpt: Excerpt, confidence: float) -> Sightings:
    in_leads = np.full((len(positions), len(excerpt.signal)), confidence, np.float32)
    return Sightings(positions, in_leads[:, 0], np.broadcast_to(positions[:, None], in_leads.shape), in_leads)


def _in_af(excerpt: Excerpt, positions: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Without rhythm marks, a beat is taken to lie outside fibrillation unless it is in a long run of S."""
    in_af = excerpt.within(AF, positions).astype(np.int64)
    in_af[excerpt.within(ATRIAL_FLUTTER, positions)] = UNKNOWN
    if AF not in excerpt.episodes:
        runs = merge_spans(find_spans(classes == S), 1)
        in_af[span_samples(runs[[(classes[slice(*run)] == S).sum() >= _DOUBTFUL_S_RUN for run in runs]])] = (
            UNKNOWN
        )
    return in_af


def _batch(sequences: CutBeats, targets: np.ndarray, usual: UsualBeats | None = None) -> SequenceBatch:
    inputs = describe_beats(sequences) if usual is None else describe_leads(sequences, usual)
    return SequenceBatch(*map(torch.from_numpy, (*inputs, targets[..., 0], targets[..., 1])))
