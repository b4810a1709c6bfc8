"""What all callbacks that draw share: when they draw, and how they keep out of training's way."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import torch
from lightning.pytorch import Callback, LightningModule, Trainer

from pvc_lightning.callbacks._publisher import Publisher
from pvc_lightning.callbacks.wandb_logger import wandb_loggers_of
from pvc_lightning.dashboard._contents import Section
from pvc_lightning.errors import InputError, warn
from pvc_lightning.tasks.base import Task


class CannotDrawError(Exception):
    """A callback does not suit the task or its network. The message says why."""


class FigureCallback(Callback):
    """Draws after validation on a schedule and at the end of training, and always in ``pvc validate`` and ``pvc test``.

    Only the first rank draws, from the outputs that all ranks have gathered. Matplotlib and captum are imported
    when first needed, since they take seconds. A callback that raises ``CannotDrawError`` says so once, and the
    run goes on without it.

    Args:
        every_n_epochs: Draw after each epoch whose number, counted from 1, this divides.

    Attributes:
        folder: Holds a folder of figures for each part. By default ``figures`` under the trainer's root.
        section: Where the run's page shows what it publishes. A subclass sets its own.
        pdf: Whether each picture is also saved as a PDF.
    """

    section: Section = "other"
    pdf = False
    # The epoch and step of the latest validation, if that has not been drawn.
    _undrawn: tuple[int, int] | None = None

    def __init__(self, every_n_epochs: int = 10) -> None:
        if every_n_epochs < 1:
            raise InputError(f"every_n_epochs must be 1 or more, not {every_n_epochs}")
        self.every_n_epochs = every_n_epochs
        self.folder: Path | None = None
        self._cannot_serve: LightningModule | None = None

    def check(self, task: Task) -> None:
        """Raise ``CannotDrawError`` if it is plain from the start that there will be nothing to draw."""

    def draw(self, task: Task, publisher: Publisher) -> None:
        """Publish figures and tables of the task's latest evaluation."""
        raise NotImplementedError

    def setup(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        if trainer.is_global_zero and pl_module is not self._cannot_serve:
            with self._stepping_aside(pl_module):
                if not isinstance(pl_module, Task):
                    raise CannotDrawError(f"{type(pl_module).__name__} is no Task")
                self.check(pl_module)

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if trainer.state.fn != "fit":
            self._draw(trainer, pl_module, "val", None)
        elif not trainer.sanity_checking:
            self._undrawn = (trainer.current_epoch, trainer.global_step)
            if (trainer.current_epoch + 1) % self.every_n_epochs == 0 or _is_last_planned(trainer):
                self._undrawn = None
                self._draw(trainer, pl_module, "val", trainer.current_epoch)

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        # Only now is it known that training has stopped early. The outputs must still be those of these weights.
        if self._undrawn is not None and self._undrawn[1] == trainer.global_step:
            self._draw(trainer, pl_module, "val", self._undrawn[0])
        self._undrawn = None

    def on_test_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._draw(trainer, pl_module, "test", None)

    def _draw(self, trainer: Trainer, task: LightningModule, part: str, epoch: int | None) -> None:
        if not trainer.is_global_zero or task is self._cannot_serve:
            return
        from pvc_lightning.plots.style import paper_style

        assert isinstance(task, Task)
        folder = self.folder or Path(trainer.default_root_dir, "figures")
        step, loggers = max(trainer.global_step - 1, 0), wandb_loggers_of(trainer)
        publisher = Publisher(folder / part, part, epoch, step, loggers, self.section, self.pdf)
        with torch.inference_mode(False), torch.random.fork_rng(devices=[]), paper_style():
            torch.default_generator.manual_seed(0)
            with self._stepping_aside(task), _evaluating(task):
                self.draw(task, publisher)

    @contextmanager
    def _stepping_aside(self, task: LightningModule) -> Iterator[None]:
        try:
            yield
        except CannotDrawError as reason:
            self._cannot_serve = task
            warn(f"{type(self).__name__} draws nothing, since {reason}")


def _is_last_planned(trainer: Trainer) -> bool:
    """Whether ``max_epochs`` leaves no room for another validation, although more epochs may follow."""
    interval = trainer.check_val_every_n_epoch or 1
    return interval > 1 and 0 <= (trainer.max_epochs or -1) <= trainer.current_epoch + interval


@contextmanager
def _evaluating(task: Task) -> Iterator[None]:
    """In training mode, a forward pass would change the statistics of batch normalisation."""
    modes = {module: module.training for module in task.modules()}
    task.eval()
    try:
        yield
    finally:
        for module, mode in modes.items():
            module.training = mode
