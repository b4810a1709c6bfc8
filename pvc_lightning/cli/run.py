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
from pvc_lightning.checkpoints.reading import read_checkpoint, seen_patients_in
from pvc_lightning.cli._adopted_run import adopt_weights
from pvc_lightning.dashboard._page import write_page
from pvc_lightning.data.datamodules.base import ECGDataModule
from pvc_lightning.errors import InputError
from pvc_lightning.hardware._threads import leaving_cores_to
from pvc_lightning.hardware.allocator import keep_freed_memory
from pvc_lightning.io.spreadsheet import save_csv
from pvc_lightning.networks.ensemble import Ensemble
from pvc_lightning.runs._calibration import Calibration
from pvc_lightning.runs.agent import agent_run_id
from pvc_lightning.runs.results import (
    Training,
    _intervals_table,
    logged_metrics,
    read_results,
    records_table,
    results_table,
    write_results,
)
from pvc_lightning.runs.run_folder import RunFolder, settings_digest
from pvc_lightning.runs.seen_patients import SeenPatients
from pvc_lightning.scoring.evaluation import Evaluation
from pvc_lightning.tasks.base import Task
from pvc_lightning.tasks.initial_weights import init_from

# Under these the weights stay in fp32, so the trainer that trained them scores as ``pvc validate`` does.
_SCORED_IN_FP32 = ("32-true", "16-mixed", "bf16-mixed")


