"""Searches. Most tests replace training by a function of the settings, whose best value is known."""

import csv
import json
import multiprocessing
import os
import signal
import sys
import time
from pathlib import Path
from statistics import median

import pytest
import yaml

from pvc_lightning.cli import main
from pvc_lightning.cli.lightning_cli import RunCLI
from pvc_lightning.errors import InputWarning
from pvc_lightning.runs._search.definition import Search
from pvc_lightning.runs._search.journal import Journal, Trial
from pvc_lightning.runs._search.runs import SearchPlan
from pvc_lightning.runs._search.sampling import choose_settings
from pvc_lightning.runs.configs import find_config, flatten_config, read_config, shipped_configs
from pvc_lightning.runs.processes import Launcher
from tests.stand_in_training import FOLDS, train_stand_in, write_search

OUT = Path("runs/search")
HYPERBAND = {"type": "hyperband", "min_iter": 1, "eta": 2}


@pytest.fixture
def trained(pvc, monkeypatch):
    """The settings of each run that has been started."""
    started = []
    monkeypatch.setattr(Launcher, "run", lambda _, arguments, __: train_stand_in(arguments, started))
    write_search()
    return started


def read_table(out=OUT):
    with (out / "trials.csv").open() as file:
        return list(csv.DictReader(file))


def states():
    return [row["state"] for row in sorted(read_table(), key=lambda row: int(row["trial"]))]


def give(*values):
    for value in values:
        main(["sweep", "search.yaml", "--point", json.dumps({"x": value})])


def test_real_folds_are_pooled_and_never_tested_and_the_best_config_trains(pvc, simulated_data, monkeypatch):
    monkeypatch.setattr(Launcher, "run", lambda _, arguments, __: main(arguments))
    search = read_config(find_config("sweeps/demo_search"))
    search["parameters"] |= {"data.split.fold": {"value": [1, 2]}, "trainer.max_epochs": {"value": 1}}
    search |= {"run_cap": 1, "metric": {"name": "val/N/se", "goal": "maximize"}, "command": None}
    Path("search.yaml").write_text(yaml.safe_dump(search))
    pvc("sweep", "search.yaml", "--", "--trainer.limit_train_batches=2", "--trainer.accelerator", "cpu")

    folds = [json.loads(file.read_text()) for file in OUT.glob("trial-000/*/validation.json")]
    hits, misses = (sum(fold["val"]["simulated"]["N"][key] for fold in folds) for key in ("tp", "fn"))
    (row,) = read_table()
    assert (len(folds), float(row["val/N/se"])) == (2, pytest.approx(hits / (hits + misses)))
    assert all(fold["records"]["test"] for fold in folds)
    assert not list(OUT.rglob("results.json"))

    said = pvc(
        "fit", "--config", OUT / "best.yaml", "--data.split.test_share=0", "--run_dir=best", "--then_test"
    )
    assert "no test patients" in said.out
    settings = json.loads(Path("best/validation.json").read_text())["settings"]
    assert (settings["name"], settings["model.optimizer.lr"]) == (
        "search/best",
        float(row["model.optimizer.lr"]),
    )


@pytest.mark.parametrize("name", [name for name in shipped_configs() if name.endswith("_search")])
def test_a_shipped_searchs_runs_can_be_built(name, pvc):
    search = Search.parse(read_config(find_config(name)), find_config(name), [])
    plan, choices = SearchPlan(search, OUT, []), choose_settings(search, [], 0, seed=0)
    runs = plan.runs_of(plan.new_trial(0, choices))
    settings = flatten_config(RunCLI(["fit", *runs[-1].options, "--run_dir=unused"], execute=False).settings)
    assert {key: settings[key] for key in choices} == choices
    assert settings["data.split.fold"] + 1 == settings["data.split.folds"] == len(runs)


