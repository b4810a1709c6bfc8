"""Stopping cleanly before a cluster's time limit."""

import signal
import threading
from typing import Any

from lightning.pytorch import Callback, LightningModule, Trainer
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.utilities.exceptions import SIGTERMException

from pvc_lightning.callbacks.checkpoints import RunCheckpoints
from pvc_lightning.runs.processes import EXIT_TO_RESUME


class StopOnSignal(Callback):
    """On SIGUSR1, ends the step under way, writes ``last.ckpt`` and exits with ``EXIT_TO_RESUME``.

    Lightning's own handler saves from inside the signal, when a step may be half taken and the ranks are at
    different places. Before training is set up, the signal ends the process, which has nothing to lose yet.
    """

    def __init__(self, checkpoints: RunCheckpoints) -> None:
        self.checkpoints = checkpoints
        self._signalled = False

    def setup(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        if hasattr(signal, "SIGUSR1") and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGUSR1, self._note_signal)

    def on_train_batch_end(
        self, trainer: Trainer, pl_module: LightningModule, outputs: Any, batch: Any, batch_idx: int
    ) -> None:
        # Accumulated gradients are in no checkpoint, and an epoch's last batch still owes its validation.
        if (batch_idx + 1) % trainer.accumulate_grad_batches == 0 and not trainer.is_last_batch:
            self._stop_if_signalled(trainer, save=True)

    def on_train_batch_start(
        self, trainer: Trainer, pl_module: LightningModule, batch: Any, batch_idx: int
    ) -> None:
        if batch_idx == 0 and trainer.current_epoch > 0:
            self._stop_if_signalled(trainer, save=False)

    def on_exception(self, trainer: Trainer, pl_module: LightningModule, exception: BaseException) -> None:
        # Lightning exits with 0 on SIGTERM, so a script would go on to test a half-trained network.
        if isinstance(exception, SIGTERMException):
            exception.code = 128 + signal.SIGTERM

    def _stop_if_signalled(self, trainer: Trainer, save: bool) -> None:
        if trainer.strategy.reduce_boolean_decision(self._signalled, all=False):
            if save:
                self.checkpoints.save_last(trainer)
            trainer.print(
                f"Stopped by signal at step {trainer.global_step}; the same command resumes.", flush=True
            )
            # Lightning kills the first process, and so its exit code, if one that it started gives any but 0.
            environment = getattr(trainer.strategy, "cluster_environment", None)
            is_child = isinstance(environment, LightningEnvironment) and trainer.local_rank > 0
            raise SystemExit(0 if is_child else EXIT_TO_RESUME)

    def _note_signal(self, *_: object) -> None:
        self._signalled = True
