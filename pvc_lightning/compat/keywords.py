"""Lets a renamed argument or field go by its released name too."""

from collections.abc import Callable
from functools import wraps
from operator import attrgetter
from typing import Any, TypeVar

_Decorated = TypeVar("_Decorated", bound=Callable[..., Any])


def formerly(former: str, *, now: str) -> Callable[[_Decorated], _Decorated]:
    """Decorate a function or a frozen dataclass whose argument or field ``former`` is called ``now`` today."""

    def decorate(target: Any) -> Any:
        if isinstance(target, type):
            target.__init__ = decorate(target.__init__)  # type: ignore[misc]
            setattr(target, former, property(attrgetter(now), doc=f"The former name of ``{now}``."))
            return target

        @wraps(target)
        def renaming(*args: Any, **kwargs: Any) -> Any:
            # The former name wins, since dataclasses.replace adds the unchanged value under today's name.
            if former in kwargs:
                kwargs[now] = kwargs.pop(former)
            return target(*args, **kwargs)

        return renaming

    return decorate


def also_as_preparation(init: _Decorated) -> _Decorated:
    """Let a constructor take its ``preprocessing`` by that argument's former name too."""
    return formerly("preparation", now="preprocessing")(init)
