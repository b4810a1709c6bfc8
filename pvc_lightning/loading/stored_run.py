"""A trained run, or one checkpoint, as Python objects."""

from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import torch

from pvc_lightning.checkpoints.reading import config_in, read_checkpoint
from pvc_lightning.checkpoints.rebuilding import rebuild
from pvc_lightning.data.datamodules.base import ECGDataModule
from pvc_lightning.loading.parser import build_classes
from pvc_lightning.runs.run_folder import RunFolder
from pvc_lightning.tasks.base import Task


class StoredRun(NamedTuple):
    """A task with its trained weights in evaluation mode, its DataModule, and the checkpoint's content."""

    task: Task
    data: ECGDataModule
    checkpoint: dict[str, Any]


def load_run(folder: str | Path, trust: Collection[str] = (), **arguments: Any) -> StoredRun:
    """Open a run with its best weights. No database is opened, and torch's random state is left as it is.

    Args:
        folder: A run's folder, whose config is trusted as by ``pvc test``. Or one checkpoint, which is not.
        trust: Modules or packages that a checkpoint may import, and whose classes it may name.
        **arguments: Arguments of a checkpoint's task, in place of the stored ones.

    Examples:
        >>> task, data, _ = load_run("runs/first")
        >>> type(task.network).__name__, type(data).__name__
        ('DenseNetSPP', 'BeatDataModule')
    """
    path = Path(folder).expanduser()
    with torch.random.fork_rng(devices=[]):
        if path.is_file():
            checkpoint = read_checkpoint(path)
            task = Task.load_from_checkpoint(path, "cpu", trust=trust, **arguments)
            data = rebuild(config_in(checkpoint, path, "data"), ECGDataModule, "data", trust)
            seed = config_in(checkpoint, path, "seed_everything")
        elif arguments:
            raise TypeError(f"a run's config builds its task; give {next(iter(arguments))} with a checkpoint")
        else:
            config = RunFolder(path).read_config()
            checkpoint, seed = read_checkpoint(RunFolder(path).best_checkpoint), config["seed_everything"]
            task, data = build_classes(config)
            task.restore_from(checkpoint)
    task.seed = data.seed = seed
    return StoredRun(task.eval(), data, checkpoint)
