"""Lightning's parser, with shipped names for ``--config`` and mistakes in one line."""

import inspect
import pkgutil
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NoReturn

import yaml
from lightning.pytorch.cli import LightningArgumentParser

from pvc_lightning.checkpoints.reading import config_in, read_checkpoint
from pvc_lightning.checkpoints.rebuilding import rebuild
from pvc_lightning.data.datamodules.base import ECGDataModule
from pvc_lightning.errors import InputError
from pvc_lightning.io.versions import check_version
from pvc_lightning.runs.arguments import KeepsArguments, keep_arguments
from pvc_lightning.runs.class_paths import canonical, other_spellings
from pvc_lightning.runs.configs import SHIPPED, config_layers, find_config, flatten_config
from pvc_lightning.runs.formats import CONFIG_VERSION
from pvc_lightning.runs.run_folder import RunFolder
from pvc_lightning.runs.upgrade import upgrade_layer, upgrade_option
from pvc_lightning.tasks.base import Task

_CONFIGURED = ("callbacks", "data", "databases", "ecg", "networks", "tasks")
_NETWORK_KEY = re.compile(r"model(\.init_args)?\.network(\.class_path)?")


class ConfigParser(LightningArgumentParser):
    """Raises InputError where jsonargparse would print its usage and a page of causes."""

    def error(self, message: str, ex: Exception | None = None) -> NoReturn:
        raise InputError(summarise_error(message)) from ex


def summarise_error(message: str) -> str:
    """Keep the key and the innermost causes of one of jsonargparse's nested messages."""
    keys = re.findall(r'Parser key "([^"]+)', message)
    noise = (
        "Parser key",
        "Problem with given",
        "Does not validate",
        "Subtypes:",
        "Errors:",
        "Given value",
        "Expected a <class 'NoneType'>",
    )
    lines = [line.strip(" -") for line in message.splitlines()]
    causes = dict.fromkeys(line for line in lines if line and not line.startswith(noise))
    place = ".".join(keys)
    return f"{place}: " * bool(place) + ("; ".join(causes) or " ".join(lines))[:400]


def make_classes_known() -> None:
    """Let a config name a module in the current folder, and our public classes by their short names."""
    # Last, so that no file there takes the place of an installed package.
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
    # The parser looks for a short name among the subclasses that have been imported.
    for path in other_spellings():
        if path.split(".")[1] in _CONFIGURED:
            pkgutil.resolve_name(path)


def expand_configs(arguments: Sequence[str], from_checkpoint: bool = False) -> list[str]:
    """Replace each ``--config`` by the settings of its file, after those of the files that it extends.

    Configs come first, in their order, so that other options override them wherever they stand. If none names a
    task, they are overlays on the config of ``--run_dir``, or failing that and with ``from_checkpoint``, on what
    ``--ckpt_path`` describes.
    """
    names, options = _take_option(arguments, ("--config", "-c"))
    files = [_read_layers(find_config(name)) for name in names]
    folders = _take_option(options, ("--run_dir",))[0]
    has_task = any("model" in flatten_config(layer) for layers in files for layer in layers)
    has_task |= bool(_take_option(options, ("--model",))[0])
    trust, options = _take_option(options, ("--trust",))
    checkpoints = _take_option(options, ("--ckpt_path",))[0] if from_checkpoint else []
    has_run = bool(folders) and RunFolder(Path(folders[-1])).config.exists()
    if checkpoints and checkpoints[-1] not in ("best", "last") and not has_task and not has_run:
        files.insert(0, [_read_checkpoint_layer(Path(checkpoints[-1]), trust)])
    elif folders and not has_task:
        folder = RunFolder(Path(folders[-1]))
        folder.read_config()  # Refuses a folder that holds no run.
        files.insert(0, _read_layers(folder.config))
    elif files:
        files[0][-1]["name"] = files[0][-1].get("name") or _name_of(find_config(names[0]))
    layers = [_name_network(canonical(layer)) for layers in files for layer in layers if layer]
    key = _preprocessing_key(layers, options)
    for layer in layers:
        upgrade_layer(layer, key)
    configs = [f"--config={yaml.safe_dump(layer, sort_keys=False)}" for layer in layers]
    return configs + [upgrade_option(option, key) for option in _name_network_in_options(options)]


