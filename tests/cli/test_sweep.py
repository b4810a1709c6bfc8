import json
import multiprocessing
import os
import shutil
import subprocess
import sys
import sysconfig
from itertools import product
from pathlib import Path
from unittest import mock

import pytest
import yaml

from pvc_lightning.cli import main
from pvc_lightning.cli.lightning_cli import RunCLI
from pvc_lightning.errors import InputWarning
from pvc_lightning.runs.configs import flatten_config, shipped_configs
from pvc_lightning.runs.processes import Launcher

pytestmark = pytest.mark.filterwarnings("ignore:The opentelemetry.* is deprecated")  # inside wandb

SHIPPED_SWEEPS = {
    name: path
    for name, path in shipped_configs().items()
    if name.startswith("sweeps/") and not name.endswith("_search")
}

# Takes Python's place in the sweep's commands. A file named after the command and the run says how it ends.
STAND_IN = r"""#!/bin/sh
shift 2
{ printf '%s\t' "$@"; echo "$WANDB_RUN_GROUP $WANDB_NAME"; } >> calls
if [ -e "$1-$WANDB_NAME" ]; then . "./$1-$WANDB_NAME"; fi
for option; do case $option in --run_dir=*) run=${option#*=};; esac; done
mkdir -p "$run"
touch "$run/config.yaml" "$run/validation.json"
if [ "$option" = --then_test ] && [ ! -e no-test-patients ]; then touch "$run/results.json"; fi
"""


@pytest.fixture
def calls(pvc, tmp_path, monkeypatch):
    """Replaces training and testing by a script, and gives the commands since it was last asked."""
    script, log = tmp_path / "stand-in", tmp_path / "calls"
    script.write_text(STAND_IN)
    script.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(script))
    write_sweep({"config": {"value": "densenet_spp/demo"}, "seed_everything": {"values": [0, 1, 2]}})

    def take():
        lines = log.read_text().splitlines() if log.exists() else []
        log.unlink(missing_ok=True)
        return [line.split("\t") for line in lines]

    return take


@pytest.fixture
def agent(pvc, tmp_path):
    """Has wandb's own agent start the command of a sweep for the values that its server would send."""
    scripts = f"{sysconfig.get_path('scripts')}{os.pathsep}{os.environ['PATH']}"
    with mock.patch.dict(os.environ, PATH=scripts, WANDB_DIR=str(tmp_path), WANDB_ERROR_REPORTING="false"):
        from wandb.wandb_agent import Agent

        def start(sweep, values):
            agent = Agent(api=None, queue=None)
            agent._sweep_command = sweep["command"]
            arguments = {key: {"value": value} for key, value in sorted(values.items())}
            agent._command_run({"run_id": "id", "program": sweep["program"], "args": arguments})
            return agent._run_processes["id"]

        yield start


def write_sweep(parameters, path="grid.yaml", **other):
    Path(path).write_text(
        yaml.safe_dump({"method": "grid", "parameters": parameters, **other}, sort_keys=False)
    )


def brief(calls):
    return [call[-1].split()[1] + " tested" * ("--then_test" in call) for call in calls]


def values_of(definition):
    if "parameters" in definition:
        nested = definition["parameters"]
        return [dict(zip(nested, row, strict=True)) for row in product(*map(values_of, nested.values()))]
    if "min" in definition:
        return range(definition["min"], definition["max"] + 1)
    return definition.get("values") or [definition["value"]]


def test_a_run_is_trained_and_tested_where_wandb_agent_finds_it(pvc, agent, simulated_data, monkeypatch):
    # In this process, which has imported torch already. slurm/selftest.sh runs them as children.
    monkeypatch.setattr(Launcher, "run", lambda _, arguments, environment: main(arguments))
    options = ["--", "--config=overlays/no_figures", "--wandb.mode=disabled", "--trainer.max_epochs=1"]
    pvc("sweep", "demo", "--index", 3, *options)
    settings = json.loads(Path("runs/demo/focal_gamma=2,seed=1/results.json").read_text())["settings"]
    expected = {"model.loss.focal_gamma": 2, "seed_everything": 1, "model.network.block_layers": [2, 2]}
    assert {key: settings[key] for key in expected} == expected
    assert "densenet_spp/demo,simulated,natural,V," in pvc("compare", "runs", "--format", "csv").out
    assert "densenet_spp/demo,simulated," in pvc("compare", "runs", "--format=csv", "--split=val").out
    sweep = yaml.safe_load(SHIPPED_SWEEPS["sweeps/demo"].read_text())
    sweep["command"] += options
    monkeypatch.setenv("PVC_DATA", "nowhere")  # So it can succeed only by finding the run finished.
    assert agent(sweep, values_of(sweep)[3]).wait() == 0
    assert [path.name for path in Path("runs").glob("*/*")] == ["focal_gamma=2,seed=1"]


