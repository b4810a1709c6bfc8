"""The ``parameters`` of a W&B grid sweep, and the points that they span."""

import hashlib
import json
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from pvc_lightning.errors import InputError
from pvc_lightning.runs.class_paths import canonical
from pvc_lightning.runs.configs import flatten_config

MAX_POINTS = 10_000
MAX_NAME_LENGTH = 100
# YAML 1.1 takes 1e-3 for text, whereas W&B's server and our command line take it for a number.
_EXPONENT = re.compile(r"[-+]?\d+\.?\d*[eE][-+]?\d+")
_CLASS_PATH = re.compile(r"(\w+\.)+(?=[A-Z]\w*$)")


@dataclass(frozen=True)
class Parameter:
    """One setting and its values.

    Attributes:
        key: As ``pvc fit`` takes it, such as ``model.optimizer.lr``.
        values: Those to try.
        swept: False for a constant, which stays out of the runs' names.
    """

    key: str
    values: Sequence[Any]
    swept: bool = True


@dataclass(frozen=True)
class Point:
    """One value of each parameter.

    Attributes:
        name: The swept values, such as ``optimizer=SGD,lr=0.01,seed=2``. It is fit to name a folder, and it
            stays the same when other values are added to the grid.
        settings: The values by key.
    """

    name: str
    settings: Mapping[str, Any]


def parse_parameters(parameters: Any, prefix: str = "") -> Iterator[Parameter]:
    """Read a ``parameters`` section. Nested ones get dotted keys."""
    if not isinstance(parameters, dict) or not parameters:
        raise InputError(
            f"{prefix}parameters must map settings to values, as in seed_everything: {{values: [0, 1]}}"
        )
    for name, definition in parameters.items():
        key = ".".join(p for p in f"{prefix}{name}".split(".") if p not in ("init_args", "class_path"))
        match definition:
            case {"parameters": nested}:
                yield from parse_parameters(nested, f"{key}.")
            case {"values": [_, *_] as values}:
                yield Parameter(key, _as_json(values))
            case {"value": value}:
                yield Parameter(key, [_as_json(value)], swept=False)
            case {"min": int(low), "max": int(high), **rest} if low <= high and (
                rest in ({}, {"distribution": "int_uniform"})
            ):
                yield Parameter(key, range(low, min(high, low + MAX_POINTS) + 1))
            case _:
                raise InputError(f"{key} needs a value, a list of values, or an integer min and max")


def span_grid(parameters: Sequence[Parameter]) -> list[Point]:
    """Every combination of values. The last parameter changes fastest."""
    keys = [parameter.key for parameter in parameters]
    if repeated := _repeated(keys):
        raise InputError(f"{min(repeated)} is given twice; keep one")
    if math.prod(len(parameter.values) for parameter in parameters) > MAX_POINTS:
        raise InputError(f"the grid has over {MAX_POINTS:,} runs; split it")
    for parameter in parameters:
        if repeated := _repeated(map(_identity, parameter.values)):
            raise InputError(f"{parameter.key} has the value {min(repeated)} twice; keep one")
    swept = [parameter.key for parameter in parameters if parameter.swept]
    grid = [dict(zip(keys, values, strict=True)) for values in product(*(p.values for p in parameters))]
    choices = [{key: settings[key] for key in swept} for settings in grid]
    names = [as_folder_name(describe_settings(flatten_config(choice), ",")) for choice in choices]
    # Some file systems ignore case.
    clashes = _repeated(name.lower() for name in names)
    points = []
    for name, choice, settings in zip(names, choices, grid, strict=True):
        if name.lower() in clashes or len(name.encode()) > MAX_NAME_LENGTH:
            digest = hashlib.sha256(_identity(choice).encode()).hexdigest()[:8]
            name = f"{name.encode()[: MAX_NAME_LENGTH - 9].decode(errors='ignore')}-{digest}"
        points.append(Point(name, settings))
    return points


def find_point(points: Iterable[Point], settings: Mapping[str, Any]) -> Point | None:
    """The point with these settings, whether their keys are dotted or nested, and in whatever order."""
    wanted = _identity(flatten_config(settings))
    return next((point for point in points if _identity(flatten_config(point.settings)) == wanted), None)


def describe_settings(settings: Mapping[str, Any], separator: str) -> str:
    """Settings by dotted key as short text: a key keeps only as many parts as tell it from the others."""
    parts = []
    for key, value in settings.items():
        if key == "config":
            layers = value if isinstance(value, list) else [value]
            parts.append("+".join(re.sub(r"^[./~]+|\.ya?ml$", "", str(layer)) for layer in layers))
        else:
            parts.append(f"{_short_key(key, settings)}={_short_value(value)}")
    return separator.join(parts)


def as_folder_name(text: str) -> str:
    """Text as one visible folder's name, which a shell needs no quotes for."""
    return re.sub(r"[^\w.,=+-]+", "-", text).lstrip(".-") or "run"


def _short_key(key: str, keys: Iterable[str]) -> str:
    parts = {other: other.replace("seed_everything", "seed").split(".") for other in keys}
    own = parts.pop(key)
    length = 1
    while length < len(own) and any(other[-length:] == own[-length:] for other in parts.values()):
        length += 1
    return ".".join(own[-length:])


def _short_value(value: Any) -> str:
    if isinstance(value, list):
        return "+".join(map(_short_value, value)) or "none"
    if isinstance(value, dict):
        return "+".join(
            f"{key}=" * bool(key) + _short_value(item) if item != {} else key
            for key, item in flatten_config(value).items()
        )
    return _CLASS_PATH.sub("", value) if isinstance(value, str) else json.dumps(value)


def _as_json(value: Any) -> Any:
    """The value as it comes back from W&B's server, which sends JSON and writes 1.0 as 1."""
    if isinstance(value, dict):
        return {str(key): _as_json(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_as_json(item) for item in value]
    if isinstance(value, str) and _EXPONENT.fullmatch(value):
        value = float(value)
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    return value if value is None or isinstance(value, int) else str(value)


def _identity(value: Any) -> str:
    return json.dumps(canonical(_as_json(value)), sort_keys=True)


def _repeated(items: Iterable[str]) -> set[str]:
    return {item for item, count in Counter(items).items() if count > 1}
