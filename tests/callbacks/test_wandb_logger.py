import csv
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import torch
import wandb
import yaml
from PIL import Image

from pvc_lightning.errors import InputWarning
from tests.callbacks.offline_run import read_offline_runs

TINY = ["--config", Path(__file__).parents[1] / "tiny.yaml"]
CALLBACKS = {
    "class_report": "ClassReport",
    "grad_cam": "GradCAM",
    "occlusion": "Occlusion",
    "lime": "LIME",
    "output_histogram": "OutputHistogram",
    "mistake_gallery": "MistakeGallery",
}
FIGURES = ["class_report", "grad_cam", "occlusion", "lime", "output_histogram", "mistakes"]


def callbacks(*modules, **settings):
    quick = {module: {"per_class": 1, "mean_beats": 0} for module in ("grad_cam", "occlusion", "lime")}
    listed = [
        {
            "class_path": f"pvc_lightning.callbacks.{m}.{CALLBACKS[m]}",
            "init_args": settings | quick.get(m, {}),
        }
        for m in modules
    ]
    return f"--trainer.callbacks={json.dumps(listed)}"


def rows_of(path):
    with Path(path).open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(autouse=True)
def no_login(monkeypatch, simulated_data):
    """As on a new machine: no mode and no key."""
    monkeypatch.delenv("WANDB_MODE")
    yield
    wandb.teardown()


def assert_the_workspace_finds_what_was_logged(*sessions):
    from pvc_lightning.dashboard._workspace import design_workspace

    logged = {key.partition(".")[0] for session in sessions for row in session.history for key in row}
    sections = {each.name: each.panels for each in design_workspace("", "", "", ["V"], [], "").sections}
    wanted = [panel.y[0] for panel in sections["Scores"] + sections["Training"]]
    wanted += [panel.metrics[0] for panel in sections["Test scores"]]
    wanted += [panel.table_name for panel in sections["Patients"] + sections["Mistakes"]]
    wanted += [panel.media_keys[0] for panel in sections["Other figures"]]
    assert set(wanted) <= logged
    files = {key: path for session in sessions for key in logged for path in session.files(key)}
    for chart in sections["Calibration"]:
        table = json.loads(files[chart.query["summaryTable"]["tableKey"]].read_text())
        assert table["columns"] == [chart.chart_fields["x"], chart.chart_fields["y"]]


def test_a_run_reaches_wandb_and_its_folder_whole_and_trains_as_without(pvc):
    brief = [
        *TINY,
        "--trainer.max_epochs=2",
        "--trainer.limit_train_batches=2",
        "--trainer.log_every_n_steps=1",
    ]
    # Windows too short to tell the beats apart, so that there are mistakes to show.
    brief += ["--data.window.length=6", "--data.window.before_share=0"]
    fitted = pvc(
        "fit",
        *brief,
        callbacks(*CALLBACKS, every_n_epochs=1),
        "--wandb.upload_checkpoint=true",
        "--run_dir=run",
    )
    pvc("test", "--run_dir=run")
    assert "wandb sync run/wandb/offline-run-*" in fitted.out
    fit, test = read_offline_runs("run")
    assert fit.run.run_id == test.run.run_id
    assert (fit.run.project, fit.run.run_group, fit.run.display_name) == ("pvc-lightning", "tiny", "run")
    stored = yaml.safe_load(Path("run/config.yaml").read_text())
    assert {key: fit.config.get(key) for key in stored} == stored | {"format_version": None}

    epochs = rows_of("run/metrics.csv")
    for key in ("train/loss", "train/lr", "val/loss", "val/V/se", "val/simulated/V/f1"):
        assert fit.values(key) == pytest.approx([float(epoch[key]) for epoch in epochs])
    assert fit.summary["best/val/loss"] == min(fit.values("val/loss"))
    results = json.loads(Path("run/results.json").read_text())
    assert test.values("test/simulated/V/auprc") == [
        pytest.approx(results["test"]["simulated"]["V"]["auprc"])
    ]
    assert [
        entry.path
        for artifact in fit.artifacts
        if artifact.type == "model"
        for entry in artifact.manifest.contents
    ] == ["best.ckpt"]

    for name in FIGURES:
        local = [*sorted(Path("run/figures/val").glob(f"{name}-*.png")), Path(f"run/figures/test/{name}.png")]
        sent = fit.files(f"val/figures/{name}") + test.files(f"test/figures/{name}")
        assert len(sent) == 3
        for ours, theirs in zip(local, sent, strict=True):
            with Image.open(ours) as one, Image.open(theirs) as other:
                assert one.tobytes() == other.tobytes()
    (table,) = (json.loads(path.read_text()) for path in test.files("test/tables/records"))
    records = [dict(zip(table["columns"], row, strict=True)) for row in table["data"]]
    assert [row["record"] for row in records] == [
        row["record"] for row in rows_of("run/figures/test/records.csv")
    ]
    errors = [row["fp"] + row["fn"] for row in records]
    assert errors == sorted(errors, reverse=True)
    assert sum(errors) == sum(results["test"]["simulated"]["V"][key] for key in ("fp", "fn")) > 0
    assert all(row["reference"] != row["label"] for row in rows_of("run/figures/test/mistakes.csv"))
    assert_the_workspace_finds_what_was_logged(fit, test)
    (patients,) = (json.loads(path.read_text()) for path in test.files("test/tables/patients"))
    assert (
        sum(row[patients["columns"].index("fn")] for row in patients["data"])
        == (results["test"]["simulated"]["V"]["fn"])
    )
    (mistakes,) = (artifact for artifact in test.artifacts if "tablesmistakes" in artifact.name)
    pictures = {Path(entry.local_path).read_bytes() for entry in mistakes.manifest.contents}
    assert {path.read_bytes() for path in Path("run/figures/test/mistakes").iterdir()} < pictures
    sections = re.findall('<section class="test" id="test-(.*)"', Path("run/index.html").read_text())
    assert {"scores", "patients", "mistakes", "calibration"} <= set(sections)
    counted = sum(
        int(row["beats"])
        for row in rows_of("run/figures/test/output_histogram.csv")
        if row["reference"] == "V"
    )
    assert counted == sum(results["test"]["simulated"]["V"][key] for key in ("tp", "fn"))
    explained = [
        {(row["record"], row["sample"]) for row in rows_of(f"run/figures/val/{name}.csv")}
        for name in ("grad_cam-0000", "grad_cam-0001", "occlusion-0001")
    ]
    assert explained[0] == explained[1] == explained[2]
    assert len(explained[0]) == 2

    pvc("fit", *brief, "--config=overlays/no_wandb", "--config=overlays/no_figures", "--run_dir=bare")
    assert not {"wandb", "figures"} & {path.name for path in Path("bare").iterdir()}
    drawn, bare = (
        torch.load(f"{run}/checkpoints/last.ckpt", weights_only=True)["state_dict"] for run in ("run", "bare")
    )
    torch.testing.assert_close(drawn, bare, rtol=0, atol=0)


