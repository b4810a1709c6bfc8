"""From the folds of a cross-validation to pooled scores, a calibration and an ensemble, for each kind of task."""

import csv
import json
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import torch
from sklearn import metrics

import pvc_lightning
from pvc_lightning.cli import main
from pvc_lightning.databases import open_database
from pvc_lightning.detection.detector_folder import DetectorFolder
from pvc_lightning.errors import InputWarning
from pvc_lightning.runs._outputs_file import read_outputs
from pvc_lightning.runs._pooling import pooled_metric
from pvc_lightning.scoring._calibration import call_beats

pytestmark = [
    pytest.mark.usefixtures("simulated_data"),
    pytest.mark.filterwarnings("ignore:the .* threshold of .* rests on", "ignore:the temperature of"),
]

FOLDS = [
    "--data.split=KFold",
    "--data.split.database=simulated",
    "--data.split.folds=2",
    "--trainer.callbacks=null",
]
FOLDS += ["--data.split.test_share=0.25", "--trainer.max_epochs=1", "--trainer.accelerator=cpu"]
PLAIN = ["--data.stress=false", "--data.augmentations=[]"]
TASKS = {
    "classifier": [f"--config={Path(__file__).parents[1] / 'tiny.yaml'}"],
    "sequence": [
        "--config=template_net/demo",
        "--data.steps=12",
        "--data.batch_size=2",
        "--data.finder=shipped",
        *PLAIN,
    ],
    "localiser": [
        "--config=qrs_finder/demo",
        "--model.network.dilations=[1]",
        "--model.optimizer.lr=0.05",
        "--data.steps=25",
        "--data.window_s=8",
        *PLAIN,
    ],
}
LABELS = {"classifier": "V", "sequence": "V", "localiser": "QRS"}


@pytest.fixture(scope="module")
def trained(simulated_root, tmp_path_factory):
    root = tmp_path_factory.mktemp("folds")

    def train(task):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("PVC_DATA", str(simulated_root))
            for fold in range(2) if not (root / task).exists() else ():
                options = [
                    *TASKS[task],
                    *FOLDS,
                    f"--data.split.fold={fold}",
                    f"--run_dir={root / task / str(fold)}",
                ]
                assert main(["fit", *options]) == 0
        return root / task

    return train


@pytest.fixture(params=TASKS)
def label(request, trained, pvc):
    """Copies two folds of a task to ``folds``, and gives the class to look at."""
    shutil.copytree(trained(request.param), "folds")
    return LABELS[request.param]


@pytest.fixture
def classifier(trained, pvc):
    shutil.copytree(trained("classifier"), "folds")


def read(path):
    return json.loads(Path(path).read_bytes())


def read_table(text):
    return list(csv.DictReader(text.splitlines()))


def only(pattern):
    (path,) = Path().glob(pattern)
    return path


def test_folds_pool_into_one_score_and_one_table_of_predictions(label, pvc):
    options = ["--split=val", "--format=csv", "--classes", label, "--predictions=beats.csv"]
    (row,) = read_table(pvc("compare", "folds", *options).out)
    beats = read_table(Path("beats.csv").read_text())
    truth, called = (np.array([beat[column] == label for beat in beats]) for column in ("reference", "label"))
    assert (row["runs"], row["seeds"], row["patients"]) == ("2", "1", "9")
    assert float(row["f1"]) == pytest.approx(metrics.f1_score(truth, called))
    assert float(row["f1_low"]) <= float(row["f1"]) <= float(row["f1_high"])
    assert set(
        Counter(patient for patient, _ in {(beat["patient"], beat["fold"]) for beat in beats}).values()
    ) == {1}
    files = sorted(Path("folds").glob("*/validation.json"))
    assert (
        pooled_metric(files, f"val/{label}/f1")
        == pooled_metric(files, f"val/simulated/{label}/f1")
        == float(row["f1"])
    )
    assert pooled_metric(files, "val/loss") == pytest.approx(
        np.mean([read(file)["scalars"]["loss"] for file in files])
    )


def test_a_calibration_makes_the_calls_that_it_was_fitted_for_and_only_when_asked(label, pvc):
    own = Path("folds/0/validation.json").read_bytes()
    printed = pvc("calibrate", "folds", "--sensitivity", f"{label}=0.6").out
    fitted = read("folds/0/calibration.json")
    odds = (fitted["thresholds"][label] / (1 - fitted["thresholds"][label])) ** fitted["temperature"]
    assert f"{odds / (1 + odds):.3g}" in printed.split()
    assert fitted == read("folds/1/calibration.json")
    assert len(fitted["fitted_on"]["patients"]) == 9
    for fold in "01":
        assert "calibrated for" in pvc("validate", f"--run_dir=folds/{fold}", "--calibrated").out
    before, after = (read_outputs(only(f"folds/0/validation{name}.json")) for name in ("", "-calibrated-*"))
    thresholds = {name: own for name, own in fitted["thresholds"].items() if own}
    np.testing.assert_array_equal(after.calls, call_beats(before, fitted["temperature"], thresholds))
    np.testing.assert_allclose(after.logits, before.logits / fitted["temperature"], rtol=1e-4, atol=1e-4)
    outcome = pvc("compare", "folds", "--split=val", "--calibrated", "--format=csv", "--classes", label)
    (rescored,) = read_table(outcome.out)
    assert 0.6 <= float(rescored["se"]) < 0.7
    files = Path("folds").glob("*/validation-calibrated-*.json")
    (scored,) = read_table(pvc("compare", *files, "--split=val", "--format=csv", "--classes", label).out)
    for column in ("se", "ppv", "f1_low", "auprc"):
        assert float(rescored[column]) == pytest.approx(float(scored[column]), abs=1e-3)
    assert "fitted on these same validation patients" in outcome.err
    assert Path("folds/0/validation.json").read_bytes() == own


