"""Writes settings as plain values. Checkpoints and detector folders share this, and differ in how they name a class."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from pathlib import PurePath
from typing import Any

import numpy as np


def to_plain(value: Any, describe_object: Callable[[Any], Any]) -> Any:
    """The value as numbers, text, lists and dicts. Anything else in it becomes what ``describe_object`` gives."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or type(value) in (bool, int, float, str):
        return value
    if isinstance(value, PurePath):
        return str(value)
    if type(value) in (list, tuple, range):
        return [to_plain(item, describe_object) for item in value]
    if isinstance(value, Mapping) and all(type(key) in (int, float, str) for key in value):
        return {key: to_plain(item, describe_object) for key, item in value.items()}
    return describe_object(value)


def dataclass_arguments(value: Any) -> dict[str, Any]:
    """The arguments that build a dataclass's instance again."""
    return {field.name: getattr(value, field.name) for field in fields(value) if field.init}
