"""Sequences of consecutive beats, each described against the patient's usual beat."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch

from pvc_lightning.data.augmentations.rhythms import LEAD_IN_BEATS
from pvc_lightning.data.datamodules._evaluated_sequences import (
    EvaluatedBeat,
    describe_sequences,
    ecg_of_candidates,
    locate_in_sequences,
)
from pvc_lightning.data.datamodules.excerpt import ExcerptDataModule
from pvc_lightning.data.datasets.candidates import offer_candidates
from pvc_lightning.data.datasets.excerpts import UNCLASSIFIED, Excerpt, V
from pvc_lightning.data.datasets.model_labels import label_beats
from pvc_lightning.databases.partition import DatabaseRecord
from pvc_lightning.detection.detector_folder import SHIPPED, DetectorFolder
from pvc_lightning.detection.stages.finder import BeatFinder
from pvc_lightning.ecg.episodes import AF
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats, tile_sequences
from pvc_lightning.ecg.inputs.usual_beat import BLOCK_BEATS, UsualBeats, nearest_at_rest, tile_with_memory
from pvc_lightning.ecg.spans import NO_SPANS
from pvc_lightning.errors import InputError
from pvc_lightning.runs.seen_patients import SeenPatients
from pvc_lightning.runs.weights import seen_patients_of

# Some batches are cut into shorter sequences, since a recording may hold only a few beats.
_DIVISIONS = {1: 0.85, 4: 0.1, 16: 0.05}
_DIVISIONS_FOR_RHYTHM = {1: 0.76, 4: 0.16, 12: 0.08}
_SPARE_BEATS = 6
_ATTEMPTS = 100
_REMEMBERED_BEATS = LEAD_IN_BEATS - 3
_WITHOUT_MEMORY = 0.08


class SequenceBatch(NamedTuple):
    """A network's two inputs, and ``(sequences, beats)`` targets.

    Attributes:
        waves: From ``describe_beats`` or ``describe_leads``.
        features: Likewise.
        targets: Class numbers.
        in_af: 1 in atrial fibrillation, 0 outside it, or ``candidates.UNKNOWN``.
    """

    waves: torch.Tensor
    features: torch.Tensor
    targets: torch.Tensor
    in_af: torch.Tensor | None = None


class TiledRecord(NamedTuple):
    """A whole record.

    Attributes:
        trial: Its case's number.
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

    def seen_upstream(self) -> SeenPatients:
        if self.finder_folder is None:
            return SeenPatients()
        return seen_patients_of(DetectorFolder.read(self.finder_folder).finder, self.finder_folder)

    def setup(self, stage: str) -> None:
        partition = self.partition
        for source in partition.sources:
            source.database.require_beat_classes()
        for source in partition.val + partition.test + partition.train * (self.finder_folder is None):
            if source.database.record_classes(source.record) is not None and not len(source.beats):
                raise InputError(
                    f"{source} is labelled only as a whole, so it can only train, and with data.finder"
                )

    def count_ectopy(self, record: Excerpt) -> int:
        """With ``rhythm``, each second of atrial fibrillation counts as a beat."""
        in_af_s = np.diff(record.episodes.get(AF, NO_SPANS)).sum() / record.fs
        return super().count_ectopy(record) + round(in_af_s) * self.rhythm

    def training_batch(self, rng: np.random.Generator) -> SequenceBatch:
        n_leads = int(rng.choice(len(self.lead_chances), p=self.lead_chances)) + 1 if self.rhythm else None
        parts, labels = zip(*(self._draw_sequence(rng, n_leads) for _ in range(self.batch_size)), strict=True)
        divisions = _DIVISIONS_FOR_RHYTHM if self.rhythm else _DIVISIONS
        beats, division = CutBeats.join(parts), rng.choice(list(divisions), p=list(divisions.values()))
        length, rows = (
            max(self._training_beats // division, 1),
            np.arange(len(beats)).reshape(self.batch_size, -1),
        )
        index = rows[:, self._lead_in :][:, : self._training_beats // length * length].reshape(-1, length)
        targets = np.concatenate(labels)
        chosen = targets[index]
        if not self.rhythm:
            return _batch(beats[index], chosen)
        lead_ins = np.repeat(rows[:, :_REMEMBERED_BEATS], len(index) // self.batch_size, axis=0)
        # A short recording leaves nothing to remember.
        known = (rng.random(len(index)) >= _WITHOUT_MEMORY) & (division == 1)
        usual = UsualBeats.of(beats[lead_ins], known)
        # With nothing to compare it with, a run of V would teach that any fast, wide rhythm is ventricular.
        is_v, remembers_v = (targets[each, 0] == V for each in (index, lead_ins))
        chosen[
            (is_v.mean(axis=1) > 0.8) & (np.isnan(usual.rr_s) | (remembers_v.mean(axis=1) > 0.5)), :, 0
        ] = UNCLASSIFIED
        return _batch(beats[index], chosen, usual)

    def evaluation_batch(self, number: int, record: Excerpt) -> TiledRecord:
        found, tiles = offer_candidates(record, self.finder, self.rhythm), []
        for sequences, wanted, *usual in self._tile(found.beats):
            targets = found.targets[np.searchsorted(found.beats.times_s, sequences.times_s)]
            tiles.append((_batch(sequences, targets, *usual), torch.from_numpy(wanted)))
        positions = np.concatenate([found.beats.times_s * self.fs, record.positions[found.missed]])
        return TiledRecord(
            number,
            len(record) / self.fs,
            tiles,
            *map(torch.from_numpy, (positions, record.classes[found.missed])),
        )

    def sequence_of(
        self, part: str, source: DatabaseRecord, sample: int
    ) -> tuple[torch.Tensor, torch.Tensor, int]:
        """The waves and features of the sequence in which evaluation sees a beat, and the beat's place in it.

        A beat that the finder missed is put in, with a confidence of 0.
        """
        (beat,) = self.locate_beats(part, source, np.array([sample]))
        return *beat.inputs, beat.number - beat.sequence.start

    def locate_beats(self, part: str, source: DatabaseRecord, samples: np.ndarray) -> list[EvaluatedBeat]:
        """The beats at those samples of one record, each in the sequence in which evaluation sees it."""
        record, cache = self.read(part, source), self.cache(part)
        found, cached, scales = offer_candidates(record, self.finder, self.rhythm), cache[source], None
        if (mv_per_unit := cache.mv_per_unit(source)) is not None:
            scales = (mv_per_unit * Excerpt.from_cache(cache, source).qrs_span()[:, 0])[: self.network_leads]
        ecg = ecg_of_candidates(record, found, cached.leads[: self.network_leads], scales)
        return locate_in_sequences(record, ecg, samples * cached.ratio, cached.ratio, self._tile)

    @cached_property
    def _training_beats(self) -> int:
        counts = [len(record.positions) for record in self.training_records if record.record_classes is None]
        usual = np.median(counts) if counts else np.inf
        return int(np.clip(0.8 * usual - self._lead_in, 1, self.sequence_beats))

    @property
    def _lead_in(self) -> int:
        return LEAD_IN_BEATS * self.rhythm

    def _tile(self, beats: CutBeats) -> Iterator[tuple]:
        return (tile_with_memory if self.rhythm else tile_sequences)([beats], self.sequence_beats)

    def _draw_sequence(self, rng: np.random.Generator, n_leads: int | None) -> tuple[CutBeats, np.ndarray]:
        length = self._lead_in + self._training_beats
        for _ in range(_ATTEMPTS):
            if (excerpt := self._draw_excerpt(rng)) is not None:
                found = offer_candidates(self.augment(excerpt, rng, n_leads), self.finder, self.rhythm)
                if len(found.beats) >= length:
                    return found.beats[:length], found.targets[:length]
        raise InputError("the finder sees too few beats in the training records; check their leads and rate")

    def _draw_excerpt(self, rng: np.random.Generator) -> Excerpt | None:
        record, count = self.draw_record(rng), self._lead_in + self._training_beats + _SPARE_BEATS
        if record.record_classes is not None and self.finder is not None:
            record = label_beats(record, self.finder)
            return (
                _loop(record, count).draw_beats(count, rng) if len(record.positions) > _SPARE_BEATS else None
            )
        if self.rhythm and len(record.positions) >= count:
            return _draw_after_rest(record, count - LEAD_IN_BEATS, rng)
        return record.draw_beats(count, rng)


def _loop(strip: Excerpt, count: int) -> Excerpt:
    """The strip over and over, in step, for more than that many beats. Its start, where artefacts gather, stays."""
    first, last = strip.positions[[0, -2]]
    rr = np.median(np.diff(strip.positions))
    once = strip.crop(0, round(last + max(rr - first, 0.4 * rr)))
    return Excerpt.join([once] * (count // len(once.positions) + 2))


def _draw_after_rest(record: Excerpt, count: int, rng: np.random.Generator) -> Excerpt:
    """That many beats, after a lead-in from where a detector would take their usual beat."""
    first = int(rng.integers(len(record.positions) - count + 1))
    blocks = record.positions[: len(record.positions) // BLOCK_BEATS * BLOCK_BEATS].reshape(-1, BLOCK_BEATS)
    at_rest = nearest_at_rest(np.diff(blocks).mean(axis=1) / record.fs, (first + count // 2) // BLOCK_BEATS)
    lead_in = min(BLOCK_BEATS * int(rng.choice(at_rest)), len(record.positions) - LEAD_IN_BEATS)
    return Excerpt.join([record.crop_beats(lead_in, LEAD_IN_BEATS), record.crop_beats(first, count)])


def _batch(sequences: CutBeats, targets: np.ndarray, usual: UsualBeats | None = None) -> SequenceBatch:
    inputs = describe_sequences(sequences, usual)
    return SequenceBatch(*map(torch.from_numpy, (*inputs, targets[..., 0], targets[..., 1])))
