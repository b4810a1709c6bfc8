"""The batches of TemplateNet and RhythmNet: sequences of consecutive beats.

A training sequence is made in three steps. An excerpt is drawn from a record and augmented. The finder then offers
candidate beats in it, as it would in a detector. Each candidate gets the class of the reference beat that it matches.
For RhythmNet, the excerpt starts with a *lead-in* of beats at rest, which the sequence is compared with.
"""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch

from pvc_lightning.data.augmentations.rhythms import LEAD_IN_BEATS
from pvc_lightning.data.datamodules._evaluated_sequences import (
    EvaluatedBeat,
    ecg_of_candidates,
    locate_in_sequences,
)
from pvc_lightning.data.datamodules.excerpt import ExcerptDataModule
from pvc_lightning.data.datasets.candidates import Candidates, offer_candidates
from pvc_lightning.data.datasets.excerpts import UNCLASSIFIED, Excerpt, V
from pvc_lightning.data.datasets.model_labels import label_beats
from pvc_lightning.databases.partition import DatabaseRecord
from pvc_lightning.detection.detector_folder import SHIPPED, DetectorFolder
from pvc_lightning.detection.stages.finder import BeatFinder
from pvc_lightning.ecg.episodes import AF
from pvc_lightning.ecg.inputs._sequence_inputs import RhythmInputs, SequenceInputs, choose_inputs
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats
from pvc_lightning.ecg.inputs.usual_beat import BLOCK_BEATS, UsualBeats, nearest_at_rest
from pvc_lightning.ecg.spans import NO_SPANS
from pvc_lightning.errors import InputError
from pvc_lightning.runs.seen_patients import SeenPatients
from pvc_lightning.runs.weights import seen_patients_of

# A recording may hold only a few beats, so the sequences of some training batches are cut into shorter ones.
# For each kind of inputs, this is the chance of each number of parts.
_CHANCES_OF_PARTS = {SequenceInputs: {1: 0.85, 4: 0.1, 16: 0.05}, RhythmInputs: {1: 0.76, 4: 0.16, 12: 0.08}}
# An excerpt has this many beats more than are needed, since the finder or an augmentation may lose some.
_SPARE_BEATS = 6
# An excerpt with too few beats is drawn again, up to this many times in all.
_MOST_DRAWS = 100
# The last beats of a lead-in are not taken as beats at rest: if beats were lost, they are of the next rhythm.
_BEATS_AT_REST = LEAD_IN_BEATS - 3
# This share of the sequences get no beats at rest, like those of a recording that is too short to have any.
_SHARE_WITHOUT_REST = 0.08
# A sequence with more than this share of V beats is a run of V.
_V_SHARE_OF_A_RUN = 0.8
# The template of beats at rest is a V beat if more than this share of them are.
_V_SHARE_OF_A_TEMPLATE = 0.5
# A training sequence takes at most this share of the beats of the median record, so that most records can give one.
_MOST_SHARE_OF_A_RECORD = 0.8
# The columns of the candidates' targets.
_CLASS, _IN_AF = 0, 1


