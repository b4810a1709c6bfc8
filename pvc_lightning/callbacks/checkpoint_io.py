"""Reading and writing checkpoint files."""

import pickle
import zipfile
from pathlib import Path
from typing import Any

import torch
from lightning.pytorch.plugins.io import CheckpointIO

from pvc_lightning.errors import InputError
from pvc_lightning.io.atomic import atomic_path
from pvc_lightning.io.versions import check_version
from pvc_lightning.runs.formats import CHECKPOINT_VERSION


def read_checkpoint(path: Path) -> dict[str, Any]:
    """Load a checkpoint onto the CPU. Nothing in the file can run code."""
    if not path.is_file():
        raise InputError(f"there is no checkpoint {path}; train one with pvc fit")
    try:
        checkpoint = (
            torch.load(path, map_location="cpu", weights_only=True) if zipfile.is_zipfile(path) else None
        )
    except (pickle.UnpicklingError, RuntimeError):
        checkpoint = None
    if not isinstance(checkpoint, dict):
        raise InputError(
            f"{path} is damaged, or holds more than tensors and plain values; use another checkpoint"
        )
    check_version(checkpoint, CHECKPOINT_VERSION, path)
    return checkpoint


class AtomicCheckpointIO(CheckpointIO):
    """Writes beside the target and renames.

    Lightning's own writer goes through the temporary folder, so on a cluster it ends in a copy between file
    systems, which a kill can cut short.
    """

    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: str | Path, storage_options: Any = None
    ) -> None:
        with atomic_path(Path(path)) as temporary, temporary.open("wb") as file:
            torch.save({"format_version": CHECKPOINT_VERSION, **checkpoint}, file)

    def load_checkpoint(
        self, path: str | Path, map_location: Any = None, weights_only: bool | None = None
    ) -> dict[str, Any]:
        return read_checkpoint(Path(path))

    def remove_checkpoint(self, path: str | Path) -> None:
        Path(path).unlink(missing_ok=True)