def test_ecg_can_stay_local_and_a_sweep_names_its_runs(pvc, monkeypatch):
    monkeypatch.setenv("WANDB_RUN_GROUP", "seeds")
    monkeypatch.setenv("WANDB_NAME", "seed=1")
    drawing = callbacks("output_histogram", "grad_cam", "mistake_gallery", every_n_epochs=1)
    pvc("fit", *TINY, drawing, "--trainer.max_steps=1", "--wandb.upload_ecg=false", "--run_dir=run")
    (run,) = read_offline_runs("run")
    assert (run.run.run_group, run.run.display_name) == ("seeds", "seed=1")
    assert [path.name.split("_")[0] for path in run.folder.rglob("*.png")] == ["output"]
    assert not [entry for each in run.artifacts for entry in each.manifest.contents if "images" in entry.path]
    (table,) = (json.loads(path.read_text()) for path in run.files("val/tables/mistakes"))
    local = rows_of("run/figures/val/mistakes-0000.csv")
    assert (table["columns"], len(table["data"])) == (list(local[0])[:-1], len(local))
    assert Path("run/figures/val", local[0]["picture"]).exists()
    assert Path("run/figures/val/grad_cam-0000.png").exists()


def test_training_goes_on_when_wandb_cannot_start(pvc, monkeypatch):
    def fail(**settings):
        raise RuntimeError("no room")

    monkeypatch.setattr(wandb, "init", fail)
    with pytest.warns(InputWarning, match=r"W&B failed \(no room\)"):
        pvc("fit", *TINY, "--trainer.limit_train_batches=1", "--run_dir=run")
    assert len(rows_of("run/metrics.csv")) == 3


KILL_THE_SERVICE = """
import os, signal, sys
from pathlib import Path
from lightning.pytorch import Callback
from pvc_lightning.cli import main

class Kill(Callback):
    def on_train_epoch_start(self, trainer, task):
        if trainer.current_epoch == 1:
            children = " ".join(path.read_text() for path in Path("/proc/self/task").glob("*/children")).split()
            (service,) = [pid for pid in children if "wandb" in Path(f"/proc/{pid}/comm").read_text()]
            os.kill(int(service), signal.SIGKILL)

sys.exit(main([*sys.argv[1:], "--trainer.callbacks+=Kill"]))
"""


@pytest.mark.skipif(
    not Path(f"/proc/self/task/{os.getpid()}/children").exists(), reason="needs Linux's list of children"
)
def test_training_goes_on_when_wandbs_service_dies(tmp_path):
    options = [
        *TINY,
        callbacks("class_report", every_n_epochs=3),
        "--trainer.limit_train_batches=2",
        "--run_dir=run",
    ]
    command = [sys.executable, "-c", KILL_THE_SERVICE, "fit", *options]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("W&B failed") == 1
    assert len(rows_of(tmp_path / "run" / "metrics.csv")) == 3
    assert (tmp_path / "run" / "figures" / "val" / "class_report-0002.png").exists()
