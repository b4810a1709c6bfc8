"""From two short training runs to a detector that labels a patient whom neither has seen."""

import csv
import json

import numpy as np
import pytest
import torch

from pvc_lightning import detect
from pvc_lightning.cli import main
from pvc_lightning.databases.opening import open_database
from pvc_lightning.detection.detector_folder import SHIPPED, DetectorFolder
from pvc_lightning.detection.stages.onnx_network import OnnxNetwork
from pvc_lightning.ecg.inputs.beat_context import N_FEATURES, N_WAVES, WINDOW
from pvc_lightning.loading.stored_run import load_run
from pvc_lightning.scoring.matching import match_beats


@pytest.fixture(scope="module")
def trained(tmp_path_factory, simulated_root):
    root = tmp_path_factory.mktemp("trained")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PVC_DATA", str(simulated_root))
        patch.setenv("PL_GLOBAL_SEED", "0")
        for name in ("qrs_finder", "template_net"):
            quick = ["--trainer.max_epochs=1", "--trainer.logger=false", "--trainer.callbacks=null"]
            assert main(["fit", "--config", f"{name}/demo", "--run_dir", str(root / name), *quick]) == 0
        assert (
            main(
                [
                    "export",
                    str(root / "template_net"),
                    str(root / "qrs_finder"),
                    "--out",
                    str(root / "detector"),
                ]
            )
            == 0
        )
    return root


def test_onnx_gives_what_torch_does_at_any_size(trained):
    folder = DetectorFolder.read(trained / "detector")
    finder, classifier = (
        load_run(trained / name)[0].requires_grad_(False) for name in ("qrs_finder", "template_net")
    )
    torch.manual_seed(0)
    for samples in (1, 8, 4001):
        signal = torch.randn(1, 1, samples)
        np.testing.assert_allclose(
            OnnxNetwork(folder.finder.onnx)(signal.numpy()), finder(signal).sigmoid(), atol=1e-4
        )
    for shape in [(1, 1), (1, 3), (5, 128)]:
        inputs = torch.randn(*shape, N_WAVES, WINDOW), torch.randn(*shape, N_FEATURES)
        exported = OnnxNetwork(folder.classifier.onnx)(*(item.numpy() for item in inputs))
        np.testing.assert_allclose(exported, classifier(*inputs), atol=1e-3)


def test_the_detector_labels_new_patients_and_lists_those_that_it_has_seen(trained, simulated_data):
    database, seen = open_database("simulated"), DetectorFolder.read(trained / "detector").trained_on
    unseen = sorted(set(database.records) - set(seen["simulated"]))
    assert (list(seen), len(unseen)) == (["simulated"], 3)
    for name in unseen:
        record, reference = database.read_record(name), database.read_annotations(name).beats
        detection = detect(record.signal[0], record.fs, trained / "detector")
        matches = match_beats(reference.samples, detection.samples, 0.15 * record.fs)
        assert len(matches.missed) + len(matches.extra) <= 2
        assert np.mean(detection.labels[matches.test] == reference.classes[matches.reference]) > 0.9


@pytest.mark.parametrize(("run", "names"), [("qrs_finder", ["QRS"]), ("template_net", ["N", "S", "V"])])
def test_scores_and_predictions_cover_the_test_patients_beats(trained, simulated_data, pvc, run, names):
    for command in ("test", "predict"):
        pvc(command, "--config", trained / run / "config.yaml")
    results = json.loads((trained / run / "results.json").read_text())
    database, scores = open_database("simulated"), results["test"]["simulated"]
    references = {
        name: database.read_annotations(name).beats for name in results["records"]["test"]["simulated"]
    }
    assert sum(scores[name]["tp"] + scores[name]["fn"] for name in names) == sum(
        map(len, references.values())
    )
    with (trained / run / "predictions.csv").open() as file:
        rows = list(csv.DictReader(file))
    hits = sum(
        len(
            match_beats(beats.samples, [int(row["sample"]) for row in rows if row["record"] == name], 54).test
        )
        for name, beats in references.items()
    )
    assert hits == pytest.approx(sum(map(len, references.values())), abs=2)


def test_one_run_is_paired_with_the_shipped_stage(trained, pvc, refused, tmp_path):
    shipped = DetectorFolder.read(SHIPPED)
    shipped.write(tmp_path / "mixed")
    assert "--replace" in refused("export", trained / "qrs_finder", "--out", "mixed")
    assert "as shipped" in pvc("export", trained / "qrs_finder", "--out", "mixed", "--replace").out
    mixed = DetectorFolder.read(tmp_path / "mixed")
    assert (mixed.finder.experiment, mixed.classifier) == ("qrs_finder/demo", shipped.classifier)
    assert set(mixed.trained_on) == {"simulated", *shipped.trained_on}


def test_training_starts_from_the_stage_of_a_detector_that_fits(
    trained, simulated_data, pvc, refused, monkeypatch
):
    monkeypatch.setattr("pvc_lightning.tasks.initial_weights.SHIPPED", trained / "detector")
    still = [
        "--init_from=shipped",
        "--model.optimizer.lr=1e-12",
        "--trainer.max_steps=1",
        "--data.stress=false",
    ]
    for name in ("qrs_finder", "template_net"):
        pvc("fit", "--config", f"{name}/demo", *still, "--run_dir", name)
        torch.testing.assert_close(*(load_run(run).task.state_dict() for run in (name, trained / name)))
    line = refused("fit", "--config=template_net/demo", *still, "--model.network.width=24")
    assert "for its classifier, set model.network.width to" in line
    assert "has trained on the patient" in refused(
        "fit", "--config=template_net/demo", *still, "--data.split.seed=1"
    )


def test_mistakes_are_refused_and_write_nothing(trained, refused, tmp_path):
    run = trained / "qrs_finder"
    assert "pvc fit" in refused("export", "nowhere", "--out", "out")
    assert "two stages" in refused("export", run, run, run, "--out", "out")
    assert "is a file" in refused("export", run, "--out", run / "config.yaml")
    assert not (tmp_path / "out").exists()
