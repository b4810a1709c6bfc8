"""The LightningCLI behind ``pvc fit``, ``validate``, ``test`` and ``predict``."""

import logging
import os
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml
from jsonargparse import Namespace
from lightning.pytorch import Trainer
from lightning.pytorch.callbacks import EarlyStopping
from lightning.pytorch.cli import LightningArgumentParser, LightningCLI
from lightning.pytorch.plugins.environments import (
    ClusterEnvironment,
    LightningEnvironment,
    SLURMEnvironment,
    TorchElasticEnvironment,
)
from lightning.pytorch.utilities import disable_possible_user_warnings
from lightning.pytorch.utilities.exceptions import MisconfigurationException

from pvc_lightning.callbacks._run_page import RunPage
from pvc_lightning.callbacks._step_loss import StepLossLog
from pvc_lightning.callbacks.checkpoint_io import AtomicCheckpointIO
from pvc_lightning.callbacks.checkpoints import Best, RunCheckpoints
from pvc_lightning.callbacks.figure_callback import FigureCallback
from pvc_lightning.callbacks.metrics_file import MetricsFile
from pvc_lightning.callbacks.requeue import StopOnSignal
from pvc_lightning.callbacks.wandb_logger import WandbSettings
from pvc_lightning.cli import COMMANDS
from pvc_lightning.cli.config_parser import expand_configs
from pvc_lightning.cli.run import Run
from pvc_lightning.data.datamodules.base import ECGDataModule
from pvc_lightning.errors import InputError
from pvc_lightning.hardware.devices import choose_accelerator
from pvc_lightning.hardware.precision import native_precision
from pvc_lightning.io._write_errors import writing_in
from pvc_lightning.loading.parser import ConfigParser, make_classes_known, note_network, summarise_error
from pvc_lightning.runs._calibration import Calibration
from pvc_lightning.runs.class_paths import canonical
from pvc_lightning.runs.run_folder import RunFolder, defining_settings, settings_digest, slurm_job_id
from pvc_lightning.tasks.base import Task

