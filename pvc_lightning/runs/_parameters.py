"""The keys and values of a sweep's ``parameters`` section, as grids and searches both read them."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from pvc_lightning.errors import InputError
from pvc_lightning.runs.class_paths import canonical
from pvc_lightning.runs.configs import flatten_config

# YAML 1.1 takes 1e-3 for text, whereas W&B's server and our command line take it for a number.
_EXPONENT = re.compile(r"[-+]?\d+\.?\d*[eE][-+]?\d+")
_CLASS_PATH = re.compile(r"(\w+\.)+(?=[A-Z]\w*$)")


def definitions_in(parameters: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each parameter's dotted key and its definition, with nested ``parameters`` opened."""
    if not isinstance(parameters, dict) or not parameters:
        raise InputError(
            f"{prefix}parameters must map settings to values, as in seed_everything: {{values: [0, 1]}}"
        )
    for name, definition in parameters.items():
        key = option_key(f"{prefix}{name}")
        if isinstance(definition, dict) and "parameters" in definition:
            yield from definitions_in(definition["parameters"], f"{key}.")
        else:
            yield key, definition


def option_key(dotted: str) -> str:
    """The shortest spelling of a key that ``pvc fit`` takes."""
    return ".".join(part for part in dotted.split(".") if part not in ("init_args", "class_path"))


def as_json(value: Any) -> Any:
    """The value as it comes back from W&B's server, which sends JSON and writes 1.0 as 1."""
    if isinstance(value, dict):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, list):
        return [as_json(item) for item in value]
    if isinstance(value, str) and _EXPONENT.fullmatch(value):
        value = float(value)
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    return value if value is None or isinstance(value, int) else str(value)


def identity(value: Any) -> str:
    """Text that is the same for all spellings of one value."""
    return json.dumps(canonical(as_json(value)), sort_keys=True)


def short_key(key: str, keys: Iterable[str]) -> str:
    """The last parts of a dotted key, as many as tell it from the other keys."""
    parts = {other: other.replace("seed_everything", "seed").split(".") for other in keys}
    own = parts.pop(key)
    length = 1
    while length < len(own) and any(other[-length:] == own[-length:] for other in parts.values()):
        length += 1
    return ".".join(own[-length:])


def short_value(value: Any) -> str:
    """A value as short text, without the modules of its classes."""
    if isinstance(value, list):
        return "+".join(map(short_value, value)) or "none"
    if isinstance(value, dict):
        return "+".join(
            f"{key}=" * bool(key) + short_value(item) if item != {} else key
            for key, item in flatten_config(value).items()
        )
    return _CLASS_PATH.sub("", value) if isinstance(value, str) else json.dumps(value)
