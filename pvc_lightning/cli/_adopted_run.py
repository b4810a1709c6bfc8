"""Makes a finished run of weights that were trained elsewhere, such as the shipped ones, so that it can be scored."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import lightning
from lightning.pytorch import Trainer

from pvc_lightning.callbacks.checkpoint_io import AtomicCheckpointIO
from pvc_lightning.callbacks.checkpoints import Progress, RunCheckpoints
from pvc_lightning.data.datamodules.base import ECGDataModule
from pvc_lightning.databases.opening import open_database
from pvc_lightning.runs.run_folder import RunFolder
from pvc_lightning.tasks.base import Task
from pvc_lightning.tasks.initial_weights import init_from


def adopt_weights(
    folder: RunFolder, settings: Mapping[str, Any], trainer: Trainer, task: Task, data: ECGDataModule
) -> None:
    """Store the weights of ``init_from`` in a new folder, as the best and last of a run of no epochs.

    A split that validates or tests on a patient whom they have seen is refused before anything is written.
    """
    init_from(task, settings["init_from"])
    for name in data.split.databases:
        open_database(name, download=True)
    for part in ("test", "val"):
        data.check_unseen(task.seen_patients, part)

    task.trainer = data.trainer = trainer
    trainer.datamodule = data  # type: ignore[attr-defined]
    checkpoint = {
        "pytorch-lightning_version": lightning.__version__,
        "epoch": 0,
        "global_step": 0,
        "state_dict": task.state_dict(),
        "callbacks": {RunCheckpoints.__qualname__: asdict(Progress(finished=True))},
        type(data).__qualname__: data.state_dict(),
    }
    task.on_save_checkpoint(checkpoint)
    with folder.claim(settings):
        for path in (folder.last_checkpoint, folder.best_checkpoint):
            AtomicCheckpointIO().save_checkpoint(checkpoint, path)
