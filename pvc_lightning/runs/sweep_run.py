"""One run of a sweep: whether it has finished, and the commands that finish it."""

import argparse
import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

from pvc_lightning.errors import InputError
from pvc_lightning.io.atomic import write_text
from pvc_lightning.runs.configs import config_layers, find_config
from pvc_lightning.runs.grid import Point
from pvc_lightning.runs.processes import Launcher, is_first_rank
from pvc_lightning.runs.run_folder import RunFolder
from pvc_lightning.runs.sweep import Sweep


@dataclass(frozen=True)
class SweepRun:
    """A point of a sweep in its folder.

    Attributes:
        folder: Named after the point.
        group: The sweep's name.
        options: For ``pvc fit`` and ``pvc test``.
        digest: Of those options and the configs that they name. It is left in the folder when the run has
            been tested, so that the run can be skipped without the seconds that importing torch takes. With
            another digest, ``pvc fit`` judges whether the folder still belongs to these settings.
    """

    folder: RunFolder
    group: str
    options: Sequence[str]
    digest: str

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
        digest = hashlib.sha256(repr((layers, others)).encode()).hexdigest()
        return cls(RunFolder(out / point.name), sweep.name, options, digest)

    @property
    def state(self) -> Literal["new", "started", "finished"]:
        """How far its folder has come."""
        if self.folder.results.exists() and self._stamp.exists():
            return "finished"
        return "started" if self.folder.config.exists() else "new"

    @property
    def can_be_skipped(self) -> bool:
        """Whether it has been trained and tested with these very options."""
        return self.state == "finished" and self._stamp.read_bytes() == self.digest.encode()

    def finish(self, launcher: Launcher) -> int:
        """Train or resume it, test it unless that has been done, and return the exit code."""
        options = [*self.options, f"--run_dir={self.folder.path}"]
        names = {"WANDB_RUN_GROUP": self.group, "WANDB_NAME": self.folder.path.name}
        is_tested = self.can_be_skipped
        code = launcher.run(["fit", *options], names)
        if code == 0 and not is_tested:
            code = launcher.run(["test", *options, "--ckpt_path=best"], names | _port_for_testing())
        if code == 0 and is_first_rank():
            write_text(self._stamp, self.digest)
        return code

    @property
    def _stamp(self) -> Path:
        return self.folder.path / ".swept"


def _port_for_testing() -> dict[str, str]:
    # Under srun one rank may begin to test while rank 0 still holds the port of training, which Lightning takes
    # from 15000 to 24999 by the job's id. These lie between that range and Linux's ephemeral ports.
    if "SLURM_JOB_ID" not in os.environ or "MASTER_PORT" in os.environ:
        return {}
    return {"MASTER_PORT": str(25_000 + int(os.environ["SLURM_JOB_ID"]) % 7000)}
