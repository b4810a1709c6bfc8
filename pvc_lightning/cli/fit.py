"""``pvc fit``."""

import gc
import signal

from pvc_lightning.cli.lightning_cli import RunCLI

THEN_TEST = "--then_test"


def main(argv: list[str]) -> int:
    """Run the command. With ``--then_test``, the same process goes on to ``pvc test``."""
    options = [option for option in argv if option != THEN_TEST]
    training = RunCLI(["fit", *options])
    if THEN_TEST not in argv:
        return 0
    folder = training.folder.path
    if not training.datamodule.partition.test:
        if training.trainer.is_global_zero:
            print(f"{folder} is not tested, since its split has no test patients.", flush=True)
        return 0
    # The optimiser's state would stay on the GPU.
    del training
    gc.collect()
    if hasattr(signal, "SIGUSR1"):
        # Training puts off this signal until it has saved a checkpoint. A test has nothing to save.
        signal.signal(signal.SIGUSR1, signal.SIG_DFL)
    RunCLI(["test", *options, f"--run_dir={folder}", "--ckpt_path=best"])
    return 0
