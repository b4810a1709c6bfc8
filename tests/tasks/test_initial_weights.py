"""Starting from trained weights, whose patients then count as seen."""

from dataclasses import replace
from pathlib import Path

import pytest
import torch
from lightning.pytorch.callbacks import ModelCheckpoint

from pvc_lightning import InputError, InputWarning
from pvc_lightning.data import FeatureDataModule
from pvc_lightning.databases import CrossDatabase, Database
from pvc_lightning.databases.partition import DatabaseRecord, Partition
from pvc_lightning.detection.detector_folder import SHIPPED, DetectorFolder
from pvc_lightning.export import export_stage
from pvc_lightning.networks import FeatureCNN, QRSFinder, ResNet
from pvc_lightning.runs.seen_patients import SeenPatients
from pvc_lightning.tasks import init_from
from pvc_lightning.tasks.initial_weights import weights_of
from tests.stock import HINTS, beats, fit, heatmaps, sequences, split_of, trainer

pytestmark = [pytest.mark.usefixtures("simulated_data", "pvc"), pytest.mark.filterwarnings(HINTS)]


@pytest.fixture(autouse=True)
def no_onnx(monkeypatch):
    monkeypatch.setattr("pvc_lightning.export.stages.to_onnx", lambda *_, **__: b"")


def write_detector(folder, classifier=None, **finder):
    shipped = DetectorFolder.read(SHIPPED)
    stages = replace(shipped.finder, **{"weights": None} | finder), classifier
    DetectorFolder(stages[0], stages[1] or replace(shipped.classifier, weights=None)).write(Path(folder))


def tuned_from(source, **split):
    task, data = beats(split=split_of(**split))
    init_from(task, source)
    fit(task, data, "tuned.ckpt")
    return task, data


def test_patients_stay_seen_through_every_run_and_detector_that_follows():
    fit(*beats())
    tuned_from("model.ckpt")  # Those who only validated may do so again.
    task, data = tuned_from("model.ckpt", train=[5, 6], val=[7], test=[3])
    stage = export_stage(task, data, "tuned", {"simulated": ("sim005", "sim006", "sim007")})
    assert [int(name[3:]) for name in stage.trained_on["simulated"]] == [0, 1, 2, 5, 6, 7]
    write_detector("detector", stage)
    for val, test, remedy in (
        ([0], [3], "sim000; validate"),
        ([9], [2], "sim002; test"),
        ([9], [5], "sim005; test"),
    ):
        with pytest.raises(InputError, match=f"has trained on the patient of simulated/{remedy}"):
            tuned_from("detector", train=[8], val=val, test=test)


def test_a_published_split_excuses_only_its_own_shared_patient():
    def part(name, *records, standard=False):
        return tuple(
            DatabaseRecord(Database(name, Path(name), records), record, standard) for record in records
        )

    def leaks(seen_patients, *tested):
        return list(map(str, seen_patients.leaks(Partition((), (), part(*tested)), "test")))

    halves = SeenPatients.of_partition(
        Partition(part("mitdb", "201", "114", standard=True), (), part("mitdb", "202", standard=True))
    )
    assert leaks(halves, "mitdb", "201", "202") == ["mitdb/201"]
    assert leaks(halves, "qtdb", "sel114", "sel100") == ["qtdb/sel114"]
    assert leaks(SeenPatients.of_partition(Partition(part("mitdb", "201"), (), ())), "mitdb", "202")


def test_a_finders_patients_are_warned_of_and_exported():
    write_detector("finder", trained_on={"simulated": ("sim003", "sim009")})
    task, data = sequences(finder="finder")
    for action in (used := trainer(enable_checkpointing=False)).fit, used.test:
        with pytest.warns(InputWarning, match="data.finder has trained on the patient of simulated/sim003"):
            action(task, data)
    assert {"sim000", "sim003", "sim009"} <= {*export_stage(task, data, "it", {}).trained_on["simulated"]}


def test_trained_weights_keep_the_scaling_of_their_features():
    first, data = beats(FeatureCNN(width=2), FeatureDataModule)
    fit(first, data)
    task, data = beats(FeatureCNN(width=2), FeatureDataModule, CrossDatabase("svdb", "mitdb"))
    init_from(task, "model.ckpt")
    fit(task, data)
    assert torch.equal(task.network.span, first.network.span)


def test_weights_that_are_missing_damaged_or_of_another_network_get_one_line():
    task = heatmaps()[0]
    write_detector("released")
    write_detector("mixed", weights=weights_of(task).to_bytes())
    write_detector("damaged", weights=weights_of(task).to_bytes()[:-99])
    for source, message in [
        ("released", "ONNX networks only"),
        ("mixed", "for its finder, set model.network to .*QRSFinder; its classifier has no weights"),
        ("damaged", "are damaged"),
        ("nowhere", "is no trained run"),
    ]:
        with pytest.raises(InputError, match=message):
            init_from(beats(ResNet(n_blocks=1))[0], source)
    with pytest.warns(InputWarning, match=r"set model\.network\.dilations to \[1\]"):
        init_from(heatmaps(QRSFinder(1, width=8, dilations=[2]))[0], "mixed")
    write_detector("mixed")
    assert not list(Path("mixed").glob("*.npz"))


@pytest.mark.filterwarnings("ignore:Checkpoint directory")
def test_fine_tuning_ends_between_the_initial_and_the_tuned_weights_also_after_a_resume():
    def train(keep_initial, source=None, resume=None):
        task, data = sequences()
        task.keep_initial = keep_initial
        if source and not resume:
            init_from(task, source)
        saving = ModelCheckpoint(f"{keep_initial}-{source}", "{epoch}", save_top_k=-1)
        trainer(2, callbacks=[saving]).fit(task, data, ckpt_path=resume)
        return torch.cat([each.detach().flatten() for each in task.parameters()])

    initial = train(None)
    assert torch.equal(train(0.25), initial), "random weights are not worth keeping"
    Path("None-None/epoch=1.ckpt").rename("first.ckpt")
    tuned, averaged = train(None, "first.ckpt"), train(0.25, "first.ckpt")
    assert (tuned - initial).abs().max() > 1e-3
    torch.testing.assert_close(averaged, 0.25 * initial + 0.75 * tuned)
    assert torch.equal(train(0.25, "first.ckpt", resume="0.25-first.ckpt/epoch=0.ckpt"), averaged)
