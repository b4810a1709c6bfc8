"""The LightningCLI behind ``pvc fit``, ``validate``, ``test`` and ``predict``."""

import logging
import os
import sys
import warnings
from contextlib import nullcontext
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml
from jsonargparse import Namespace
from lightning.pytorch import Trainer
from lightning.pytorch.callbacks import EarlyStopping
from lightning.pytorch.cli import LightningArgumentParser, LightningCLI
from lightning.pytorch.plugins.environments import LightningEnvironment, SLURMEnvironment
from lightning.pytorch.utilities import disable_possible_user_warnings
from lightning.pytorch.utilities.exceptions import MisconfigurationException
from rich.console import Console

from pvc_lightning.callbacks.checkpoint_io import AtomicCheckpointIO, read_checkpoint
from pvc_lightning.callbacks.checkpoints import Best, Progress, RunCheckpoints, unknown_metric
from pvc_lightning.callbacks.database_rotation import DatabaseRotation
from pvc_lightning.callbacks.metrics_file import MetricsFile
from pvc_lightning.callbacks.requeue import StopOnSignal
from pvc_lightning.cli import COMMANDS
from pvc_lightning.cli.config_parser import ConfigParser, expand_configs, summarise_error
from pvc_lightning.data.base import ECGDataModule
from pvc_lightning.data.multi_size_datamodule import MultiSizeDataModule
from pvc_lightning.errors import InputError
from pvc_lightning.io.atomic import atomic_path
from pvc_lightning.io.spreadsheet import write_csv
from pvc_lightning.runs.folder import RunFolder, settings_digest, slurm_job_id
from pvc_lightning.runs.results import Training, records_table, results_table, write_results
from pvc_lightning.tasks.base import Task
from pvc_lightning.tasks.precision import native_precision

# Tells the processes that Lightning starts for DDP which new folder the first one has made.
_NEW_RUN_DIR = "PVC_NEW_RUN_DIR"


