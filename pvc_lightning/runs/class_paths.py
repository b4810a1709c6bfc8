"""One spelling for each of this package's classes: the path of the module that defines it.

Nothing is imported to find it, so ``pvc compare`` does not wait for torch.
"""

import ast
from functools import cache
from pathlib import Path
from typing import Any

from pvc_lightning.compat.aliases import current_path

PACKAGE = Path(__file__).parents[1]


def canonical(value: Any) -> Any:
    """A setting, or a whole config, with each path of one of our classes in that spelling."""
    if isinstance(value, dict):
        return {key: canonical(item) for key, item in value.items()}
    if isinstance(value, list):
        return [canonical(item) for item in value]
    return other_spellings().get(value, current_path(value)) if isinstance(value, str) else value


@cache
def other_spellings() -> dict[str, str]:
    """The canonical path for the short public path of each class, such as ``pvc_lightning.tasks.BeatTask``."""
    spellings: dict[str, str] = {}
    for stub in PACKAGE.glob("*/__init__.pyi"):
        package = f"{PACKAGE.name}.{stub.parent.name}"
        for line in ast.parse(stub.read_bytes()).body:
            if isinstance(line, ast.ImportFrom):
                classes = [alias.name for alias in line.names if alias.name[0].isupper()]
                spellings |= {f"{package}.{name}": f"{package}.{line.module}.{name}" for name in classes}
    return spellings
