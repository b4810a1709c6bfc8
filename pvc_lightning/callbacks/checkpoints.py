"""Keeping a run's best and last checkpoints, so that a resumed run equals an unbroken one."""

import time
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, Self

from lightning.pytorch import LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint

from pvc_lightning.callbacks.wandb_logger import wandb_loggers_of
from pvc_lightning.data.datamodules.base import ECGDataModule, steps_into_epoch
from pvc_lightning.errors import InputError
from pvc_lightning.runs.run_folder import RunFolder


@dataclass(frozen=True)
class Best:
    """Which epoch's weights are kept as ``best.ckpt``.

    Args:
        monitor: A column of ``metrics.csv``, such as ``val/V/f1``. None keeps the latest epoch.
        mode: Whether less or more of it is better.
    """

    monitor: str | None = "val/loss"
    mode: Literal["min", "max"] = "min"


@dataclass
class Progress:
    """How far a run had come when a checkpoint was written."""

    epochs: int = 0
    seconds: float = 0.0
    precision: str = ""
    best_epoch: int = 0
    best_score: float | None = None
    best_metrics: dict[str, float] = field(default_factory=dict)
    finished: bool = False

    @staticmethod
    def is_in(checkpoint: dict[str, Any]) -> bool:
        """Whether ``pvc fit`` wrote that loaded checkpoint."""
        return RunCheckpoints.__qualname__ in checkpoint.get("callbacks", {})

    @classmethod
    def of(cls, checkpoint: dict[str, Any]) -> Self:
        """Read it from a loaded checkpoint."""
        return cls(**checkpoint["callbacks"][RunCheckpoints.__qualname__])


class RunCheckpoints(Checkpoint):
    """Writes ``best.ckpt`` after a best epoch, and ``last.ckpt`` before each epoch and at the end.

    Lightning's ModelCheckpoint saves before a plateau scheduler has stepped, and forgets its best score when
    the folder is moved. At the start of an epoch, every part of the state has settled.
    """

    def __init__(self, folder: RunFolder, best: Best) -> None:
        self.folder = folder
        self.best = best
        self.progress = Progress()
        self._clock = time.monotonic()

    def save_last(self, trainer: Trainer) -> None:
        """Write ``last.ckpt``. Every rank must call it."""
        trainer.save_checkpoint(self.folder.last_checkpoint, weights_only=False)

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._clock = time.monotonic()
        self.progress.precision = trainer.precision
        # Both may have come with another run's checkpoint, given as ckpt_path.
        self.progress.finished = False
        if not self.folder.best_checkpoint.exists():
            self.progress.best_score = None
        data = trainer.datamodule  # type: ignore[attr-defined]
        if isinstance(data, ECGDataModule):
            # On another number of ranks, the place in the epoch is another number of steps.
            shift = data.resumed_steps - steps_into_epoch(trainer)
            trainer.fit_loop.epoch_loop.batch_progress.current.increment_by(shift)

    def on_train_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if trainer.fit_loop.restarting:
            # Left set, it makes Lightning take the batch count of the epoch before for this one's, and skip it.
            trainer.fit_loop.restarting = False
            # It also forgets that this epoch has begun, and would misread every later checkpoint.
            trainer.fit_loop.epoch_progress.current.ready += 1
        elif trainer.current_epoch > 0:
            self.save_last(trainer)

    def on_train_batch_start(
        self, trainer: Trainer, pl_module: LightningModule, batch: Any, batch_idx: int
    ) -> None:
        # Left set after a resume in mid-epoch, it makes Lightning skip that epoch's step of a plateau scheduler.
        if trainer.fit_loop.restarting:
            trainer.fit_loop.restarting = False

    def on_train_batch_end(
        self, trainer: Trainer, pl_module: LightningModule, outputs: Any, batch: Any, batch_idx: int
    ) -> None:
        # Lightning validates an epoch that is asked to stop, but not one that max_steps cuts short.
        if trainer.global_step == trainer.max_steps:
            trainer.should_stop = True

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self.progress.epochs = trainer.current_epoch + 1
        score = self._score(trainer)
        if score is None and self.progress.best_score is not None:
            return
        sign = 1 if self.best.mode == "max" else -1
        if (
            score is None
            or self.progress.best_score is None
            or sign * score > sign * self.progress.best_score
        ):
            self.progress.best_score, self.progress.best_epoch = score, trainer.current_epoch
            self.progress.best_metrics = {
                name: float(value) for name, value in trainer.callback_metrics.items()
            }
            trainer.save_checkpoint(self.folder.best_checkpoint, weights_only=False)
        for logger in wandb_loggers_of(trainer):
            logger.send_best(self.progress.best_epoch, self.progress.best_metrics)

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self.progress.finished = True
        self.save_last(trainer)
        for logger in wandb_loggers_of(trainer):
            logger.send_checkpoint()

    def state_dict(self) -> dict[str, Any]:
        now = time.monotonic()
        self.progress.seconds += now - self._clock
        self._clock = now
        return asdict(self.progress)

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.progress = Progress(**state_dict)

    def _score(self, trainer: Trainer) -> float | None:
        validated = (trainer.current_epoch + 1) % (trainer.check_val_every_n_epoch or 1) == 0
        metrics = trainer.callback_metrics
        if self.best.monitor is None or not (trainer.enable_validation and validated):
            return None
        if self.best.monitor not in metrics:
            raise unknown_metric("best.monitor", trainer)
        return float(metrics[self.best.monitor])


def unknown_metric(setting: str, trainer: Trainer) -> InputError:
    """The error for a setting that names a metric which is not logged."""
    choices = [
        name for name in trainer.callback_metrics if name.endswith(("loss", "f1")) and name.count("/") < 3
    ]
    return InputError(f"{setting} names a metric that is not logged; choose one such as {', '.join(choices)}")
