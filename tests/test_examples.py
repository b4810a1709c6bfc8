"""The examples run as their own words say, on simulated records."""

import json
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import edfio
import numpy as np
import pytest

import pvc_lightning
from pvc_lightning.databases import open_database
from pvc_lightning.ecg.simulator import simulate_ecg
from pvc_lightning.io import open_leads
from pvc_lightning.review._edits import Check, group_by_label
from pvc_lightning.review._files import ReviewFiles
from pvc_lightning.review._stored import StoredReview
from pvc_lightning.tasks import Task
from tests.stock import HINTS

EXAMPLES = Path(__file__).parents[1] / "examples"
pytestmark = [pytest.mark.usefixtures("simulated_data"), pytest.mark.filterwarnings(HINTS)]


def pvcs_found_by(detector, results):
    record = open_database("simulated").read_record(results["records"]["test"]["simulated"][0])
    return (pvc_lightning.detect(record.signal[0], record.fs, detector).labels == "V").sum()


def test_plain_lightning_gives_a_checkpoint_that_the_command_tests_and_exports(pvc):
    names = runpy.run_path(str(EXAMPLES / "plain_lightning.py"))
    checkpoint, counts = names["best"].best_model_path, names["task"].evaluation.overall["V"].counts
    references = np.concatenate([batch.references for batch in names["batches"]])
    assert ((names["labels"] == "V") & (references == "V")).sum() == counts.tp
    assert counts.f1 > 0.8

    pvc("test", "--ckpt_path", checkpoint)
    (path,) = Path("runs").glob("best-*/results*.json")
    results = json.loads(path.read_text())
    assert results["test"]["simulated"]["V"]["f1"] == counts.f1
    assert results["settings"]["model.optimizer.lr"] == 0.01
    assert results["training"]["seconds"] is None
    pvc("export", checkpoint, "--out", "detector")
    assert pvcs_found_by("detector", results) > 0


def test_a_network_in_the_current_folder_trains_tests_and_exports(pvc, refused, monkeypatch):
    for path in EXAMPLES.glob("own_network.*"):
        shutil.copy(path, ".")
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry not in ("", ".")])
    pvc("fit", "--config=own_network.yaml", "--run_dir=run", "--config=overlays/no_figures")
    pvc(
        "test",
        "--run_dir=run",
        "--trainer.callbacks+=GradCAM",
        "--trainer.callbacks.per_class=1",
        "--trainer.callbacks.mean_beats=0",
    )
    assert Path("run/figures/test/grad_cam.png").exists()
    pvc("export", "run", "--out", "detector")
    assert pvcs_found_by("detector", json.loads(Path("run/results.json").read_text())) > 0
    assert Task.load_from_checkpoint("run/checkpoints/best.ckpt").network.head.in_features == 24

    # A checkpoint alone has no say in what is imported.
    del sys.modules["own_network"]
    assert "--trust own_network" in refused("predict", "--ckpt_path=run/checkpoints/last.ckpt")
    assert "own_network" not in sys.modules
    pvc("predict", "--ckpt_path=run/checkpoints/last.ckpt", "--trust=own_network")
    del sys.modules["own_network"]


def test_own_patients_are_labelled_corrected_and_learnt_from(pvc, monkeypatch):
    """The correction calls every S beat V, which the shipped detector must be taught."""
    Path("study").mkdir()
    for seed in range(1, 7):
        record, _ = simulate_ecg(60, 250, seed=seed)
        edfio.Edf([edfio.EdfSignal(record.signal[0], 250, label="ECG")]).write(f"study/p{seed}.edf")
    script = (EXAMPLES / "own_patients.sh").read_text().splitlines()
    label, tune, *rest = (shlex.split(line)[1:] for line in script if line.startswith("pvc "))

    monkeypatch.setattr("pvc_lightning.cli.review.serve", lambda *_: None)
    pvc(*label, "--no_browser")
    for file in Path("study").glob("*.edf"):
        with StoredReview(ReviewFiles(file.with_suffix("")), file.stem, open_leads(file)) as review:
            found = review.state.detection
            beats = group_by_label(found.samples, np.where(found.labels == "S", "V", found.labels))
            review.apply(Check(0, found.n_samples, beats, {}))
            review.update_outputs()
    brief = ["--data.steps=40", "--data.batch_size=4", "--data.num_workers=0", "--data.augmentations=[]"]
    pvc(*tune, *brief, "--model.optimizer.lr=0.005", "--config=overlays/no_figures")
    for command in rest:
        pvc(*command)
    assert (pvc_lightning.detect(record.signal[0], 250).labels == "S").any()
    for scores in json.loads(Path("scores.json").read_text())["records"].values():
        assert scores["V"]["f1"] > 0.9
