"""A callback for looking into training, and the devices that tests can run on."""

import json
from pathlib import Path

import pytest
import torch
from lightning.pytorch import Callback

from pvc_lightning.callbacks.requeue import StopOnSignal


def accelerators(devices=1):
    """The CPU, and CUDA if this machine has that many GPUs."""
    lacking = not torch.cuda.is_available() or torch.cuda.device_count() < devices
    return ["cpu", pytest.param("cuda", marks=pytest.mark.skipif(lacking, reason=f"needs {devices} GPU"))]


def watch(stop_after=-1):
    """The option that adds a ``Watch``."""
    return "--trainer.callbacks+=" + json.dumps(
        {"class_path": f"{__name__}.Watch", "init_args": {"stop_after": stop_after}}
    )


def read_steps(run, rank=0):
    return [json.loads(line) for line in Path(run, f"steps{rank}.log").read_text().splitlines()]


class Watch(Callback):
    """Notes each step in the run's folder, and stops as on a cluster's signal once that many have been taken."""

    def __init__(self, stop_after: int = -1):
        self.stop_after = stop_after

    def on_train_batch_start(self, trainer, task, batch, batch_idx):
        step = {
            "epoch": trainer.current_epoch,
            "lr": trainer.optimizers[0].param_groups[0]["lr"],
            "device": batch[0].device.type,
            "beats": batch.rows.tolist() if hasattr(batch, "rows") else None,
        }
        with Path(trainer.default_root_dir, f"steps{trainer.global_rank}.log").open("a") as file:
            print(json.dumps(step), file=file)
        if trainer.global_step + 1 == self.stop_after:
            next(each for each in trainer.callbacks if isinstance(each, StopOnSignal))._note_signal()
