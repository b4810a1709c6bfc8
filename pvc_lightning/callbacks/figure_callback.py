"""What all callbacks that draw share: the schedule, and where figures and tables go."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import torch
from lightning.pytorch import Callback, LightningModule, Trainer

from pvc_lightning.callbacks.wandb_logger import SafeWandbLogger, wandb_loggers_of
from pvc_lightning.errors import InputError, warn
from pvc_lightning.io.atomic import atomic_path
from pvc_lightning.io.spreadsheet import save_csv
from pvc_lightning.tasks.base import Task

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class CannotDrawError(Exception):
    """A callback does not suit the task or its network. The message says why."""


@dataclass(frozen=True)
class Publisher:
    """Puts one evaluation's figures and tables into the run folder, and into W&B.

    Attributes:
        folder: The folder of this part's figures.
        part: ``val`` or ``test``.
        epoch: The epoch just trained, or None for a saved checkpoint.
        step: Where W&B shows them on its axis.
        dashboards: The loggers that take them.
    """

    folder: Path
    part: str
    epoch: int | None
    step: int
    dashboards: Sequence[SafeWandbLogger]

    @property
    def title(self) -> str:
        """Says in a figure which beats and weights it is of."""
        split = "Test" if self.part == "test" else "Validation"
        return split if self.epoch is None else f"{split}, epoch {self.epoch}"

    def figure(self, name: str, figure: "Figure", shows_ecg: bool) -> None:
        """Publish a picture."""
        path = self._path(name, "png")
        with atomic_path(path) as temporary:
            figure.savefig(temporary, format="png", pil_kwargs={"compress_level": 3})
        for logger in self.dashboards:
            logger.send_figure(f"{self.part}/figures/{name}", path, self.step, shows_ecg)

    def table(self, name: str, rows: Sequence[Sequence[object]], upload: bool = True) -> None:
        """Publish a table whose first row is its header."""
        save_csv(self._path(name, "csv"), rows)
        for logger in self.dashboards if upload else ():
            logger.send_table(f"{self.part}/tables/{name}", rows, self.step)

    def _path(self, name: str, extension: str) -> Path:
        return self.folder / (
            f"{name}.{extension}" if self.epoch is None else f"{name}-{self.epoch:04d}.{extension}"
        )


class FigureCallback(Callback):
    """Draws after validation on a schedule, and always in ``pvc validate`` and ``pvc test``.

    Only the first rank draws, from the outputs that all ranks have gathered. Matplotlib and captum are imported
    when first needed, since they take seconds. A callback that raises ``CannotDrawError`` says so once, and the
    run goes on without it.

    Args:
        every_n_epochs: Draw after each epoch whose number, counted from 1, this divides.

    Attributes:
        folder: Holds a folder of figures for each part. By default ``figures`` under the trainer's root.
    """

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
        elif not trainer.sanity_checking and (trainer.current_epoch + 1) % self.every_n_epochs == 0:
            self._draw(trainer, pl_module, "val", trainer.current_epoch)

    def on_test_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._draw(trainer, pl_module, "test", None)

    def _draw(self, trainer: Trainer, task: LightningModule, part: str, epoch: int | None) -> None:
        if not trainer.is_global_zero or task is self._cannot_serve:
            return
        from pvc_lightning.plots.style import paper_style

        assert isinstance(task, Task)
        folder = self.folder or Path(trainer.default_root_dir, "figures")
        publisher = Publisher(
            folder / part, part, epoch, max(trainer.global_step - 1, 0), wandb_loggers_of(trainer)
        )
        with torch.inference_mode(False), torch.random.fork_rng(devices=[]), paper_style():
            torch.default_generator.manual_seed(0)
            with self._stepping_aside(task):
                self.draw(task, publisher)

    @contextmanager
    def _stepping_aside(self, task: LightningModule) -> Iterator[None]:
        try:
            yield
        except CannotDrawError as reason:
            self._cannot_serve = task
            warn(f"{type(self).__name__} draws nothing, since {reason}")
