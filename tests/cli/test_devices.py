"""Each task from training to export, on a GPU where there is one, and always on the CPU."""

import json
from pathlib import Path

import pytest
from lightning.pytorch.plugins.environments import SLURMEnvironment, TorchElasticEnvironment

from pvc_lightning.cli.lightning_cli import RunCLI
from pvc_lightning.detection.detector_folder import DetectorFolder
from pvc_lightning.errors import InputError
from pvc_lightning.runs.configs import config_layers, find_config, shipped_configs
from tests.steps import accelerators, read_steps, watch

pytestmark = pytest.mark.usefixtures("simulated_data")

TINY = str(Path(__file__).parents[1] / "tiny.yaml")
EXPERIMENTS = [name for name in shipped_configs() if not name.startswith(("overlays/", "sweeps/"))]
SMALL = ["--data.batch_size=4", "--data.num_workers=0", "--config=overlays/no_figures"]
EXPLAIN = "--trainer.callbacks+=pvc_lightning.callbacks."
GRAD_CAM = [
    f"{EXPLAIN}grad_cam.GradCAM",
    "--trainer.callbacks.per_class=1",
    "--trainer.callbacks.mean_beats=1",
]
EVENTS = [f"{EXPLAIN}event_plot.EventPlot", "--trainer.callbacks.per_map=1"]
NARROW = ["--model.network.widths=[4]", "--model.network.depth=1", "--data.split.database=simulated"]
TASKS = {
    "beat": (TINY, [], GRAD_CAM),
    "heatmap": ("qrs_finder/demo", ["--model.network.dilations=[1]", "--data.stress=false"], EVENTS),
    "mil": ("mil/attention", [*NARROW, "--config=overlays/one_lead"], EVENTS),
    "sequence": ("template_net/demo", ["--data.stress=false"], GRAD_CAM),
}


def task_of(config):
    return [
        layer["model"]["class_path"]
        for layer in config_layers(find_config(config))
        if "class_path" in layer.get("model", {})
    ][-1]


def counts(run):
    records = json.loads(Path(run, "results.json").read_text())["per_record"]["simulated"]
    return {
        (record, name): [score[key] for key in ("tp", "fp", "fn")]
        for record, scores in records.items()
        for name, score in scores.items()
    }


@pytest.mark.parametrize("accelerator", accelerators())
@pytest.mark.parametrize("task", TASKS)
def test_a_task_trains_resumes_explains_and_exports(task, accelerator, pvc):
    config, options, explain = TASKS[task]
    fit = [
        "fit",
        "--config",
        config,
        *SMALL,
        *options,
        "--run_dir=run",
        f"--trainer.accelerator={accelerator}",
    ]
    fit += ["--trainer.max_epochs=1", "--trainer.limit_train_batches=3", "--trainer.gradient_clip_val=1"]
    with pytest.raises(SystemExit, match="75"):
        pvc(*fit, watch(stop_after=1))
    assert "Resuming" in pvc(*fit, watch()).out
    assert [step["device"] for step in read_steps("run")] == [accelerator] * 3

    pvc("test", "--run_dir=run", *explain)
    drawn = {file.stem for file in Path("run/figures/test").glob("*.png")}
    assert drawn == ({"grad_cam", "grad_cam_mean"} if explain is GRAD_CAM else {"events"})
    on_device = counts("run")
    pvc("test", "--run_dir=run", "--trainer.accelerator=cpu")
    assert on_device == counts("run") != {}

    # An export takes seconds, and tests/export has each task's on the CPU. It checks its graph against the network.
    if accelerator != "cpu" or task == "heatmap":
        pvc("export", "run", "--out=detector")
        assert "simulated" in DetectorFolder.read(Path("detector")).trained_on


def test_every_task_is_among_them():
    assert {task_of(config) for config, _, _ in TASKS.values()} == set(map(task_of, EXPERIMENTS))


@pytest.fixture
def slurm_job(monkeypatch):
    """Gives the cluster environment of a command in a job of one task."""
    job = {"JOB_ID": "7", "JOB_NAME": "pvc", "NTASKS": "1", "NTASKS_PER_NODE": "1", "NNODES": "1"}
    for name, value in (job | {"PROCID": "0", "LOCALID": "0", "NODEID": "0"}).items():
        monkeypatch.setenv(f"SLURM_{name}", value)

    def build(devices):
        options = [f"--trainer.devices={devices}", "--trainer.strategy=ddp", "--run_dir=unused"]
        return RunCLI(["fit", "--config", TINY, *options], execute=False).trainer.strategy.cluster_environment

    return build


def test_within_a_job_the_ranks_are_sruns_unless_torchrun_started_them(slurm_job, monkeypatch):
    environment = slurm_job(devices=1)
    assert (type(environment), environment.auto_requeue) == (SLURMEnvironment, False)
    with pytest.raises(InputError, match="ntasks-per-node=1"):
        slurm_job(devices=2)
    for name, value in {
        "TORCHELASTIC_RUN_ID": "id",
        "WORLD_SIZE": "2",
        "RANK": "0",
        "LOCAL_RANK": "0",
    }.items():
        monkeypatch.setenv(name, value)
    environment = slurm_job(devices=2)
    assert (type(environment), environment.world_size()) == (TorchElasticEnvironment, 2)
