"""Building what a checkpoint describes.

A checkpoint may come from anyone. So no module is imported on its word, it can name only a class that suits
the argument, and it can name another package's only if the user trusts that. Configs have no such limits.
"""

import importlib
import inspect
import re
import sys
from collections.abc import Collection, Iterator, Mapping
from dataclasses import is_dataclass
from functools import partial
from pathlib import Path
from types import NoneType
from typing import Any, Literal, get_args, get_origin, get_type_hints

from torch import nn
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LRScheduler

from pvc_lightning.checkpoints.description import UNSAVED
from pvc_lightning.compat.preprocessing import Preparation
from pvc_lightning.databases.base import Database
from pvc_lightning.databases.opening import WITH_CLASS
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.errors import InputError
from pvc_lightning.runs.class_paths import canonical

_ALWAYS_TRUSTED = ("pvc_lightning", "torch.nn", "torch.optim", "lightning.pytorch.cli")
_PLAIN = {bool, int, float, str, Path, NoneType, Ellipsis}


def rebuild(value: Any, expected: Any, key: str, trust: Collection[str] = ()) -> Any:
    """The inverse of ``describe``. What it accepts is also safe to give to the parser of configs.

    Args:
        value: The description.
        expected: The type that the result must have.
        key: Its name in a config, for messages.
        trust: Modules and packages that may be imported, and whose classes may be built.
    """
    kinds = set(_types_in(expected))
    if isinstance(value, dict) and UNSAVED in value:
        raise InputError(
            f"the checkpoint cannot build {key}, since {value[UNSAVED]}; pass it in from Python, or give --config"
        )
    if isinstance(value, dict) and "class_path" in value:
        kind = find_class(value, expected, key, trust)
        arguments = rebuild_arguments(kind, value.get("init_args", {}), key, trust)
        if issubclass(kind, Optimizer | LRScheduler):
            return partial(kind, **arguments)
        return construct(kind, arguments, key)
    if isinstance(value, list):
        items = [rebuild(item, expected, key, trust) for item in value]
        return tuple(items) if get_origin(expected) is tuple else items
    if isinstance(value, dict) and kinds <= _PLAIN | {Any}:
        return {name: rebuild(item, expected, f"{key}.{name}", trust) for name, item in value.items()}
    if isinstance(value, str) and (named := WITH_CLASS.fullmatch(value)):
        find_class({"class_path": named["class_path"]}, Database, key, trust)  # Opening it would import that.
    # Where a class is wanted, or may be, the parser would take text for the path of one.
    if isinstance(value, str) and (kinds <= _PLAIN or (Any in kinds and re.fullmatch(r"[\w -]*", value))):
        return Path(value) if Path in kinds and str not in kinds else value
    if value is None or isinstance(value, int | float):
        return value
    raise InputError(f"the checkpoint's {key} is not of the type that it needs; give its run or a config")


def find_class(description: Any, expected: Any, key: str, trust: Collection[str]) -> type:
    """The class that a description names, if it is trusted and of the expected type."""
    match description:
        case {"class_path": str(path), **rest} if rest.keys() <= {"init_args"} and isinstance(
            rest.get("init_args", {}), dict
        ):
            module, _, name = canonical(path).rpartition(".")
        case _:
            raise InputError(f"the checkpoint's {key} is damaged; use another checkpoint")
    if _is_within(module, (*_ALWAYS_TRUSTED, *trust)):
        try:
            importlib.import_module(module)
        except ImportError as error:
            raise InputError(f"the checkpoint's {key} is a {path}, which is not found: {error}") from error
    kind = vars(sys.modules[module]).get(name) if module in sys.modules else None
    if kind is None and module == "__main__":
        raise InputError(
            f"the checkpoint's {key} is the {name} of the script that trained it; define {name} in a module "
            "that the script imports, or give --config"
        )
    origin = getattr(kind, "__module__", module)
    if not (_is_within(origin, (*_ALWAYS_TRUSTED, *trust)) or (kind is not None and _is_users_own(origin))):
        raise InputError(
            f"the checkpoint's {key} is a {path}; if you trust it to import and build that, give "
            f"--trust {origin}, or in Python trust=['{origin}']"
        )
    if not isinstance(kind, type) or not _suits(kind, expected):
        raise InputError(f"the checkpoint's {key} cannot be a {path}; use another checkpoint")
    return kind


def rebuild_arguments(
    kind: type, given: Mapping[Any, Any], key: str, trust: Collection[str]
) -> dict[str, Any]:
    """Build the described arguments of a class."""
    if not all(isinstance(name, str) and name.isidentifier() for name in given):
        raise InputError(f"the checkpoint's {key} is damaged; use another checkpoint")
    return {name: rebuild(item, _hint(kind, name), f"{key}.{name}", trust) for name, item in given.items()}


def construct(kind: type, arguments: Mapping[str, Any], key: str) -> Any:
    """Call the class, which may have changed since the checkpoint was written."""
    try:
        return kind(**arguments)
    except (RuntimeError, TypeError) as error:
        raise InputError(
            f"the checkpoint's {key} cannot be built ({error}); give its run or a config"
        ) from error


def _is_within(module: str, packages: Collection[str]) -> bool:
    return f"{module}.".startswith(tuple(f"{package}." for package in packages))


def _is_users_own(module: str) -> bool:
    """Whether it is imported, and neither installed nor part of Python."""
    if module not in sys.modules or module.partition(".")[0] in sys.stdlib_module_names:
        return False
    file = vars(sys.modules[module]).get("__file__")
    return module == "__main__" or bool(file and not {"site-packages", "dist-packages"} & {*Path(file).parts})


def _suits(kind: type, expected: Any) -> bool:
    kinds = set(_types_in(expected)) - _PLAIN
    if Any in kinds:
        return issubclass(kind, nn.Module | Optimizer | LRScheduler) or is_dataclass(kind)
    if kinds & {Preprocessing, Preparation} and issubclass(kind, Preprocessing):
        return True
    return any(base in kinds for base in kind.__mro__[:-1])


def _types_in(hint: Any) -> Iterator[Any]:
    """The types that a hint is made of, without its containers."""
    if get_origin(hint) is Literal:
        yield str
    elif parts := get_args(hint):
        for part in parts:
            if not isinstance(part, list):  # A callable's parameters.
                yield from _types_in(part)
    else:
        yield Any if hint in (dict, list, tuple) else hint


def _hint(kind: type, name: str) -> Any:
    """The type of an argument, which ``**kwargs`` may hand on to a base class."""
    for base in kind.__mro__[:-1]:
        if (init := vars(base).get("__init__")) and name in inspect.signature(init).parameters:
            try:
                return get_type_hints(base if is_dataclass(base) else init).get(name, Any)
            except (NameError, TypeError):
                break
    return Any
