import csv
import json
from pathlib import Path

import numpy as np
import pytest
import torch

from pvc_lightning.cli.lightning_cli import RunCLI
from pvc_lightning.data.augmentations.basic import CircularShift, SignalPool, Sometimes
from pvc_lightning.data.datasets.excerpts import Excerpt
from pvc_lightning.errors import InputError
from pvc_lightning.io.formats.wfdb_annotations import read_annotations
from pvc_lightning.tasks.heatmap import HeatmapTask
from tests.cpsc_layouts import write_cpsc2018

pytestmark = pytest.mark.usefixtures("simulated_data")
SMALL = ["--model.network.widths=[8,8]", "--config=overlays/no_figures"]
ONE_STEP = ["--trainer.max_epochs=1", "--data.steps=1", "--data.batch_size=4"]


def built(config, *options):
    cli = RunCLI(
        ["fit", "--config", config, "--run_dir=unused", *SMALL, "--data.batch_size=6", *options],
        execute=False,
    )
    cli.model.trainer, cli.trainer.datamodule = cli.trainer, cli.datamodule
    return cli.model, cli.datamodule.training_batch(np.random.default_rng(0))


def results_of(run):
    return json.loads(Path(run, "results.json").read_text())


@pytest.mark.parametrize(
    "case", [["gaussian/cpsc2018"], ["mil/cpsc2018"], ["mil/cpsc2018", "--model.network.attention=true"]]
)
def test_padding_reaches_no_loss_maximum_or_attention(case, pvc):
    task, batch = built(*case)
    assert len(set(batch.valid.sum((1, 2)).tolist())) > 1
    assert batch.valid.any(0).all()
    assert not (batch.inputs * ~batch.valid).any()
    clean = task.compute_loss(batch)
    task.network.register_forward_hook(lambda module, inputs, outputs: outputs + 1000 * ~batch.valid)
    assert task.compute_loss(batch) == clean
    task.network.register_forward_hook(lambda module, inputs, outputs: outputs + batch.valid)
    assert task.compute_loss(batch) != clean


def test_mil_learns_from_labels_alone(pvc):
    task, batch = built("mil/max_pooling")
    assert batch.labels.tolist() == (batch.targets.amax(2) > 0.99).tolist()
    assert task.compute_loss(batch._replace(targets=None)) != task.compute_loss(
        batch._replace(labels=~batch.labels)
    )


def test_each_map_takes_its_own_threshold(pvc):
    task, _ = built("mil/context", "--model.thresholds.v=0.03", "--data.noise=null")
    task.setup("test")
    assert [picker.threshold for picker in task.pickers] == [0.03, 0.6]
    assert task._lowest_height == 0.03
    with pytest.raises(InputError, match="names PVC"):
        HeatmapTask(task.network, task.peaks, thresholds={"pvc": 0.5})


def test_attention_pooling_worked_on_paper(pvc):
    task, _ = built("mil/attention")
    # Logits of 4, 0 and 8 under weights of 1/4, 3/4 and, being padding, none.
    outputs = torch.tensor([[[4.0, 0, 8], [0, np.log(3), 9]]], dtype=torch.float32)
    assert task.pool(outputs, torch.tensor([[[True, True, False]]])).item() == pytest.approx(1)
    heights = task.activation()(outputs[..., :2])
    assert heights[0, 0].tolist() == pytest.approx(torch.tensor(1.0).sigmoid().item() * np.array([1 / 3, 1]))


def test_a_circular_shift_moves_the_labels_with_the_signal():
    signal = np.zeros((2, 100), np.float32)
    signal[:, [10, 50, 90]] = [1, 2, 3]
    excerpt, rng = (
        Excerpt(signal, 100, np.array([10.0, 50, 90]), np.array([0, 1, 2])),
        np.random.default_rng(0),
    )
    shifted = [Sometimes(CircularShift(), 0.8)(excerpt, rng, SignalPool([])) for _ in range(200)]
    for one in shifted:
        assert (one.signal[1, one.positions.astype(int)] == one.classes + 1).all()
        assert (np.diff(one.positions) > 0).all()
    assert np.mean([one is excerpt for one in shifted]) == pytest.approx(0.2, abs=0.07)


