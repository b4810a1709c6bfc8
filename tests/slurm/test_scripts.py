"""What slurm/selftest.sh cannot show on one node without Apptainer. Shell scripts stand in for SLURM's commands."""

import os
import re
import subprocess
import sysconfig
from pathlib import Path

import pytest

SLURM = Path(__file__).parents[2] / "slurm"
TOOLS = Path(sysconfig.get_path("scripts"))
JOB = {"SLURM_JOB_ID": "7", "SLURM_JOB_NUM_NODES": "3", "SLURM_NTASKS_PER_NODE": "4"}
AWKWARD = 'it\'s a "$HOME" `name` *'


@pytest.fixture
def run(tmp_path):
    """Runs a script, and gives its exit code and the commands of SLURM that it called."""
    log = tmp_path / "calls"
    for tool in ("srun", "sbatch", "scontrol"):
        action = f'eval "${{{tool.upper()}:-}}"'
        (tmp_path / tool).write_text(
            f"#!/bin/sh\n{{ printf '%s\\t' {tool} \"$@\"; echo; }} >> calls\n{action}\n"
        )
        (tmp_path / tool).chmod(0o755)

    def call(script, *arguments, **variables):
        log.write_text("")
        environment = {"PATH": f"{tmp_path}:{TOOLS}:{os.environ['PATH']}", "HOME": str(tmp_path), **variables}
        environment["PYTHONPATH"] = str(SLURM.parent)
        code = subprocess.call([SLURM / script, *arguments], cwd=tmp_path, env=environment, timeout=60)
        return code, [line.split("\t")[:-1] for line in log.read_text().splitlines()]

    return call


