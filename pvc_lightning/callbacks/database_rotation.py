"""Driving the iterative schedule of multi-size training."""

from lightning.pytorch import Callback, LightningModule, Trainer

from pvc_lightning.data.multi_size_datamodule import MultiSizeDataModule
from pvc_lightning.errors import InputError


class DatabaseRotation(Callback):
    """Tells the schedule each epoch's validation loss, and stops training when no database is left.

    The ranks agree because each scores all validation beats, and the logged loss is reduced over them.
    """

    def __init__(self, data: MultiSizeDataModule) -> None:
        self.data = data

    def setup(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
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
