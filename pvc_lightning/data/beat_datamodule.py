"""One example for each annotated beat."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from torch.utils.data import Dataset

from pvc_lightning.data.base import ECGDataModule
from pvc_lightning.data.beats import BeatTable
from pvc_lightning.data.cache import SignalCache
from pvc_lightning.data.rebalancing import Rebalancing
from pvc_lightning.data.sampler import BucketSampler, EpochSampler
from pvc_lightning.databases.partition import Source
from pvc_lightning.databases.splits import Split
from pvc_lightning.ecg.classes import ClassScheme
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.ecg.windows import BeatWindow
from pvc_lightning.errors import InputError

# Fixed, so that test outputs do not depend on the training batch size.
EVALUATION_BATCH_SIZE = 128


class BeatDataModule(ECGDataModule):
    """Windows around the reference beats of the records that ``split`` chooses.

    Args:
        split: Which records train, validate and test.
        window: What is cut around each beat.
        classes: Each class's WFDB symbols, or ``other`` for the rest. Beats of no class are left out.
        preprocessing: What is done to each record first.
        leads: How many leads, in each database's order of preference, or their names.
        rebalancing: Undersampling or Smote, of the training beats only.
        val_beat_share: Validate on this share of the training patients' beats, as Li does, and not on
            patients of its own. Validation figures then flatter; test patients stay apart.
        test_fs: Resample the test records alone to this rate, in Hz.
        balanced_test: Also score a sample of each test database that has as many beats of each class.
        batch_size: Beats in a training batch, on each device.
        num_workers: Processes that gather batches. The result does not depend on it.
    """

    def __init__(
        self,
        split: Split,
        window: BeatWindow,
        classes: dict[str, str],
        preprocessing: Preprocessing,
        leads: int | list[str] = 1,
        rebalancing: Rebalancing | None = None,
        val_beat_share: float | None = None,
        test_fs: float | None = None,
        balanced_test: bool = False,
        batch_size: int = 100,
        num_workers: int = 0,
    ) -> None:
        super().__init__(split, batch_size, num_workers)
        if val_beat_share is not None and not 0 < val_beat_share < 1:
            raise InputError(f"val_beat_share must lie between 0 and 1, not {val_beat_share}")
        self.window = window
        self.scheme = ClassScheme(classes)
        self.preprocessing = preprocessing
        self.leads = leads
        self.rebalancing = rebalancing or Rebalancing()
        self.val_beat_share = val_beat_share
        self.test_fs = test_fs
        self.balanced_test = balanced_test

    @cached_property
    def tables(self) -> dict[str, BeatTable]:
        """The beats of ``train``, ``val`` and ``test``, before any rebalancing."""
        partition = self.partition
        cache = SignalCache(partition.train + partition.val, self.leads, self.preprocessing)
        if self.val_beat_share is None:
            train, val = (
                self.list_beats(sources, cache, "fit") for sources in (partition.train, partition.val)
            )
        else:
            beats = self.list_beats(partition.train + partition.val, cache, "fit")
            validates = np.random.default_rng(0).permutation(len(beats)) < self.val_beat_share * len(beats)
            train, val = beats.select(~validates), beats.select(validates)
        preprocessing = replace(self.preprocessing, fs=self.test_fs or self.preprocessing.fs)
        test = self.list_beats(partition.test, SignalCache(partition.test, self.leads, preprocessing), "test")
        return {"train": train, "val": val, "test": test}

    def list_beats(self, sources: tuple[Source, ...], cache: SignalCache, stage: str) -> BeatTable:
        """The examples of those records, for the stage ``fit`` or ``test``."""
        return BeatTable.build(sources, cache, self.window, self.scheme)

    def training_beats(self) -> BeatTable:
        """What the epoch under way draws from."""
        return self._resampled

    def test_samples(self) -> dict[str, np.ndarray]:
        """Named samples of the test beats to score beside all of them, as masks. No run's seed moves them."""
        if not self.balanced_test:
            return {}
        table, rng = self.tables["test"], np.random.default_rng(0)
        chosen = np.zeros(len(table), bool)
        for name in self.partition.records["test"]:
            own = table.in_database(name)
            classes = [
                np.flatnonzero(own & (table.rows["target"] == n)) for n in range(len(self.scheme.names))
            ]
            for members in classes:
                chosen[rng.choice(members, min(map(len, classes)), replace=False)] = True
        return {"balanced": chosen}

    def prepare_data(self) -> None:
        super().prepare_data()
        # Lightning calls this on the first rank alone, so the others find the cache filled.
        _ = self.tables

    def setup(self, stage: str) -> None:
        if stage != "fit":
            return
        for part, table in self.tables.items():
            counts = np.bincount(table.rows["target"], minlength=len(self.scheme.names))
            if table.sources and not counts.all():
                records = ", ".join(map(str, table.sources[:4])) + ", …" * (len(table.sources) > 4)
                missing = self.scheme.names[counts.argmin()]
                raise InputError(
                    f"the {part} split ({records}) has no {missing} beat; choose others under data.split"
                )

    def loader_parts(self, part: str) -> tuple[Dataset, EpochSampler]:
        if part != "train":
            table = self.tables[part]
            return table, BucketSampler(
                table.rows["length"], EVALUATION_BATCH_SIZE, self.shard, self.seed, False
            )
        table = self.training_beats()
        draw = partial(self.rebalancing.draw, table)
        return table, BucketSampler(table.rows["length"], self.batch_size, self.shard, self.seed, True, draw)

    @cached_property
    def _resampled(self) -> BeatTable:
        return self.rebalancing.resample(self.tables["train"], self.seed)