def test_the_table_ranks_the_trials_and_the_best_is_a_config(pvc, trained):
    write_search({"seed_everything": {"value": [0, 1]}, **FOLDS})
    said = pvc("sweep", "search.yaml", "--", "--trainer.devices=2").out
    rows = read_table()
    assert len(trained) == 4 * 2 * 3
    assert [float(row["val/loss"]) for row in rows] == pytest.approx(
        sorted(abs(float(row["x"]) - 0.3) + 1 for row in rows)
    )
    best = read_config(OUT / "best.yaml")
    assert (best["x"], best["trainer"]) == (float(rows[0]["x"]), {"max_epochs": 3})
    assert f"is in {OUT / rows[0]['folder']}" in said
    assert said.endswith(pvc("sweep", "search.yaml", "--list").out)


def test_draws_depend_on_the_seed_alone_however_the_search_is_split_up(pvc, trained):
    pvc("sweep", "search.yaml", "--out=whole")
    pvc("sweep", "search.yaml", "--out=other", "--seed=1")
    pvc("sweep", "search.yaml", "--index=2")
    for run_cap in (2, 4, 4):
        write_search(run_cap=run_cap)
        pvc("sweep", "search.yaml")
    assert read_table() == read_table(Path("whole")) != read_table(Path("other"))
    assert len(trained) == 3 * 4


def test_bayes_closes_in_on_the_best_value_and_random_does_not():
    distances = {}
    for method in ("random", "bayes"):
        space = {"x": {"distribution": "normal", "sigma": 3}, "kind": {"values": ["a", "b", "c"]}}
        content = {"method": method, "metric": {"name": "val/V/f1", "goal": "maximize"}, "parameters": space}
        search, trials = Search.parse(content, Path("search.yaml"), []), []
        for number in range(30):
            choices = choose_settings(search, trials, number, seed=0)
            trials.append(Trial(number, choices, {}, {}, "finished", -abs(choices["x"] - 2)))
        distances[method] = median(-trial.score for trial in trials[15:])
    assert distances["bayes"] < distances["random"] / 2


@pytest.mark.parametrize("method", ["random", "bayes"])
def test_no_trial_is_repeated_in_a_small_space(method, pvc, trained):
    write_search({"x": {"min": 1, "max": 7}}, method=method, run_cap=9)
    assert "Every combination" in pvc("sweep", "search.yaml").out
    assert sorted(run["x"] for run in trained) == list(range(1, 8))


def test_a_tie_is_said(pvc, trained):
    write_search({"x": {"value": 0}, "y": {"values": [1, 2, 3]}})
    assert "the others are 1, 2." in pvc("sweep", "search.yaml").out


def test_a_target_ends_the_search(pvc, trained):
    write_search(metric={"name": "val/loss", "target": 0.1}, run_cap=50)
    pvc("sweep", "search.yaml")
    assert [abs(run["x"] - 0.3) <= 0.1 for run in trained] == [False] * (len(trained) - 1) + [True]


def test_hyperband_counts_folds(pvc, trained):
    write_search(FOLDS, early_terminate=HYPERBAND)
    give(0.4, 0.5, 0.9, 0.3)
    assert states() == ["finished", "finished", "stopped", "finished"]
    assert [run["data.split.fold"] for run in trained if run["x"] == 0.9] == [0]
    # Its one fold is the easiest, and has a lower loss than any finished trial.
    assert [row["trial"] for row in read_table()] == ["3", "0", "1", "2"]
    assert "stopped after 1 run " in pvc("sweep", "search.yaml", "--list").out


def test_hyperband_counts_epochs_in_a_trial_of_one_run_and_ends_its_process(pvc, monkeypatch):
    write_search(early_terminate=HYPERBAND | {"min_iter": 2})
    with monkeypatch.context() as patch:
        patch.setattr(Launcher, "run", lambda _, arguments, __: train_stand_in(arguments, []))
        give(0.4, 0.5)
    run = OUT / "trial-002" / "run"
    use_script(
        monkeypatch,
        f"mkdir -p {run}; cp {OUT}/trial-000/run/config.yaml {run}\n"
        f"printf 'val/loss\\n9\\n9\\n' > partial; mv partial {run}/metrics.csv; exec sleep 60",
    )
    give(0.9)
    assert [(row["state"], row["stopped_after"]) for row in read_table()][2] == ("stopped", "2")


