"""The real wandb client, logged in by `wandb login`, against a stand-in for its server."""

import csv
import gc
import json
import os
import subprocess
import time
import warnings
from pathlib import Path
from unittest import mock

import pytest
import wandb
from click.testing import CliRunner
from wandb.cli.cli import cli
from wandb.sdk.lib import wbauth
from wandb.wandb_agent import Agent

from pvc_lightning.callbacks import wandb_logger
from pvc_lightning.callbacks.wandb_logger import WandbSettings
from pvc_lightning.cli import main
from pvc_lightning.errors import InputWarning
from pvc_lightning.runs.configs import find_config
from pvc_lightning.runs.processes import Launcher
from pvc_lightning.tasks.beat import BeatTask
from tests.callbacks.offline_run import read_offline_runs
from tests.stand_in_training import FOLDS, train_stand_in, write_search
from tests.wandb_server import KEY, serve_wandb

TINY = ["--config", Path(__file__).parents[1] / "tiny.yaml", "--run_dir=run"]
TINY += ["--trainer.limit_train_batches=1", "--trainer.limit_val_batches=1"]
REPORT = ["--trainer.callbacks+=pvc_lightning.callbacks.class_report.ClassReport"]


def run_wandb(*arguments):
    """Its command line. Nothing of it stays in this process."""
    with mock.patch.dict(os.environ), warnings.catch_warnings(action="ignore"):
        outcome = CliRunner().invoke(cli, [str(argument) for argument in arguments], catch_exceptions=False)
        gc.collect()  # It leaves files open.
    forget_wandb()
    assert outcome.exit_code == 0, outcome.output


def forget_wandb():
    wandb.teardown()
    wbauth.unauthenticate_session(update_settings=False)


def column(name, folder="run"):
    with Path(folder, "metrics.csv").open() as file:
        return pytest.approx([float(row[name]) for row in csv.DictReader(file)])


@pytest.fixture
def server(pvc, simulated_data, tmp_path, monkeypatch):
    """The host and the key are only where `wandb login --host` has put them."""
    monkeypatch.delenv("WANDB_MODE")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    monkeypatch.setenv("WANDB_CONFIG_DIR", str(tmp_path / "settings"))
    for client in ("FILE_STREAM", "FILE_TRANSFER", "GRAPHQL"):
        monkeypatch.setenv(f"WANDB_X_{client}_RETRY_WAIT_MIN_SECONDS", "0.2")
    monkeypatch.setenv("WANDB_X_FILE_STREAM_TRANSMIT_INTERVAL", "0.05")
    monkeypatch.setattr(wandb_logger, "_FINISH_TIMEOUT_S", 60)
    forget_wandb()
    with serve_wandb() as server:
        run_wandb("login", "--host", server.url, KEY)
        assert server.url in (tmp_path / "settings" / "settings").read_text()
        monkeypatch.delenv("WANDB_BASE_URL")
        yield server
        forget_wandb()


def at_each_step(monkeypatch, action):
    compute_loss = BeatTask.compute_loss

    def watched(task, batch):
        action(task.current_epoch)
        return compute_loss(task, batch)

    monkeypatch.setattr(BeatTask, "compute_loss", watched)


def test_a_fit_its_resume_and_its_test_are_one_run_with_figures(server, pvc, monkeypatch):
    def fail(epoch):
        if epoch == 1:
            raise OSError("the node has failed")

    command = [
        "fit",
        *TINY,
        *REPORT,
        "--trainer.callbacks.every_n_epochs=3",
        "--wandb.upload_checkpoint=true",
    ]
    with monkeypatch.context() as patch:
        at_each_step(patch, fail)
        pvc(*command, code=2)
    printed = pvc(*command).out
    pvc("test", "--run_dir=run", "--config=overlays/no_figures")
    ((name, run),) = server.runs.items()
    assert f"/lab/pvc-lightning/runs/{name}" in printed
    assert run.exit_codes == [1, 0, 0]
    assert (run.fields["groupName"], run.config["data"]["init_args"]["batch_size"]) == ("tiny", 32)
    assert run.values("val/loss") == column("val/loss")
    assert run.summary["best/val/loss"] == min(run.values("val/loss"))
    results = json.loads(Path("run/results.json").read_text())
    assert run.summary["test/loss"] == pytest.approx(results["scalars"]["loss"])
    (figure,) = run.values("val/figures/class_report")
    assert run.files[figure["path"]] == Path("run/figures/val/class_report-0002.png").read_bytes()
    (table,) = run.values("val/tables/records")
    assert "record" in json.loads(run.files[table["path"]])["columns"]
    assert server.artifacts[f"model-{name}"]["best.ckpt"] == Path("run/checkpoints/best.ckpt").read_bytes()


