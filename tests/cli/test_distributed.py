"""Each task on two CPU processes, and on two GPUs if there are two, started by Lightning's own launcher."""

import json
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
import torch

from pvc_lightning.cli import main
from pvc_lightning.runs.configs import config_layers, find_config, shipped_configs
from tests.steps import accelerators, read_steps, watch
from tests.wandb_server import KEY, serve_wandb

TINY = ["--config", str(Path(__file__).parents[1] / "tiny.yaml")]
SHORT = ["--trainer.max_epochs=2", "--trainer.limit_train_batches=2", "--data.batch_size=8"]
DDP = ["--trainer.devices=2", "--trainer.strategy=ddp"]
ONE_CPU = ["--trainer.accelerator=cpu", "--trainer.devices=1", "--trainer.strategy=auto"]
QUIET = ["--config=overlays/no_figures", "--config=overlays/no_wandb"]
# Stopped in its first epoch on one number of ranks, and resumed on the other.
CYCLE = ["fit", *TINY, "--model.one_cycle=true", "--model.scheduler=null", "--trainer.max_epochs=2"]
CYCLE += ["--data.batch_size=16"]
NARROW = ["--model.network.block_layers=[1]", "--model.network.transition_widths=[8]"]
FIGURES = [
    f"--trainer.callbacks+=pvc_lightning.callbacks.{name}"
    for name in ("class_report.ClassReport", "grad_cam.GradCAM")
]
FIGURES += ["--trainer.callbacks.every_n_epochs=2", "--trainer.callbacks.mean_beats=1"]
CASES = {
    "beats": [*TINY, "--data.split.test=[sim000]", "--wandb.mode=online", *FIGURES],
    "rotation": [
        "--config",
        "densenet_spp/multisize",
        *NARROW,
        "--data.epochs_per_turn=1",
        "--model.optimizer.lr=0",
        "--model.network.growth=4",
        "--data.split.database=[svdb, edb]",
        "--trainer.limit_train_batches=1",
    ],
    "smote": [
        "--config",
        "vgg/svdb_qtdb",
        "--model.network.widths=[4]",
        "--model.network.depths=[1]",
        *SHORT,
    ],
    "undersampling": ["--config", "cardio_inc_net/resnet", *SHORT],
    "features": ["--config", "feature_cnn/mitdb", *SHORT],
    "heatmap": ["--config", "qrs_finder/demo", *SHORT, "--data.num_workers=0"],
    "sequence": ["--config", "template_net/demo", *SHORT, "--data.num_workers=0"],
    "mil": [
        "--config",
        "mil/attention",
        "--model.network.widths=[4]",
        "--data.split.database=simulated",
        *SHORT,
    ],
}

# Lightning starts the second process by running this script again, so one start serves all cases.
SCRIPT = """
import contextlib, json, os, sys, torch
from pathlib import Path
from pvc_lightning.cli.lightning_cli import RunCLI
from pvc_lightning.data.datamodules import base

def log(event):
    with open(f"rank{os.environ.get('LOCAL_RANK', 0)}.log", "a") as file:
        print(event, file=file)

def watch(event, arguments):
    if event == "os.rename" and {"runs", "signals"} & set(Path(arguments[1]).parts):
        log("wrote")

sys.addaudithook(watch)
open_database = base.open_database
base.open_database = lambda name, download: (log("prepared"), open_database(name, download))
for name, options in json.loads(sys.argv[1]).items():
    ddp = json.loads(sys.argv[2]) + ["--config=overlays/no_figures"] * (name != "beats")
    cli = RunCLI(["fit", *options, f"--run_dir=runs/{name}", *ddp])
    state = {"weights": dict(cli.model.named_parameters()), "data": cli.datamodule.state_dict()}
    torch.save(state, f"{name}{cli.trainer.global_rank}.pt")
    log("fitted")
    for command in ("test", "predict"):
        RunCLI([command, f"--run_dir=runs/{name}"])
for command in json.loads(sys.argv[3]):
    with contextlib.suppress(SystemExit):
        RunCLI([*command, *json.loads(sys.argv[2])])
"""


@pytest.fixture(scope="module", params=accelerators(devices=2))
def accelerator(request):
    return request.param


@pytest.fixture(scope="module")
def server(accelerator):
    with serve_wandb() as server:
        yield server


