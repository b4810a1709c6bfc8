"""``pvc dashboard``."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pvc_lightning.cli.parser import CommandParser
from pvc_lightning.dashboard._login import default_project, has_login, one_line, turn_off_crash_reports
from pvc_lightning.errors import InputError
from pvc_lightning.runs.comparison import REPEATS
from pvc_lightning.runs.run_folder import RunFolder, defining_settings

# More axes than this cannot be read side by side.
_MOST_PARAMETERS = 12


def main(argv: list[str]) -> int:
    """Save a workspace in a W&B project, and print its address."""
    parser = CommandParser("dashboard", "Without W&B, open index.html in a run's folder.")
    parser.add_argument(
        "runs",
        nargs="*",
        type=Path,
        metavar="RUNS",
        help="runs, or a sweep's folder: the settings in which they differ are plotted against --metric",
    )
    parser.add_argument("--project", help="by default that of RUNS, WANDB_PROJECT or pvc-lightning")
    parser.add_argument("--entity", help="the W&B team or user; by default that of RUNS, or the login's")
    parser.add_argument("--name", default="PVC detection", help="the workspace's name (%(default)s)")
    parser.add_argument("--classes", nargs="+", default=["V", "S"], help="whose scores are shown (V S)")
    parser.add_argument(
        "--metric", help="judges the settings; by default best/val/V/auprc, for the first class"
    )
    arguments = parser.parse_args(argv)
    configs = [config for path in arguments.runs for config in _read_configs(path)]
    project = arguments.project or _shared(configs, "project") or default_project()
    entity = arguments.entity or _shared(configs, "entity")
    metric = arguments.metric or f"best/val/{arguments.classes[0]}/auprc"
    url = _save(entity, project, arguments.name, arguments.classes, _varied_settings(configs), metric)
    print(f"Saved the workspace: {url}")
    return 0


def _save(
    entity: str | None, project: str, name: str, classes: list[str], parameters: list[str], metric: str
) -> str:
    turn_off_crash_reports()
    import wandb

    try:
        is_logged_in = has_login(override_offline=True)
    except wandb.Error as error:
        raise InputError(f"W&B cannot use its key ({one_line(error)}); run wandb login --relogin") from error
    if not is_logged_in:
        raise InputError("there is no W&B login; run wandb login, or open index.html in a run's folder")

    from pvc_lightning.dashboard._workspace import design_workspace

    with _asking_server("check the connection and the login"):
        entity = entity or wandb.Api().default_entity
    if not entity:
        raise InputError("this W&B login has no default team; give --entity")
    try:
        workspace = design_workspace(entity, project, name, classes, parameters, metric)
    except ValueError as error:
        raise InputError(f"W&B takes no symbols in a workspace's name; change --name {name!r}") from error
    with _asking_server(f"check the connection, and that the project {entity}/{project} has a run"):
        return workspace.save().url


@contextmanager
def _asking_server(remedy: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # wandb's errors of transport share no base class.
        raise InputError(f"W&B did not save the workspace ({one_line(error)}); {remedy}") from error


def _read_configs(path: Path) -> list[dict[str, Any]]:
    folders = [RunFolder(file.parent) for file in sorted(path.rglob("config.yaml"))]
    configs = [folder.read_config() for folder in folders if folder.has_trained]
    if not configs:
        raise InputError(f"{path} holds no trained run; give run folders, or a folder of them")
    return configs


def _shared(configs: Sequence[Mapping[str, Any]], key: str) -> str | None:
    """The W&B project or entity that the runs name."""
    named = {config.get("wandb", {}).get(key) for config in configs}
    if len(named) > 1:
        raise InputError(f"the runs differ in wandb.{key}; choose one with --{key}")
    return next(iter(named), None)


def _varied_settings(configs: Sequence[Mapping[str, Any]]) -> list[str]:
    """The paths in W&B's config of the settings in which the runs differ, but for seed and fold."""
    runs = [dict(_leaves(config)) for config in configs]
    varied = []
    for path in dict.fromkeys(path for run in runs for path in run):
        values = {json.dumps(run[path]) for run in runs if path in run}
        key = path.replace(".init_args", "").removesuffix(".class_path")
        if len(values) > 1 and key not in REPEATS and defining_settings({key: None}):
            varied.append(path)
    return varied[:_MOST_PARAMETERS]


def _leaves(config: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
