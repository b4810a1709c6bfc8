"""Objects that were built in Python, described as a config would name them, in plain values."""

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import is_dataclass
from functools import partial
from typing import Any

import torch
from torch import nn
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LRScheduler

from pvc_lightning.errors import InputError
from pvc_lightning.io._plain_values import dataclass_arguments, to_plain
from pvc_lightning.runs.arguments import KEPT, keep_arguments, kept_arguments

# The one key of what stands for a value that cannot be described. Under it is the reason.
UNSAVED = "<unsaved>"
_MACHINERY = {KEPT, *vars(nn.Module())}


class UnsavedOptimizer(Optimizer):
    """Stands for an optimizer that a function made. A task that has it can do all but train."""

    def __init__(self, params: Iterable[torch.Tensor]) -> None:
        raise InputError("a function made this checkpoint's optimizer; to train on, give an optimizer again")


class UnsavedScheduler(LRScheduler):
    """The same for a scheduler."""

    def __init__(self, optimizer: Optimizer) -> None:
        raise InputError("a function made this checkpoint's scheduler; to train on, give a scheduler again")


def describe(value: Any) -> Any:
    """Each object becomes its ``class_path`` and ``init_args``, or else says under ``UNSAVED`` why it cannot."""
    return to_plain(value, _describe_object)


def _describe_object(value: Any) -> dict[str, Any]:
    kind, arguments = _recipe(value)
    if arguments is None:
        return {UNSAVED: f"it is not known what this {kind.__name__} was built with"}
    if "<locals>" in kind.__qualname__:
        return {UNSAVED: f"{kind.__name__} is defined inside a function"}
    parameters, described = inspect.signature(kind.__init__).parameters, {}  # type: ignore[misc]
    for name, argument in arguments.items():
        own = describe(argument)
        if why_unsaved(own) is None:
            described[name] = own
        elif name not in parameters or argument is not parameters[name].default:
            stand_in = {"optimizer": UnsavedOptimizer, "scheduler": UnsavedScheduler}.get(name)
            described[name] = describe(stand_in) if stand_in and callable(argument) else own
    path = {"class_path": f"{kind.__module__}.{kind.__qualname__}"}
    return path | {"init_args": described} if described else path


def why_unsaved(description: Any) -> str | None:
    """The reason, if a part of a description is missing."""
    if isinstance(description, dict):
        return description.get(UNSAVED) or why_unsaved(list(description.values()))
    return next(filter(None, map(why_unsaved, description)), None) if isinstance(description, list) else None


def _recipe(value: Any) -> tuple[type, Mapping[str, Any] | None]:
    if isinstance(value, type | partial):
        call = partial(value)
        # jsonargparse binds the class last, to functions of its own that call it.
        by_parser = getattr(call.func, "__module__", "").startswith("jsonargparse")
        kind, *positional = call.args[-1:] if by_parser and call.args else (call.func, *call.args)
        if isinstance(kind, type) and issubclass(kind, Optimizer | LRScheduler) and not positional:
            return kind, call.keywords
        return type(value), None
    if is_dataclass(value):
        return type(value), dataclass_arguments(value)
    if inspect.isroutine(value) or isinstance(value, torch.Tensor) or not hasattr(value, "__dict__"):
        return type(value), None
    if KEPT not in vars(value):
        _guess_arguments(value)
    return type(value), kept_arguments(value)


def _guess_arguments(value: Any) -> None:
    """Take them from attributes of the same names and from defaults, if those build the same object again."""
    names = list(inspect.signature(type(value).__init__).parameters)[1:]
    guess = {name: vars(value)[name] for name in names if name in vars(value)}
    try:
        with torch.random.fork_rng(devices=[]):
            is_same = _outline(type(value)(**guess)) == _outline(value)
    except Exception:  # A constructor of the user's may raise anything.
        return
    if is_same:
        keep_arguments(value, guess)


def _outline(value: Any) -> list[Any]:
    """All of an object but the values that a checkpoint restores."""
    parts, tensors = [value], []
    if isinstance(value, nn.Module):
        parts, state = list(value.modules()), value.state_dict()
        tensors = [(name, tensor.shape) for name, tensor in state.items()]
        tensors += [(name, each.tolist()) for name, each in value.named_buffers() if name not in state]
    settings = [
        (type(part), name, getattr(setting, "__qualname__", None) or repr(setting))
        for part in parts
        for name, setting in {"": None, **vars(part)}.items()
        # Recurrent layers list their parameters once more.
        if name not in _MACHINERY and not name.startswith("_flat_weight")
    ]
    return settings + tensors
