"""What all DataModules share: the split, downloads, sharded loaders and the place to resume from."""

import os
from functools import cached_property
from typing import Any

from lightning.pytorch import LightningDataModule
from torch.utils.data import DataLoader, Dataset

from pvc_lightning.data.sampler import EpochSampler, Shard
from pvc_lightning.databases.database import open_database
from pvc_lightning.databases.partition import Partition
from pvc_lightning.databases.splits import Split
from pvc_lightning.errors import InputError


class ECGDataModule(LightningDataModule):
    """Base of the DataModules. A dataset maps one key from its sampler to one whole batch.

    Args:
        split: Which records train, validate and test.
        batch_size: Items in a training batch, on each device.
        num_workers: Processes that gather batches. The result does not depend on it.
    """

    def __init__(self, split: Split, batch_size: int, num_workers: int = 0) -> None:
        super().__init__()
        if batch_size < 1:
            raise InputError(f"batch_size must be 1 or more, not {batch_size}")
        self.split = split
        self.batch_size = batch_size
        self.num_workers = num_workers
        self.seed = int(os.environ.get("PL_GLOBAL_SEED", 0))
        self.prepare_data_per_node = False
        self._resumed = (0, 0)
        self._trained_records: dict[str, dict[str, list[str]]] | None = None

    def loader_parts(self, part: str) -> tuple[Dataset, EpochSampler]:
        """The dataset and sampler of ``train``, ``val`` or ``test``."""
        raise NotImplementedError

    @cached_property
    def partition(self) -> Partition:
        """The records of each part."""
        return self.split.partition()

    @property
    def records(self) -> dict[str, dict[str, list[str]]]:
        """Record names by part and database. Those of ``train`` and ``val`` are a loaded checkpoint's."""
        return {**(self._trained_records or self.partition.records), "test": self.partition.records["test"]}

    @property
    def shard(self) -> Shard:
        """This process's place among the ranks."""
        return Shard() if self.trainer is None else Shard(self.trainer.global_rank, self.trainer.world_size)

    @property
    def epoch(self) -> int:
        """The epoch under way. Lightning may ask for a loader before it has restored its own count."""
        return max(self._resumed[0], 0 if self.trainer is None else self.trainer.current_epoch)

    def prepare_data(self) -> None:
        for name in self.split.databases:
            open_database(name, download=True)

    def train_dataloader(self) -> DataLoader:
        dataset, sampler = self._parts("train")
        sampler.resume(*self._resumed)
        sampler.set_epoch(self.epoch)
        return self._loader(dataset, sampler)

    def val_dataloader(self) -> DataLoader:
        return self._loader(*self._parts("val"))

    def test_dataloader(self) -> DataLoader:
        return self._loader(*self._parts("test"))

    def predict_dataloader(self) -> DataLoader:
        return self.test_dataloader()

    def state_dict(self) -> dict[str, Any]:
        assert self.trainer is not None
        loop: Any = self.trainer.fit_loop
        in_epoch = loop.epoch_progress.current.started > loop.epoch_progress.current.processed
        return {
            "epoch": self.epoch,
            "steps_done": loop.epoch_loop.batch_progress.current.processed * in_epoch,
            "records": self.partition.records,
            "patients": sorted({source.patient for source in self.partition.train + self.partition.val}),
        }

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self._resumed = (state_dict["epoch"], state_dict["steps_done"])
        # A split is chosen anew from the files each time, and these or the settings may have changed.
        stored, now = state_dict["records"], self.partition.records
        if self.trainer is not None and self.trainer.state.fn == "fit" and stored != now:
            raise InputError("the split's records have changed since this run began; start a new --run_dir")
        for source in self.partition.test:
            held_out = source.record in stored["test"].get(source.database.name, ())
            if source.patient in state_dict["patients"] and not held_out:
                raise InputError(
                    f"the checkpoint has trained on the patient of {source}; test on other records"
                )
        self._trained_records = stored

    def _parts(self, part: str) -> tuple[Dataset, EpochSampler]:
        dataset, sampler = self.loader_parts(part)
        if len(sampler) == 0:
            raise InputError(f"the {part} split is empty; give it records under data.split")
        return dataset, sampler

    def _loader(self, dataset: Dataset, sampler: EpochSampler) -> DataLoader:
        on_gpu = self.trainer is not None and self.trainer.strategy.root_device.type == "cuda"
        return DataLoader(
            dataset, batch_size=None, sampler=sampler, num_workers=self.num_workers, pin_memory=on_gpu
        )