def test_a_failed_trial_counts_and_is_run_again_only_when_asked(pvc, trained):
    Path("fails").write_text("trial-001")
    with pytest.warns(InputWarning, match="failed, as told above: 1;"):
        pvc("sweep", "search.yaml")
    Path("fails").unlink()
    pvc("sweep", "search.yaml")
    assert states() == ["finished", "failed", "finished", "finished"]
    pvc("sweep", "search.yaml", "--index=1")
    assert (states(), len(trained), trained[-1]) == (["finished"] * 4, 5, trained[1])


def test_a_broken_setup_uses_up_no_trials(pvc, trained):
    Path("fails").write_text("trial")
    assert "has paused" in pvc("sweep", "search.yaml", code=2).err
    assert len(trained) == 3
    Path("fails").unlink()
    pvc("sweep", "search.yaml")
    assert states() == ["finished"] * 4


def test_a_misspelt_metric_costs_one_run_which_is_kept(pvc, refused, trained):
    write_search(FOLDS, metric={"name": "val/los"})
    assert "no metric val/los" in refused("sweep", "search.yaml")
    write_search(FOLDS)
    for _ in range(2):
        pvc("sweep", "search.yaml")
    assert len(trained) == 4 * 3


def test_ranges_may_be_edited_but_not_what_all_trials_share(pvc, refused, trained):
    write_search({"y": {"value": 1}}, run_cap=6, method="bayes")
    pvc("sweep", "search.yaml", "--", "--z", "1e-3")
    edited = {"x": {"min": 0.0, "max": 2.0}, "y": {"values": [1, 2]}}
    write_search(edited, run_cap=7, method="bayes")
    pvc("sweep", "search.yaml", "--", "--z=0.001", "--trainer.devices=4")
    assert (len(trained), sum(row["y"] == "1" for row in read_table()) >= 6) == (7, True)
    assert "whose z is 0.001, not 2" in refused("sweep", "search.yaml", "--", "--z=2")
    for parameters, other, message in (
        (FOLDS, {}, "data.split.fold is unset"),
        ({"trainer.max_epochs": {"value": 9}}, {}, "max_epochs is 3, not 9"),
        ({}, {"metric": {"name": "val/V/f1", "goal": "maximize"}}, "metric is val/loss"),
    ):
        write_search(edited | parameters, **other)
        assert message in refused("sweep", "search.yaml", "--", "--z=0.001")


def test_misleading_searches_are_pointed_out(pvc, trained):
    for parameters, message in (
        ({"model.loss.focal_gamma": {"values": [0, 2]}}, "cannot rank"),
        (
            {"data.split.database": {"values": ["a", "b"]}, "x": {"value": 0}},
            "validated on different records",
        ),
        ({"data.split.rotate_test": {"value": True}, **FOLDS}, "beside a fixed test set"),
    ):
        write_search(parameters, run_cap=2)
        with pytest.warns(InputWarning, match=message):
            pvc("sweep", "search.yaml", "--out", message)


def use_script(monkeypatch, text):
    """Makes a shell script take Python's place in the search's commands."""
    script = Path("stand-in").resolve()
    script.write_text(f"#!/bin/sh\n{text}\n")
    script.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(script))