def build_classes(config: dict[str, Any]) -> tuple[Task, ECGDataModule]:
    """The task and the DataModule of a run's stored config."""
    make_classes_known()
    config = canonical({key: config.get(key) for key in ("model", "data")})
    upgrade_layer(config, _preprocessing_key([config], []))
    parser = ConfigParser()
    parser.add_subclass_arguments(Task, "model", fail_untyped=False, required=True)
    parser.add_subclass_arguments(ECGDataModule, "data", fail_untyped=False, required=True)
    built = parser.instantiate(parser.parse_object(config))
    note_network(built.model, config["model"])
    return built.model, built.data


def note_network(task: Task, model: Mapping[str, Any]) -> None:
    """Tell a plain ``nn.Module`` what that config has built it with, for its checkpoints to say."""
    match model.get("init_args"):
        case {"network": {"class_path": path} as own} if pkgutil.resolve_name(path) is type(task.network):
            if not isinstance(task.network, KeepsArguments):
                keep_arguments(task.network, own.get("init_args", {}) | own.get("dict_kwargs", {}))


def _read_checkpoint_layer(path: Path, trust: Sequence[str]) -> dict[str, Any]:
    checkpoint = read_checkpoint(path)
    layer = {key: config_in(checkpoint, path, key) for key in ("model", "data", "seed_everything")}
    # The parser would import whatever it is given.
    for key, expected in (("seed_everything", int), ("model", Task), ("data", ECGDataModule)):
        rebuild(layer[key], expected, key, trust)
    return {"name": path.stem, **layer}


def _name_network(value: Any, key: str = "") -> Any:
    """Spell out our networks' short names. Among all of ``nn.Module``, torchvision's ResNet would clash."""
    if isinstance(value, dict):
        return {name: _name_network(item, f"{key}.{name}".lstrip(".")) for name, item in value.items()}
    if _NETWORK_KEY.fullmatch(key):
        return other_spellings().get(f"pvc_lightning.networks.{value}", value)
    return value


def _name_network_in_options(options: Sequence[str]) -> Iterator[str]:
    for before, word in pairwise(["", *options]):
        flag, equals, value = word.partition("=")
        if flag.startswith("--"):
            yield flag + equals + _name_network(value, flag[2:])
        else:
            yield _name_network(word, before.removeprefix("--"))


def _preprocessing_key(layers: Sequence[dict[str, Any]], options: Sequence[str]) -> str:
    """A DataModule of the user's own may still name that argument as earlier releases did."""
    classes = [settings["data"] for settings in map(flatten_config, layers) if "data" in settings]
    classes += _take_option(options, ("--data", "--data.class_path"))[0]
    try:
        arguments = inspect.signature(pkgutil.resolve_name(classes[-1]).__init__).parameters
    except (AttributeError, ImportError, IndexError, TypeError, ValueError):
        return "preprocessing"  # The parser will find a short name, or say what is wrong.
    return "preparation" if "preparation" in arguments else "preprocessing"


def _read_layers(path: Path) -> list[dict[str, Any]]:
    *inherited, own = layers = config_layers(path)
    for layer in inherited:
        layer.pop("name", None)
    if "format_version" in own and path.name == "config.yaml":
        # A run's own config points at the folder that it is in now, wherever that has been moved.
        own["run_dir"] = str(path.parent)
    for layer in layers:
        check_version({"format_version": layer.pop("format_version", CONFIG_VERSION)}, CONFIG_VERSION, path)
    return layers


def _name_of(path: Path) -> str:
    return path.relative_to(SHIPPED).with_suffix("").as_posix() if path.is_relative_to(SHIPPED) else path.stem


def _take_option(arguments: Sequence[str], flags: tuple[str, ...]) -> tuple[list[str], list[str]]:
    values, others = [], []
    remaining = iter(arguments)
    for argument in remaining:
        flag, equals, value = argument.partition("=")
        if flag not in flags:
            others.append(argument)
        elif value := value if equals else next(remaining, ""):
            values.append(value)
        else:
            raise InputError(f"{flag} needs a value")
    return values, others
