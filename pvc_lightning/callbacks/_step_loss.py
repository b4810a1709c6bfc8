"""The training loss within an epoch."""

from typing import Any

import torch
from lightning.pytorch import Callback, LightningModule, Trainer

from pvc_lightning.dashboard._step_losses import StepLoss, read_step_losses, write_step_losses
from pvc_lightning.runs.run_folder import RunFolder


class StepLossLog(Callback):
    """Logs the mean loss of each ``trainer.log_every_n_steps`` steps as ``train/loss_step``, and keeps it in a file.

    It goes straight to the loggers, since ``LightningModule.log`` would also put it into ``metrics.csv`` and the
    checkpoints. The sum stays on the device, so a GPU is waited for only when a value is logged.
    """

    def __init__(self, folder: RunFolder) -> None:
        self.folder = folder
        self._rows: list[StepLoss] = []
        self._total: torch.Tensor | float = 0.0
        self._n_batches = 0
        self._logged_step = 0

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._rows = [row for row in read_step_losses(self.folder) if row.step <= trainer.global_step]
        self._logged_step = trainer.global_step

    def on_train_batch_end(
        self, trainer: Trainer, pl_module: LightningModule, outputs: Any, batch: Any, batch_idx: int
    ) -> None:
        interval, step = trainer.log_every_n_steps, trainer.global_step  # type: ignore[attr-defined]
        if not interval or not outputs or "loss" not in outputs:
            return
        # Lightning has divided the loss by the number of batches that it accumulates.
        self._total = self._total + outputs["loss"].detach().float() * trainer.accumulate_grad_batches
        self._n_batches += 1
        if step % interval or step == self._logged_step:
            return
        mean = torch.as_tensor(self._total / self._n_batches)
        loss = float(trainer.strategy.reduce(mean, reduce_op="mean"))
        self._total, self._n_batches, self._logged_step = 0.0, 0, step
        epochs = trainer.current_epoch + (batch_idx + 1) / trainer.num_training_batches
        self._rows.append(StepLoss(step, round(epochs, 6), float(f"{loss:.6g}")))
        for logger in trainer.loggers:
            logger.log_metrics({"train/loss_step": loss}, step - 1)

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._write(trainer)

    def on_exception(self, trainer: Trainer, pl_module: LightningModule, exception: BaseException) -> None:
        # A run that is stopped by a signal resumes in the middle of this epoch.
        self._write(trainer)

    def _write(self, trainer: Trainer) -> None:
        if trainer.is_global_zero and self._rows:
            write_step_losses(self.folder, self._rows)
