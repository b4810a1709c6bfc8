"""The examples run as their own words say, on simulated records."""

import json
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import pvc_lightning
from pvc_lightning.databases import open_database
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
    pvc("test", "--run_dir=run", "--trainer.callbacks+=GradCAM", "--trainer.callbacks.per_class=1")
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
