"""The share of a finished run's training time that its figure callbacks took.

It validates the best checkpoint, and times each callback twice. The first time includes its imports, which
a run pays once; the second is what each later drawing costs.
"""

import argparse
import json
import shutil
import tempfile
import time
from pathlib import Path

from pvc_lightning.callbacks.figure_callback import FigureCallback
from pvc_lightning.cli.lightning_cli import RunCLI


def time_callbacks(run):
    """Print each callback's cost, and their share of the run."""
    cli = RunCLI(["validate", f"--run_dir={run}"], execute=False)
    callbacks = [callback for callback in cli.trainer.callbacks if isinstance(callback, FigureCallback)]
    cli.trainer.callbacks = [callback for callback in cli.trainer.callbacks if callback not in callbacks]
    cli.trainer.validate(
        cli.model, datamodule=cli.datamodule, ckpt_path=cli.folder.best_checkpoint, verbose=False
    )
    training, total = json.loads(cli.folder.results.read_text())["training"], 0
    for callback in callbacks:
        seconds = []
        for _ in range(2):
            start = time.perf_counter()
            callback.on_validation_end(cli.trainer, cli.model)
            seconds.append(time.perf_counter() - start)
        drawings = training["epochs"] // callback.every_n_epochs
        total += seconds[0] + (drawings - 1) * seconds[1] if drawings else 0
        print(
            f"{type(callback).__name__}: {seconds[0]:.2f} s, then {seconds[1]:.2f} s; drawn {drawings} times"
        )
    print(f"{total:.1f} s of {training['seconds']:.0f} s: {total / (training['seconds'] - total):.1%} added")


def main():
    """Work on a copy of the run, so that it keeps its own figures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="a run that has been trained and tested")
    with tempfile.TemporaryDirectory() as folder:
        time_callbacks(
            shutil.copytree(
                parser.parse_args().run, Path(folder, "run"), ignore=shutil.ignore_patterns("wandb")
            )
        )


if __name__ == "__main__":
    main()