# Tells the processes that Lightning starts for DDP which new folder the first one has made.
_NEW_RUN_DIR = "PVC_NEW_RUN_DIR"
_STORED = (
    "name",
    "seed_everything",
    "init_from",
    "model",
    "data",
    "best",
    "early_stopping",
    "per_record",
    "pdf",
    "wandb",
    "trainer",
)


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
        make_classes_known()
        usage = f"pvc {self._command} --config CONFIG [--config OVERLAY] [--run_dir DIR] [--KEY VALUE]"
        texts = {
            "usage": usage,
            "description": f"{COMMANDS[self._command]}. CONFIG is a path, or a name from pvc configs.",
        }
        if self._command == "fit":
            texts["usage"] += " [--then_test]"
            texts["description"] += " With --then_test it goes on to pvc test, if there are test patients."
        super().__init__(
            Task,
            ECGDataModule,
            subclass_mode_model=True,
            subclass_mode_data=True,
            args=args,
            parser_class=ConfigParser,
            parser_kwargs={"prog": "pvc", self._command: texts},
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
        parser.add_argument(
            "--init_from",
            type=str | None,
            help="Weights to start from or to score: shipped, a run, a detector folder or a checkpoint.",
        )
        if self._command != "fit":
            parser.add_argument(
                "--trust", type=str | None, help="A module whose classes --ckpt_path may name. It repeats."
            )
            parser.add_argument(
                "--calibrated", action="store_true", help="Use what pvc calibrate has fitted."
            )
        parser.add_argument("--per_record", type=bool, default=False, help="Also print each record's scores.")
        parser.add_argument("--pdf", type=bool, default=False, help="Also save each figure as a PDF.")
        parser.add_class_arguments(Best, "best")
        parser.add_class_arguments(WandbSettings, "wandb")
        parser.add_argument(
            "--early_stopping", type=EarlyStopping | None, help="When to stop before max_epochs."
        )

    def parse_arguments(self, parser: LightningArgumentParser, args: Any) -> None:
        if len(args) == 1:
            raise InputError(f"pvc {self._command} needs --config; pvc configs lists the shipped ones")
        options = expand_configs(args[1:], from_checkpoint=self._command != "fit")
        self.config = parser.parse_args([self._command, *options])
        if not 0 <= (seed := self.config[self._command].seed_everything) < 2**32:
            raise InputError(f"seed_everything must be from 0 to {2**32 - 1}, not {seed}")

    def _parse_ckpt_path(self) -> None:
        """Nothing. Lightning would parse a checkpoint's hyperparameters, and import whatever they name."""

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The whole resolved config, as it is stored."""
        return self._resolve(self.config)

    def before_instantiate_classes(self) -> None:
        given = self.config[self._command].run_dir
        has_weights = self.config[self._command].ckpt_path or self.config[self._command].init_from
        if given is None and self._command != "fit" and not has_weights:
            raise InputError(f"pvc {self._command} needs a trained run; give --config RUN/config.yaml")
        self.folder = RunFolder(Path(given)) if given else self._new_folder()

    def instantiate_classes(self) -> None:
        try:
            super().instantiate_classes()
            note_network(self.model, self.settings["model"])
            environment = getattr(self.trainer.strategy, "cluster_environment", None)
            if environment is not None:
                environment.validate_settings(self.trainer.num_devices, self.trainer.num_nodes)
        except (ValueError, MisconfigurationException) as error:
            raise InputError(summarise_error(str(error))) from error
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
        for callback in callbacks:
            if isinstance(callback, FigureCallback):
                callback.pdf = given.pdf
        accelerator, precision = choose_accelerator(given.trainer.accelerator), "32-true"
        if self._command == "fit":
            precision = given.trainer.precision or native_precision(accelerator)
            checkpoints = RunCheckpoints(self.folder, given.best)
            callbacks += [
                *_as_list(given.early_stopping),
                StepLossLog(self.folder),
                StopOnSignal(checkpoints),
            ]
            callbacks += [MetricsFile(self.folder), checkpoints, RunPage(checkpoints)]
        if _is_launched_by_srun() and not any(isinstance(plugin, ClusterEnvironment) for plugin in plugins):
            plugins.append(SLURMEnvironment(auto_requeue=False))
        progress_bar = given.trainer.enable_progress_bar
        return super().instantiate_trainer(
            accelerator=accelerator,
            callbacks=callbacks,
            plugins=[AtomicCheckpointIO(), *plugins],
            precision=precision,
            default_root_dir=self.folder.path,
            enable_checkpointing=self._command == "fit",
            enable_progress_bar=sys.stdout.isatty() if progress_bar is None else progress_bar,
            use_distributed_sampler=False,
        )

    def _run_subcommand(self, subcommand: str) -> None:
        if not self._execute:
            return
        given = self.config_init[subcommand]
        run = Run(
            self.folder,
            self.settings,
            self._stored_settings,
            given.wandb,
            self.trainer,
            self.model,
            self.datamodule,
            Calibration.read(self.folder.path) if given.get("calibrated") else None,
        )
        with writing_in(self.folder.path), _passing_on_ctrl_c():
            if subcommand == "fit":
                run.fit(given.ckpt_path)
            elif subcommand == "predict":
                run.predict(given.ckpt_path)
            else:
                run.score("test" if subcommand == "test" else "val", given.ckpt_path)

    def _stored_settings(self) -> dict[str, Any]:
        stored = self.folder.read_config()
        if defining_settings(stored) == defining_settings(self.settings):
            return stored
        # Parsed again, so that a setting added by a later release has its default on both sides.
        return self._resolve(
            self.parser.parse_args([self._command, *expand_configs(["-c", str(self.folder.config)])])
        )

    def _resolve(self, config: Namespace) -> dict[str, Any]:
        settings = yaml.safe_load(
            self._parser(self._command).dump(config[self._command], skip_unset=False, skip_validation=True)
        )
        return {key: canonical(settings[key]) for key in _STORED if key != "init_from" or settings[key]}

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


@contextmanager
def _passing_on_ctrl_c() -> Iterator[None]:
    """Lightning turns Ctrl-C into exit code 1, which a script cannot tell from a crash, and then ignores it."""
    handler = signal.getsignal(signal.SIGINT)
    try:
        yield
    except SystemExit as stop:
        if not isinstance(stop.__context__, KeyboardInterrupt):
            raise
        signal.signal(signal.SIGINT, handler)
        raise KeyboardInterrupt from None


def _is_launched_by_srun() -> bool:
    # Within a job, torchrun's processes inherit the variables of the one task that started them.
    return SLURMEnvironment.detect() and not TorchElasticEnvironment.detect()


def _as_list(value: Any) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list) else [value]


def _quieten_lightning() -> None:
    # Its hints are about workers that our batches do not need, and services that we do not use.
    disable_possible_user_warnings()
    warnings.filterwarnings("ignore", ".*LeafSpec.* is deprecated")
    warnings.filterwarnings("ignore", "Be aware that when using `ckpt_path`, callbacks")
    for name in ("lightning.pytorch.utilities.rank_zero", "lightning.fabric.utilities.seed"):
        logging.getLogger(name).setLevel(logging.WARNING)
