"""What ``pvc fit``, ``validate``, ``test`` and ``predict`` do in a run folder, once their classes are built."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from shlex import quote
from typing import Any, Literal

from lightning.pytorch import Trainer
from rich.console import Console

from pvc_lightning.callbacks.checkpoints import Progress, unknown_metric
from pvc_lightning.callbacks.figure_callback import FigureCallback
from pvc_lightning.callbacks.wandb_logger import SafeWandbLogger, WandbSettings
from pvc_lightning.checkpoints.reading import read_checkpoint
from pvc_lightning.dashboard._page import write_page
from pvc_lightning.data.datamodules.base import ECGDataModule
from pvc_lightning.errors import InputError
from pvc_lightning.hardware.allocator import keep_freed_memory
from pvc_lightning.io.spreadsheet import save_csv
from pvc_lightning.runs.agent import agent_run_id
from pvc_lightning.runs.results import (
    Training,
    logged_metrics,
    read_results,
    records_table,
    results_table,
    write_results,
)
from pvc_lightning.runs.run_folder import RunFolder, settings_digest
from pvc_lightning.tasks.base import Task
from pvc_lightning.tasks.initial_weights import init_from


@dataclass(frozen=True)
class Run:
    """One command's view of a run.

    Attributes:
        folder: The run's folder.
        settings: The command's whole resolved config.
        stored_settings: Gives the folder's own config, resolved likewise.
        dashboard: How to log to W&B.
        trainer: Built from ``settings``, as are ``task`` and ``data``.
    """

    folder: RunFolder
    settings: dict[str, Any]
    stored_settings: Callable[[], dict[str, Any]]
    dashboard: WandbSettings
    trainer: Trainer
    task: Task
    data: ECGDataModule

    def __post_init__(self) -> None:
        keep_freed_memory()

    def fit(self, ckpt_path: str | None) -> None:
        """Start the run, or resume it from its last checkpoint."""
        folder = self.folder
        if folder.has_trained:
            folder.check_belongs_to(self.settings, self.stored_settings())
        with folder.claim(self.settings) if self.trainer.is_global_zero else nullcontext():
            if folder.last_checkpoint.exists():
                if Progress.of(read_checkpoint(folder.last_checkpoint)).finished:
                    self._say(f"{folder.path} has finished training already.")
                    if self._agents_run_is_new:
                        with self._logging():
                            pass  # Opening it sends the stored results.
                    return
                ckpt_path = str(folder.last_checkpoint)
            elif ckpt_path is not None:
                self._find_checkpoint(ckpt_path)
            elif "init_from" in self.settings:
                init_from(self.task, self.settings["init_from"])
            action = "Training" if ckpt_path is None else "Resuming"
            self._say(
                f"{action} {self.settings['name']} in {folder.path}, precision {self.trainer.precision}"
            )
            with self._logging():
                try:
                    self.trainer.fit(self.task, datamodule=self.data, ckpt_path=ckpt_path)
                except RuntimeError as error:
                    if not str(error).startswith("Early stopping conditioned on"):
                        raise
                    raise unknown_metric("early_stopping.monitor", self.trainer) from error
        self._say(f"Score it with: pvc test --config {quote(str(folder.config))}")

    def score(self, part: Literal["val", "test"], ckpt_path: str | None) -> None:
        """Score a checkpoint, by default the best, and write the results."""
        checkpoint = self._find_checkpoint(ckpt_path)
        variant = self._variant(checkpoint)
        for callback in self.trainer.callbacks:  # type: ignore[attr-defined]
            if isinstance(callback, FigureCallback):
                callback.folder = _vary(self.folder.figures, variant)
        evaluate = self.trainer.test if part == "test" else self.trainer.validate
        with self._logging() if part == "test" and not variant else nullcontext():
            evaluate(self.task, datamodule=self.data, ckpt_path=checkpoint, verbose=False)
        if self.trainer.is_global_zero:
            path = self.folder.results if part == "test" else self.folder.path / "validation.json"
            self._report(part, _vary(path, variant), self._training(checkpoint))
            self._say(f"See it in a browser: {write_page(self.folder, variant)}")

    def predict(self, ckpt_path: str | None) -> None:
        """Tabulate a checkpoint's output on the test split."""
        checkpoint = self._find_checkpoint(ckpt_path)
        self.trainer.predict(self.task, datamodule=self.data, ckpt_path=checkpoint, return_predictions=False)
        if self.trainer.is_global_zero:
            path = _vary(self.folder.path / "predictions.csv", self._variant(checkpoint))
            save_csv(path, self.task.tabulate(self.task.outputs))
            self._say(f"Wrote {path}")

    @property
    def _agents_run_is_new(self) -> bool:
        return agent_run_id() not in (None, self.folder.read_wandb_id())

    @contextmanager
    def _logging(self) -> Iterator[None]:
        """Log to W&B meanwhile. An agent's run first gets what the folder holds already."""
        if not self.dashboard.enabled:
            yield
            return
        logger = SafeWandbLogger(self.dashboard, self.folder, self.settings)
        self.trainer.loggers = [*self.trainer.loggers, logger]
        is_behind = self.trainer.is_global_zero and self._agents_run_is_new
        with logger.session() if self.trainer.is_global_zero else nullcontext():
            if is_behind and self.folder.last_checkpoint.exists():
                self._send_stored(logger)
            yield

    def _send_stored(self, logger: SafeWandbLogger) -> None:
        progress, step = Progress.of(read_checkpoint(self.folder.last_checkpoint)), 0
        for row in self.folder.read_metrics():
            if row["epoch"] < progress.epochs:
                step = int(row.pop("step"))
                logger.log_metrics(row, step - 1)
        logger.send_best(progress.best_epoch, progress.best_metrics)
        if self.folder.results.exists():
            logger.log_metrics(logged_metrics(read_results(self.folder.results)), step)

    def _find_checkpoint(self, given: str | None) -> Path:
        named = {"best": self.folder.best_checkpoint, "last": self.folder.last_checkpoint}
        path = named.get(given or "best") or Path(str(given))
        theirs, ours = (
            {name: tensor.shape for name, tensor in weights.items()}
            for weights in (read_checkpoint(path)["state_dict"], self.task.state_dict())
        )
        if theirs != ours:
            raise InputError(
                f"{path} is of another network than the config's; give the config of its own run"
            )
        return path

    def _variant(self, checkpoint: Path) -> str:
        """Nothing for the run as it stands. Other settings or weights get a digest, so that no result is lost."""
        if checkpoint.resolve() != self.folder.best_checkpoint.resolve():
            return settings_digest({**self.settings, "ckpt_path": str(checkpoint.resolve())})
        digest = settings_digest(self.settings)
        return "" if digest == settings_digest(self.stored_settings()) else digest

    def _training(self, checkpoint: Path) -> Training:
        content = read_checkpoint(checkpoint)
        parameters = sum(weights.numel() for weights in self.task.network.parameters())
        if not Progress.is_in(content):
            epochs = content["loops"]["fit_loop"]["epoch_progress"]["current"]["started"]
            return Training(parameters, epochs - 1, epochs, None, None)
        scored = whole = Progress.of(content)
        if checkpoint == self.folder.best_checkpoint and self.folder.last_checkpoint.exists():
            whole = Progress.of(read_checkpoint(self.folder.last_checkpoint))
        return Training(parameters, scored.epochs - 1, whole.epochs, round(whole.seconds, 1), whole.precision)

    def _report(self, part: str, path: Path, training: Training) -> None:
        evaluation = self.task.evaluation
        assert evaluation is not None
        limit = self.trainer.limit_test_batches if part == "test" else self.trainer.limit_val_batches
        if isinstance(limit, int) or limit < 1:
            evaluation = replace(
                evaluation, title=f"{evaluation.title}; only as far as trainer.limit_{part}_batches"
            )
        write_results(path, part, evaluation, self.settings, self.data.records, training)
        console = Console(width=None if sys.stdout.isatty() else 120)
        if self.settings["per_record"]:
            console.print(records_table(evaluation))
        for section in (evaluation, *evaluation.sections.values()):
            console.print(results_table(section))
        for name, value in evaluation.scalars.items():
            if not name.endswith("loss"):
                self._say(f"{name}: {value:.4f}")
        self._say(f"Wrote {path}")

    def _say(self, message: str) -> None:
        if self.trainer.is_global_zero:
            print(message, flush=True)


def _vary(path: Path, variant: str) -> Path:
    return path.with_stem(f"{path.stem}-{variant}") if variant else path
