"""Lets Python import the former paths in ``aliases``. Each gives the very object that today's path does."""

import sys
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from pvc_lightning.compat.aliases import ALIASES, PACKAGE, current_path


class AliasFinder:
    """For ``sys.meta_path``. It leaves alone every module that the table does not speak of."""

    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if current_path(name) != name:
            return ModuleSpec(name, _MovedModuleLoader())  # type: ignore[arg-type]
        if name not in _former_names():
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _FormerNamesLoader(name, spec.loader.path)
        return spec


class _MovedModuleLoader:
    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        # An import gives what is in sys.modules afterwards, so both paths share one module and its state.
        sys.modules[module.__name__] = import_module(current_path(module.__name__))


class _FormerNamesLoader(SourceFileLoader):
    """Loads a module as usual, and has it answer to the names that it once had."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        former, namespace = _former_names()[self.name], vars(module)
        own_getattr = namespace.get("__getattr__")

        def getattr_or_alias(name: str) -> Any:
            if name in former:
                return _resolve(former[name])
            if own_getattr:
                return own_getattr(name)
            raise AttributeError(f"module {self.name!r} has no attribute {name!r}")

        namespace["__getattr__"] = getattr_or_alias
        # "import *" does not ask __getattr__.
        for name, path in former.items():
            home, _, current = path.rpartition(".")
            if home == self.name and current in namespace:
                namespace[name] = namespace[current]


@cache
def _former_names() -> dict[str, dict[str, str]]:
    """For each of today's modules that has lost or renamed something, today's path by the former name."""
    names: dict[str, dict[str, str]] = {}
    for former, current in ALIASES.items():
        home, _, name = f"{PACKAGE}.{former}".rpartition(".")
        names.setdefault(current_path(home), {})[name] = f"{PACKAGE}.{current}"
    return names


def _resolve(path: str) -> Any:
    home, _, name = path.rpartition(".")
    module = import_module(home)
    return import_module(path) if hasattr(module, "__path__") else getattr(module, name)