def start_worker():
    context = multiprocessing.get_context("fork")
    worker = context.Process(target=lambda: sys.exit(main(["sweep", "search.yaml"])))
    worker.start()
    return worker


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize(
    ("stop", "code"), [(signal.SIGKILL, -9), (signal.SIGUSR1, 75)], ids=["killed", "requeued"]
)
def test_workers_share_the_trials_and_take_up_that_of_one_who_has_gone(stop, code, pvc, monkeypatch):
    write_search(FOLDS, run_cap=5)
    train_stand_in(["fit", "--x=0", "--run_dir=template"], [])
    hang = f'if [ "$run" = {OUT}/trial-000/fold=1 ] && [ ! -e hung ]; then echo $$ > hung; exec sleep 60; fi'
    use_script(
        monkeypatch,
        f'for option; do run=${{option#*=}}; done; echo "$run" >> started; {hang}\n'
        'mkdir -p "$run"; cp template/* "$run"',
    )
    first = start_worker()
    wait_for(lambda: Path("hung").exists() and Path("hung").read_text())
    assert "running" in pvc("sweep", "search.yaml", "--list").out
    others = [start_worker() for _ in range(2)]
    for worker in others:
        worker.join()
    assert states() == ["started"] + ["finished"] * 4

    os.kill(first.pid, stop)
    first.join()
    assert [worker.exitcode for worker in (first, *others)] == [code, 0, 0]
    if sys.platform == "linux":
        status = Path("/proc", Path("hung").read_text().strip(), "cmdline")
        wait_for(lambda: not status.exists() or not status.read_text())
    with (OUT / "trials.journal").open("a") as journal:
        journal.write('{"op_code":4,"wor')
    pvc("sweep", "search.yaml")
    assert states() == ["finished"] * 5
    runs = [f"{OUT}/trial-00{trial}/fold={fold}" for trial in range(5) for fold in range(3)]
    assert sorted(Path("started").read_text().split()) == sorted([*runs, runs[1]])


def test_a_worker_that_is_killed_within_the_journals_lock_holds_nobody_up(pvc, trained):
    def die():
        with Journal(OUT, "minimize").locked():
            os.kill(os.getpid(), signal.SIGKILL)

    worker = multiprocessing.get_context("fork").Process(target=die)
    worker.start()
    worker.join()
    pvc("sweep", "search.yaml")
    assert states() == ["finished"] * 4


def test_a_run_that_is_killed_alone_is_resumed(pvc, trained, monkeypatch):
    codes = [-9]
    run = Launcher.run
    monkeypatch.setattr(Launcher, "run", lambda *arguments: codes.pop() if codes else run(*arguments))
    pvc("sweep", "search.yaml")
    assert states() == ["finished"] * 4


@pytest.mark.parametrize(
    ("parameters", "other", "options", "message"),
    [
        ({}, {"metric": {"name": "test/V/f1", "goal": "maximize"}}, [], "use val/V/f1"),
        ({}, {"metric": {"name": "train/loss"}}, [], "of the validation patients"),
        ({}, {"metric": {"name": "val/V/f1"}}, [], "add goal: maximize"),
        ({}, {"metric": {"name": "val/V/f1", "goal": "max"}}, [], "maximize or minimize"),
        ({}, {"run_cap": None}, [], "for ever"),
        ({}, {"run_cap": 0}, [], "from 1 to"),
        ({}, {"early_terminate": {"type": "hyperband", "max_iter": 9}}, [], "needs a min_iter"),
        ({"data.split.fold": {"values": [0, 1]}}, {}, [], "the easiest patients"),
        ({"data.split.fold": {"value": [0, 0]}}, {}, [], "different integers"),
        ({"x": {"value": 1}}, {}, [], "every parameter is a constant"),
        ({"config": {"values": ["base.yaml", "absent"]}}, {}, [], "no config file"),
        ({}, {}, ["--index=4"], "0 to 3"),
        ({}, {}, ["--seed=-1"], "0 or more"),
        ({}, {}, ["--", "--x=1"], "the sweep sets --x"),
        ({}, {}, ["--point", "{}"], "lacks x"),
        ({}, {}, ["--point", '{"x": 1, "y": 2}'], "no trial with y=2"),
    ],
)
def test_mistakes_are_refused_before_any_run(parameters, other, options, message, refused, trained):
    write_search(parameters, **other)
    assert message in refused("sweep", "search.yaml", *options)
    assert trained == []