def test_an_outage_in_mid_run_costs_only_its_tables(server, pvc, monkeypatch):
    def switch(epoch):
        server.is_down = epoch == 1

    at_each_step(monkeypatch, switch)
    monkeypatch.setattr(wandb.Api, "_HTTP_TIMEOUT", 0.2)
    monkeypatch.setattr(wandb_logger, "_SLOW_S", 0.1)
    with pytest.warns(InputWarning) as warned:
        pvc("fit", *TINY, *REPORT, "--trainer.callbacks.every_n_epochs=2")
    failed, paused = (str(warning.message) for warning in warned)
    assert "did not take val/tables/" in failed
    assert "tables stay in run" in paused
    (run,) = server.runs.values()
    assert (run.values("val/loss"), run.exit_codes) == (column("val/loss"), [0])
    assert run.values("val/figures/class_report")[0]["path"] in run.files


def run_printed(text):
    """Runs the `wandb sync` that ends the text, with its words as a shell makes them."""
    command = text[text.rindex("wandb sync") :].splitlines()[0]
    words = subprocess.run(
        ["sh", "-c", f"printf '%s\\n' {command}"], capture_output=True, text=True, check=True
    )
    forget_wandb()
    run_wandb(*words.stdout.splitlines()[1:])


def test_after_an_outage_that_lasts_the_printed_command_uploads_the_rest(server, pvc, monkeypatch):
    def go_down_after_the_first_epoch(epoch):
        (run,) = server.runs.values()
        deadline = time.monotonic() + 30
        while epoch == 1 and not run.values("val/loss") and time.monotonic() < deadline:
            time.sleep(0.01)
        server.is_down = epoch > 0

    at_each_step(monkeypatch, go_down_after_the_first_epoch)
    with monkeypatch.context() as patch:
        patch.setattr(wandb_logger, "_FINISH_TIMEOUT_S", 0.2)
        with pytest.warns(InputWarning, match="to upload the rest") as warned:
            pvc("fit", *TINY)
    forget_wandb()
    server.is_down = False
    (run,) = server.runs.values()
    assert len(run.values("val/loss")) == 1
    run_printed(str(warned.pop(InputWarning).message))
    # wandb sends the rows that had arrived again, under the steps that they had.
    by_step = {row["_step"]: row["val/loss"] for row in run.history if "val/loss" in row}
    assert list(by_step.values()) == column("val/loss")
    assert run.summary["best/val/loss"] == min(run.values("val/loss"))


def test_an_offline_fit_and_its_test_are_synced_whole_by_the_printed_command(server, pvc, monkeypatch):
    folder = "it's a run"
    with monkeypatch.context() as patch:
        patch.setenv("WANDB_MODE", "offline")
        pvc("fit", *TINY, *REPORT, f"--run_dir={folder}", "--wandb.tags=[paper]")
    forget_wandb()
    # There is a login now, but the fit has yet to be synced, so the test must wait its turn.
    printed = pvc("test", f"--run_dir={folder}", "--config=overlays/no_figures").out
    assert not server.runs
    run_printed(printed)
    (run,) = server.runs.values()
    assert run.values("val/loss") == column("val/loss", folder)
    assert run.summary["best/val/loss"] == min(run.values("val/loss"))
    for key in ("train/loss", "val/V/se", "test/V/se", "val/tables/records", "val/figures/class_report"):
        assert run.summary[key] == run.values(key)[-1]
    assert run.fields["tags"] == ["BeatTask", "DenseNetSPP", "simulated", "paper"]
    assert "W&B: http" in pvc("test", f"--run_dir={folder}", "--config=overlays/no_figures").out


