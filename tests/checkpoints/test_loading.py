"""A checkpoint builds its task again, and nothing else."""

import sys
from functools import partial
from pathlib import Path

import pytest
import torch
from torch import nn

from pvc_lightning import InputError, load_run
from pvc_lightning.checkpoints.description import describe, why_unsaved
from pvc_lightning.checkpoints.rebuilding import rebuild
from pvc_lightning.cli.lightning_cli import RunCLI
from pvc_lightning.data import ECGDataModule
from pvc_lightning.databases import InterPatient
from pvc_lightning.networks import ResNet
from pvc_lightning.tasks import BeatTask, HeatmapTask, Task
from tests.stock import HINTS, beats, fit, heatmaps, sequences, split_of, trainer

pytestmark = [pytest.mark.usefixtures("simulated_data", "pvc"), pytest.mark.filterwarnings(HINTS)]


class Scaled(nn.Module):
    """It keeps one argument under its own name, and one under another."""

    def __init__(self, width=2, gain=1.0):
        super().__init__()
        self.width, self._factor = width, gain
        self.lstm = nn.LSTM(64, width)

    def forward(self, windows):
        return self._factor * self.lstm(windows.transpose(0, 1))[0][0, :, :2]


def edit(change):
    checkpoint = torch.load("model.ckpt", weights_only=True)
    change(checkpoint)
    torch.save(checkpoint, "edited.ckpt")
    return "edited.ckpt"


@pytest.mark.parametrize("build", [beats, partial(heatmaps, tuning_trials=2), sequences])
def test_a_loaded_run_predicts_what_the_trained_one_does(build, pvc):
    task, data = build()
    expected = fit(task, data).predict(task, data)
    state = torch.get_rng_state()
    loaded, own_data, _ = load_run("model.ckpt")
    assert torch.equal(torch.get_rng_state(), state)
    assert (type(loaded), loaded.seen_patients) == (type(task), task.seen_patients)
    found = trainer().predict(loaded, own_data)
    rows = [
        [row for each in batches for row in zip(each.records, each.samples, each.labels, strict=True)]
        for batches in (found, expected)
    ]
    pvc("predict", "--ckpt_path=model.ckpt", "--run_dir=out")
    table = next(Path("out").glob("predictions*.csv")).read_text(encoding="utf-8-sig").splitlines()[1:]
    assert sorted(rows[0]) == sorted(rows[1])
    assert sorted(",".join(map(str, row)) for row in rows[0]) == sorted(
        ",".join(line.split(",")[:3]) for line in table
    )


@pytest.mark.parametrize("name", ["rpeak_unet/mitdb", "vgg/context"])
def test_what_a_config_builds_is_described_whole(name):
    cli = RunCLI(["fit", f"--config={name}", "--run_dir=unused"], execute=False)
    for built, kind in ((cli.model, Task), (cli.datamodule, ECGDataModule)):
        assert why_unsaved(description := describe(built)) is None
        assert describe(rebuild(description, kind, "it")) == description
    assert "Unsaved" not in str(describe(cli.model))


def test_a_plain_network_is_built_again_only_where_its_arguments_are_certain(capsys):
    fit(*beats(Scaled(width=3)))
    assert BeatTask.load_from_checkpoint("model.ckpt").network.width == 3
    fit(*beats(Scaled(gain=2.0)))
    assert capsys.readouterr().out.count("will need the network passed in") == 1
    with pytest.raises(InputError, match=r"cannot build model\.network, since .* Scaled"):
        BeatTask.load_from_checkpoint("model.ckpt")
    assert load_run("model.ckpt", network=Scaled(gain=2.0)).task.seen_patients.trained.records
    with pytest.raises(InputError, match="of another network"):
        BeatTask.load_from_checkpoint("model.ckpt", network=Scaled(width=5))
    with pytest.raises(InputError, match="is of a BeatTask"):
        HeatmapTask.load_from_checkpoint("model.ckpt")


def test_an_optimizer_that_a_function_made_is_not_silently_replaced(pvc):
    task, data = beats(task={"optimizer": lambda parameters: torch.optim.SGD(parameters, 0.1)})
    fit(task, data)
    pvc("test", "--ckpt_path=model.ckpt")
    with pytest.raises(InputError, match="give an optimizer again"):
        fit(Task.load_from_checkpoint("model.ckpt"), data)


def test_a_checkpoint_cannot_have_a_module_imported_or_an_unsuitable_class_built(refused, monkeypatch):
    Path("bystander.py").write_text("class Net: pass")
    monkeypatch.syspath_prepend(".")
    fit(*beats())
    spec = {"class_path": "bystander.Net", "init_args": {}}
    for key, value, message in [
        ("network", spec, "--trust bystander"),
        ("network", "bystander.Net", "not of the type"),
        ("network", {"init_args": {}}, "not of the type"),
        ("optimizer", "bystander.Net", "not of the type"),
        ("network.class_path", "bystander.Net", "damaged"),
        ("network", spec | {"class_path": "torchmetrics.aggregation.SumMetric"}, "--trust torchmetrics"),
        ("network", spec | {"class_path": "pvc_lightning.io.atomic.Path"}, "--trust pathlib"),
        ("network", spec | {"class_path": "pvc_lightning.runs.RunFolder"}, "cannot be a"),
        ("network", spec | {"class_path": "__main__.Net"}, "define Net in a module"),
    ]:
        path = edit(lambda each, new={key: value}: each["config"]["model"]["init_args"].update(new))
        with pytest.raises(InputError, match=message):
            Task.load_from_checkpoint(path)
        assert message in refused("export", path, "--out=detector")
        assert message in refused("test", "--ckpt_path", path)

    split = describe(InterPatient("bystander.Net@simulated"))
    path = edit(lambda checkpoint: checkpoint["config"]["data"]["init_args"].update(split=split))
    assert "--trust bystander" in refused("test", "--ckpt_path", path)

    def as_lightnings_cli_writes(checkpoint):
        del checkpoint["config"]
        instantiator = "lightning.pytorch.cli.instantiate_module"
        checkpoint["hyper_parameters"] = {"_instantiator": instantiator, "thresholds": spec}

    BeatTask.load_from_checkpoint(edit(as_lightnings_cli_writes), network=ResNet(n_blocks=1, width=4))
    tiny = Path(__file__).parents[1] / "tiny.yaml"
    assert "another network" in refused("test", "--config", tiny, "--ckpt_path=edited.ckpt")
    assert "bystander" not in sys.modules


def test_a_checkpoint_of_format_1_needs_its_network_and_still_knows_its_patients():
    def as_released(checkpoint):
        del checkpoint["config"], checkpoint["exposure"], checkpoint["format_version"]

    fit(*beats())
    with pytest.raises(InputError, match="give its run's folder"):
        BeatTask.load_from_checkpoint(edit(as_released))
    task = BeatTask.load_from_checkpoint("edited.ckpt", network=ResNet(n_blocks=1, width=4))
    assert task.seen_patients.trained.records == {"simulated": ("sim000", "sim001")}
    with pytest.raises(InputError, match="has trained on the patient of simulated/sim002"):
        trainer().test(task, beats(split=split_of(val=[3], test=[2]))[1])
