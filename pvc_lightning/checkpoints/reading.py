"""Reading a checkpoint, whether the command or a Trainer of the user's own wrote it."""

import pickle
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import torch

from pvc_lightning.errors import InputError
from pvc_lightning.io.versions import check_version
from pvc_lightning.runs.formats import CHECKPOINT_VERSION
from pvc_lightning.runs.seen_patients import SeenPatients


def read_checkpoint(path: Path, map_location: Any = "cpu") -> dict[str, Any]:
    """Load a checkpoint. Nothing in the file can run code."""
    if not path.is_file():
        raise InputError(f"there is no checkpoint {path}; train one with pvc fit")
    try:
        checkpoint = torch.load(path, map_location, weights_only=True) if zipfile.is_zipfile(path) else None
    except (pickle.UnpicklingError, RuntimeError):
        checkpoint = None
    if not isinstance(checkpoint, dict):
        raise InputError(
            f"{path} is damaged, or holds more than tensors and plain values; use another checkpoint"
        )
    if "pytorch-lightning_version" in checkpoint:
        checkpoint.setdefault("format_version", 1)  # Format 1 was stamped by the command alone.
    check_version(checkpoint, CHECKPOINT_VERSION, path)
    return checkpoint


def seen_patients_in(checkpoint: Mapping[str, Any]) -> SeenPatients:
    """The patients that its weights have seen. Format 1 has them only in the DataModule's state."""
    try:
        if "exposure" in checkpoint:
            return SeenPatients.from_plain(checkpoint["exposure"])
        states = [value for value in checkpoint.values() if isinstance(value, dict) and "patients" in value]
        return SeenPatients.of_data_state(states[0]) if states else SeenPatients()
    except (AttributeError, KeyError, TypeError) as error:
        raise InputError("the checkpoint's list of patients is damaged; use another checkpoint") from error


def config_in(checkpoint: Mapping[str, Any], path: Path, key: str) -> Any:
    """Its ``model``, ``data`` or ``seed_everything``. The classes have not been checked: see ``rebuild``."""
    config = checkpoint.get("config")
    if not isinstance(config, dict) or config.get(key) is None:
        raise InputError(
            f"{path} does not say how its {key} was built, like any of format 1; give its run's folder "
            "to pvc or load_run, or the task's arguments to load_from_checkpoint"
        )
    return config[key]
