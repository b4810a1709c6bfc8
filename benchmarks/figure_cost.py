"""The share of a finished run's training time that its dashboard took: figures, tables, charts and the page.

It validates the best checkpoint, and times each callback twice while it logs to an offline W&B run. The first time
includes its imports, which a run pays once; the second is what each later drawing costs.
"""

import argparse
import json
import math
import shutil
import tempfile
import time
from functools import partial
from pathlib import Path

import torch

from pvc_lightning.callbacks import _run_page
from pvc_lightning.callbacks._step_loss import StepLossLog
from pvc_lightning.callbacks.figure_callback import FigureCallback
from pvc_lightning.callbacks.wandb_logger import SafeWandbLogger, WandbSettings
from pvc_lightning.cli.lightning_cli import RunCLI
from pvc_lightning.dashboard._page import write_page

CLOCKS = {"wall": time.perf_counter, "cpu": time.process_time}


def cost_of(name, action, times, clock):
    """Print and give the seconds that so many calls take."""
    seconds = []
    for _ in range(2):
        start = clock()
        action()
        seconds.append(clock() - start)
    total = seconds[0] + (times - 1) * seconds[1]
    print(f"{name}: {seconds[0]:.3f} s, then {seconds[1]:.3f} s; {times:,} times, {total:.1f} s in all")
    return total


def time_dashboard(run, options, clock):
    """Print the cost of each part, and their share of the run."""
    cli = RunCLI(["validate", f"--run_dir={run}", *options], execute=False)
    trainer, task, folder = cli.trainer, cli.model, cli.folder
    callbacks = [callback for callback in trainer.callbacks if isinstance(callback, FigureCallback)]
    trainer.callbacks = [callback for callback in trainer.callbacks if callback not in callbacks]
    trainer.validate(task, datamodule=cli.datamodule, ckpt_path=folder.best_checkpoint, verbose=False)
    results = folder.validation if folder.validation.exists() else folder.results
    training, steps = json.loads(results.read_text())["training"], int(folder.read_metrics()[-1]["step"])
    logger = SafeWandbLogger(WandbSettings("offline"), folder, cli.settings)
    trainer.loggers, total = [logger], 0
    with logger.session():
        for callback in callbacks:
            # The last epoch is always drawn. A drawing with an epoch does as much as in training.
            drawings = math.ceil(training["epochs"] / callback.every_n_epochs)
            draw = partial(callback._draw, trainer, task, "val", training["epochs"] - 1)
            total += cost_of(type(callback).__name__, draw, drawings, clock)
        add = partial(
            StepLossLog(folder).on_train_batch_end, trainer, task, {"loss": torch.ones(())}, None, 0
        )
        total += cost_of("Summing a step's loss", add, steps, clock)
        log = partial(logger.log_metrics, {"train/loss_step": 1.0}, 0)
        total += cost_of("Logging it", log, max(steps // trainer.log_every_n_steps, 1), clock)
    pages = 2 + min(training["epochs"], math.ceil(training["seconds"] / _run_page._LEAST_INTERVAL_S))
    total += cost_of("index.html", partial(write_page, folder), pages, clock)
    print(f"{total:.1f} s of {training['seconds']:.0f} s: {total / (training['seconds'] - total):.1%} added")


def main():
    """Work on a copy of the run, so that it keeps its own figures."""
    parser = argparse.ArgumentParser(description=__doc__, epilog="Further options go to pvc validate.")
    parser.add_argument("run", type=Path, help="a run that has been trained")
    parser.add_argument("--clock", choices=CLOCKS, default="wall", help="cpu is a guide on a busy machine")
    arguments, options = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as folder:
        run = shutil.copytree(arguments.run, Path(folder, "run"), ignore=shutil.ignore_patterns("wandb"))
        time_dashboard(run, options, CLOCKS[arguments.clock])


if __name__ == "__main__":
    main()
