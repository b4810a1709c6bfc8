"""Turns ``--config``, ``--run_dir`` and ``--ckpt_path`` into arguments that Lightning's parser understands.

A *layer* is the settings of one YAML file. A config that ``extends`` others has a layer for each of them, and its
own comes last. The parser applies the layers in order, so a later layer overrides an earlier one.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from pvc_lightning.checkpoints.reading import config_in, read_checkpoint
from pvc_lightning.checkpoints.rebuilding import rebuild
from pvc_lightning.data.datamodules.base import ECGDataModule
from pvc_lightning.errors import InputError
from pvc_lightning.io.versions import check_version
from pvc_lightning.loading.parser import _preprocessing_key
from pvc_lightning.runs.class_paths import canonical, other_spellings
from pvc_lightning.runs.configs import SHIPPED, config_layers, find_config, flatten_config
from pvc_lightning.runs.formats import CONFIG_VERSION
from pvc_lightning.runs.run_folder import RunFolder
from pvc_lightning.runs.upgrade import upgrade_layer, upgrade_option
from pvc_lightning.tasks.base import Task

# Each way to spell the key under which a config names the network's class.
_NETWORK_KEY = re.compile(r"model(\.init_args)?\.network(\.class_path)?")


def expand_configs(arguments: Sequence[str], from_checkpoint: bool = False) -> list[str]:
    """Replace each ``--config NAME`` by one ``--config=SETTINGS`` for each of its layers.

    The layers go before all other options, so that an option overrides a config wherever it stands. If nothing names
    a task, the configs are overlays on the stored config of ``--run_dir``. With ``from_checkpoint`` and no such run,
    they are overlays on what ``--ckpt_path`` describes.
    """
    names, options = _take_option(arguments, "--config", "-c")
    configs = [_read_layers(find_config(name)) for name in names]
    layers = [layer for config in configs for layer in config]
    run_dir = _last_value(options, "--run_dir")
    has_task = _last_value(options, "--model") or any("model" in flatten_config(layer) for layer in layers)
    trust, options = _take_option(options, "--trust")
    checkpoint = _last_value(options, "--ckpt_path") if from_checkpoint else None
    has_run = run_dir and RunFolder(Path(run_dir)).config.exists()
    if checkpoint and checkpoint not in ("best", "last") and not has_task and not has_run:
        layers.insert(0, _read_checkpoint_layer(Path(checkpoint), trust))
    elif run_dir and not has_task:
        folder = RunFolder(Path(run_dir))
        folder.read_config()  # Refuses a folder that holds no run.
        layers = _read_layers(folder.config) + layers
    elif configs:
        # An experiment without a name is named after its first config.
        own_layer = configs[0][-1]
        own_layer["name"] = own_layer.get("name") or _name_of(find_config(names[0]))

    layers = [_spell_out_network(canonical(layer)) for layer in layers if layer]
    key = _preprocessing_key(layers, _take_option(options, "--data", "--data.class_path")[0])
    for layer in layers:
        upgrade_layer(layer, key)
    expanded = [f"--config={yaml.safe_dump(layer, sort_keys=False)}" for layer in layers]
    return expanded + [upgrade_option(option, key) for option in _spell_out_network_in_options(options)]


def _read_layers(path: Path) -> list[dict[str, Any]]:
    """The layers of one config, after a check of their versions. A config does not inherit a name."""
    *inherited, own = layers = config_layers(path)
    for layer in inherited:
        layer.pop("name", None)
    if "format_version" in own and path.name == "config.yaml":
        # A run's own config points at the folder that it is in now, wherever that has been moved.
        own["run_dir"] = str(path.parent)
    for layer in layers:
        check_version({"format_version": layer.pop("format_version", CONFIG_VERSION)}, CONFIG_VERSION, path)
    return layers


def _read_checkpoint_layer(path: Path, trust: Sequence[str]) -> dict[str, Any]:
    """The settings that a checkpoint stores, if the user trusts every class that they name."""
    checkpoint = read_checkpoint(path)
    layer = {key: config_in(checkpoint, path, key) for key in ("model", "data", "seed_everything")}
    # The parser would import any class that it is given, so rebuild refuses the untrusted ones first.
    for key, expected in (("seed_everything", int), ("model", Task), ("data", ECGDataModule)):
        rebuild(layer[key], expected, key, trust)
    return {"name": path.stem, **layer}


def _spell_out_network(value: Any, key: str = "") -> Any:
    """Replace the short name of one of our networks by its class path, in the setting or layer under ``key``.

    The parser would look for the short name among all subclasses of ``nn.Module``, and also find torchvision's ResNet.
    """
    if isinstance(value, dict):
        return {name: _spell_out_network(item, f"{key}.{name}".lstrip(".")) for name, item in value.items()}
    if _NETWORK_KEY.fullmatch(key):
        return other_spellings().get(f"pvc_lightning.networks.{value}", value)
    return value


def _spell_out_network_in_options(options: Sequence[str]) -> Iterator[str]:
    """The same for a command line, which may have ``--key=value`` or ``--key value``."""
    for previous, word in pairwise(["", *options]):
        flag, equals, value = word.partition("=")
        if flag.startswith("--"):
            yield flag + equals + _spell_out_network(value, flag.removeprefix("--"))
        else:
            yield _spell_out_network(word, previous.removeprefix("--"))


def _name_of(path: Path) -> str:
    """A shipped config's name, such as ``vgg/mitdb``, or the stem of any other file."""
    return path.relative_to(SHIPPED).with_suffix("").as_posix() if path.is_relative_to(SHIPPED) else path.stem


def _last_value(arguments: Sequence[str], flag: str) -> str | None:
    values, _ = _take_option(arguments, flag)
    return values[-1] if values else None


def _take_option(arguments: Sequence[str], *flags: str) -> tuple[list[str], list[str]]:
    """Split a command line into the values that it gives for those flags, and all its other words."""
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
