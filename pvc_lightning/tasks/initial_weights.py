"""Starting a task from trained weights."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import torch

from pvc_lightning.checkpoints.description import describe
from pvc_lightning.checkpoints.reading import read_checkpoint, seen_patients_in
from pvc_lightning.detection.detector_folder import MANIFEST, SHIPPED, DetectorFolder
from pvc_lightning.errors import InputError, warn
from pvc_lightning.runs.class_paths import canonical
from pvc_lightning.runs.configs import flatten_config
from pvc_lightning.runs.run_folder import RunFolder
from pvc_lightning.runs.weights import Weights
from pvc_lightning.tasks.base import Task


def init_from(task: Task, source: str | Path) -> None:
    """Give a task trained weights, and with them the patients that they have seen. No class of theirs is built.

    Args:
        task: A task whose network has the same layers.
        source: ``shipped``, a detector folder, a run's folder for its best weights, or a checkpoint. Of a
            detector's stages, the one that fits is taken.

    Raises:
        InputError: The source has no weights of such a network.

    Examples:
        >>> from pvc_lightning.networks import RhythmNet
        >>> from pvc_lightning.detection import Thresholds
        >>> from pvc_lightning.tasks import SequenceTask
        >>> task = SequenceTask(RhythmNet(channels=32), Thresholds())
        >>> init_from(task, "shipped")
        >>> "mitdb" in task.seen_patients.trained.records
        True
    """
    own, offered = weights_of(task), _read(SHIPPED if source == "shipped" else Path(source).expanduser())
    for weights in offered.values():
        if weights is not None and _shapes(weights) == _shapes(own):
            if (remedy := _remedy(own, weights)) and task.global_rank == 0:
                warn(f"the weights of {source} fit, but trained in another network; for that one, {remedy}")
            task.load_state_dict({name: torch.tensor(array) for name, array in weights.arrays.items()})
            task.seen_patients = weights.seen_patients
            return
    if not any(offered.values()):
        raise InputError(
            f"{source} has ONNX networks only, which cannot be trained; start from its run, or export that again"
        )
    alike = {name: each for name, each in offered.items() if each and _class_of(each) == _class_of(own)}
    faults = [
        f"its {name} has no weights"
        if each is None
        else f"for its {name}, {_remedy(own, each) or 'give the config of its own run'}"
        for name, each in (alike or offered).items()
    ]
    raise InputError(
        f"{source} has no weights that fit this {type(task.network).__name__}; {'; '.join(faults)}"
    )


def weights_of(task: Task) -> Weights:
    """A task's present weights."""
    return _weights(task.state_dict(), describe(task.network), task.seen_patients)


def _read(path: Path) -> Mapping[str, Weights | None]:
    if (path / MANIFEST).is_file():
        stages = DetectorFolder.read(path).stages
        return {
            role: None if stage.weights is None else Weights.from_bytes(stage.weights, path)
            for role, stage in stages.items()
        }
    run = RunFolder(path)
    if not path.is_file() and not run.best_checkpoint.is_file():
        raise InputError(
            f"{path} is no trained run, detector folder or checkpoint; give init_from one, or shipped"
        )
    checkpoint = read_checkpoint(path if path.is_file() else run.best_checkpoint)
    network = run.read_config() if run.config.is_file() else checkpoint.get("config")
    for key in ("model", "init_args", "network"):
        network = network.get(key) if isinstance(network, dict) else None
    return {"network": _weights(checkpoint.get("state_dict", {}), network, seen_patients_in(checkpoint))}


def _weights(state: Mapping[str, Any], network: Any, seen_patients: Any) -> Weights:
    arrays = {
        # NumPy has no bfloat16.
        name: (tensor.float() if tensor.dtype == torch.bfloat16 else tensor).numpy(force=True)
        for name, tensor in state.items()
        if isinstance(tensor, torch.Tensor)
    }
    return Weights(arrays, network if isinstance(network, dict) else {}, seen_patients)


def _shapes(weights: Weights) -> dict[str, tuple[int, ...]]:
    return {name: array.shape for name, array in weights.arrays.items()}


def _class_of(weights: Weights) -> Any:
    return canonical(weights.network.get("class_path"))


def _remedy(own: Weights, other: Weights) -> str:
    """The settings that would make our network the other, as far as both are known."""
    if None in (_class_of(own), _class_of(other)):
        return ""
    if _class_of(own) != _class_of(other):
        return f"set model.network to {_class_of(other)}"
    ours, theirs = (canonical(flatten_config(each.network, "model.network.")) for each in (own, other))
    changes = [f"{key} to {value}" for key, value in theirs.items() if ours.get(key, value) != value]
    return f"set {' and '.join(changes)}" if changes else ""