def test_shellcheck():
    scripts = [*SLURM.glob("*.sh"), *SLURM.glob("*.sbatch")]
    result = subprocess.run([TOOLS / "shellcheck", *scripts], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


def test_many_nodes_in_a_container(run, tmp_path):
    data = tmp_path / AWKWARD
    code, (fit,) = run(
        "train.sbatch", AWKWARD, "--name", AWKWARD, PVC_CONTAINER=AWKWARD, PVC_DATA=str(data), **JOB
    )
    cache = f"{tmp_path}/.cache/pvc-lightning"
    start = [
        "srun",
        "--kill-on-bad-exit=1",
        "apptainer",
        "exec",
        "--nv",
        "--bind",
        str(data),
        "--bind",
        cache,
    ]
    variables = dict(word.split("=", 1) for word in fit[fit.index("env") + 1 : fit.index("pvc")])
    start += [AWKWARD, "env", *map("=".join, variables.items()), "pvc"]
    assert set(variables) == set(
        re.findall(r"(\w+)=/(?:data|cache)", (SLURM.parent / "Dockerfile").read_text())
    )
    assert variables.pop("PVC_DATA") == str(data)
    assert all(path.startswith(cache) for path in variables.values())
    options = ["--trainer.devices=4", "--trainer.num_nodes=3", "--name", AWKWARD, f"--run_dir={AWKWARD}"]
    assert (code, fit) == (0, [*start, "fit", *options, "--then_test"])


@pytest.mark.parametrize(
    ("srun", "variables", "code", "expected"),
    [
        ("exit 2", {}, 2, ["fit"]),
        ("exit 75", {}, 75, ["fit", "7"]),
        ("exit 75", {"SLURM_RESTART_COUNT": "2", "PVC_MAX_REQUEUES": "2"}, 75, ["fit"]),
        ("kill -USR1 $PPID; exec sleep 9", {}, 75, ["fit", "7"]),
        ("trap '' USR1; kill -USR1 $PPID; sleep 0.1", {}, 0, ["fit"]),
        (
            "trap '' USR1; kill -USR1 $PPID; tail --pid=$PPID -f /dev/null; exit 1",
            {"PVC_GRACE_S": "0.1"},
            75,
            ["fit", "7"],
        ),
    ],
    ids=["failure", "stopped", "too often", "in the test", "as the test ends", "no answer"],
)
def test_when_a_job_is_requeued(srun, variables, code, expected, run):
    found, calls = run("train.sbatch", "run", "--config=x", SRUN=srun, **JOB, **variables)
    assert (found, [call[3] if call[0] == "srun" else call[2] for call in calls]) == (code, expected)


def test_the_array_takes_its_size_from_the_sweep(run):
    arguments = ["demo", "--out", AWKWARD, "--", "--name", AWKWARD]
    assert run("sweep.sh", "--account=my lab", *arguments, PVC_MAX_PARALLEL="2") == (
        0,
        [
            ["scontrol", "show", "config"],
            [
                "sbatch",
                "--array=0-3%2",
                "--account=my lab",
                str(SLURM / "train.sbatch"),
                "--sweep",
                *arguments,
            ],
        ],
    )


@pytest.mark.parametrize(
    ("config", "options", "arrays"),
    [
        ("", [], [("0-1000", "--sweep"), ("0-198", "--sweep=1001")]),
        ("MaxArraySize            = 5000", [], [("0-1199", "--sweep")]),
        ("MaxArraySize = 5000 max_array_tasks=600", [], [("0-599", "--sweep"), ("0-599", "--sweep=600")]),
        ("", ["--array=3,5"], [("0-1199", "--sweep")]),
    ],
)
def test_a_large_grid_is_split_into_arrays_that_take_turns(config, options, arrays, run, tmp_path):
    (tmp_path / "pvc").write_text("#!/bin/sh\necho 1200")
    (tmp_path / "pvc").chmod(0o755)
    variables = {
        "SCONTROL": f"echo '{config}'",
        "SBATCH": "echo Submitted batch job 42",
        "PVC_MAX_PARALLEL": "9",
    }
    _, (_, *calls) = run("sweep.sh", *options, "grid.yaml", **variables)
    assert [(call[1], call[-2]) for call in calls] == [(f"--array={tasks}%9", mode) for tasks, mode in arrays]
    assert ["--dependency=afterany:42" in call for call in calls] == [False, True][: len(calls)]


@pytest.mark.parametrize(("variables", "array"), [({}, "0-3"), ({"PVC_MAX_PARALLEL": "9"}, "0-5%9")])
def test_a_search_gets_a_few_workers(variables, array, run):
    _, (_, call) = run("sweep.sh", "demo_search", **variables)
    assert call == ["sbatch", f"--array={array}", str(SLURM / "train.sbatch"), "--search", "demo_search"]
    _, (task,) = run("train.sbatch", *call[-2:], SLURM_ARRAY_TASK_ID="1", **JOB)
    assert task[2:6] == ["pvc", "sweep", "demo_search", "--"]


@pytest.mark.parametrize(("mode", "index"), [("--sweep", 5), ("--sweep=1001", 1006)])
def test_a_task_takes_its_run(mode, index, run):
    _, (call,) = run("train.sbatch", mode, "demo", SLURM_ARRAY_TASK_ID="5", **JOB)
    assert call[2:6] == ["pvc", "sweep", "demo", f"--index={index}"]


@pytest.mark.parametrize(
    "command", [["sweep.sh"], ["sweep.sh", "nothing"], ["train.sbatch", "--config", "densenet_spp/demo"]]
)
def test_a_mistake_starts_nothing(command, run):
    assert run(*command, **JOB) == (2, [])


def test_an_array_with_a_gap_labels_nothing(run):
    array = {"SLURM_ARRAY_TASK_COUNT": "2", "SLURM_ARRAY_TASK_MIN": "0", "SLURM_ARRAY_TASK_MAX": "5"}
    assert run("detect.sbatch", "--help", **JOB)[0] == 0
    assert run("detect.sbatch", "--help", **JOB, **array)[0] == 2
