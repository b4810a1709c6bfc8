"""How the command's trainer reads and writes checkpoint files."""

from pathlib import Path
from typing import Any

import torch
from lightning.pytorch.plugins.io import CheckpointIO

from pvc_lightning.checkpoints.reading import read_checkpoint
from pvc_lightning.io.atomic import atomic_path
from pvc_lightning.runs.formats import CHECKPOINT_VERSION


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
