"""Training on several databases, each at its own rate and window length (Li)."""

import zlib
from dataclasses import asdict
from functools import cached_property
from typing import Any, Literal

import numpy as np
from torch.utils.data import DataLoader

from pvc_lightning.data.datamodules.base import steps_into_epoch
from pvc_lightning.data.datamodules.beat import BeatDataModule
from pvc_lightning.data.datamodules.rotation import DatabaseRotation, Rotation
from pvc_lightning.data.datasets.beats import BeatTable
from pvc_lightning.data.datasets.cache import SignalCache
from pvc_lightning.data.sampling.rebalancing import Smote
from pvc_lightning.databases.partition import DatabaseRecord
from pvc_lightning.errors import InputError, warn


class MultiSizeDataModule(BeatDataModule):
    """Windows of several lengths, never resampled or padded; each batch has one length.

    Args:
        schedule: ``iterative`` trains on one database at a time, as the paper does, and ends when the
            validation loss of each has stopped falling. ``mixed`` interleaves all sizes in every epoch.
        epochs_per_turn: Epochs on one database before the next, in the iterative schedule.
        quotas: By database, the most beats of class N that training and validation take from one record. All
            other beats are kept. The test scores every beat, and this sample of them beside it as ``quota``.
        rehearsal: The share of a turn's beats that come from the other databases, dropped ones included, so
            that the network does not forget them. The paper has none.
    """

    def __init__(
        self,
        schedule: Literal["iterative", "mixed"] = "iterative",
        epochs_per_turn: int = 20,
        quotas: dict[str, int] | None = None,
        rehearsal: float = 0.0,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.schedule = schedule
        self.epochs_per_turn = epochs_per_turn
        self.quotas = quotas or {}
        self.rehearsal = rehearsal
        if not 0 <= rehearsal < 1:
            raise InputError(f"rehearsal must be a share from 0 to under 1, not {rehearsal}")
        if min([epochs_per_turn, *self.quotas.values()]) < 1:
            raise InputError("epochs_per_turn and each of the quotas must be 1 or more")
        if schedule == "iterative" and isinstance(self.rebalancing, Smote):
            raise InputError(
                "SMOTE's beats belong to no database, so they cannot take turns; set schedule to mixed"
            )

    @cached_property
    def rotation(self) -> Rotation:
        """The state of the iterative schedule."""
        return Rotation(list(self.partition.records["train"]), self.epochs_per_turn)

    def setup(self, stage: str) -> None:
        super().setup(stage)
        trainer: Any = self.trainer
        if stage != "fit" or self.schedule != "iterative" or trainer is None:
            return
        if trainer.global_step == 0 and (self.rotation.best_losses or not self.rotation.queue):
            del self.rotation  # It is an earlier trainer's. A checkpoint's is loaded after this.
        # Lightning sets up the callbacks after the DataModule.
        if not any(isinstance(each, DatabaseRotation) and each.data is self for each in trainer.callbacks):
            trainer.callbacks.append(DatabaseRotation(self))

    def train_dataloader(self) -> DataLoader:
        if self.schedule == "iterative" and not self.rotation.queue:
            raise InputError("the iterative schedule has ended, so there is nothing to resume")
        if self.schedule == "iterative" and self.trainer is None and len(self.rotation.queue) > 1:
            warn(
                f"this loader holds only the turn of {self.rotation.queue[0]}; give trainer.fit the "
                "DataModule itself, or set schedule to mixed"
            )
        return super().train_dataloader()

    def list_beats(self, sources: tuple[DatabaseRecord, ...], cache: SignalCache, stage: str) -> BeatTable:
        table = super().list_beats(sources, cache, stage)
        return table.select(self._within_quota(table)) if stage == "fit" else table

    def training_beats(self) -> BeatTable:
        table = super().training_beats()
        if self.schedule == "mixed":
            return table
        chosen = table.in_database(self.rotation.queue[0])
        others = np.random.default_rng((self.seed, self.epoch, 1)).permutation(np.flatnonzero(~chosen))
        chosen[others[: round(chosen.sum() * self.rehearsal / (1 - self.rehearsal))]] = True
        return table.select(chosen)

    def training_chances(self) -> np.ndarray:
        own = np.array([source.database.name == self.rotation.queue[0] for source in self.partition.train])
        if self.schedule == "mixed" or own.all():
            return self.chances
        share = self.chances[own].sum()
        return self.chances * np.where(own, (1 - self.rehearsal) / share, self.rehearsal / (1 - share))

    def test_samples(self) -> dict[str, np.ndarray]:
        quota = {"quota": self._within_quota(self.tables["test"])} if self.quotas else {}
        return super().test_samples() | quota

    def state_dict(self) -> dict[str, Any]:
        assert self.trainer is not None
        unrated = steps_into_epoch(self.trainer) > 0 and self.trainer.is_last_batch
        return super().state_dict() | {"rotation": asdict(self.rotation), "epoch_unrated": unrated}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        super().load_state_dict(state_dict)
        if state_dict.get("epoch_unrated") and self.schedule == "iterative" and self.stage == "fit":
            # Lightning would resume without that epoch's validation loss.
            raise InputError(
                "the iterative schedule cannot resume between an epoch's last batch and its end; "
                "use a checkpoint of ModelCheckpoint(save_on_train_epoch_end=True)"
            )
        self.rotation = Rotation(**state_dict["rotation"])

    def _within_quota(self, table: BeatTable) -> np.ndarray:
        kept = np.ones(len(table), bool)
        for number, source in enumerate(table.sources):
            if (quota := self.quotas.get(source.database.name)) is not None:
                others = np.flatnonzero((table.rows["source"] == number) & (table.rows["target"] == 0))
                # Seeded by the record alone, so that all runs share the sample.
                kept[np.random.default_rng(zlib.crc32(str(source).encode())).permutation(others)[quota:]] = (
                    False
                )
        return kept