@pytest.fixture(scope="module")
def folder(accelerator, server, simulated_root, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ddp")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PVC_DATA", str(simulated_root))
        with pytest.raises(SystemExit):
            main([*CYCLE, f"--run_dir={folder}/runs/more", watch(stop_after=14)])
    cycles = [[*CYCLE, "--run_dir=runs/more", watch()], [*CYCLE, "--run_dir=runs/fewer", watch(stop_after=7)]]
    (folder / "script.py").write_text(SCRIPT)
    loopback = {"MASTER_ADDR": "127.0.0.1"} | (
        {"GLOO_SOCKET_IFNAME": "lo"} if sys.platform == "linux" else {}
    )
    environment = (
        os.environ
        | loopback
        | {"PVC_DATA": str(simulated_root), "PVC_CACHE": str(folder), "OMP_NUM_THREADS": "1"}
        | {"WANDB_BASE_URL": server.url, "WANDB_API_KEY": KEY, "PYTHONPATH": str(Path(__file__).parents[2])}
    )
    ddp = [*DDP, f"--trainer.accelerator={accelerator}"]
    command = [sys.executable, "script.py", *map(json.dumps, (CASES, ddp, cycles))]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=500)
    assert done.returncode == 0, done.stderr
    return folder


def counts(results):
    return {
        (database, record, name): [score[key] for key in ("tp", "fp", "fn")]
        for database, records in results["per_record"].items()
        for record, scores in records.items()
        for name, score in scores.items()
    }


@pytest.mark.parametrize("name", CASES)
def test_two_processes_count_as_one_on_the_cpu_does(name, folder, pvc, simulated_data):
    run = folder / "runs" / name
    two, table = json.loads((run / "results.json").read_text()), (run / "predictions.csv").read_text()
    for command in ("test", "predict"):
        pvc(command, "--run_dir", run, *ONE_CPU, *QUIET)
    assert counts(two) == counts(json.loads((run / "results.json").read_text())) != {}
    beats = [
        [row.split(",")[:3] for row in text.split()]
        for text in (table, (run / "predictions.csv").read_text())
    ]
    assert beats[0] == beats[1]


@pytest.mark.parametrize("name", CASES)
def test_the_ranks_end_in_one_state(name, folder):
    first, second = (torch.load(folder / f"{name}{rank}.pt", weights_only=True) for rank in (0, 1))
    torch.testing.assert_close(first["weights"], second["weights"], rtol=0, atol=0)
    assert first["data"] == second["data"]
    if name == "rotation":
        assert first["data"]["rotation"]["queue"] == []
        assert 4 <= first["data"]["epoch"] < 2000


def test_only_rank_0_downloads_and_writes(folder):
    assert set((folder / "rank0.log").read_text().split()) == {"prepared", "wrote", "fitted"}
    assert set((folder / "rank1.log").read_text().split()) == {"fitted"}


def test_figures_and_wandb_are_of_all_ranks_beats_and_come_once(folder, server):
    run = folder / "runs" / "beats"
    (online,) = server.runs.values()
    assert (online.exit_codes, len(online.values("val/loss"))) == ([0, 0], 3)
    # Every second epoch is drawn, and so is the last.
    for epoch, figure in zip((1, 2), online.values("val/figures/grad_cam"), strict=True):
        assert online.files[figure["path"]] == (run / f"figures/val/grad_cam-{epoch:04}.png").read_bytes()
    (_, _, _, *drawn) = (run / "figures" / "test" / "records.csv").read_text().splitlines()[1].split(",")
    scored = json.loads((run / "results.json").read_text())["test"]["simulated"]["V"]
    assert list(map(int, drawn[:3])) == [scored[key] for key in ("tp", "fp", "fn")]


@pytest.mark.parametrize("name", ["more", "fewer"])
def test_a_resume_on_other_ranks_sees_each_beat_and_ends_the_cycle(name, folder, pvc, simulated_data):
    run = folder / "runs" / name
    if name == "fewer":
        pvc(*CYCLE, "--run_dir", run, watch())
    first, second = ([step["epoch"] for step in read_steps(run, rank)].count(0) for rank in (0, 1))
    assert first > second > 0
    steps = read_steps(run) + read_steps(run, rank=1)
    resumed, unbroken = (
        Counter(beat for step in steps if step["epoch"] == epoch for beat in step["beats"])
        for epoch in (0, 1)
    )
    assert set(resumed) == set(unbroken)
    assert resumed.total() - len(resumed) <= 16  # An odd batch is repeated, to keep two ranks even.
    assert len((run / "metrics.csv").read_text().split()) == 3
    rates = [step["lr"] for step in read_steps(run)]
    falling = rates[rates.index(max(rates)) :]
    assert falling == sorted(set(falling), reverse=True)
    assert rates[-1] == pytest.approx(0.01 / 25 / 1e4)


def test_every_task_and_datamodule_is_among_the_cases():
    def classes(paths):
        layers = [layer for path in paths for layer in config_layers(path)]
        return {layer.get(key, {}).get("class_path") for layer in layers for key in ("model", "data")} - {
            None
        }

    assert classes(find_config(options[1]) for options in CASES.values()) == classes(
        shipped_configs().values()
    )
