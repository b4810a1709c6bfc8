"""The run's ``metrics.csv``, and a line of text for each epoch."""

from typing import Any

from lightning.pytorch import LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint

from pvc_lightning.io.spreadsheet import save_csv
from pvc_lightning.runs.run_folder import RunFolder


class MetricsFile(Checkpoint):
    """Keeps one row for each epoch, with everything that was logged in it.

    Lightning's CSVLogger deletes its file when a run resumes. This is a ``Checkpoint`` only so that it runs
    after the other callbacks have logged.
    """

    def __init__(self, folder: RunFolder) -> None:
        self.folder = folder
        self._rows: list[dict[str, Any]] = []
        self._rate = 0.0

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._rows = [row for row in self.folder.read_metrics() if row["epoch"] < trainer.current_epoch]

    def on_train_batch_start(
        self, trainer: Trainer, pl_module: LightningModule, batch: Any, batch_idx: int
    ) -> None:
        self._rate = trainer.optimizers[0].param_groups[0]["lr"]

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        # Reading the metrics reduces them over the ranks, so every rank must do it.
        metrics = {name: float(value) for name, value in sorted(trainer.callback_metrics.items())}
        if not trainer.is_global_zero:
            return
        for logger in trainer.loggers:
            logger.log_metrics({"train/lr": self._rate}, trainer.global_step - 1)
        self._rows.append(
            {"epoch": trainer.current_epoch, "step": trainer.global_step, "train/lr": self._rate, **metrics}
        )
        names = list({name: None for row in self._rows for name in row})
        cells = [[float(f"{row[name]:.9g}") if name in row else "" for name in names] for row in self._rows]
        save_csv(
            self.folder.metrics, [names, *([int(epoch), int(step), *rest] for epoch, step, *rest in cells)]
        )
        headline = [n for n in metrics if n.count("/") == 1 or (n.count("/") == 2 and n.endswith("/f1"))]
        pl_module.print(
            f"epoch {trainer.current_epoch}:", *(f" {n} {metrics[n]:.4f}" for n in headline), flush=True
        )