@pytest.mark.parametrize("name", SHIPPED_SWEEPS)
def test_wandb_agent_and_indices_give_the_same_commands(name, pvc, agent, calls):
    sweep = yaml.safe_load(SHIPPED_SWEEPS[name].read_text())
    points = values_of(sweep)
    assert pvc("sweep", name, "--count").out == f"{len(points)}\n"
    for index in (1, len(points) - 1):
        with mock.patch("wandb.wandb_agent.AgentProcess") as process:
            agent(sweep, points[index])
        program, *arguments = process.call_args.kwargs["command"]
        assert program == "pvc"
        pvc(*arguments)
        by_agent = calls()
        shutil.rmtree("runs")
        pvc("sweep", name, "--index", index)
        assert [call[0] for call in by_agent] == ["fit"]
        assert calls() == by_agent


def test_a_class_and_its_settings_reach_the_real_parser(pvc, calls):
    sgd = {"class_path": "torch.optim.SGD", "init_args": {"lr": 1e-5}}
    Path("beside").mkdir()
    Path("beside/mine.yaml").write_text("extends: densenet_spp/demo\nseed_everything: 7")
    parameters = {"model.optimizer.momentum": {"value": 0.9}, "model.optimizer": {"values": [sgd]}}
    write_sweep({**parameters, "config": {"value": "mine.yaml"}}, "beside/grid.yaml")
    pvc("sweep", "beside/grid.yaml", "--", "--config", "overlays/multi_gpu", "--trainer.accelerator", "cpu")
    settings = flatten_config(RunCLI(calls()[0][:-2], execute=False).settings)
    expected = {
        "name": "mine",
        "seed_everything": 7,
        "model.optimizer": "torch.optim.SGD",
        "model.optimizer.lr": 1e-5,
        "model.optimizer.momentum": 0.9,
        "trainer.strategy": "ddp",
    }
    assert {key: settings[key] for key in expected} == expected


def test_a_failure_spares_the_rest_and_a_second_start_does_only_what_is_left(pvc, calls):
    Path("fit-seed=0").write_text("kill -KILL $$")
    Path("fit-seed=1").write_text("mkdir -p runs/grid/seed=1; touch runs/grid/seed=1/config.yaml; exit 2")
    assert (
        "2 of 3 runs failed, as told above: 0 (seed=0); 1 (seed=1)" in pvc("sweep", "grid.yaml", code=1).err
    )
    assert brief(calls()) == ["seed=0 tested", "seed=1 tested", "seed=2 tested"]
    assert [line.split() for line in pvc("sweep", "grid.yaml", "--list").out.splitlines()] == [
        ["0", "new", "runs/grid/seed=0"],
        ["1", "started", "runs/grid/seed=1"],
        ["2", "finished", "runs/grid/seed=2"],
    ]
    Path("fit-seed=0").unlink()
    pvc("sweep", "grid.yaml", code=2)
    assert brief(calls()) == ["seed=0 tested", "seed=1 tested"]


def test_a_run_without_test_patients_finishes(pvc, calls):
    Path("no-test-patients").touch()
    pvc("sweep", "grid.yaml")
    assert len(calls()) == 3
    assert pvc("sweep", "grid.yaml").out.count("has finished already") == 3


def test_a_released_folder_gains_validation_scores_and_is_not_tested_again(pvc, calls):
    pvc("sweep", "grid.yaml", "--index", 0)
    run = Path("runs/grid/seed=0")
    (run / ".swept").write_text("0123abcd" * 8)
    (run / "validation.json").unlink()
    assert pvc("sweep", "grid.yaml", "--list").out.split()[1] == "finished"
    for _ in range(2):
        pvc("sweep", "grid.yaml", "--index", 0)
    assert brief(calls()) == ["seed=0 tested", "seed=0"]
    (run / "results.json").unlink()
    pvc("sweep", "grid.yaml", "--index", 0)
    assert brief(calls()) == ["seed=0 tested"]


def test_a_finished_run_goes_back_to_fit_when_its_options_or_configs_change(pvc, calls):
    for content, options, expected in (
        ("a: 1", [], 1),
        ("a: 1", [], 0),
        ("a: 2", [], 1),
        ("a: 2", ["--b=1"], 1),
    ):
        Path("overlay.yaml").write_text(content)
        pvc("sweep", "grid.yaml", "--index", 0, "--", "-c", "overlay.yaml", *options)
        assert len(calls()) == expected


