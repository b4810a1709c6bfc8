"""Keeping a run's ``index.html`` up to date while it trains."""

import math
import time

from lightning.pytorch import LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint

from pvc_lightning.callbacks.checkpoints import RunCheckpoints
from pvc_lightning.dashboard._page import write_page

# Some networks take under a second an epoch, and should not spend it on the page.
_LEAST_INTERVAL_S = 30


class RunPage(Checkpoint):
    """Writes the page after an epoch, and at the end. It is a ``Checkpoint`` only so that it runs after the others."""

    def __init__(self, checkpoints: RunCheckpoints) -> None:
        self.checkpoints = checkpoints
        self._written = -math.inf

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if time.monotonic() - self._written >= _LEAST_INTERVAL_S:
            self._write(trainer)

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._write(trainer)

    def _write(self, trainer: Trainer) -> None:
        if trainer.is_global_zero:
            write_page(self.checkpoints.folder, best_epoch=self.checkpoints.progress.best_epoch)
        self._written = time.monotonic()