def test_a_unet_learns_and_its_tuned_picker_travels_with_the_checkpoint(pvc, simulated_data):
    options = [
        "--data.split.database=simulated",
        "--data.window_s=4",
        "--data.batch_size=8",
        "--data.steps=60",
    ]
    # No output reaches this threshold, so only a tuned picker finds anything.
    options += ["--model.optimizer.lr=0.01", "--model.peaks.threshold=5", "--trainer.max_epochs=1"]
    pvc("fit", "--config=rpeak_unet/mitdb", *SMALL, *options, "--run_dir=run")
    pvc("test", "--run_dir=run", "--trainer.callbacks+=pvc_lightning.callbacks.event_plot.EventPlot")
    pvc("predict", "--run_dir=run")
    results = results_of("run")
    counts, records = results["test"]["simulated"]["QRS"], results["records"]["test"]["simulated"]
    assert counts["f1"] > 0.9
    assert counts["tp"] + counts["fn"] == sum(
        len(read_annotations(simulated_data / "simulated" / r).beats) for r in records
    )
    assert results["within_30_ms"]["simulated"]["QRS"]["tp"] <= counts["tp"]
    assert 0.5 < results["scalars"]["simulated/pvc_recall"] <= 1
    assert [results["peak_picking"]["QRS"]] == torch.load("run/checkpoints/best.ckpt", weights_only=True)[
        "pickers"
    ]
    assert len(Path("run/predictions.csv").read_text().splitlines()) - 1 == counts["tp"] + counts["fp"]
    with Path("run/figures/test/events.csv").open() as file:
        found = [row for row in csv.DictReader(file) if row["outcome"] == "Found"]
    assert len(found) > 10
    for row in found:
        assert (
            np.abs(
                read_annotations(simulated_data / row["record"]).beats.samples / 360 - float(row["time_s"])
            ).min()
            < 0.101
        )


def test_where_normal_beats_are_not_marked_only_recall_on_pvcs_is_scored(pvc, refused):
    pvc("fit", "--config=rpeak_unet/mitdb_to_cpsc2020", *SMALL, *ONE_STEP, "--run_dir=run")
    pvc("test", "--run_dir=run")
    assert results_of("run")["test"] == {"cpsc2020": {}}
    assert "cpsc2020/pvc_recall" in results_of("run")["scalars"]
    assert "marks no normal beats" in refused(
        "fit", "--config=rpeak_unet/mitdb", "--data.split.database=cpsc2020", "--data.split.folds=2"
    )


def test_gaussian_regression_needs_positions(refused, tmp_path):
    write_cpsc2018(tmp_path / "labels", positions=False)
    assert "use a mil config" in refused("fit", "--config=gaussian/cpsc2018", "--data.split.database=labels")


def test_mil_refuses_a_loss_that_it_would_not_use(refused):
    assert "set model.loss to cross_entropy" in refused("fit", "--config=mil/max_pooling", "--model.loss=mse")


def test_mil_trains_on_the_real_cpsc_records(pvc, real_data):
    folder = real_data("cpsc2018")
    pvc("fit", "--config=mil/cpsc2018", *SMALL, *ONE_STEP, f"--data.split.database={folder}", "--run_dir=run")
    pvc("test", "--run_dir=run")
    results = results_of("run")
    labelled = [
        r for r in results["records"]["test"]["cpsc2018"] if "#Dx: PVC" in (folder / f"{r}.hea").read_text()
    ]
    pvcs = results["test"]["cpsc2018"]["V"]
    assert pvcs["tp"] + pvcs["fn"] == len(labelled) > 0
    assert "holds such a beat" in results["scored"]["test"]
