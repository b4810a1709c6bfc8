"""However a run is broken off, the same command ends with the weights of an unbroken one."""

import multiprocessing
import os
import signal
import sys
from pathlib import Path

import pytest
import torch
import yaml

from pvc_lightning.cli import main

pytestmark = [
    pytest.mark.usefixtures("simulated_data"),
    pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals"),
]

VGG = {"class_path": "pvc_lightning.networks.vgg.VGG"}
VGG["init_args"] = {
    "n_leads": 1,
    "n_classes": 2,
    "n_samples": 150,
    "widths": [4],
    "depths": [1],
    "dense_width": 8,
}
# With this threshold no epoch counts as better, so the rate falls after each, and a lost step shows.
PLATEAU = {"class_path": "torch.optim.lr_scheduler.ReduceLROnPlateau"}
PLATEAU["init_args"] = {"patience": 0, "factor": 0.5, "threshold": 100, "threshold_mode": "abs"}
SETUPS = {
    "dropout and plateau": {
        "model": {"init_args": {"network": VGG, "scheduler": PLATEAU}},
        "early_stopping": {"patience": 3, "min_delta": 100},
        "trainer": {"max_epochs": 9, "limit_train_batches": 4},
    },
    "one cycle and undersampling": {
        "model": {"init_args": {"scheduler": None, "one_cycle": True}},
        "data": {
            "init_args": {
                "rebalancing": "pvc_lightning.data.sampling.rebalancing.Undersampling",
                "batch_size": 16,
            }
        },
        "trainer": {"max_epochs": 4, "limit_train_batches": 4},
    },
    "rotation": {
        "data": {
            "class_path": "pvc_lightning.data.datamodules.multi_size.MultiSizeDataModule",
            "init_args": {"epochs_per_turn": 2, "split": {"init_args": {"database": ["simulated", "svdb"]}}},
        },
        "trainer": {"max_epochs": 5, "limit_train_batches": 4},
    },
}
STEPS_PER_EPOCH = 4


def fit_until(arguments, moment, count, stop_signal):
    """Runs in a child, and signals itself at that call of a step, a validation or a checkpoint write."""
    from pvc_lightning.tasks.beat import BeatTask

    owner, name = {
        "step": (BeatTask, "compute_loss"),
        "validation": (BeatTask, "score"),
        "write": (torch, "save"),
    }[moment]
    original, calls = getattr(owner, name), []

    def interrupted(*given):
        result = original(*given)
        calls.append(1)
        if len(calls) == count:
            if moment == "write":
                given[1].truncate(1000)
            os.kill(os.getpid(), stop_signal)
        return result

    setattr(owner, name, interrupted)
    os.environ.update(arguments.pop())
    torch.set_num_threads(1)
    sys.exit(main(arguments))


@pytest.fixture
def one_thread():
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(before)


def checkpoint_of(folder, name="last"):
    return torch.load(Path(folder, "checkpoints", f"{name}.ckpt"), weights_only=True)


@pytest.mark.usefixtures("one_thread")
@pytest.mark.parametrize("setup", SETUPS)
def test_a_run_broken_many_times_equals_an_unbroken_one(setup, pvc, tmp_path):
    (tmp_path / "setup.yaml").write_text(yaml.safe_dump(SETUPS[setup]))
    command = [
        "fit",
        f"--config={Path(__file__).parents[1] / 'tiny.yaml'}",
        f"--config={tmp_path / 'setup.yaml'}",
    ]
    broken = tmp_path / "broken"
    pvc(*command, "--run_dir=whole")
    # Children fork from a server that has imported the package, which saves seconds each time.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["pvc_lightning.cli.lightning_cli", "torch._dynamo"])
    breaks = [
        ("step", 2, signal.SIGKILL, None),
        ("write", 2, signal.SIGKILL, None),
        ("step", STEPS_PER_EPOCH + 2, signal.SIGKILL, STEPS_PER_EPOCH),
        ("validation", 1, signal.SIGKILL, STEPS_PER_EPOCH),
        ("step", 2, signal.SIGUSR1, STEPS_PER_EPOCH + 2),
        ("validation", 1, signal.SIGUSR1, 2 * STEPS_PER_EPOCH),
        ("write", 1, signal.SIGKILL, 2 * STEPS_PER_EPOCH),
        ("step", 3, signal.SIGUSR1, 2 * STEPS_PER_EPOCH + 3),
    ]
    for moment, count, stop_signal, steps_kept in breaks:
        arguments = [*command, f"--run_dir={broken}", dict(os.environ)]
        child = context.Process(target=fit_until, args=(arguments, moment, count, stop_signal))
        child.start()
        child.join(120)
        assert child.exitcode == (-signal.SIGKILL if stop_signal == signal.SIGKILL else 75)
        if steps_kept is None:
            assert not (broken / "checkpoints" / "last.ckpt").exists()
        else:
            assert checkpoint_of(broken)["global_step"] == steps_kept
    assert "Resuming" in pvc(*command, "--run_dir=broken", "--trainer.enable_progress_bar=true").out
    for name in ("last", "best"):
        ours, theirs = checkpoint_of("broken", name), checkpoint_of("whole", name)
        assert ours["global_step"] == theirs["global_step"]
        torch.testing.assert_close(ours["state_dict"], theirs["state_dict"], rtol=0, atol=0)
    assert sorted(path.name for path in (broken / "checkpoints").iterdir()) == ["best.ckpt", "last.ckpt"]
    ours, theirs = (
        [row.split(",")[:3] for row in Path(run, "metrics.csv").read_text().split()]
        for run in ("broken", "whole")
    )
    assert ours == theirs
