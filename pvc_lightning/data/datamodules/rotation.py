"""Li's iterative schedule: whose turn it is, and which databases are dropped."""

from dataclasses import dataclass, field
from typing import Protocol

from lightning.pytorch import Callback, LightningModule, Trainer

from pvc_lightning.data.datasets.beats import BeatTable
from pvc_lightning.errors import InputError


@dataclass
class Rotation:
    """The state of the schedule.

    A database is dropped after a turn in which its validation loss never fell below its best of earlier turns.

    Attributes:
        queue: The databases that are left. The first has the turn.
        epochs_per_turn: The length of a turn.
        epochs_done: Epochs of this turn so far.
        improved: Whether this turn has lowered its database's loss.
        best_losses: Each database's lowest validation loss during its own turns.
    """

    queue: list[str]
    epochs_per_turn: int
    epochs_done: int = 0
    improved: bool = False
    best_losses: dict[str, float] = field(default_factory=dict)

    @property
    def waiting(self) -> list[str]:
        """The databases that have not trained yet."""
        return [name for name in self.queue[self.epochs_done > 0 :] if name not in self.best_losses]

    def finish_epoch(self, loss: float) -> None:
        """Note the validation loss of the database that has the turn, and pass the turn on when it is over."""
        current = self.queue[0]
        if loss < self.best_losses.get(current, float("inf")):
            self.best_losses[current], self.improved = loss, True
        self.epochs_done += 1
        if self.epochs_done == self.epochs_per_turn:
            self.queue = self.queue[1:] + [current] * self.improved
            self.epochs_done, self.improved = 0, False


class _RotatingData(Protocol):
    """What the callback needs of a DataModule: its schedule, and the beats of each part."""

    @property
    def rotation(self) -> Rotation: ...

    @property
    def tables(self) -> dict[str, BeatTable]: ...


class DatabaseRotation(Callback):
    """Tells the schedule each epoch's validation loss, and stops training when no database is left.

    ``MultiSizeDataModule`` gives it to the trainer. The ranks agree because each scores all validation beats,
    and the logged loss is reduced over them.
    """

    def __init__(self, data: _RotatingData) -> None:
        self.data = data

    def setup(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        if not self._applies(trainer):
            return
        validated = self.data.tables["val"]
        for name in self.data.rotation.queue:
            if not validated.in_database(name).any() or trainer.check_val_every_n_epoch != 1:
                raise InputError(f"the iterative schedule must validate on {name} after every epoch")
        if getattr(pl_module, "one_cycle", False):
            raise InputError(
                "the iterative schedule has no fixed number of steps; set model.one_cycle to false"
            )
        trainer.reload_dataloaders_every_n_epochs = 1  # type: ignore[attr-defined]

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if not self._applies(trainer):
            return
        rotation = self.data.rotation
        current = rotation.queue[0]
        # It is missing only when limit_val_batches stops short of this database.
        rotation.finish_epoch(float(trainer.callback_metrics.get(f"val/{current}/loss", "inf")))
        if rotation.epochs_done == 0:
            outcome = (
                "ends its turn" if current in rotation.queue else "is dropped: its loss has stopped falling"
            )
            pl_module.print(f"{current} {outcome}", flush=True)
        if not rotation.queue:
            trainer.fit_loop.min_epochs, trainer.fit_loop.epoch_loop.min_steps = 0, None
            trainer.should_stop = True

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if self._applies(trainer) and (waiting := self.data.rotation.waiting):
            pl_module.print(f"Training has ended before the first turn of {', '.join(waiting)}", flush=True)

    def _applies(self, trainer: Trainer) -> bool:
        # A trainer keeps its callbacks when it goes on to test, or to other data.
        return trainer.state.fn == "fit" and trainer.datamodule is self.data  # type: ignore[attr-defined]
