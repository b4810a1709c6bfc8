"""The folder that holds one run."""

import csv
import hashlib
import json
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, Self

import yaml
from filelock import FileLock, Timeout

from pvc_lightning.errors import InputError
from pvc_lightning.io.atomic import write_text
from pvc_lightning.io.versions import check_version
from pvc_lightning.runs.class_paths import canonical
from pvc_lightning.runs.configs import flatten_config, read_config
from pvc_lightning.runs.formats import CONFIG_VERSION

# Where and how visibly a run is computed, as opposed to what is computed. These may change between its starts.
_CIRCUMSTANCES = (
    "format_version",
    "per_record",
    "pdf",
    "wandb",
    "data.num_workers",
    "trainer.accelerator",
    "trainer.devices",
    "trainer.num_nodes",
    "trainer.strategy",
    "trainer.logger",
    "trainer.callbacks",
    "trainer.profiler",
    "trainer.log_every_n_steps",
    "trainer.enable_progress_bar",
    "trainer.enable_model_summary",
)


def defining_settings(config: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that make a run what it is, by dotted key."""
    prefixes = tuple(f"{key}." for key in _CIRCUMSTANCES)
    settings = canonical(flatten_config(config))
    return {key: value for key, value in settings.items() if not f"{key}.".startswith(prefixes)}


def settings_digest(config: Mapping[str, Any]) -> str:
    """Eight characters that differ between runs with other defining settings."""
    return hashlib.sha256(json.dumps(defining_settings(config), sort_keys=True).encode()).hexdigest()[:8]


@dataclass(frozen=True)
class RunFolder:
    """The paths of one run."""

    path: Path

    @classmethod
    def create(cls, name: str, root: Path = Path("runs")) -> Self:
        """Make a new folder, named by the experiment and the time."""
        stem = f"{name}-{time.strftime('%Y%m%d-%H%M%S')}"
        for attempt in count(1):
            path = root / (stem if attempt == 1 else f"{stem}-{attempt}")
            try:
                path.mkdir(parents=True)
            except FileExistsError:
                continue
            return cls(path)
        raise AssertionError

    @property
    def config(self) -> Path:
        return self.path / "config.yaml"

    @property
    def best_checkpoint(self) -> Path:
        return self.path / "checkpoints" / "best.ckpt"

    @property
    def last_checkpoint(self) -> Path:
        return self.path / "checkpoints" / "last.ckpt"

    @property
    def metrics(self) -> Path:
        return self.path / "metrics.csv"

    @property
    def results(self) -> Path:
        return self.path / "results.json"

    @property
    def validation(self) -> Path:
        return self.path / "validation.json"

    @property
    def figures(self) -> Path:
        return self.path / "figures"

    @property
    def wandb(self) -> Path:
        return self.path / "wandb"

    @property
    def wandb_id(self) -> Path:
        return self.wandb / "run_id"

    @property
    def has_trained(self) -> bool:
        """Whether it holds a checkpoint or a result. Until then a corrected config may take it over."""
        return any(path.exists() for path in (self.best_checkpoint, self.last_checkpoint, self.results))

    def read_config(self) -> dict[str, Any]:
        """The run's whole resolved config."""
        if not self.config.is_file():
            raise InputError(f"{self.path} holds no run, since it has no config.yaml; make one with pvc fit")
        config = read_config(self.config)
        check_version(config, CONFIG_VERSION, self.config)
        return config

    def read_wandb_id(self) -> str | None:
        """The W&B run that it was last logged to, if any."""
        return self.wandb_id.read_text() if self.wandb_id.exists() else None

    def read_metrics(self) -> list[dict[str, float]]:
        """The row of ``metrics.csv`` for each epoch so far, without its empty cells."""
        if not self.metrics.exists():
            return []
        with self.metrics.open(encoding="utf-8", newline="") as file:
            return [{name: float(cell) for name, cell in row.items() if cell} for row in csv.DictReader(file)]

    def check_belongs_to(self, config: Mapping[str, Any], stored: Mapping[str, Any]) -> None:
        """Refuse ``config`` if it defines another run than ``stored``, the resolved config of this one."""
        ours, theirs = defining_settings(config), defining_settings(stored)
        for key in {**theirs, **ours}:
            if ours.get(key) != theirs.get(key):
                raise InputError(
                    f"{self.path} belongs to another config: its {key} is {theirs.get(key)}, not {ours.get(key)}; "
                    "choose another --run_dir"
                )

    @contextmanager
    def claim(self, config: Mapping[str, Any]) -> Iterator[None]:
        """Hold the folder against other jobs, and store the config if the run is new."""
        self.path.mkdir(parents=True, exist_ok=True)
        if self.config.exists():
            self.read_config()  # Refuses a config.yaml of the user's own.
        else:
            # Hidden files are ours, and a job script may have pointed its log here.
            strays = [
                file
                for file in self.path.iterdir()
                if file.name[0] != "." and file.suffix not in (".log", ".out")
            ]
            if strays:
                raise InputError(
                    f"{self.path} holds {strays[0].name} but no run; choose a new or empty --run_dir"
                )
        lock = FileLock(self.path / ".lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"another job is training in {self.path}; wait, or choose another --run_dir"
            ) from None
        try:
            if not self.has_trained:
                write_text(
                    self.config, yaml.safe_dump({"format_version": CONFIG_VERSION, **config}, sort_keys=False)
                )
            for leftover in self.last_checkpoint.parent.glob(".*.partial"):
                leftover.unlink()
            yield
        finally:
            lock.release()


def slurm_job_id() -> str | None:
    """The id of the SLURM job or array task that this process is part of. It survives a requeue."""
    if "SLURM_ARRAY_JOB_ID" in os.environ:
        return f"{os.environ['SLURM_ARRAY_JOB_ID']}_{os.environ['SLURM_ARRAY_TASK_ID']}"
    return os.environ.get("SLURM_JOB_ID")
