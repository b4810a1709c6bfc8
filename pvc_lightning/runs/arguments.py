"""What an object was built with, so that a checkpoint can say how to build it again."""

import inspect
from collections.abc import Mapping
from typing import Any, Self

KEPT = "_built_with"


class KeepsArguments:
    """Notes what its constructor is called with. A subclass need do nothing for that."""

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        instance = super().__new__(cls)
        vars(instance)[KEPT] = args, kwargs
        return instance


def keep_arguments(instance: object, arguments: Mapping[str, Any]) -> None:
    """Note them for an object of any other class."""
    vars(instance)[KEPT] = (), dict(arguments)


def kept_arguments(instance: object) -> dict[str, Any] | None:
    """The noted arguments by name, with the defaults of the others. None if there are none, or one has no name."""
    if KEPT not in vars(instance):
        return None
    args, kwargs = vars(instance)[KEPT]
    signature = inspect.signature(type(instance).__init__)
    bound = signature.bind(instance, *args, **kwargs)
    bound.apply_defaults()
    arguments = {}
    for name, value in list(bound.arguments.items())[1:]:
        kind = signature.parameters[name].kind
        if kind is inspect.Parameter.VAR_KEYWORD:
            arguments.update(value)
        elif kind is not inspect.Parameter.VAR_POSITIONAL:
            arguments[name] = value
        elif value:
            return None
    return arguments
