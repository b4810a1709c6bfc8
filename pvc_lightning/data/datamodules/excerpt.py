"""What the DataModules share that train on random excerpts and evaluate on whole records."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from torch.utils.data import Dataset

from pvc_lightning.compat.keywords import formerly
from pvc_lightning.data.augmentations.basic import Augmentation, SignalPool
from pvc_lightning.data.augmentations.noise import AddNoise
from pvc_lightning.data.datamodules.signal import ComputedBatches, SignalDataModule
from pvc_lightning.data.datasets.excerpts import Excerpt
from pvc_lightning.data.sampling.samplers import BucketSampler, EpochSampler, StepSampler
from pvc_lightning.databases.partition import DatabaseRecord
from pvc_lightning.databases.splits import Split
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.errors import InputError

# How a record is shown to the network in evaluation.
PLAIN, SECOND_LEAD, NOISY = "plain", "second_lead", "noisy"
_STRESS = AddNoise(steady=0.3, bursts=0.6, most_steady=0.15, most_burst=0.4)
_STRESS_RENEWED_S = 60


@dataclass(frozen=True)
class EvaluationCase:
    """One record under one condition: what an evaluation batch holds.

    Attributes:
        source: The record.
        condition: ``PLAIN``, ``SECOND_LEAD`` or ``NOISY``.
        ratio: Samples of the prepared signal for each of the record's.
    """

    source: DatabaseRecord
    condition: str
    ratio: float


class ExcerptDataModule(SignalDataModule):
    """Makes up each training batch from its key alone, and evaluates on whole records, one a batch.

    Args:
        stress: Also validate on the second lead, and on the first with noise added.
        steps: Training batches in an epoch, over all devices.
    """

    @formerly("preparation", now="preprocessing")
    def __init__(
        self,
        split: Split,
        preprocessing: Preprocessing = Preprocessing(),
        augmentations: Sequence[Augmentation] = (),
        leads: int | list[str] | None = 1,
        network_leads: int = 1,
        noise: str | None = None,
        stress: bool = False,
        ectopy_bias: float = 0.3,
        steps: int = 1000,
        batch_size: int = 12,
        num_workers: int = 0,
        database_shares: Mapping[str, float] | None = None,
    ) -> None:
        super().__init__(
            split,
            preprocessing,
            augmentations,
            leads,
            network_leads,
            noise,
            ectopy_bias,
            batch_size,
            num_workers,
            database_shares,
        )
        if preprocessing.fs is None or steps < 1:
            raise InputError("data needs a preprocessing.fs, and 1 or more steps")
        self.fs = preprocessing.fs
        self.stress = stress
        self.steps = steps

    @property
    def donors(self) -> SignalPool:
        """The training records, and the training part of the noise."""
        return self.pool_at(self.fs)

    def training_batch(self, rng: np.random.Generator) -> Any:
        """Make up one batch."""
        raise NotImplementedError

    def evaluation_batch(self, number: int, record: Excerpt) -> Any:
        """The batch of the case with that number."""
        raise NotImplementedError

    def prepare_data(self) -> None:
        super().prepare_data()
        for part in {"fit": ("train", "val"), "validate": ("val",)}.get(self.stage or "", ("test",)):
            self.cache(part)

    def loader_parts(self, part: str) -> tuple[Dataset, EpochSampler]:
        if part == "train":
            steps = self.steps if self.partition.train else 0
            return ComputedBatches(self._make_training_batch), StepSampler(steps, self.shard, self.seed)
        sampler = BucketSampler(np.zeros(len(self.trials(part))), 1, self.shard, self.seed, shuffle=False)
        return ComputedBatches(partial(self._make_evaluation_batch, part)), sampler

    def trials(self, part: str) -> list[EvaluationCase]:
        """What ``val`` or ``test`` goes through."""
        conditions = [PLAIN, SECOND_LEAD, NOISY] if self.stress and part == "val" else [PLAIN]
        cache = self.cache(part)
        return [
            EvaluationCase(source, name, cache[source].ratio)
            for name in conditions
            for source in self.partition[part]
            if name != SECOND_LEAD or len(cache[source].leads) > self.network_leads
        ]

    def read(self, part: str, source: DatabaseRecord, first_lead: int = 0) -> Excerpt:
        """A whole record, with as many leads as the network takes."""
        record = Excerpt.from_cache(self.cache(part), source)
        return replace(record, signal=record.signal[first_lead : first_lead + self.network_leads]).scaled()

    def _make_training_batch(self, key: tuple[int, ...]) -> Any:
        return self.training_batch(np.random.default_rng(key))

    def _make_evaluation_batch(self, part: str, numbers: np.ndarray) -> Any:
        if not len(numbers):
            return ()
        number = int(numbers[0])
        case = self.trials(part)[number]
        record = self.read(part, case.source, first_lead=int(case.condition == SECOND_LEAD))
        return self.evaluation_batch(
            number, self._add_noise(record, number) if case.condition == NOISY else record
        )

    def _add_noise(self, record: Excerpt, seed: int) -> Excerpt:
        held_out = SignalPool([], self.read_noise(self.fs, "val"))
        rng, step = np.random.default_rng(seed), round(_STRESS_RENEWED_S * self.fs)
        parts = [
            _STRESS(record.crop(start, start + step), rng, held_out) for start in range(0, len(record), step)
        ]
        return replace(record, signal=np.concatenate([part.signal for part in parts], axis=1))