@pytest.mark.parametrize(
    ("fit", "code"),
    [
        (
            "exec sh -c 'trap \"exit 75\" USR1; kill -USR1 $0; for i in $(seq 99); do sleep 0.1; done' $PPID",
            75,
        ),
        ("kill -USR1 $PPID; exec sleep 10", 75),
        ("trap '' USR1; kill -USR1 $PPID; sleep 0.2", 75),
        ("exit 75", 75),
        ("kill -TERM $PPID; exec sleep 10", 143),
        ("kill -INT $PPID; exit 1", 130),
    ],
    ids=["in training", "in imports", "as training ends", "to the run alone", "term", "interrupt"],
)
def test_a_signal_stops_the_sweep(fit, code, pvc, calls):
    Path("fit-seed=1").write_text(fit)
    assert "the same command resumes" in pvc("sweep", "grid.yaml", code=code).out
    assert brief(calls()) == ["seed=0 tested", "seed=1 tested"]


def test_names_options_and_experiments(pvc, calls):
    write_sweep({"config": {"value": "none"}, "seed_everything": {"values": [5]}}, name="my/sweep")
    pvc("sweep", "grid.yaml", "--experiment", "densenet_spp/demo", "--", "--name", "it's $HOME")
    (fit,) = calls()
    assert fit[2:] == [
        "--seed_everything=5",
        "--name",
        "it's $HOME",
        "--run_dir=runs/my-sweep/densenet_spp-demo,seed=5",
        "--then_test",
        "my/sweep densenet_spp-demo,seed=5",
    ]


def test_under_srun_another_rank_repeats_the_first_ranks_commands_even_if_its_own_hangs(
    pvc, calls, monkeypatch
):
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "2")
    # Each command waits until both ranks have begun it, as DDP does. Then that of seed 1 fails on rank 0 alone.
    meet = 'touch "$WANDB_NAME.$SLURM_PROCID"; until [ -e "$WANDB_NAME.0" -a -e "$WANDB_NAME.1" ]; do sleep 0.02; done'
    for seed in range(3):
        Path(f"fit-seed={seed}").write_text(
            meet + '; [ "$SLURM_PROCID" = 0 ] && exit 2; exec sleep 60' * (seed == 1)
        )
    monkeypatch.setenv("SLURM_PROCID", "1")
    follower = multiprocessing.get_context("fork").Process(
        target=lambda: sys.exit(main(["sweep", "grid.yaml"]))
    )
    follower.start()
    monkeypatch.setenv("SLURM_PROCID", "0")
    pvc("sweep", "grid.yaml", code=2)
    follower.join(30)
    assert follower.exitcode == 0
    assert len(list(Path().glob("seed=?.?"))) == 6


def test_an_overlay_that_the_sweep_overrides_is_pointed_out(pvc):
    write_sweep({"config": {"value": "rpeak_unet/mitdb"}, "model.network.widths": {"values": [[64, 128]]}})
    pvc("sweep", "grid.yaml", "--list", "--", "--config", "overlays/no_figures")
    with pytest.warns(InputWarning, match="sets model.network.widths, so that of overlays/narrow_unet"):
        pvc("sweep", "grid.yaml", "--list", "--", "--config", "overlays/narrow_unet")


def test_a_copy_that_still_names_its_original_is_pointed_out(pvc):
    Path("mine.yaml").write_text(SHIPPED_SWEEPS["sweeps/seeds"].read_text())
    with pytest.warns(InputWarning, match="wandb agent would not run it"):
        pvc("sweep", "mine.yaml", "--count")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sweeps/sedes"], "did you mean sweeps/seeds?"),
        (["densenet_spp/demo"], "is not a grid sweep"),
        (["grid.yaml", "--index", "3"], "its indices are 0 to 2"),
        (["grid.yaml", "--index", "-1"], "its indices are 0 to 2"),
        (["grid.yaml", "--point", "seed=1"], "needs a JSON object"),
        (["grid.yaml", "--point", '{"seed_everything": 9}'], "has no run with"),
        (["grid.yaml", "--experiment", "densenet_spp/dmeo"], "did you mean densenet_spp/demo?"),
        (["grid.yaml", "--", "--seed_everything=4"], "the sweep sets --seed_everything"),
        (["grid.yaml", "--", "--run_dir", "here"], "the sweep sets --run_dir"),
        (["grid.yaml", "--", "--config", "nothing"], "no config file or shipped config 'nothing'"),
        (["listed.yaml"], "list them under values"),
        (["bare.yaml"], "has no config parameter"),
        (["placed.yaml"], "placed.yaml: run_dir cannot be a parameter"),
    ],
)
def test_mistakes_are_refused_before_any_run(arguments, message, refused, calls):
    write_sweep({"seed_everything": {"value": 1}}, "bare.yaml")
    write_sweep({"data.split.fold": {"value": [0, 1]}}, "listed.yaml")
    write_sweep({"run_dir": {"value": "here"}}, "placed.yaml")
    assert message in refused("sweep", *arguments)
    assert calls() == []


def test_counting_and_comparing_import_no_torch():
    code = (
        "import sys, pvc_lightning.cli.compare; from pvc_lightning.cli import main;"
        "main(['sweep', 'seeds', '--count']); print('torch' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["3", "False"]
