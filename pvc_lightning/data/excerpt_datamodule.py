"""What the DataModules share that train on random, augmented stretches of signal."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from torch.utils.data import Dataset

from pvc_lightning.data.augmentation import Augmentation, Donors
from pvc_lightning.data.base import ECGDataModule
from pvc_lightning.data.cache import SignalCache, count_leads
from pvc_lightning.data.excerpts import Excerpt, S, V
from pvc_lightning.data.noise import AddNoise
from pvc_lightning.data.sampler import BucketSampler, EpochSampler, StepSampler
from pvc_lightning.databases.database import open_database
from pvc_lightning.databases.partition import Source
from pvc_lightning.databases.splits import Split, parse_entry, select_entries
from pvc_lightning.ecg.preparation import Preparation
from pvc_lightning.errors import InputError

# How a record is shown to the network in evaluation.
PLAIN, SECOND_LEAD, NOISY = "plain", "second_lead", "noisy"
_TRAINING_SHARE_OF_NOISE = 0.75
_STRESS = AddNoise(steady=0.3, bursts=0.6, most_steady=0.15, most_burst=0.4)
_STRESS_RENEWED_S = 60


@dataclass(frozen=True)
class Trial:
    """One record under one condition: what an evaluation batch holds.

    Attributes:
        source: The record.
        condition: ``PLAIN``, ``SECOND_LEAD`` or ``NOISY``.
        ratio: Samples of the prepared signal for each of the record's.
    """

    source: Source
    condition: str
    ratio: float


@dataclass(frozen=True)
class _Computed(Dataset):
    make: Callable[[Any], Any]

    def __getitem__(self, key: Any) -> Any:
        return self.make(key)


class ExcerptDataModule(ECGDataModule):
    """Makes up each training batch from its key alone, and evaluates on whole records, one a batch.

    Args:
        split: Which records train, validate and test.
        preparation: What is done to each record first.
        augmentations: Applied in order to each training excerpt.
        leads: How many leads to read, in each database's order of preference, or their names.
        network_leads: How many of them the network takes. Evaluation gives it the first ones.
        noise: Recordings of pure noise for the augmentations, written like an entry of ``CrossDatabase``. The
            last quarter of each is kept for validation. None leaves only generated noise.
        stress: Also validate on the second lead, and on the first with noise added.
        ectopy_bias: A record is drawn in proportion to one more than its S and V beats, to this power.
        steps: Training batches in an epoch, over all devices.
        batch_size: Excerpts in a training batch, on each device.
        num_workers: Processes that make batches. The result does not depend on it.
    """

    def __init__(
        self,
        split: Split,
        preparation: Preparation,
        augmentations: Sequence[Augmentation] = (),
        leads: int | list[str] = 1,
        network_leads: int = 1,
        noise: str | None = None,
        stress: bool = False,
        ectopy_bias: float = 0.3,
        steps: int = 1000,
        batch_size: int = 12,
        num_workers: int = 0,
    ) -> None:
        super().__init__(split, batch_size, num_workers)
        self.n_leads = count_leads(leads)
        if preparation.fs is None or steps < 1 or not 1 <= network_leads <= self.n_leads:
            raise InputError(
                "data needs a preparation.fs, 1 or more steps, and network_leads from 1 to leads"
            )
        self.preparation = preparation
        self.fs = preparation.fs
        self.augmentations = augmentations
        self.leads = leads
        self.network_leads = network_leads
        self.noise = noise
        self.stress = stress
        self.ectopy_bias = ectopy_bias
        self.steps = steps
        self._caches: dict[str, SignalCache] = {}

    def training_batch(self, rng: np.random.Generator) -> Any:
        """Make up one batch."""
        raise NotImplementedError

    def evaluation_batch(self, number: int, record: Excerpt) -> Any:
        """The batch of the trial with that number."""
        raise NotImplementedError

    def prepare_data(self) -> None:
        super().prepare_data()
        stage = "fit" if self.trainer is None else self.trainer.state.fn
        # The caches are filled here, on one rank.
        for part in {"fit": ("train", "val"), "validate": ("val",)}.get(stage or "", ("test",)):
            self.cache(part)
        if self.noise is not None and stage in ("fit", "validate"):
            open_database(parse_entry(self.noise)[0], download=True)
            self._read_noise()

    def loader_parts(self, part: str) -> tuple[Dataset, EpochSampler]:
        if part == "train":
            steps = self.steps if self.donors.records else 0
            return _Computed(self._make_training_batch), StepSampler(steps, self.shard, self.seed)
        sampler = BucketSampler(np.zeros(len(self.trials(part))), 1, self.shard, self.seed, shuffle=False)
        return _Computed(partial(self._make_evaluation_batch, part)), sampler

    def trials(self, part: str) -> list[Trial]:
        """What ``val`` or ``test`` goes through."""
        conditions = [PLAIN]
        if self.stress and part == "val":
            conditions += [SECOND_LEAD] * (self.n_leads > self.network_leads) + [NOISY]
        cache = self.cache(part)
        return [
            Trial(source, name, cache[source].ratio) for name in conditions for source in self.partition[part]
        ]

    def cache(self, part: str) -> SignalCache:
        """The prepared signals of a part."""
        if part not in self._caches:
            self._caches[part] = SignalCache(self.partition[part], self.leads, self.preparation)
        return self._caches[part]

    def read(self, part: str, source: Source, first_lead: int = 0) -> Excerpt:
        """A whole record, with as many leads as the network takes."""
        record = Excerpt.from_cache(self.cache(part), source)
        return replace(record, signal=record.signal[first_lead : first_lead + self.network_leads]).scaled()

    def draw_record(self, rng: np.random.Generator) -> Excerpt:
        """A training record at random."""
        return self.donors.records[rng.choice(len(self._chances), p=self._chances)]

    def augment(self, excerpt: Excerpt, rng: np.random.Generator) -> Excerpt:
        """Apply the augmentations, and keep the leads that the network takes."""
        excerpt = excerpt.scaled()
        for augmentation in self.augmentations:
            excerpt = augmentation(excerpt, rng, self.donors)
        if len(excerpt.signal) < self.network_leads:
            raise InputError("the augmentations leave fewer leads than data.network_leads; take MixLeads out")
        return replace(excerpt, signal=excerpt.signal[: self.network_leads])

    @cached_property
    def donors(self) -> Donors:
        """The training records, and the training part of the noise."""
        records = [Excerpt.from_cache(self.cache("train"), source) for source in self.partition.train]
        return Donors(
            records, [noise[: round(_TRAINING_SHARE_OF_NOISE * len(noise))] for noise in self._read_noise()]
        )

    def __getstate__(self) -> dict[str, Any]:
        # A worker that is spawned maps the signals again instead of being sent them, and needs no trainer.
        return {name: value for name, value in vars(self).items() if name != "donors"} | {"trainer": None}

    @cached_property
    def _chances(self) -> np.ndarray:
        ectopic = np.array([np.isin(record.classes, (S, V)).sum() for record in self.donors.records])
        weights = (1.0 + ectopic) ** self.ectopy_bias
        return weights / weights.sum()

    def _read_noise(self) -> list[np.ndarray]:
        if self.noise is None:
            return []
        sources = select_entries(self.noise)
        leads = min(len(source.database.header(source.record).leads) for source in sources)
        cache = SignalCache(sources, leads, self.preparation)
        return [lead for source in sources for lead in cache.read(source).T]

    def _make_training_batch(self, key: tuple[int, ...]) -> Any:
        return self.training_batch(np.random.default_rng(key))

    def _make_evaluation_batch(self, part: str, numbers: np.ndarray) -> Any:
        if not len(numbers):
            return ()
        number = int(numbers[0])
        trial = self.trials(part)[number]
        record = self.read(part, trial.source, first_lead=int(trial.condition == SECOND_LEAD))
        return self.evaluation_batch(
            number, self._add_noise(record, number) if trial.condition == NOISY else record
        )

    def _add_noise(self, record: Excerpt, seed: int) -> Excerpt:
        held_out = Donors(
            [], [noise[round(_TRAINING_SHARE_OF_NOISE * len(noise)) :] for noise in self._read_noise()]
        )
        rng, step = np.random.default_rng(seed), round(_STRESS_RENEWED_S * self.fs)
        parts = [
            _STRESS(record.crop(start, start + step), rng, held_out) for start in range(0, len(record), step)
        ]
        return replace(record, signal=np.concatenate([part.signal for part in parts], axis=1))
