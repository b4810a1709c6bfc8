"""What was written against a release, or made by it, works with today's code."""

import csv
import inspect
import json
import os
import pickle
import pkgutil
import shutil
import subprocess
import sys
import tarfile
from importlib import import_module
from pathlib import Path

import pytest
import torch

import pvc_lightning
from pvc_lightning.compat.aliases import current_path
from pvc_lightning.io.recording import open_leads
from pvc_lightning.runs.class_paths import other_spellings
from pvc_lightning.runs.run_folder import RunFolder
from pvc_lightning.runs.upgrade import comparable_settings
from tests.release.make_with_release import RECORDING, RUNS, members

# Each released commit, with the version of its checkpoints and detector folders.
RELEASES = {"9a8b46d": 1, "d993539": 2}
# A decorator takes the former keyword, which no signature shows. tests/test_aliases.py and test_upgrade.py try each.
RENAMED_ARGUMENTS = [
    ("preparation", "preprocessing"),
    ("hastes", "rate_factors"),
    ("lateness", "log_rr_before"),
    ("chances", "probabilities"),
]


@pytest.fixture(scope="module", params=RELEASES)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def made(release, tmp_path_factory):
    """The folder that ``make_with_release.py`` has filled."""
    code, folder = tmp_path_factory.mktemp("release"), tmp_path_factory.mktemp("made")
    archive = ["git", "archive", f"--output={code / 'code.tar'}", release, "pvc_lightning", "configs"]
    if not shutil.which("git") or subprocess.run(archive, cwd=Path(__file__).parents[2]).returncode:
        pytest.skip(f"this is no git checkout with the released commit {release}")
    with tarfile.open(code / "code.tar") as tar:
        tar.extractall(code, filter="data")
    script = Path(__file__).with_name("make_with_release.py")
    environment = os.environ | {"PYTHONPATH": str(code), "PVC_DATA": str(folder / "data")}
    subprocess.run([sys.executable, script], cwd=folder, env=environment, check=True)
    return folder


@pytest.fixture
def old(made, pvc, monkeypatch):
    """Copies its runs into the current folder."""
    monkeypatch.setenv("PVC_DATA", str(made / "data"))
    for name in ("runs", "unfinished"):
        shutil.copytree(made / name, name)


@pytest.fixture(scope="module")
def released_names(made):
    return json.loads((made / "names.json").read_bytes())


def test_the_release_wrote_the_formats_that_it_stands_for(release, made):
    checkpoint = torch.load(made / "runs/beat/checkpoints/best.ckpt", weights_only=True)
    manifest = json.loads((made / "shipped/detector.json").read_bytes())
    assert checkpoint["format_version"] == manifest["format_version"] == RELEASES[release]


def takes(value, parameters):
    """Whether each call that these parameters allowed binds as it did."""
    signature = inspect.signature(value)
    positional = [name for name, kind, _ in parameters if kind == "POSITIONAL_OR_KEYWORD"]
    named = {
        name: is_needed
        for name, kind, is_needed in parameters
        if kind.endswith(("KEYWORD_ONLY", "OR_KEYWORD"))
    }
    for former, now in RENAMED_ARGUMENTS:
        if former in named and former not in signature.parameters and now in signature.parameters:
            return takes(value, [[now if name == former else name, *rest] for name, *rest in parameters])
    try:
        signature.bind(**named)
        signature.bind(**{name: None for name, is_needed in named.items() if is_needed})
    except TypeError:
        return False
    return list(signature.parameters)[: len(positional)] == positional


def test_every_released_name_imports_and_takes_its_arguments(released_names):
    changed = set()
    for path, names in released_names.items():
        module = import_module(path)
        for name, parameters in names.items():
            first, _, member = name.partition(".")
            value = getattr(module, first)
            if (member and member not in members(value)) or (
                parameters and not takes(getattr(value, member) if member else value, parameters)
            ):
                changed.add(f"{path}.{name}")
    assert not changed


def test_an_argument_added_since_the_release_does_not_split_an_experiment(release, released_names):
    configurable = {pkgutil.resolve_name(path) for path in other_spellings()}
    added = {}
    for path, names in released_names.items():
        for name, parameters in names.items():
            if (
                "." not in name
                and parameters
                and (kind := getattr(import_module(path), name)) in configurable
            ):
                known = {"preprocessing", *(name for name, *_ in parameters)}
                for each in inspect.signature(kind).parameters.values():
                    if each.name not in known and kind.__module__.split(".")[1] != "detection":
                        added[f"{name}.{each.name}"] = each.default
    assert ("Collage.sustained" in added) == (release == "9a8b46d")
    assert comparable_settings(json.loads(json.dumps(added))) == {}


def test_a_pickle_that_names_a_released_class_loads(released_names):
    for path, names in released_names.items():
        for name in names:
            if "." not in name and inspect.isclass(kind := getattr(import_module(path), name)):
                assert (
                    pickle.loads(f"c{path}\n{name}\n.".encode()) is pickle.loads(pickle.dumps(kind)) is kind
                )
                assert pkgutil.resolve_name(current_path(f"{path}.{name}")) is kind


