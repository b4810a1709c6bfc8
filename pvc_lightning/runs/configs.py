"""Finding and reading config files, shipped or the user's own."""

import difflib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from pvc_lightning.errors import InputError
from pvc_lightning.runs.class_paths import PACKAGE

# A wheel carries the configs inside the package; a checkout has them beside it.
SHIPPED = PACKAGE / "configs" if (PACKAGE / "configs").is_dir() else PACKAGE.parent / "configs"
MAX_BYTES = 10_000_000


def shipped_configs() -> dict[str, Path]:
    """Every shipped experiment, overlay and sweep, by name."""
    paths = {path.relative_to(SHIPPED).with_suffix("").as_posix(): path for path in SHIPPED.rglob("*.yaml")}
    return dict(sorted(paths.items()))


def describe_config(path: Path) -> str:
    """The comment on a config's first line."""
    return path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("#").strip()


def find_config(name: str, beside: Path = Path()) -> Path:
    """The file that a path (relative to ``beside``) or a shipped name stands for."""
    if (path := beside / Path(name).expanduser()).is_file():
        return path
    shipped = shipped_configs()
    if found := shipped.get(name.removesuffix(".yaml")):
        return found
    close = difflib.get_close_matches(name, shipped, n=1)
    hint = f"did you mean {close[0]}? " if close else ""
    raise InputError(f"there is no config file or shipped config {name!r}; {hint}pvc configs lists them")


def read_config(path: Path) -> dict[str, Any]:
    """Read one YAML file of settings, in UTF-8 or UTF-16."""
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES // 10**6} MB, so it is not a config")
    try:
        content = yaml.safe_load(path.read_bytes())
    except yaml.reader.ReaderError as error:
        raise InputError(f"{path} is not UTF-8 text (at byte {error.position}); save it as UTF-8") from error
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}, line {line}, is not valid YAML: {error.problem}") from error
    if not isinstance(content, dict):
        raise InputError(f"{path} holds no settings; a config is a YAML mapping")
    return content


def config_layers(path: Path, _extended_by: tuple[Path, ...] = ()) -> list[dict[str, Any]]:
    """The settings of the configs that ``path`` names under ``extends``, and then its own."""
    if path.resolve() in _extended_by:
        raise InputError(f"{path} extends itself")
    content = read_config(path)
    parents = content.pop("extends", None) or []
    layers = []
    for parent in parents if isinstance(parents, list) else [parents]:
        layers += config_layers(find_config(str(parent), path.parent), (*_extended_by, path.resolve()))
    return [*layers, content]


def flatten_config(config: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Settings by the dotted keys that the command line takes, such as ``model.optimizer.lr``."""
    flat = {}
    for key, value in config.items():
        if isinstance(value, Mapping) and value:
            flat.update(flatten_config(value, prefix if key == "init_args" else f"{prefix}{key}."))
        else:
            flat[prefix.removesuffix(".") if key == "class_path" else f"{prefix}{key}"] = value
    return flat