class SequenceBatch(NamedTuple):
    """A network's two inputs, and ``(sequences, beats)`` targets.

    Attributes:
        waves: For each beat, its window of the signal, a template, and their difference.
        features: For each beat, numbers that describe its timing and shape.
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
        trial: Its number in the DataModule's ``trials``.
        seconds: Its length.
        tiles: Overlapping sequences, and for each a mask of the beats that are scored in that sequence.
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

    @property
    def inputs(self) -> SequenceInputs:
        """What the network takes and gives."""
        return choose_inputs(self.rhythm)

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
        need_beats = partition.val + partition.test + (partition.train if self.finder_folder is None else ())
        for source in need_beats:
            if source.database.record_classes(source.record) is not None and not len(source.beats):
                raise InputError(
                    f"{source} is labelled only as a whole, so it can only train, and with data.finder"
                )

    def count_ectopy(self, record: Excerpt) -> int:
        """For a network that learns atrial fibrillation, each second of it counts as an ectopic beat."""
        in_af_s = np.diff(record.episodes.get(AF, NO_SPANS)).sum() / record.fs
        return super().count_ectopy(record) + (round(in_af_s) if self.inputs.gives_af else 0)

    def training_batch(self, rng: np.random.Generator) -> SequenceBatch:
        inputs, n_leads = self.inputs, None
        if inputs.takes_several_leads:
            n_leads = int(rng.choice(len(self.lead_chances), p=self.lead_chances)) + 1
        drawn, labels = zip(*(self._draw_sequence(rng, n_leads) for _ in range(self.batch_size)), strict=True)
        beats, targets = CutBeats.join(drawn), np.concatenate(labels)
        chances = _CHANCES_OF_PARTS[type(inputs)]
        n_parts = rng.choice(list(chances), p=list(chances.values()))
        length = max(self._training_beats // n_parts, 1)
        # These arrays hold indices into beats, with a row for each excerpt or sequence.
        excerpts = np.arange(len(beats)).reshape(self.batch_size, -1)
        sequences = excerpts[:, self._lead_in :][:, : self._training_beats // length * length].reshape(
            -1, length
        )
        if not inputs.takes_beats_at_rest:
            return self._batch(beats[sequences], targets[sequences])

        lead_ins = np.repeat(excerpts[:, :_BEATS_AT_REST], len(sequences) // self.batch_size, axis=0)
        # A sequence that was cut short stands for a short recording, which has no beats at rest.
        has_rest = (rng.random(len(sequences)) >= _SHARE_WITHOUT_REST) & (n_parts == 1)
        at_rest = UsualBeats.of(beats[lead_ins], has_rest)
        # With no normal beat to compare it with, a run of V would teach that any fast, wide rhythm is ventricular.
        is_v = targets[:, _CLASS] == V
        is_run_of_v = is_v[sequences].mean(axis=1) > _V_SHARE_OF_A_RUN
        lacks_normal_beat = np.isnan(at_rest.rr_s) | (is_v[lead_ins].mean(axis=1) > _V_SHARE_OF_A_TEMPLATE)
        targets[sequences[is_run_of_v & lacks_normal_beat], _CLASS] = UNCLASSIFIED
        return self._batch(beats[sequences], targets[sequences], at_rest)

    def evaluation_batch(self, number: int, record: Excerpt) -> TiledRecord:
        found, tiles = self._offer_candidates(record), []
        for sequences, wanted, *at_rest in self.inputs.tile([found.beats], self.sequence_beats):
            targets = found.targets[np.searchsorted(found.beats.times_s, sequences.times_s)]
            tiles.append((self._batch(sequences, targets, *at_rest), torch.from_numpy(wanted)))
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
        found, cached, scales = self._offer_candidates(record), cache[source], None
        if (mv_per_unit := cache.mv_per_unit(source)) is not None:
            scales = (mv_per_unit * Excerpt.from_cache(cache, source).qrs_span()[:, 0])[: self.network_leads]
        ecg = ecg_of_candidates(record, found, cached.leads[: self.network_leads], scales)
        return locate_in_sequences(
            record, ecg, samples * cached.ratio, cached.ratio, self.inputs, self.sequence_beats
        )

    @cached_property
    def _training_beats(self) -> int:
        """The length of a training sequence: ``sequence_beats``, or fewer if the records are short."""
        counts = [len(record.positions) for record in self.training_records if record.record_classes is None]
        median = np.median(counts) if counts else np.inf
        return int(np.clip(_MOST_SHARE_OF_A_RECORD * median - self._lead_in, 1, self.sequence_beats))

    @property
    def _lead_in(self) -> int:
        return LEAD_IN_BEATS if self.inputs.takes_beats_at_rest else 0

    def _offer_candidates(self, excerpt: Excerpt) -> Candidates:
        # Only a network of several leads can be told that one of them is pure noise.
        return offer_candidates(excerpt, self.finder, without_noise=self.inputs.takes_several_leads)

    def _batch(
        self, sequences: CutBeats, targets: np.ndarray, at_rest: UsualBeats | None = None
    ) -> SequenceBatch:
        arrays = *self.inputs.describe(sequences, at_rest), targets[..., _CLASS], targets[..., _IN_AF]
        return SequenceBatch(*map(torch.from_numpy, arrays))

    def _draw_sequence(self, rng: np.random.Generator, n_leads: int | None) -> tuple[CutBeats, np.ndarray]:
        """The candidates of one augmented excerpt, lead-in included, and their targets."""
        length = self._lead_in + self._training_beats
        for _ in range(_MOST_DRAWS):
            if (excerpt := self._draw_excerpt(length + _SPARE_BEATS, rng)) is not None:
                found = self._offer_candidates(self.augment(excerpt, rng, n_leads))
                if len(found.beats) >= length:
                    return found.beats[:length], found.targets[:length]
        raise InputError("the finder sees too few beats in the training records; check their leads and rate")

    def _draw_excerpt(self, n_beats: int, rng: np.random.Generator) -> Excerpt | None:
        """That many beats of a random record, or None if it is a strip in which the finder sees too few."""
        record = self.draw_record(rng)
        if record.record_classes is not None and self.finder is not None:
            strip = label_beats(record, self.finder)
            return (
                _loop(strip, n_beats).draw_beats(n_beats, rng)
                if len(strip.positions) > _SPARE_BEATS
                else None
            )
        if self._lead_in and len(record.positions) >= n_beats:
            return _draw_after_rest(record, n_beats - self._lead_in, rng)
        return record.draw_beats(n_beats, rng)


def _loop(strip: Excerpt, n_beats: int) -> Excerpt:
    """Repeat a short strip until it has more than that many beats.

    Its start is kept, because the artefacts there are worth learning from. Its end is cut so that the interval across
    each seam is the median one, but not within 0.4 of that interval after a beat, where the T wave is.
    """
    first, last = strip.positions[[0, -2]]
    rr = np.median(np.diff(strip.positions))
    once = strip.crop(0, round(last + max(rr - first, 0.4 * rr)))
    return Excerpt.join([once] * (n_beats // len(once.positions) + 2))


def _draw_after_rest(record: Excerpt, n_beats: int, rng: np.random.Generator) -> Excerpt:
    """A random stretch of that many beats, after a lead-in from where a detector would take its beats at rest."""
    first = int(rng.integers(len(record.positions) - n_beats + 1))
    blocks = record.positions[: len(record.positions) // BLOCK_BEATS * BLOCK_BEATS].reshape(-1, BLOCK_BEATS)
    middle_block = (first + n_beats // 2) // BLOCK_BEATS
    resting_blocks = nearest_at_rest(np.diff(blocks).mean(axis=1) / record.fs, middle_block)
    lead_in = min(BLOCK_BEATS * int(rng.choice(resting_blocks)), len(record.positions) - LEAD_IN_BEATS)
    return Excerpt.join([record.crop_beats(lead_in, LEAD_IN_BEATS), record.crop_beats(first, n_beats)])
