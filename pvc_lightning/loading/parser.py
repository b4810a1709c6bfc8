"""The parser that turns a config into a task and a DataModule, and reports each mistake in one line."""

import inspect
import pkgutil
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NoReturn

from lightning.pytorch.cli import LightningArgumentParser

from pvc_lightning.data.datamodules.base import ECGDataModule
from pvc_lightning.errors import InputError
from pvc_lightning.runs.arguments import KeepsArguments, keep_arguments
from pvc_lightning.runs.class_paths import canonical, other_spellings
from pvc_lightning.runs.configs import flatten_config
from pvc_lightning.runs.upgrade import upgrade_layer
from pvc_lightning.tasks.base import Task

# The packages whose classes a config may name.
_CONFIGURED_PACKAGES = ("callbacks", "data", "databases", "ecg", "networks", "tasks")
# The lines of jsonargparse's messages that start like this do not name a cause.
_UNHELPFUL_LINES = (
    "Parser key",
    "Problem with given",
    "Does not validate",
    "Subtypes:",
    "Errors:",
    "Given value",
    "Expected a <class 'NoneType'>",
)
_LONGEST_MESSAGE_CHARS = 400


class ConfigParser(LightningArgumentParser):
    """Raises InputError where jsonargparse would print its usage and a page of causes."""

    def error(self, message: str, ex: Exception | None = None) -> NoReturn:
        raise InputError(summarise_error(message)) from ex


def summarise_error(message: str) -> str:
    """Keep the key and the innermost causes of one of jsonargparse's nested messages."""
    key = ".".join(re.findall(r'Parser key "([^"]+)', message))
    lines = [line.strip(" -") for line in message.splitlines()]
    causes = dict.fromkeys(line for line in lines if line and not line.startswith(_UNHELPFUL_LINES))
    summary = ("; ".join(causes) or " ".join(lines))[:_LONGEST_MESSAGE_CHARS]
    return f"{key}: {summary}" if key else summary


def make_classes_known() -> None:
    """Let a config name a module in the current folder, and our public classes by their short names."""
    # The folder goes last, so that no file in it takes the place of an installed package.
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
    # The parser looks for a short name among the subclasses that have been imported.
    for path in other_spellings():
        if path.split(".")[1] in _CONFIGURED_PACKAGES:
            pkgutil.resolve_name(path)


def build_classes(config: dict[str, Any]) -> tuple[Task, ECGDataModule]:
    """Build the task and the DataModule of a run's stored config."""
    make_classes_known()
    config = canonical({key: config.get(key) for key in ("model", "data")})
    upgrade_layer(config, _preprocessing_key([config]))
    parser = ConfigParser()
    parser.add_subclass_arguments(Task, "model", fail_untyped=False, required=True)
    parser.add_subclass_arguments(ECGDataModule, "data", fail_untyped=False, required=True)
    built = parser.instantiate(parser.parse_object(config))
    note_network(built.model, config["model"])
    return built.model, built.data


def note_network(task: Task, model: Mapping[str, Any]) -> None:
    """Note on a plain ``nn.Module`` the arguments that the config gave it, so that checkpoints can store them."""
    match model.get("init_args"):
        case {"network": {"class_path": path} as own} if pkgutil.resolve_name(path) is type(task.network):
            if not isinstance(task.network, KeepsArguments):
                keep_arguments(task.network, own.get("init_args", {}) | own.get("dict_kwargs", {}))


def _preprocessing_key(layers: Sequence[dict[str, Any]], overrides: Sequence[str] = ()) -> str:
    """What the DataModule calls its preprocessing. A user's own may still say ``preparation``, as releases did.

    Its class is the last one that the config's ``layers`` name, or the last of the class paths in ``overrides``.
    """
    classes = [settings["data"] for settings in map(flatten_config, layers) if "data" in settings]
    try:
        arguments = inspect.signature(pkgutil.resolve_name([*classes, *overrides][-1]).__init__).parameters
    except (AttributeError, ImportError, IndexError, TypeError, ValueError):
        return "preprocessing"  # The parser will find a short name, or say what is wrong.
    return "preparation" if "preparation" in arguments else "preprocessing"