class RunCLI(LightningCLI):
    """A LightningCLI whose every command works in one run folder.

    Args:
        args: The subcommand and its options.
        execute: False builds the task, DataModule and trainer, and runs nothing.
    """

    model: Task
    datamodule: ECGDataModule

    def __init__(self, args: list[str], execute: bool = True) -> None:
        self._command, self._execute = args[0], execute
        _quieten_lightning()
        super().__init__(
            Task,
            ECGDataModule,
            subclass_mode_model=True,
            subclass_mode_data=True,
            args=args,
            parser_class=ConfigParser,
            parser_kwargs={"prog": "pvc", self._command: {"description": f"{COMMANDS[self._command]}."}},
            seed_everything_default=0,
            trainer_defaults={
                "devices": 1,
                "logger": False,
                "num_sanity_val_steps": 0,
                "enable_model_summary": False,
            },
            save_config_callback=None,
            auto_configure_optimizers=False,
            load_from_checkpoint_support=False,
        )

    def subcommands(self) -> dict[str, set[str]]:  # type: ignore[override]
        # Each subcommand's parser takes a while to build. Checkpoints are always loaded with weights_only.
        fixed = {"weights_only", "verbose", "return_predictions"}
        return {self._command: LightningCLI.subcommands()[self._command] | fixed}

    def add_arguments_to_parser(self, parser: LightningArgumentParser) -> None:
        parser.add_argument(
            "--run_dir", type=str | None, help="The run's folder; by default a new one under runs/."
        )
        parser.add_argument("--name", type=str | None, help="The experiment's name; by default its config's.")
        parser.add_argument("--per_record", type=bool, default=False, help="Also print each record's scores.")
        parser.add_class_arguments(Best, "best")
        parser.add_argument(
            "--early_stopping", type=EarlyStopping | None, help="When to stop before max_epochs."
        )

    def parse_arguments(self, parser: LightningArgumentParser, args: Any) -> None:
        if len(args) == 1:
            raise InputError(f"pvc {self._command} needs --config; pvc configs lists the shipped ones")
        self.config = parser.parse_args([self._command, *expand_configs(args[1:])])

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The whole resolved config, as it is stored."""
        return self._resolve(self.config)

    def before_instantiate_classes(self) -> None:
        given = self.config[self._command].run_dir
        if given is None and self._command != "fit" and self.config[self._command].ckpt_path is None:
            raise InputError(f"pvc {self._command} needs a trained run; give --config RUN/config.yaml")
        self.folder = RunFolder(Path(given)) if given else self._new_folder()

    def instantiate_classes(self) -> None:
        try:
            super().instantiate_classes()
        except (ValueError, MisconfigurationException) as error:
            raise InputError(summarise_error(str(error))) from error
        environment = getattr(self.trainer.strategy, "cluster_environment", None)
        if (
            self.trainer.num_nodes > 1
            and isinstance(environment, LightningEnvironment)
            and "NODE_RANK" not in os.environ
        ):
            raise InputError(
                "trainer.num_nodes is above 1 outside srun and torchrun; give --trainer.num_nodes 1"
            )

    def instantiate_trainer(self, **kwargs: Any) -> Trainer:
        given = self.config_init[self._command]
        callbacks, plugins = _as_list(given.trainer.callbacks), _as_list(given.trainer.plugins)
        precision = "32-true"
        if self._command == "fit":
            precision = given.trainer.precision or native_precision(given.trainer.accelerator)
            checkpoints = RunCheckpoints(self.folder, given.best)
            callbacks += [*_as_list(given.early_stopping), StopOnSignal(checkpoints)]
            if isinstance(self.datamodule, MultiSizeDataModule) and self.datamodule.schedule == "iterative":
                callbacks.append(DatabaseRotation(self.datamodule))
            callbacks += [MetricsFile(self.folder), checkpoints]
        if SLURMEnvironment.detect():
            plugins.append(SLURMEnvironment(auto_requeue=False))
        progress_bar = given.trainer.enable_progress_bar
        return super().instantiate_trainer(
            callbacks=callbacks,
            plugins=[AtomicCheckpointIO(), *plugins],
            precision=precision,
            default_root_dir=self.folder.path,
            enable_checkpointing=self._command == "fit",
            enable_progress_bar=sys.stdout.isatty() if progress_bar is None else progress_bar,
            use_distributed_sampler=False,
        )

    def _run_subcommand(self, subcommand: str) -> None:
        if self._execute:
            super()._run_subcommand(subcommand)

    def fit(self, model: Task, datamodule: ECGDataModule, ckpt_path: str | None) -> None:
        """Start the run, or resume it from its last checkpoint."""
        folder = self.folder
        if folder.has_trained:
            folder.check_belongs_to(self.settings, self._stored_settings())
        with folder.claim(self.settings) if self.trainer.is_global_zero else nullcontext():
            if folder.last_checkpoint.exists():
                if Progress.of(read_checkpoint(folder.last_checkpoint)).finished:
                    self._say(f"{folder.path} has finished training already.")
                    return
                ckpt_path = str(folder.last_checkpoint)
            action = "Training" if ckpt_path is None else "Resuming"
            self._say(
                f"{action} {self.settings['name']} in {folder.path}, precision {self.trainer.precision}"
            )
            try:
                self.trainer.fit(model, datamodule=datamodule, ckpt_path=ckpt_path)
            except RuntimeError as error:
                if not str(error).startswith("Early stopping conditioned on"):
                    raise
                raise unknown_metric("early_stopping.monitor", self.trainer) from error
        self._say(f"Score it with: pvc test --config {folder.config}")

    def validate(self, model: Task, datamodule: ECGDataModule, ckpt_path: str | None) -> None:
        """Score the best checkpoint on the validation split."""
        self.trainer.validate(model, datamodule=datamodule, ckpt_path=self._checkpoint, verbose=False)
        self._report("val", self.folder.path / "validation.json")

    def test(self, model: Task, datamodule: ECGDataModule, ckpt_path: str | None) -> None:
        """Score the best checkpoint on the test split."""
        self.trainer.test(model, datamodule=datamodule, ckpt_path=self._checkpoint, verbose=False)
        self._report("test", self.folder.results)

    def predict(self, model: Task, datamodule: ECGDataModule, ckpt_path: str | None) -> None:
        """Tabulate the best checkpoint's output on the test split."""
        self.trainer.predict(
            model, datamodule=datamodule, ckpt_path=self._checkpoint, return_predictions=False
        )
        if self.trainer.is_global_zero:
            path = self._output_path(self.folder.path / "predictions.csv")
            with atomic_path(path) as temporary, temporary.open("w", encoding="utf-8") as file:
                write_csv(file, model.tabulate(model.outputs))
            self._say(f"Wrote {path}")

    @cached_property
    def _checkpoint(self) -> Path:
        given = self.config[self._command].ckpt_path
        named = {
            None: self.folder.best_checkpoint,
            "best": self.folder.best_checkpoint,
            "last": self.folder.last_checkpoint,
        }
        path = named.get(given) or Path(given)
        weights = read_checkpoint(path)["state_dict"]
        if {name: w.shape for name, w in weights.items()} != {
            name: w.shape for name, w in self.model.state_dict().items()
        }:
            raise InputError(
                f"{path} is of another network than the config's; give the config of its own run"
            )
        return path

    def _report(self, part: str, path: Path) -> None:
        if not self.trainer.is_global_zero:
            return
        evaluation = self.model.evaluation
        assert evaluation is not None
        scored = whole = Progress.of(read_checkpoint(self._checkpoint))
        if self._checkpoint == self.folder.best_checkpoint and self.folder.last_checkpoint.exists():
            whole = Progress.of(read_checkpoint(self.folder.last_checkpoint))
        parameters = sum(weights.numel() for weights in self.model.network.parameters())
        training = Training(
            parameters, scored.epochs - 1, whole.epochs, round(whole.seconds, 1), whole.precision
        )
        path = self._output_path(path)
        write_results(path, part, evaluation, self.settings, self.datamodule.records, training)
        console = Console(width=None if sys.stdout.isatty() else 120)
        if self.config[self._command].per_record:
            # Beside other classes, N only mirrors their errors.
            for name in [name for name in evaluation.overall if name != "N"]:
                console.print(records_table(evaluation, name))
        console.print(results_table(evaluation, f"The whole {part} split"))
        for name, sample in evaluation.samples.items():
            console.print(results_table(sample, f"A {name} sample of it, not at natural prevalence"))
        self._say(f"Wrote {path}")

    def _output_path(self, usual: Path) -> Path:
        """The usual path for the run as it stands; another for other settings or weights, so that none is lost."""
        digest = settings_digest(self.settings)
        if self._checkpoint != self.folder.best_checkpoint:
            digest = settings_digest({**self.settings, "ckpt_path": str(self._checkpoint.resolve())})
        elif digest == settings_digest(self._stored_settings()):
            return usual
        return usual.with_stem(f"{usual.stem}-{digest}")

    def _stored_settings(self) -> dict[str, Any]:
        # Parsed again, so that a setting added by a later release has its default on both sides.
        return self._resolve(
            self.parser.parse_args([self._command, *expand_configs(["-c", str(self.folder.config)])])
        )

    def _resolve(self, config: Namespace) -> dict[str, Any]:
        settings = yaml.safe_load(self._parser(self._command).dump(config[self._command], skip_unset=False))
        first = (
            "name",
            "seed_everything",
            "model",
            "data",
            "best",
            "early_stopping",
            "per_record",
            "trainer",
        )
        return {key: settings[key] for key in first}

    def _new_folder(self) -> RunFolder:
        name = (self.settings["name"] or "run").replace("/", "-")
        if (job := slurm_job_id()) is not None:
            # Every rank and every requeue of the job comes to the same name.
            return RunFolder(Path("runs", f"{name}-{job}-{settings_digest(self.settings)}"))
        if "LOCAL_RANK" not in os.environ and "NODE_RANK" not in os.environ:
            os.environ[_NEW_RUN_DIR] = str(RunFolder.create(name).path)
        elif _NEW_RUN_DIR not in os.environ:
            raise InputError("processes that are started apart cannot agree on a new folder; give --run_dir")
        return RunFolder(Path(os.environ[_NEW_RUN_DIR]))

    def _say(self, message: str) -> None:
        if self.trainer.is_global_zero:
            print(message, flush=True)