def test_an_ensemble_gives_the_mean_of_its_members_and_has_seen_all_their_patients(label, pvc, refused):
    pvc("ensemble", "folds", "--out=joined")
    pvc("test", "--run_dir=joined")
    joined, *members = (
        pvc_lightning.load_run(run).task for run in ("joined/checkpoints/best.ckpt", "folds/0", "folds/1")
    )
    for own, member in zip(joined.network.members, members, strict=True):
        torch.testing.assert_close(own.state_dict(), member.network.state_dict())
    results = read("joined/results.json")
    assert results["name"].endswith("ensemble of 2")
    assert results["training"]["parameters"] == 2 * read("folds/0/validation.json")["training"]["parameters"]
    assert len(results["records"]["train"]["simulated"]) == 9
    assert results["test"]["simulated"][label]["auprc"] > 0.5
    assert "has trained on the patient of" in refused("validate", "--run_dir=joined")


def test_a_calibrated_ensemble_is_exported_with_the_calls_of_its_test(classifier, pvc):
    pvc("ensemble", "folds", "--out=joined")
    assert "finished training already" in pvc("fit", "--run_dir=joined").out
    pvc("calibrate", "folds", "--sensitivity=0.5", "--for", "joined")
    for run, flags in (("folds/0", []), ("folds/1", []), ("joined", []), ("joined", ["--calibrated"])):
        pvc("test", f"--run_dir={run}", *flags)
    *members, plain = (read_outputs(Path(run, "results.json")) for run in ("folds/0", "folds/1", "joined"))
    np.testing.assert_allclose(plain.logits, np.mean([each.logits for each in members], axis=0), atol=1e-4)

    pvc("export", "joined", "--calibrated", "--out=detector")
    assert "calibrated for V Se 50%" in DetectorFolder.read(Path("detector")).classifier.experiment
    path = only("joined/results-calibrated-*.json")
    assert read(path)["calibration"] == read("joined/calibration.json")
    tested = read_outputs(path)
    record = open_database("simulated").read_record(tested.records[0][1])
    found = (pvc_lightning.detect(record.signal[0], record.fs, "detector").labels == "V").sum()
    calibrated, uncalibrated = ((each.calls[each.record_numbers == 0] == 1).sum() for each in (tested, plain))
    assert abs(found - calibrated) < abs(found - uncalibrated)


def test_a_test_gives_intervals_over_its_patients_and_names_the_commit(classifier, pvc):
    printed = pvc("test", "--run_dir=folds/0").out
    results = read("folds/0/results.json")
    low, high = results["intervals"]["simulated"]["V"]["f1"]
    assert f"({100 * low:.1f}–{100 * high:.1f})" in printed
    (row,) = read_table(pvc("compare", "folds/0", "--format=csv", "--classes", "V").out)
    assert (float(row["f1_low"]), float(row["f1_high"])) == pytest.approx((low, high))
    assert len(set(results["patients"]["simulated"].values())) == 3
    is_clone = (Path(pvc_lightning.__file__).parents[1] / ".git").exists()
    assert not is_clone or len(results["versions"]["commit"].removesuffix("-dirty")) == 40


def test_a_calibration_never_reaches_its_own_patients_in_a_test(classifier, pvc, refused):
    pvc("calibrate", "folds")
    fitted = read("folds/0/calibration.json")
    fitted["fitted_on"]["records"] = read("folds/0/validation.json")["records"]["test"]
    Path("folds/0/calibration.json").write_text(json.dumps(fitted))
    assert "was fitted on the patient of" in refused("test", "--run_dir=folds/0", "--calibrated")
    pvc("test", "--run_dir=folds/0")
    assert "was fitted on the patient of" in refused("compare", "folds/0", "--calibrated")

    # As when the test fold rotates.
    results = read("folds/1/validation.json")
    results["records"]["test"] = read("folds/0/validation.json")["records"]["val"]
    Path("folds/1/validation.json").write_text(json.dumps(results))
    pvc("calibrate", "folds")
    assert read("folds/1/calibration.json")["fitted_on"]["records"] == results["records"]["val"]


def test_a_finished_run_without_validation_scores_gets_the_same_again(classifier, pvc):
    scores = read("folds/0/validation.json")["val"]
    Path("folds/0/validation.json").unlink()
    pvc("fit", "--run_dir=folds/0")
    assert read("folds/0/validation.json")["val"] == scores
    with pytest.warns(InputWarning, match="has 1 of its 2 folds"):
        pvc("compare", "folds/0", "--split=val")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["calibrate", "folds", "--sensitivity=95"], "such as 0.95"),
        (["calibrate", "folds", "--sensitivity=S=0.9"], "choose among V"),
        (["calibrate", "folds", "--for", "other"], "in data.batch_size"),
        (["test", "--run_dir=folds/0", "--calibrated"], "fit one with pvc calibrate"),
        (["export", "folds/0", "--calibrated", "--out=x"], "fit one with pvc calibrate"),
        (["compare", "folds"], "with --split val"),
        (["ensemble", "folds/0", "--out=x"], "two or more runs"),
        (["ensemble", "folds", "other", "--out=x"], "in data.batch_size"),
        (["ensemble", "folds", "--out=other"], "holds a run already"),
    ],
)
def test_mistakes(arguments, message, classifier, refused):
    config = shutil.copytree("folds/0", "other") / Path("config.yaml")
    config.write_text(config.read_text().replace("batch_size: 32", "batch_size: 8"))
    assert message in refused(*arguments)
    assert not list(Path().glob("**/calibration.json"))
