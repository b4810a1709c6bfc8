"""A sweep file, in W&B's grid format, and the options that it gives each run."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pvc_lightning.errors import InputError
from pvc_lightning.runs._sweep_file import check_command, read_sweep_file
from pvc_lightning.runs.configs import find_config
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
    """Read a grid sweep.

    Args:
        name: A path, or a shipped name with or without ``sweeps/``.
        experiments: Configs to sweep over in place of the file's own.
    """
    path, content = read_sweep_file(name)
    if content["method"] != "grid":
        raise InputError(f"{path} is a search, which has no list of runs; start it with pvc sweep")
    try:
        parameters = list(parse_parameters(content.get("parameters")))
        if experiments:
            parameters = [Parameter("config", experiments), *(p for p in parameters if p.key != "config")]
        sweep = Sweep(str(content.get("name") or path.stem), path, parameters, span_grid(parameters))
        for parameter in parameters:
            if parameter.key == "run_dir":
                raise InputError("run_dir cannot be a parameter; choose the runs' place with --out")
            if parameter.key == "data.split.fold" and any(
                isinstance(value, list) for value in parameter.values
            ):
                raise InputError("a grid has a run for each data.split.fold; list them under values")
            for value in parameter.values if parameter.key == "config" else ():
                sweep.find_configs(value)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    check_command(content.get("command"), path)
    return sweep