@pytest.mark.parametrize("fault", ["no login", "revoked key", "malformed key", "no server"])
def test_online_that_cannot_be_had_is_offline_with_a_warning(fault, server, pvc, monkeypatch):
    netrc = Path(os.environ["NETRC"])
    keys = {"revoked key": KEY.replace("0", "1"), "malformed key": "short", "no server": KEY}
    if fault == "no server":
        server.is_down = True
        monkeypatch.setattr(wandb_logger, "_START_TIMEOUT_S", 1)
    netrc.write_text(netrc.read_text().replace(KEY, keys[fault]) if fault in keys else "")
    with pytest.warns(InputWarning, match="logging offline"):
        pvc("fit", *TINY, "--trainer.max_epochs=1", "--wandb.mode=online")
    (run,) = read_offline_runs("run")
    assert (run.values("val/loss"), server.runs) == (column("val/loss"), {})


def test_wandb_decides_on_host_key_and_mode(server, monkeypatch):
    def is_online(mode="auto"):
        forget_wandb()
        return WandbSettings(mode).online

    assert is_online()
    run_wandb("offline")
    assert (is_online(), is_online("online")) == (False, True)
    monkeypatch.setenv("WANDB_MODE", "disabled")
    assert (is_online(), is_online("online")) == (False, True)


def test_an_agent_opens_a_run_for_a_new_a_finished_and_a_mistaken_point(server, monkeypatch):
    # The commands run in this process, which has imported torch already.
    def start(command, env, **_):
        forget_wandb()
        env.pop("WANDB_SERVICE", None)
        options = [
            "--config=overlays/no_figures",
            "--trainer.limit_train_batches=1",
            "--trainer.max_epochs=2",
        ]
        with mock.patch.dict(os.environ, env):
            return mock.Mock(poll=mock.Mock(return_value=main([*command[1:], "--", *options])))

    monkeypatch.setattr("wandb.wandb_agent.AgentProcess", start)
    monkeypatch.setattr(Launcher, "run", lambda _, arguments, environment: main(arguments))
    monkeypatch.setattr(Agent, "POLL_INTERVAL", 0.01)
    network = {"block_layers": [2, 2], "growth": 8, "transition_widths": [16, 16]}
    point = {"config": "densenet_spp/demo", "model.network": network, "model.loss.focal_gamma": 2}
    server.points = {name: point | {"seed_everything": 1} for name in ("new", "finished")}
    server.points["mistaken"] = point | {"seed_everything": 0}
    Path("runs/demo/focal_gamma=2,seed=0").mkdir(parents=True)
    Path("runs/demo/focal_gamma=2,seed=0/stray.txt").touch()

    run_wandb("sweep", "--project=study", find_config("sweeps/demo"))
    run_wandb("agent", "lab/study/sweep")

    assert {name: run.exit_codes for name, run in server.runs.items()} == {
        "new": [0, 0],
        "finished": [0],
        "mistaken": [2],
    }
    assert {(run.fields["project"], run.fields["sweep"]) for run in server.runs.values()} == {
        ("study", "sweep")
    }
    new, finished = server.runs["new"], server.runs["finished"]
    assert new.values("val/loss") == column("val/loss", "runs/demo/focal_gamma=2,seed=1")
    assert finished.values("val/loss") == pytest.approx(new.values("val/loss"))
    scores = [
        {key: value for key, value in run.summary.items() if key.startswith(("val/", "test/", "best/"))}
        for run in (new, finished)
    ]
    assert "test/V/se" in scores[0]
    assert scores[1] == pytest.approx(scores[0])


