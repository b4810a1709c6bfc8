import signal

import pytest

from pvc_lightning.callbacks.checkpoints import Progress
from pvc_lightning.checkpoints.reading import read_checkpoint
from pvc_lightning.tasks.base import Task


@pytest.fixture
def fit_until(pvc, simulated_data, monkeypatch):
    """Trains until this process gets a signal in the third step, and gives the exit code."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGUSR1, signal.SIGTERM)}

    def fit(number):
        def send(task, optimizer):
            if task.global_step == 2:
                signal.raise_signal(number)

        monkeypatch.setattr(Task, "on_before_optimizer_step", send)
        with pytest.raises(SystemExit) as stop:
            pvc("fit", "--config=densenet_spp/demo", "--run_dir=run", "--model.network.growth=2")
        return stop.value.code

    yield fit
    for number, handler in handlers.items():
        signal.signal(number, handler)


def test_the_time_limit_ends_the_step_and_saves(fit_until, tmp_path):
    assert fit_until(signal.SIGUSR1) == 75
    checkpoint = read_checkpoint(tmp_path / "run/checkpoints/last.ckpt")
    assert (checkpoint["global_step"], Progress.of(checkpoint).finished) == (3, False)


def test_termination_does_not_look_like_success(fit_until):
    assert fit_until(signal.SIGTERM) == 143
