"""A plain ``nn.Module`` serves each task, and a task of the user's own needs no edit of ours."""

from dataclasses import dataclass
from pathlib import Path

import pytest
import torch
from torch import nn

from pvc_lightning import InputError, InputWarning
from pvc_lightning.callbacks import EventPlot, GradCAM, Occlusion
from pvc_lightning.detection import DetectorFolder, WindowSettings
from pvc_lightning.ecg.inputs.beat_context import N_FEATURES, WINDOW
from pvc_lightning.export import export_network, export_stage, to_onnx
from pvc_lightning.scoring import Counts
from pvc_lightning.tasks import MILTask, Task
from pvc_lightning.tasks.event_metrics import evaluate_counts
from tests.stock import HINTS, beats, fit, heatmaps, sequences, trainer

pytestmark = [pytest.mark.usefixtures("simulated_data", "pvc"), pytest.mark.filterwarnings(HINTS)]


class EachBeat(nn.Module):
    def __init__(self):
        super().__init__()
        self.cam_layer = nn.Linear(WINDOW + N_FEATURES, 4)

    def forward(self, waves, features):
        return self.cam_layer(torch.cat([waves[:, :, 0], features], dim=2))


class Branching(nn.Linear):
    def forward(self, windows):
        return super().forward(windows[:, 0] if windows.sum() > 0 else -windows[:, 0])


@dataclass(frozen=True)
class Hits:
    count: int


class OwnTask(Task):
    def compute_loss(self, batch):
        return nn.functional.cross_entropy(self(batch.inputs), batch.targets)

    def infer(self, batch):
        return Hits(int((self(batch.inputs).argmax(1) == batch.targets).sum()))

    def score(self, outputs, part):
        hits = {"any": Counts(sum(output.count for output in outputs))}
        return evaluate_counts([(self.trainer.datamodule.partition[part][0], hits)], "Hits")


def test_a_callback_that_cannot_serve_says_so_once_and_the_others_draw():
    task, data = sequences(EachBeat())
    callbacks = [
        GradCAM(1),
        EventPlot(every_n_epochs=1),
        Occlusion(every_n_epochs=2, per_class=1, mean_beats=1),
    ]
    with pytest.warns(InputWarning) as warned:
        fit(task, data, max_epochs=2, callbacks=callbacks).validate(task, data, verbose=False)
    said = [str(each.message).split()[0] for each in warned if each.category is InputWarning]
    assert said == ["EventPlot", "GradCAM"]
    assert Path("figures/val/occlusion-0001.png").exists()
    assert export_stage(task, data, "own", {}).onnx


def test_a_plain_localiser_trains_from_labels_and_is_exported_alone():
    task, data = heatmaps(nn.Conv1d(1, 1, 9, padding=4), MILTask, events=["V"])
    with pytest.warns(InputWarning, match="GradCAM draws nothing, since MILTask does not classify"):
        fit(task, data, callbacks=[GradCAM()])
    assert DetectorFolder(export_stage(task, data, "own", {}), None).finder.onnx


def test_a_network_of_other_shapes_or_that_cannot_be_exported_gets_one_line():
    for network, message in [(nn.Linear(64, 2), r"gives \(2, 1, 2\)"), (nn.Linear(9, 2), "but fails")]:
        with pytest.raises(InputError, match=rf"must map \(batch, 1, 64\) to \(batch, 2\).*{message}"):
            fit(*beats(network))
    with pytest.raises(InputError, match=r"to \(batch, 128, 4\), but fails"):
        fit(*sequences(nn.Linear(9, 2)))
    with pytest.raises(InputError, match="cannot export Branching"):
        export_stage(*beats(Branching(64, 2)), "own", {})


def test_a_task_of_the_users_own_loads_predicts_and_exports(pvc, refused):
    ours, data = beats()
    fit(OwnTask(ours.network), data)
    (batch,) = trainer().predict(Task.load_from_checkpoint("model.ckpt"), data)
    assert batch.output.count > 0
    assert "export_network" in refused("export", "model.ckpt", "--out=detector")

    @export_network.register(OwnTask)
    def export_own(task, data, trained_on):
        settings = WindowSettings(data.preprocessing_at(360), data.window, data.scheme.names, 1)
        return settings, to_onnx(task.network, [(2, *settings.inputs.shape(1, 360))], free_axes=[0])

    pvc("export", "model.ckpt", "--out=detector")
    assert DetectorFolder.read(Path("detector")).classifier.experiment == "model"