def load_run(folder: Path) -> tuple[Task, ECGDataModule, dict[str, Any]]:
    """A run's task with its best weights in evaluation mode, its DataModule, and that checkpoint.

    No database is opened.
    """
    cli = RunCLI(
        [
            "test",
            "--run_dir",
            str(folder),
            "--trainer.accelerator=cpu",
            "--trainer.devices=1",
            "--trainer.num_nodes=1",
            "--trainer.strategy=auto",
        ],
        execute=False,
    )
    checkpoint = read_checkpoint(cli.folder.best_checkpoint)
    cli.model.on_load_checkpoint(checkpoint)
    cli.model.load_state_dict(checkpoint["state_dict"])
    return cli.model.eval(), cli.datamodule, checkpoint


def _as_list(value: Any) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list) else [value]


def _quieten_lightning() -> None:
    # Its hints are about workers that our batches do not need, and services that we do not use.
    disable_possible_user_warnings()
    warnings.filterwarnings("ignore", ".*LeafSpec.* is deprecated")
    warnings.filterwarnings("ignore", "Be aware that when using `ckpt_path`, callbacks")
    for name in ("lightning.pytorch.utilities.rank_zero", "lightning.fabric.utilities.seed"):
        logging.getLogger(name).setLevel(logging.WARNING)
