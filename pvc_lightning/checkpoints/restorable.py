"""The part of a task that writes itself into a checkpoint, and builds itself again from one."""

from collections.abc import Collection
from pathlib import Path
from typing import Any, Self

import torch
from lightning.pytorch import LightningModule
from torch import nn

from pvc_lightning.checkpoints.description import describe
from pvc_lightning.checkpoints.reading import config_in, read_checkpoint, seen_patients_in
from pvc_lightning.checkpoints.rebuilding import construct, find_class, rebuild_arguments
from pvc_lightning.data.datamodules.base import ECGDataModule
from pvc_lightning.errors import InputError
from pvc_lightning.runs.arguments import KeepsArguments
from pvc_lightning.runs.formats import CHECKPOINT_VERSION
from pvc_lightning.runs.seen_patients import SeenPatients


class Restorable(KeepsArguments, LightningModule):
    """A LightningModule whose checkpoints say how it and its DataModule were built, and whom it has seen."""

    network: nn.Module
    seed: int
    seen_patients: SeenPatients

    @classmethod
    def load_from_checkpoint(
        cls,
        checkpoint_path: Any,
        map_location: Any = None,
        hparams_file: Any = None,
        strict: bool | None = None,
        weights_only: bool | None = True,
        trust: Collection[str] = (),
        **kwargs: Any,
    ) -> Self:
        """The task that a checkpoint describes, with its weights.

        It may name this package's classes, torch's layers and optimizers, and classes of your own modules that
        you have imported. What it does not describe, and a URL or an open file, need the task's arguments.

        Args:
            checkpoint_path: The checkpoint.
            map_location: As for Lightning.
            hparams_file: Likewise.
            strict: Likewise.
            weights_only: Likewise, but only False lets a file run code.
            trust: Other modules or packages that it may import, and whose classes it may name.
            **kwargs: Arguments of the task, in place of the stored ones.
        """
        path, checkpoint = Path(str(checkpoint_path)), {}
        if hparams_file is None and path.is_file():
            try:
                checkpoint = read_checkpoint(
                    path, map_location or (None if torch.cuda.is_available() else "cpu")
                )
            except InputError:
                if weights_only is not False:
                    raise
        is_ours = cls.__module__.startswith("pvc_lightning.")
        if "config" not in checkpoint and (kwargs or not checkpoint or not is_ours):
            # Stored hyperparameters could otherwise have Lightning import what they name.
            guard: dict[str, Any] = {"_instantiator": None} if is_ours else {}
            return super().load_from_checkpoint(
                checkpoint_path,
                map_location,
                hparams_file,
                strict,
                weights_only is not False,
                **kwargs,
                **guard,
            )
        model, trust = config_in(checkpoint, path, "model"), (*trust, cls.__module__)
        kind = find_class(model, Restorable, "model", trust)
        stored = {name: value for name, value in model.get("init_args", {}).items() if name not in kwargs}
        if not (issubclass(kind, cls) or issubclass(cls, kind) or kwargs):
            raise InputError(f"{path} is of a {kind.__name__}; load it with that class, or with Task")
        if not issubclass(kind, cls):
            kind, stored = cls, stored if issubclass(cls, kind) and not kwargs else {}
        task = construct(kind, rebuild_arguments(kind, stored, "model", trust) | kwargs, "model")
        task.restore_from(checkpoint, task.strict_loading if strict is None else strict)
        tensors = (value for value in checkpoint["state_dict"].values() if isinstance(value, torch.Tensor))
        return task.to(next(tensors, torch.empty(0)).device)

    def restore_from(self, checkpoint: dict[str, Any], strict: bool = True) -> None:
        """Take the weights of a loaded checkpoint, and what else it holds of the task."""
        self.on_load_checkpoint(checkpoint)
        try:
            self.load_state_dict(checkpoint.get("state_dict", {}), strict)
        except RuntimeError as error:
            raise InputError(
                f"the checkpoint is of another network than this {type(self.network).__name__}; "
                "give the one that it trained"
            ) from error

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        data = self._ecg_data
        config = {"seed_everything": self.seed, "model": describe(self), "data": describe(data)}
        checkpoint.update(
            format_version=CHECKPOINT_VERSION, config=config, exposure=self.seen_patients.to_plain()
        )

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.seen_patients = seen_patients_in(checkpoint)

    @property
    def _ecg_data(self) -> ECGDataModule | None:
        data = self.trainer.datamodule  # type: ignore[attr-defined]
        return data if isinstance(data, ECGDataModule) else None
