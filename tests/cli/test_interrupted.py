"""Training and exporting that are stopped by Ctrl-C or by a disk without room."""

import signal
from pathlib import Path

import pytest

from pvc_lightning.detection.detector_folder import SHIPPED, DetectorFolder
from pvc_lightning.errors import InputWarning
from pvc_lightning.tasks.base import Task
from tests.io.test_atomic import room_for

pytestmark = pytest.mark.usefixtures("simulated_data")

FIT = ["fit", f"--config={Path(__file__).parents[1] / 'tiny.yaml'}", "--trainer.limit_train_batches=2"]


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_ctrl_c_says_how_to_resume_and_an_export_meanwhile_warns(pvc, monkeypatch):
    def interrupt(task):
        if task.current_epoch == 1:
            signal.raise_signal(signal.SIGINT)

    handler = signal.getsignal(signal.SIGINT)
    with monkeypatch.context() as patch:
        patch.setattr(Task, "on_train_epoch_start", interrupt)
        *_, advice = pvc(*FIT, code=130).out.splitlines()
    assert signal.getsignal(signal.SIGINT) == handler
    (run,) = Path("runs").iterdir()
    with pytest.warns(
        InputWarning, match="has not finished training, so its weights are the best of only 1 epoch"
    ):
        pvc("export", run, "--out=detector")
    assert "Resuming" in pvc(*advice.partition(": pvc ")[2].split()).out


@pytest.mark.parametrize("room", [100, 20_000], ids=["config", "checkpoint"])
def test_a_full_disk_in_training_is_one_line_and_the_run_goes_on_later(room, pvc):
    pvc(*FIT, "--run_dir=cached", "--trainer.max_epochs=1")
    with room_for(room):
        (line,) = pvc(*FIT, "--run_dir=run", code=2).err.splitlines()
    assert line.startswith("pvc: error: cannot write in run")
    pvc(*FIT, "--run_dir=run")
    assert not list(Path("run").rglob("*.partial"))


def test_a_detector_survives_a_replacement_that_finds_no_room(tmp_path):
    shipped = DetectorFolder.read(SHIPPED)
    shipped.write(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(OSError, match="larger than"), room_for(len(shipped.classifier.onnx) - 1):
        shipped.write(tmp_path)
    assert contents(tmp_path) == before
