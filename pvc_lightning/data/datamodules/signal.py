"""What the DataModules of signals share: preprocessing, the cache, and random, augmented excerpts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from torch.utils.data import Dataset

from pvc_lightning.data.augmentations.basic import Augmentation, SignalPool
from pvc_lightning.data.datamodules.base import ECGDataModule
from pvc_lightning.data.datasets.cache import SignalCache, count_leads
from pvc_lightning.data.datasets.excerpts import Excerpt, S, V
from pvc_lightning.databases.opening import open_database
from pvc_lightning.databases.splits import Split, parse_entry, select_entries
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.errors import InputError

_TRAINING_SHARE_OF_NOISE = 0.75


@dataclass(frozen=True)
class ComputedBatches(Dataset):
    """Makes each batch from its key alone."""

    make: Callable[[Any], Any]

    def __getitem__(self, key: Any) -> Any:
        return self.make(key)


class SignalDataModule(ECGDataModule):
    """Reads preprocessed signals from the cache, and augments stretches of the training records.

    Args:
        split: Which records train, validate and test.
        preprocessing: What is done to each record first.
        augmentations: Applied in order to each training excerpt.
        leads: How many leads to read, in each database's order of preference, or their names. None is all
            that each record has, which suits ``MixLeads`` on databases that differ in that.
        network_leads: How many of them the network takes. Evaluation gives it the first ones.
        noise: Recordings of pure noise for the augmentations, written like an entry of ``CrossDatabase``. The
            last quarter of each is kept for validation. None leaves only generated noise.
        ectopy_bias: A record is drawn in proportion to one more than its S and V beats, to this power.
        batch_size: Items in a training batch, on each device.
        num_workers: Processes that make batches. The result does not depend on it.
        database_shares: The share of the draws that each of these databases gets. The others divide the rest.
    """

    def __init__(
        self,
        split: Split,
        preprocessing: Preprocessing,
        augmentations: Sequence[Augmentation],
        leads: int | list[str] | None,
        network_leads: int,
        noise: str | None,
        ectopy_bias: float,
        batch_size: int,
        num_workers: int,
        database_shares: Mapping[str, float] | None = None,
    ) -> None:
        super().__init__(split, batch_size, num_workers)
        self.n_leads = network_leads if leads is None else count_leads(leads)
        if not 1 <= network_leads <= self.n_leads:
            raise InputError(f"data.network_leads must be from 1 to the {self.n_leads} of data.leads")
        self.database_shares = dict(database_shares or {})
        if min(self.database_shares.values(), default=1) <= 0 or sum(self.database_shares.values()) >= 1:
            raise InputError("data.database_shares must each be above 0, and leave some to other databases")
        self.preprocessing = preprocessing
        self.augmentations = augmentations
        self.leads = leads
        self.network_leads = network_leads
        self.noise = noise
        self.ectopy_bias = ectopy_bias
        self._caches: dict[str, SignalCache] = {}
        self._pools_by_fs: dict[float, SignalPool] = {}

    @property
    def preparation(self) -> Preprocessing:
        """The former name of ``preprocessing``."""
        return self.preprocessing

    @preparation.setter
    def preparation(self, value: Preprocessing) -> None:
        self.preprocessing = value

    def prepare_data(self) -> None:
        super().prepare_data()
        # The caches are filled here, on one rank.
        if self.noise is not None and self.stage in ("fit", "validate"):
            open_database(parse_entry(self.noise)[0], download=True)
            for fs in {self.preprocessing.fs or source.fs for source in self.partition.train}:
                self.read_noise(fs, "train")

    @property
    def stage(self) -> str | None:
        """What the trainer is doing: ``fit``, ``validate``, ``test`` or ``predict``."""
        return "fit" if self.trainer is None else self.trainer.state.fn

    def cache(self, part: str) -> SignalCache:
        """The preprocessed signals of a part."""
        if part not in self._caches:
            self._caches[part] = self.open_cache(part)
        return self._caches[part]

    def open_cache(self, part: str) -> SignalCache:
        """Map a part's signals, after preprocessing them if no run has yet."""
        return SignalCache(self.partition[part], self.leads, self.preprocessing)

    def read_noise(self, fs: float, part: str) -> list[np.ndarray]:
        """The stretch for ``train`` or for ``val`` of each lead of the recordings of noise, at that rate."""
        if self.noise is None:
            return []
        sources = select_entries(self.noise)
        n_leads = min(len(source.database.header(source.record).leads) for source in sources)
        cache = SignalCache(sources, n_leads, self.preprocessing_at(fs))
        return [
            np.split(lead, [round(_TRAINING_SHARE_OF_NOISE * len(lead))])[part != "train"]
            for source in sources
            for lead in cache.read(source).T
        ]

    def preprocessing_at(self, fs: float | None) -> Preprocessing:
        """``preprocessing``, but to that rate if one is given."""
        own: Any = self.preprocessing
        return own if fs in (None, own.fs) else replace(own, fs=fs)

    @cached_property
    def training_records(self) -> list[Excerpt]:
        """The records of ``partition.train``, memory-mapped."""
        return [Excerpt.from_cache(self.cache("train"), source) for source in self.partition.train]

    @cached_property
    def chances(self) -> np.ndarray:
        """How likely each training record is to be drawn."""
        weights = (1.0 + np.array(list(map(self.count_ectopy, self.training_records)))) ** self.ectopy_bias
        names = np.array([source.database.name for source in self.partition.train])
        shares = {name: share for name, share in self.database_shares.items() if name in names}
        rest = weights[~np.isin(names, list(shares))].sum() / (1 - sum(shares.values())) or 1
        for name, share in shares.items():
            weights[names == name] *= share * rest / weights[names == name].sum()
        return weights / weights.sum()

    def count_ectopy(self, record: Excerpt) -> int:
        """What ``ectopy_bias`` favours in a record."""
        return int(np.isin(record.classes, (S, V)).sum())

    def pool_at(self, fs: float) -> SignalPool:
        """The training records of that rate, and the training part of the noise."""
        if fs not in self._pools_by_fs:
            records = [record for record in self.training_records if record.fs == fs]
            self._pools_by_fs[fs] = SignalPool(records, self.read_noise(fs, "train"))
        return self._pools_by_fs[fs]

    def draw_record(self, rng: np.random.Generator, chances: np.ndarray | None = None) -> Excerpt:
        """A training record at random, by those chances or else by ``chances``."""
        chances = self.chances if chances is None else chances
        return self.training_records[rng.choice(len(chances), p=chances)]

    def augment(self, excerpt: Excerpt, rng: np.random.Generator, n_leads: int | None = None) -> Excerpt:
        """Scale to the QRS, apply the augmentations, and keep that many leads, or those that the network takes."""
        excerpt = replace(excerpt.scaled(), n_mixes=n_leads or self.network_leads)
        pool = self.pool_at(excerpt.fs)
        for augmentation in self.augmentations:
            excerpt = augmentation(excerpt, rng, pool)
        if n_leads is not None:
            return replace(excerpt, signal=excerpt.signal[np.arange(n_leads) % len(excerpt.signal)])
        if len(excerpt.signal) < self.network_leads:
            raise InputError("the augmentations leave fewer leads than data.network_leads; lower that")
        return replace(excerpt, signal=excerpt.signal[: self.network_leads])

    def __getstate__(self) -> dict[str, Any]:
        # A worker that is spawned maps the signals again instead of being sent them, and needs no trainer.
        state = {name: value for name, value in vars(self).items() if name != "training_records"}
        return state | {"trainer": None, "_pools_by_fs": {}}
