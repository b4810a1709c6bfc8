"""Finding and opening a sweep file, whether it holds a grid or a search."""

from pathlib import Path
from typing import Any

from pvc_lightning.errors import InputError, warn
from pvc_lightning.runs.configs import find_config, read_config, shipped_configs


def read_sweep_file(name: str) -> tuple[Path, dict[str, Any]]:
    """The file that a path or a shipped name stands for, and its content, which has a known ``method``."""
    path = find_config(f"sweeps/{name}" if _is_short_name(name) else name)
    content = read_config(path)
    if content.get("method") not in ("grid", "random", "bayes"):
        raise InputError(
            f"{path} is not a grid sweep or a search, since its method is not grid, random or bayes; "
            "see pvc configs --sweeps"
        )
    return path, content


def _is_short_name(name: str) -> bool:
    return not Path(name).is_file() and f"sweeps/{name.removesuffix('.yaml')}" in shipped_configs()


def check_command(command: Any, path: Path) -> None:
    """Warn of a copied file whose ``command`` still names its original."""
    if isinstance(command, list) and not any(Path(str(word)).stem == path.stem for word in command):
        warn(
            f"the command in {path} does not name that file, so wandb agent would not run it; correct the name"
        )