def read_results(run):
    return json.loads(Path(run, "results.json").read_bytes())


def counts_of(run):
    scores = read_results(run)["test"]["simulated"]
    return {label: [score[key] for key in ("tp", "fp", "fn")] for label, score in scores.items()}


def read_weights(run):
    return torch.load(Path(run, "checkpoints/last.ckpt"), weights_only=True)["state_dict"]


@pytest.mark.parametrize("name", RUNS)
def test_a_run_is_finished_and_tests_as_it_did(name, old, made, pvc):
    assert "finished training already" in pvc("fit", f"--config=runs/{name}/config.yaml").out
    Path(f"runs/{name}/results.json").unlink()
    pvc("test", f"--run_dir=runs/{name}")
    assert counts_of(f"runs/{name}") == counts_of(made / "runs" / name)


@pytest.mark.parametrize("name", RUNS)
def test_a_run_resumes(name, old, pvc):
    resumed, unbroken = Path("unfinished", name), Path("runs", name)
    assert "Resuming" in pvc("fit", f"--run_dir={resumed}").out
    then, now = (RunFolder(run).read_metrics() for run in (unbroken, resumed))
    assert now[0] == then[0]
    assert [(row["step"], row["train/lr"]) for row in now] == [(row["step"], row["train/lr"]) for row in then]
    torch.testing.assert_close(read_weights(resumed), read_weights(unbroken))


@pytest.mark.parametrize("name", RUNS)
def test_an_old_and_a_new_run_are_one_experiment(name, old, pvc):
    pvc("fit", f"--config=runs/{name}/config.yaml", "--seed_everything=1", "--run_dir=new")
    pvc("test", "--run_dir=new")
    table = pvc("compare", f"runs/{name}", "new", "--format=csv").out
    assert {row["runs"] for row in csv.DictReader(table.splitlines())} == {"2"}


@pytest.mark.parametrize("name", RUNS)
def test_a_run_gives_its_weights_to_start_from(name, old):
    task, trained = (pvc_lightning.load_run(f"{folder}/{name}").task for folder in ("unfinished", "runs"))
    for weights in task.parameters():
        weights.data.zero_()
    pvc_lightning.tasks.init_from(task, f"runs/{name}")
    torch.testing.assert_close(task.network.state_dict(), trained.network.state_dict())
    assert task.seen_patients.trained.records


@pytest.mark.parametrize("name", RUNS)
def test_a_checkpoint_of_version_2_opens_without_its_run(name, release, old):
    path = f"runs/{name}/checkpoints/best.ckpt"
    if RELEASES[release] < 2:
        with pytest.raises(pvc_lightning.InputError, match="like any of format 1"):
            pvc_lightning.load_run(path)
        return
    alone, in_run = pvc_lightning.load_run(path), pvc_lightning.load_run(f"runs/{name}")
    torch.testing.assert_close(alone.task.state_dict(), in_run.task.state_dict())
    assert alone.task.seen_patients == in_run.task.seen_patients
    assert alone.data.split == in_run.data.split


def read_beats(folder):
    with Path(folder, "sim000.beats.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def keys_in(summary, prefix=""):
    for key, value in summary.items() if isinstance(summary, dict) else ():
        yield prefix + key
        yield from keys_in(value, f"{prefix}{key}.")


def check_labels(pvc, made, model, expected):
    assert len(open_leads(made / RECORDING)) == 2
    pvc("detect", made / RECORDING, f"--model={model}", "--out=labels")
    then, now = read_beats(expected), read_beats("labels")
    assert len(then) > 20
    assert [{column: row[column] for column in then[0]} for row in now] == then
    then, now = (json.loads(Path(each, "sim000.summary.json").read_bytes()) for each in (expected, "labels"))
    assert set(keys_in(then)) <= set(keys_in(now))


@pytest.mark.parametrize("model", ["detector", "shipped"])
def test_a_detector_folder_gives_the_released_beats_and_labels(model, made, pvc):
    check_labels(pvc, made, made / model, made / f"by_{model}")


def test_runs_export_to_the_detector_that_they_did(old, made, pvc):
    pvc("export", "runs/finder", "runs/template", "--out=detector")
    check_labels(pvc, made, "detector", made / "by_detector")
    pvc("export", "runs/beat", "--out=with_beat")


def test_released_results_make_a_cohorts_row_and_can_be_labelled_again(made, pvc):
    shutil.copytree(made / "by_shipped", "labels")
    (then,) = pvc_lightning.cohort.read_cohort("labels")
    pvc("detect", made / RECORDING, f"--model={made / 'shipped'}", "--out=labels")
    (now,) = pvc_lightning.cohort.read_cohort("labels")
    assert (then.status, then.review, then.fingerprint) == ("labelled", "none", None)
    for column in ("v_count", "mean_hr_bpm", "rmssd_ms"):
        assert then.figures[column] == now.figures[column] is not None
