"""What all DataModules share: the split, downloads, sharded loaders and the place to resume from."""

import os
import pickle
from functools import cached_property
from typing import Any

import torch
from lightning.pytorch import LightningDataModule, Trainer
from lightning_utilities import apply_to_collection
from torch.utils.data import DataLoader, Dataset, default_convert

from pvc_lightning.data.datasets.drawn_beats import BATCHES_IN_A_POOL, DrawnBeats
from pvc_lightning.data.sampling.samplers import EpochSampler, Shard
from pvc_lightning.databases._patients import describe_patients, warn_of_shared_patients
from pvc_lightning.databases.opening import open_database
from pvc_lightning.databases.partition import DatabaseRecord, Partition
from pvc_lightning.databases.splits import Split
from pvc_lightning.errors import InputError, warn
from pvc_lightning.runs.arguments import KeepsArguments
from pvc_lightning.runs.seen_patients import SeenPatients

# Drawn batches are made a pool at a time. With fewer ahead, training would wait while a worker fills the next pool.
_BATCHES_AHEAD = 2 * BATCHES_IN_A_POOL


class _SentByValue:
    """Takes a worker's batch through the pipe, and arrives as that batch.

    A tensor would go by shared memory, for which the receiver must exchange messages with a thread of the worker. That
    thread waits its turn behind the making of the next batch, and training waits with it.
    """

    def __init__(self, batch: Any) -> None:
        self._pickled = pickle.dumps(default_convert(batch))

    def __reduce__(self) -> tuple[Any, tuple[bytes]]:
        return pickle.loads, (self._pickled,)


def steps_into_epoch(trainer: Trainer) -> int:
    """The batches that each rank has trained on in the epoch under way, or 0 between epochs."""
    loop: Any = trainer.fit_loop
    epochs, batches = loop.epoch_progress, loop.epoch_loop.batch_progress
    return batches.current.processed if epochs.current.started > epochs.current.processed else 0


def _next_step(trainer: Trainer) -> tuple[int, int]:
    """The epoch and the batch in it with which Lightning would resume from a checkpoint written now."""
    # ModelCheckpoint writes after an epoch's last batch, before trainer.current_epoch has moved on.
    loop: Any = trainer.fit_loop
    epoch, steps_done = loop.epoch_progress.current.processed, steps_into_epoch(trainer)
    return (epoch + 1, 0) if steps_done and trainer.is_last_batch else (epoch, steps_done)


def _some(sources: list[DatabaseRecord]) -> str:
    return f"{sources[0]}" + f" and of {len(sources) - 1} more records" * (len(sources) > 1)


