"""A sweep file, in W&B's grid format, and the options that it gives each run."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pvc_lightning.errors import InputError, warn
from pvc_lightning.runs.configs import find_config, read_config, shipped_configs
from pvc_lightning.runs.grid import Parameter, Point, parse_parameters, span_grid


@dataclass(frozen=True)
class Sweep:
    """A grid of runs.

    Attributes:
        name: The file's ``name``, or else its stem.
        path: The file. The configs that it names are looked for beside it first.
        parameters: The settings that it gives.
        points: One for each run, in the order of their indices.
    """

    name: str
    path: Path
    parameters: Sequence[Parameter]
    points: Sequence[Point]

    def fit_options(self, point: Point) -> list[str]:
        """The options of ``pvc fit`` that make this point's run."""
        settings = dict(point.settings)
        options = [f"--config={path}" for path in self.find_configs(settings.pop("config", []))]
        # A class comes before its own settings, since choosing it drops those of the class before.
        for key in sorted(settings, key=lambda key: key.count(".")):
            value = settings[key]
            options.append(f"--{key}={value if isinstance(value, str) else json.dumps(value)}")
        return options

    def find_configs(self, value: Any) -> list[Path]:
        """The files for a value of the ``config`` parameter: one name, or a list of them to layer."""
        names = value if isinstance(value, list) else [value]
        return [find_config(str(name), self.path.parent) for name in names]


def read_sweep(name: str, experiments: Sequence[str] = ()) -> Sweep:
    """Read a sweep.

    Args:
        name: A path, or a shipped name with or without ``sweeps/``.
        experiments: Configs to sweep over in place of the file's own.
    """
    path = find_config(f"sweeps/{name}" if _is_short_name(name) else name)
    content = read_config(path)
    if content.get("method") != "grid":
        raise InputError(f"{path} is not a grid sweep, since it lacks method: grid; see pvc configs --sweeps")
    try:
        parameters = list(parse_parameters(content.get("parameters")))
        if experiments:
            parameters = [Parameter("config", experiments), *(p for p in parameters if p.key != "config")]
        sweep = Sweep(str(content.get("name") or path.stem), path, parameters, span_grid(parameters))
        for parameter in parameters:
            if parameter.key == "run_dir":
                raise InputError("run_dir cannot be a parameter; choose the runs' place with --out")
            for value in parameter.values if parameter.key == "config" else ():
                sweep.find_configs(value)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    _check_command(content.get("command"), path)
    return sweep


def _is_short_name(name: str) -> bool:
    return not Path(name).is_file() and f"sweeps/{name.removesuffix('.yaml')}" in shipped_configs()


def _check_command(command: Any, path: Path) -> None:
    # A copied file still names its original.
    if isinstance(command, list) and not any(Path(str(word)).stem == path.stem for word in command):
        warn(
            f"the command in {path} does not name that file, so wandb agent would not run it; correct the name"
        )
