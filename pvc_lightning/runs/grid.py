"""The ``parameters`` of a W&B grid sweep, and the points that they span."""

import hashlib
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from pvc_lightning.errors import InputError
from pvc_lightning.runs._parameters import as_json, definitions_in, identity, short_key, short_value
from pvc_lightning.runs.configs import flatten_config

MAX_POINTS = 10_000
MAX_NAME_LENGTH = 100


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
    for key, definition in definitions_in(parameters, prefix):
        match definition:
            case {"values": [_, *_] as values}:
                yield Parameter(key, as_json(values))
            case {"value": value}:
                yield Parameter(key, [as_json(value)], swept=False)
            case {"min": int(low), "max": int(high), **rest} if low <= high and (
                rest in ({}, {"distribution": "int_uniform"})
            ):
                yield Parameter(key, range(low, min(high, low + MAX_POINTS) + 1))
            case _:
                raise InputError(
                    f"{key} needs a value, a list of values, or an integer min and max; "
                    "other distributions need method: random or bayes"
                )


def span_grid(parameters: Sequence[Parameter]) -> list[Point]:
    """Every combination of values. The last parameter changes fastest."""
    keys = [parameter.key for parameter in parameters]
    if repeated := _repeated(keys):
        raise InputError(f"{min(repeated)} is given twice; keep one")
    if math.prod(len(parameter.values) for parameter in parameters) > MAX_POINTS:
        raise InputError(f"the grid has over {MAX_POINTS:,} runs; split it")
    for parameter in parameters:
        if repeated := _repeated(map(identity, parameter.values)):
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
            digest = hashlib.sha256(identity(choice).encode()).hexdigest()[:8]
            name = f"{name.encode()[: MAX_NAME_LENGTH - 9].decode(errors='ignore')}-{digest}"
        points.append(Point(name, settings))
    return points


def find_point(points: Iterable[Point], settings: Mapping[str, Any]) -> Point | None:
    """The point with these settings, whether their keys are dotted or nested, and in whatever order."""
    wanted = identity(flatten_config(settings))
    return next((point for point in points if identity(flatten_config(point.settings)) == wanted), None)


def describe_settings(settings: Mapping[str, Any], separator: str) -> str:
    """Settings by dotted key as short text: a key keeps only as many parts as tell it from the others."""
    parts = []
    for key, value in settings.items():
        if key == "config":
            layers = value if isinstance(value, list) else [value]
            parts.append("+".join(re.sub(r"^[./~]+|\.ya?ml$", "", str(layer)) for layer in layers))
        else:
            parts.append(f"{short_key(key, settings)}={short_value(value)}")
    return separator.join(parts)


def as_folder_name(text: str) -> str:
    """Text as one visible folder's name, which a shell needs no quotes for."""
    return re.sub(r"[^\w.,=+-]+", "-", text).lstrip(".-") or "run"


def _repeated(items: Iterable[str]) -> set[str]:
    return {item for item, count in Counter(items).items() if count > 1}