class ECGDataModule(KeepsArguments, LightningDataModule):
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
        self._resumed_ranks: int | None = None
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

    @property
    def resumed_steps(self) -> int:
        """The batches of a resumed epoch that each rank leaves out."""
        return self._resumed[1]

    def seen_upstream(self) -> SeenPatients:
        """What a trained network has seen that helps to make the batches. Most DataModules use none."""
        return SeenPatients()

    def check_unseen(self, seen_patients: SeenPatients, part: str) -> None:
        """Refuse ``val`` or ``test`` if it has a patient whom the weights have seen."""
        if leaks := seen_patients.leaks(self.partition, part):
            action = "validate" if part == "val" else "test"
            raise InputError(
                f"the network has trained on the patient of {_some(leaks)}; {action} on other records"
            )

    def warn_of_upstream(self, part: str) -> None:
        """Warn if the network that helps to make the batches knows a patient of ``val`` or ``test``."""
        if self.shard.rank == 0 and (leaks := self.seen_upstream().leaks(self.partition, part)):
            warn(
                f"data.finder has trained on the patient of {_some(leaks)}, "
                f"so the {part} figures may be better than on new patients"
            )

    def prepare_data(self) -> None:
        for name in self.split.databases:
            open_database(name, download=True)
        # Lightning calls this on the first rank alone, and before the slow work of filling the cache.
        if self.trainer is not None and self.trainer.state.fn == "fit":
            print(describe_patients(self.partition), flush=True)
            warn_of_shared_patients(self.partition)

    def teardown(self, stage: str) -> None:
        # Another trainer starts from its own first epoch.
        self._resumed, self._resumed_ranks = (0, 0), None

    def train_dataloader(self) -> DataLoader:
        dataset, sampler = self._parts("train")
        if self._resumed_ranks and self._resumed_ranks != self.shard.world_size:
            self._share_out_resumed_steps(self._resumed_ranks, len(sampler))
        sampler.resume(*self._resumed)
        sampler.set_epoch(self.epoch)
        return self._loader(dataset, sampler)

    def val_dataloader(self) -> DataLoader:
        return self._loader(*self._parts("val"))

    def test_dataloader(self) -> DataLoader:
        return self._loader(*self._parts("test"))

    def predict_dataloader(self) -> DataLoader:
        return self.test_dataloader()

    def transfer_batch_to_device(self, batch: Any, device: torch.device, dataloader_idx: int) -> Any:
        """Positions stay on the CPU. They alone are float64, which not every device has, and no network takes them."""
        transfer = super().transfer_batch_to_device
        if self.trainer is not None and self.trainer.precision == "64-true":
            return transfer(batch, device, dataloader_idx)

        def move(tensor: torch.Tensor) -> torch.Tensor:
            return tensor if tensor.dtype == torch.float64 else transfer(tensor, device, dataloader_idx)

        return apply_to_collection(batch, torch.Tensor, move, allow_frozen=True)

    def state_dict(self) -> dict[str, Any]:
        assert self.trainer is not None
        epoch, steps_done = _next_step(self.trainer)
        return {
            "epoch": epoch,
            "steps_done": steps_done,
            "world_size": self.shard.world_size,
            "records": self.partition.records,
            "patients": sorted({source.patient for source in self.partition.train + self.partition.val}),
        }

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self._resumed = (state_dict["epoch"], state_dict["steps_done"])
        self._resumed_ranks = state_dict.get("world_size")
        # A split is chosen anew from the files each time, and these or the settings may have changed.
        stored, now = state_dict["records"], self.partition.records
        if self.trainer is not None and self.trainer.state.fn == "fit" and stored != now:
            raise InputError("the split's records have changed since this run began; start a new --run_dir")
        self.check_unseen(SeenPatients.of_data_state(state_dict), "test")
        self._trained_records = stored

    def _share_out_resumed_steps(self, earlier_ranks: int, available: int) -> None:
        """Count them for the present number of ranks. Rounding repeats a few batches, and never skips one."""
        assert self.trainer is not None
        limit, accumulated = self.trainer.limit_train_batches, self.trainer.accumulate_grad_batches
        length = min(available, limit) if isinstance(limit, int) else int(available * limit)
        # The epoch keeps its last batch, since that brings on the validation.
        steps = min(self.resumed_steps * earlier_ranks // self.shard.world_size, max(length - 1, 0))
        self._resumed, self._resumed_ranks = (self._resumed[0], steps - steps % accumulated), None

    def _parts(self, part: str) -> tuple[Dataset, EpochSampler]:
        dataset, sampler = self.loader_parts(part)
        if len(sampler) == 0:
            raise InputError(f"the {part} split is empty; give it records under data.split")
        return dataset, sampler

    def _loader(self, dataset: Dataset, sampler: EpochSampler) -> DataLoader:
        on_gpu = self.trainer is not None and self.trainer.strategy.root_device.type == "cuda"
        return DataLoader(
            dataset,
            batch_size=None,
            sampler=sampler,
            num_workers=self.num_workers,
            pin_memory=on_gpu,
            # For a GPU, the thread that pins the batches does the waiting for shared memory.
            collate_fn=_SentByValue if self.num_workers and not on_gpu else None,
            prefetch_factor=_BATCHES_AHEAD if self.num_workers and isinstance(dataset, DrawnBeats) else None,
        )