@dataclass(frozen=True)
class Run:
    """One command's view of a run.

    Attributes:
        folder: The run's folder.
        settings: The command's whole resolved config.
        stored_settings: Gives the folder's own config, resolved likewise.
        dashboard: How to log to W&B.
        trainer: Built from ``settings``, as are ``task`` and ``data``.
        calibration: What to score and predict with, in place of the run's own thresholds.
    """

    folder: RunFolder
    settings: dict[str, Any]
    stored_settings: Callable[[], dict[str, Any]]
    dashboard: WandbSettings
    trainer: Trainer
    task: Task
    data: ECGDataModule
    calibration: Calibration | None = None

    def __post_init__(self) -> None:
        keep_freed_memory()
        if self.calibration is not None:
            self.task._use_calibration(self.calibration)

    def fit(self, ckpt_path: str | None) -> None:
        """Start the run, or resume it from its last checkpoint. It ends with the validation scores of its best."""
        folder = self.folder
        if folder.has_trained:
            folder.check_belongs_to(self.settings, self.stored_settings())
        with folder.claim(self.settings) if self.trainer.is_global_zero else nullcontext():
            if folder.last_checkpoint.exists():
                if Progress.of(read_checkpoint(folder.last_checkpoint)).finished:
                    self._say(f"{folder.path} has finished training already.")
                    if self._lacks_validation:
                        self._validate_best()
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
            with self._saying_how_to_resume(), self._logging(), leaving_cores_to(self.data.num_workers):
                try:
                    self.trainer.fit(self.task, datamodule=self.data, ckpt_path=ckpt_path)
                except RuntimeError as error:
                    if not str(error).startswith("Early stopping conditioned on"):
                        raise
                    raise unknown_metric("early_stopping.monitor", self.trainer) from error
            if self.trainer.enable_validation and folder.best_checkpoint.exists():
                self._validate_best(after_training=True)
        if self.data.partition.test:
            self._say(f"Score it with: pvc test --config {quote(str(folder.config))}")

    def score(self, part: Literal["val", "test"], ckpt_path: str | None) -> None:
        """Score a checkpoint, by default the best, and write the results."""
        checkpoint = self._checkpoint_to_score(ckpt_path)
        variant = self._variant(checkpoint)
        self._check_patients(part, checkpoint)
        for callback in self.trainer.callbacks:  # type: ignore[attr-defined]
            if isinstance(callback, FigureCallback):
                callback.folder = _vary(self.folder.figures, variant)
        evaluate = self.trainer.test if part == "test" else self.trainer.validate
        with self._logging() if part == "test" and not variant else nullcontext():
            evaluate(self.task, datamodule=self.data, ckpt_path=checkpoint, verbose=False)
        if self.trainer.is_global_zero:
            path = self.folder.results if part == "test" else self.folder.validation
            self._report(part, _vary(path, variant), checkpoint)
            self._say(f"See it in a browser: {write_page(self.folder, variant)}")

    def predict(self, ckpt_path: str | None) -> None:
        """Tabulate a checkpoint's output on the test split."""
        checkpoint = self._checkpoint_to_score(ckpt_path)
        self.trainer.predict(self.task, datamodule=self.data, ckpt_path=checkpoint, return_predictions=False)
        if self.trainer.is_global_zero:
            path = _vary(self.folder.path / "predictions.csv", self._variant(checkpoint))
            save_csv(path, self.task.tabulate(self.task.outputs))
            self._say(f"Wrote {path}")

    @property
    def _agents_run_is_new(self) -> bool:
        return agent_run_id() not in (None, self.folder.read_wandb_id())

    @property
    def _lacks_validation(self) -> bool:
        """Whether a finished run was stopped before it wrote its validation scores, or is of a release without."""
        is_validated = self.trainer.limit_val_batches != 0 and not isinstance(self.task.network, Ensemble)
        return is_validated and not self.folder.validation.exists()

    def _validate_best(self, after_training: bool = False) -> None:
        """Write ``validation.json``, without drawing the figures again or logging to W&B."""
        checkpoint, trainer = self.folder.best_checkpoint, self.trainer
        if trainer.precision not in _SCORED_IN_FP32:
            self._say(
                f"Score its validation patients with: pvc validate --run_dir {quote(str(self.folder.path))}"
            )
            return
        # The last validation of training has scored these weights already, if they are the best.
        is_scored = after_training and self.task._validated_step == read_checkpoint(checkpoint)["global_step"]
        if not is_scored:
            trainer.loggers = []
            callbacks = trainer.callbacks  # type: ignore[attr-defined]
            callbacks[:] = [each for each in callbacks if not isinstance(each, FigureCallback)]
            trainer.validate(self.task, datamodule=self.data, ckpt_path=checkpoint, verbose=False)
        if trainer.is_global_zero:
            self._write_results("val", self.folder.validation, checkpoint)
            write_page(self.folder)
            self._say(f"Wrote {self.folder.validation}")

    def _check_patients(self, part: str, checkpoint: Path) -> None:
        """Refuse what the weights' own list of patients does not show to be wrong."""
        if part == "val" and isinstance(self.task.network, Ensemble):
            # The members of an ensemble of folds have trained on each other's validation patients.
            self.data.check_unseen(seen_patients_in(read_checkpoint(checkpoint)), part)
        if part == "test" and self.calibration is not None:
            excused = seen_patients_in(read_checkpoint(checkpoint)).excused
            seen = SeenPatients(validated=self.calibration.fitted_on, excused=excused)
            if leaks := seen.leaks(self.data.partition, part):
                raise InputError(
                    f"the calibration was fitted on the patient of {leaks[0]}; test on other records, or "
                    "calibrate on other runs"
                )

    @contextmanager
    def _saying_how_to_resume(self) -> Iterator[None]:
        try:
            yield
        except (KeyboardInterrupt, SystemExit) as stop:
            if isinstance(stop, KeyboardInterrupt) or isinstance(stop.__context__, KeyboardInterrupt):
                command = f"pvc fit --run_dir {quote(str(self.folder.path))}"
                self._say(f"Interrupted. Resume from the start of this epoch with: {command}")
            raise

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

    def _checkpoint_to_score(self, given: str | None) -> Path:
        """Where there is no run yet, the weights of ``init_from`` become one."""
        is_new = given is None and "init_from" in self.settings and not self.folder.config.exists()
        if is_new and self.trainer.is_global_zero:
            adopt_weights(self.folder, self.settings, self.trainer, self.task, self.data)
        return self._find_checkpoint(given)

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
            digest = settings_digest({**self.settings, "ckpt_path": str(checkpoint.resolve())})
        elif (digest := settings_digest(self.settings)) == settings_digest(self.stored_settings()):
            digest = ""
        calibrated = self.calibration.variant if self.calibration else ""
        return "-".join(filter(None, [digest, calibrated]))

    def _training(self, checkpoint: Path) -> Training:
        content = read_checkpoint(checkpoint)
        parameters = sum(weights.numel() for weights in self.task.network.parameters())
        if not Progress.is_in(content):
            epochs = content["loops"]["fit_loop"]["epoch_progress"]["current"]["started"]
            return Training(parameters, epochs - 1, epochs, None, None)
        scored = whole = Progress.of(content)
        if scored.finished and not scored.epochs:
            return Training(parameters, 0, 0, None, None)
        if checkpoint == self.folder.best_checkpoint and self.folder.last_checkpoint.exists():
            whole = Progress.of(read_checkpoint(self.folder.last_checkpoint))
        return Training(parameters, scored.epochs - 1, whole.epochs, round(whole.seconds, 1), whole.precision)

    def _write_results(self, part: str, path: Path, checkpoint: Path) -> Evaluation:
        evaluation = self.task.evaluation
        assert evaluation is not None
        limit = self.trainer.limit_test_batches if part == "test" else self.trainer.limit_val_batches
        if isinstance(limit, int) or limit < 1:
            evaluation = replace(
                evaluation, title=f"{evaluation.title}; only as far as trainer.limit_{part}_batches"
            )
        if (calibration := self.calibration) is not None:
            title = f"{evaluation.title}; calibrated for {calibration.goal} on validation patients"
            details = {**evaluation.details, "calibration": calibration.to_plain()}
            evaluation = replace(evaluation, title=title, details=details)
        known = {
            (source.database.name, source.record): source.patient for source in self.data.partition.sources
        }
        patients = {
            database: {record: known.get((database, record), f"{database}/{record}") for record in records}
            for database, records in evaluation.records.items()
        }
        write_results(
            path, part, evaluation, self.settings, self.data.records, self._training(checkpoint), patients
        )
        return evaluation

    def _report(self, part: str, path: Path, checkpoint: Path) -> None:
        evaluation = self._write_results(part, path, checkpoint)
        console = Console(width=None if sys.stdout.isatty() else 140)
        if self.settings["per_record"]:
            console.print(records_table(evaluation))
        for section in (evaluation, *evaluation.sections.values()):
            console.print(results_table(section))
        if intervals := _intervals_table(read_results(path), part):
            console.print(intervals)
        for name, value in evaluation.scalars.items():
            if not name.endswith("loss"):
                self._say(f"{name}: {value:.4f}")
        self._say(f"Wrote {path}")

    def _say(self, message: str) -> None:
        if self.trainer.is_global_zero:
            print(message, flush=True)


def _vary(path: Path, variant: str) -> Path:
    return path.with_stem(f"{path.stem}-{variant}") if variant else path
