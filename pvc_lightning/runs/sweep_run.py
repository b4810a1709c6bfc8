"""One run of a sweep: whether it has finished, and the command that finishes it."""

import argparse
import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

from pvc_lightning.errors import InputError, warn
from pvc_lightning.io.atomic import write_json
from pvc_lightning.runs.configs import config_layers, find_config, flatten_config
from pvc_lightning.runs.grid import Point
from pvc_lightning.runs.processes import Launcher, is_first_rank
from pvc_lightning.runs.run_folder import RunFolder
from pvc_lightning.runs.sweep import Sweep

_STAMP_VERSION = 2


@dataclass(frozen=True)
class _Stamp:
    digest: str
    predates_validation: bool


@dataclass(frozen=True)
class SweepRun:
    """A point of a sweep in its folder.

    Attributes:
        folder: Named after the point.
        group: The sweep's name.
        options: For ``pvc fit``.
        digest: Of those options and the configs that they name. It is left in the folder when the run has
            been scored, so that the run can be skipped without the seconds that importing torch takes. With
            another digest, ``pvc fit`` judges whether the folder still belongs to these settings.
        tests: Whether it is scored on its test patients, if it has any. The runs of a search are not.
        wandb_name: Its name in W&B, if that is not its folder's.
    """

    folder: RunFolder
    group: str
    options: Sequence[str]
    digest: str
    tests: bool = True
    wandb_name: str | None = None

    @classmethod
    def plan(cls, sweep: Sweep, point: Point, out: Path, shared_options: Sequence[str]) -> Self:
        """Place the point under ``out``, with options that every run of the sweep gets."""
        taken = {"--run_dir", *(f"--{p.key}" for p in sweep.parameters if p.swept and p.key != "config")}
        for flag in (option.partition("=")[0] for option in shared_options):
            if flag in taken:
                raise InputError(f"the sweep sets {flag} for each run; leave it out after --")
        options = [*sweep.fit_options(point), *shared_options]
        parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
        parser.add_argument("--config", "-c", action="append", nargs="?", const="", default=[])
        named, others = parser.parse_known_args(options)
        if not named.config:
            raise InputError(f"{sweep.path} has no config parameter; add one, or give --experiment")
        layers = [config_layers(find_config(name)) for name in named.config]
        own_configs = len(sweep.find_configs(point.settings.get("config", [])))
        for name, overlay in zip(named.config[own_configs:], layers[own_configs:], strict=True):
            _warn_if_overridden(name, overlay, point)
        digest = hashlib.sha256(repr((layers, others)).encode()).hexdigest()
        return cls(RunFolder(out / point.name), sweep.name, options, digest)

    @property
    def state(self) -> Literal["new", "started", "finished"]:
        """How far its folder has come."""
        if self._read_stamp() is not None:
            return "finished"
        return "started" if self.folder.config.exists() else "new"

    @property
    def can_be_skipped(self) -> bool:
        """Whether it has been trained and scored with these very options."""
        stamp = self._read_stamp()
        return stamp is not None and stamp.digest == self.digest and not stamp.predates_validation

    def finish(self, launcher: Launcher) -> int:
        """Train or resume it, test it unless that has been done, and return the exit code."""
        stamp = self._read_stamp()
        # An earlier release's digest may differ just because a shipped config has gained a figure since.
        is_tested = stamp is not None and (stamp.digest == self.digest or stamp.predates_validation)
        then_test = ["--then_test"] if self.tests and not is_tested else []
        names = {"WANDB_RUN_GROUP": self.group, "WANDB_NAME": self.wandb_name or self.folder.path.name}
        code = launcher.run(["fit", *self.options, f"--run_dir={self.folder.path}", *then_test], names)
        if code == 0 and is_first_rank():
            scores = [file.name for file in (self.folder.validation, self.folder.results) if file.exists()]
            write_json(
                self._stamp, {"format_version": _STAMP_VERSION, "digest": self.digest, "scores": scores}
            )
        return code

    @property
    def _stamp(self) -> Path:
        return self.folder.path / ".swept"

    def _read_stamp(self) -> _Stamp | None:
        """What was noted when the run finished. None if it has not, or a file of its scores has gone since."""
        if not self._stamp.exists():
            return None
        text = self._stamp.read_text(encoding="utf-8", errors="replace")
        try:
            content = json.loads(text)
            stamp, scores = _Stamp(content["digest"], predates_validation=False), content["scores"]
        except (ValueError, KeyError, TypeError):
            # The first format is the bare digest.
            stamp, scores = _Stamp(text, predates_validation=True), [self.folder.results.name]
        return stamp if all((self.folder.path / name).exists() for name in scores) else None


def _warn_if_overridden(name: str, layers: Sequence[Mapping[str, Any]], point: Point) -> None:
    """A sweep gives its parameters as options, which override a config even if that comes after them."""
    given = {key: value for layer in layers for key, value in flatten_config(layer).items()}
    for key, value in flatten_config(point.settings).items():
        if given.get(key, value) != value:
            warn(f"the sweep sets {key}, so that of {name} is not used; give --{key} itself after --")