def test_the_workspace_is_saved_for_a_sweeps_runs_and_each_failure_is_one_line(server, pvc):
    def refused(*arguments):
        # wandb says which file of settings it has read.
        (line,) = (line for line in pvc(*arguments, code=2).err.splitlines() if not line.startswith("wandb:"))
        return line

    for gamma, seed in [(0, 0), (2, 1)]:
        folder = Path(f"sweep/gamma={gamma}")
        (folder / "wandb/run/files").mkdir(parents=True)
        (folder / "wandb/run/files/config.yaml").write_text("_wandb: {}")
        (folder / "results.json").touch()
        config = {"format_version": 1, "seed_everything": seed, "trainer": {"devices": 1 + seed}}
        config |= {"model": {"init_args": {"loss": {"init_args": {"focal_gamma": gamma}}}}}
        (folder / "config.yaml").write_text(json.dumps(config | {"wandb": {"project": "study"}}))
    assert "that the project lab/study has a run" in refused("dashboard", "sweep")
    assert "holds no trained run" in refused("dashboard", "absent")
    assert "no symbols" in refused("dashboard", "--name=V+S")

    server.runs["earlier"].fields["project"] = "study"
    printed = pvc("dashboard", "sweep").out
    (view,) = server.views
    assert f"{server.url}/lab/study?nw=" in printed
    assert (view["entityName"], view["displayName"]) == ("lab", "PVC detection")
    (runs,) = view["spec"]["section"]["runSets"]
    assert runs["grouping"] == [{"section": "config", "name": "experiment.value"}]
    sections = {each["name"]: each for each in view["spec"]["section"]["panelBankConfig"]["sections"]}
    assert list(sections)[:7] == [
        *("Scores", "Test scores", "Patients", "Mistakes", "Explanations", "Calibration", "Parameters")
    ]
    assert sections["Scores"]["isOpen"]
    assert [panel["config"]["metrics"] for panel in sections["Scores"]["panels"]] == [
        [f"val/{name}/{ratio}"] for name in "VS" for ratio in ("f1", "se", "ppv")
    ]
    assert [column["accessor"] for column in sections["Parameters"]["panels"][0]["config"]["columns"]] == [
        "config:model.value.init_args.loss.init_args.focal_gamma",
        "summary:best/val/V/auprc",
    ]

    forget_wandb()
    Path(os.environ["NETRC"]).write_text("")
    assert "no W&B login; run wandb login" in refused("dashboard")


def test_an_agents_trial_logs_its_pooled_score_once_and_a_stopped_one_none(server, monkeypatch):
    def start(command, env, **_):
        forget_wandb()
        env.pop("WANDB_SERVICE", None)
        with mock.patch.dict(os.environ, env):
            return mock.Mock(poll=mock.Mock(return_value=main(command[1:])))

    def train(_, arguments, environment):
        assert not {"WANDB_RUN_ID", "WANDB_SWEEP_ID", "WANDB_SERVICE"} & {*os.environ, *environment}
        return train_stand_in(arguments, trained)

    trained = []
    monkeypatch.setattr("wandb.wandb_agent.AgentProcess", start)
    monkeypatch.setattr(Launcher, "run", train)
    monkeypatch.setattr(Agent, "POLL_INTERVAL", 0.01)
    write_search(
        FOLDS,
        method="bayes",
        early_terminate={"type": "hyperband", "min_iter": 1},
        program="pvc",
        command=["${program}", "sweep", "search.yaml", "--point", "${args_json}"],
    )
    constants = {"config": "base.yaml", "data.split.fold": [0, 1, 2]}
    server.points = {
        name: constants | {"x": x} for name, x in {"good": 0.5, "poor": 0.9, "again": 0.5}.items()
    }

    run_wandb("sweep", "--project=study", "search.yaml")
    run_wandb("agent", "lab/study/sweep")

    pooled = pytest.approx([0.2 + 1])
    logged = {name: (run.values("val/loss"), run.exit_codes) for name, run in server.runs.items()}
    assert logged == {"good": (pooled, [0]), "poor": ([], [0]), "again": (pooled, [0])}
    assert (server.runs["good"].fields["sweep"], server.runs["good"].config["x"]) == ("sweep", 0.5)
    assert len(trained) == 3 + 1
