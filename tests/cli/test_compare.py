import csv
import json
import re
from pathlib import Path

import pytest

from pvc_lightning.errors import InputWarning


def write_run(folder, f1=0.5, *, name="net", seed=0, settings=None, file="results.json", **sections):
    content = {
        "format_version": 1,
        "settings": {"name": name, "seed_everything": seed, **(settings or {})},
        "training": {"parameters": 1234},
        **(sections or {"test": {"mitdb": {"V": {"se": 1.0, "ppv": None, "f1": f1}}}}),
    }
    Path(folder).mkdir(parents=True, exist_ok=True)
    Path(folder, file).write_text(json.dumps(content))


@pytest.fixture
def table(pvc):
    return lambda *arguments: list(
        csv.DictReader(pvc("compare", *arguments, "--format=csv").out.splitlines())
    )


def test_seeds_and_folds_are_pooled_with_the_sample_deviation(pvc, table):
    for index, (seed, fold, f1) in enumerate([(0, 0, 0.7), (1, 0, 0.8), (0, 1, 0.9)]):
        write_run(f"runs/sweep/{index}", f1, seed=seed, settings={"data.split.fold": fold})
    (row,) = table("runs", "runs/sweep/0", "runs/sweep/1/results.json")
    assert (float(row["f1_mean"]), float(row["f1_sd"])) == pytest.approx((0.8, 0.1))
    assert (row["runs"], row["f1_n"], row["ppv_mean"], row["ppv_n"]) == ("3", "3", "", "0")
    cells = ["net", "mitdb", "V", "1,234", "3", "100.00 ± 0.00", "–", "80.00 ± 10.00"]
    assert re.split(r" {2,}", pvc("compare", "runs").out.splitlines()[-1].strip()) == cells
    assert pvc("compare", "runs", "--format=markdown").out.splitlines() == [
        "| Experiment | Database | Class | Parameters | Runs | Se % | PPV % | F1 % |",
        "| --- | --- | --- | ---: | ---: | ---: | ---: | ---: |",
        f"| {' | '.join(cells)} |",
    ]


def test_groups_are_named_by_what_differs(table):
    adam = {"model.optimizer": "torch.optim.Adam", "model.optimizer.lr": 0.1, "data.batch_size": 32}
    sgd = adam | {
        "model.optimizer": "torch.optim.SGD",
        "model.optimizer.lr": 1,
        "model.optimizer.momentum": 0,
    }
    write_run("runs/a", settings=adam)
    write_run("runs/b", settings=adam | {"model.optimizer.lr": 0.2})
    write_run("runs/c", settings=sgd)
    write_run("runs/d", settings=sgd | {"data.batch_size": 8}, name="other")
    assert [row["experiment"] for row in table("runs")] == [
        "net optimizer=Adam lr=0.1",
        "net optimizer=Adam lr=0.2",
        "net optimizer=SGD",
        "other",
    ]


def test_a_figure_that_some_runs_lack_says_so(pvc):
    write_run("runs/a", 0.25)
    write_run("runs/b", None, seed=1)
    assert pvc("compare", "runs").out.split()[-2:] == ["25.00", "(n=1)"]


def test_balanced_samples_other_classes_and_validation_are_kept_apart(pvc, table):
    natural = {"mitdb": {"QRS": {"f1": 0.99}, "V": {"f1": 0.5, "sp": 0.75}}}
    write_run("run", test=natural, balanced={"mitdb": {"V": {"f1": 0.9}}})
    write_run("run", file="validation.json", val={"mitdb": {"V": {"f1": 0.25}}})
    rows = table("run", "--figures", "f1", "sp")
    assert [(row["sample"], row["class"], row["f1_mean"], row["sp_mean"]) for row in rows] == [
        ("natural", "QRS", "0.99", ""),
        ("natural", "V", "0.5", "0.75"),
        ("balanced", "V", "0.9", ""),
    ]
    text = pvc("compare", "run", "--classes", "V").out
    assert "mitdb (balanced)" in text
    assert "QRS" not in text
    assert [row["f1_mean"] for row in table("run", "--split", "val")] == ["0.25"]


def test_names_stay_text(pvc, table):
    write_run("run", name="=[b]a_b|_<i>")
    assert "=[b]a_b|_<i>" in pvc("compare", "run").out
    assert r"| =\[b\]a_b\|\_\<i\> |" in pvc("compare", "run", "--format=markdown").out
    assert table("run")[0]["experiment"] == "'=[b]a_b|_<i>"


def test_unfinished_runs_and_copies_are_pointed_out(table):
    write_run("runs/a")
    write_run("runs/b", file=".lock")
    with pytest.warns(InputWarning, match="no results.json in runs/b"):
        assert table("runs")[0]["runs"] == "1"
    write_run("runs/b")
    with pytest.warns(InputWarning, match="has the settings, seed and fold of runs/a"):
        table("runs")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere"], "there is no run or results file nowhere"),
        (["empty"], "empty holds no runs"),
        (["run", "--split", "val"], "write it with pvc validate"),
        (["run/results.json", "--split", "val"], "has no 'val' section"),
        (["run", "--classes", "S"], "choose among V"),
        (["newer.json"], "upgrade pvc-lightning"),
        (["notes.txt"], "is not valid JSON"),
    ],
)
def test_mistakes(arguments, message, refused):
    write_run("run")
    Path("empty").mkdir()
    Path("empty/circle").symlink_to(".")
    Path("newer.json").write_text('{"format_version": 99}')
    Path("notes.txt").write_text("notes")
    assert message in refused("compare", *arguments)


def test_long_settings_are_shortened_in_a_name_and_still_differ(table):
    for run in "ab":
        write_run(f"runs/{run}", settings={"data.leads": ["lead"] * 20 + [run]})
    first, second = (row["experiment"] for row in table("runs"))
    assert first != second
    assert len(first) < 60
