import csv
import json
import shutil
from pathlib import Path

import pytest
import torch
from filelock import FileLock

from pvc_lightning.cli import main
from pvc_lightning.data.augmentations.basic import Augmentation
from pvc_lightning.databases.simulated import write_simulated_database
from pvc_lightning.errors import InputError
from pvc_lightning.io.formats.wfdb_annotations import read_annotations, write_annotations

TINY = ("--config", Path(__file__).parents[1] / "tiny.yaml")
pytestmark = pytest.mark.usefixtures("simulated_data")


@pytest.fixture(scope="module")
def trained(simulated_root, tmp_path_factory):
    folder = tmp_path_factory.mktemp("trained") / "run"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PVC_DATA", str(simulated_root))
        assert main(["fit", *map(str, TINY), "--run_dir", str(folder)]) == 0
    return folder


@pytest.fixture
def run(trained, tmp_path):
    """A trained run that has been moved."""
    return shutil.copytree(trained, tmp_path / "moved")


@pytest.fixture
def own(tmp_path):
    return write_simulated_database(tmp_path / "my records", records=6, duration_s=40)


def weights_of(run):
    return torch.load(run / "checkpoints" / "last.ckpt", weights_only=True)["state_dict"]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}


def test_it_learns_and_reports(pvc, run, trained):
    printed = pvc("test", "--config", run / "config.yaml", "--per_record=true").out
    results = json.loads((run / "results.json").read_text())
    pvcs = results["test"]["simulated"]["V"]
    assert pvcs["f1"] > 0.8
    assert f"{100 * pvcs['se']:.2f}" in printed
    assert all(record in printed for record in results["records"]["test"]["simulated"])
    assert sum(scores["V"]["tp"] for scores in results["per_record"]["simulated"].values()) == pvcs["tp"]
    assert [len(part["simulated"]) for part in results["records"].values()] == [7, 2, 3]
    assert (results["seed"], results["training"]["epochs"]) == (0, 3)
    assert results["versions"]["torch"] == torch.__version__
    assert not (trained / "results.json").exists()


def test_the_best_checkpoint_is_the_epoch_with_the_lowest_validation_loss(pvc, run):
    pvc("validate", "--run_dir", run)
    with (run / "metrics.csv").open() as file:
        losses = [float(row["val/loss"]) for row in csv.DictReader(file)]
    results = json.loads((run / "validation.json").read_text())
    assert results["scalars"]["loss"] == pytest.approx(min(losses), rel=1e-5)
    assert results["training"]["best_epoch"] == losses.index(min(losses))


def test_predictions_agree_with_the_annotations_and_the_results(pvc, run, simulated_data):
    pvc("test", "--run_dir", run)
    pvc("predict", "--run_dir", run)
    with (run / "predictions.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0])[:5] == ["record", "sample", "label", "p_n", "p_v"]
    hits = 0
    for row in rows:
        beats = read_annotations(simulated_data / "simulated" / row["record"]).beats
        (symbol,) = beats.symbols[beats.samples == int(row["sample"])]
        assert (row["label"] == "V") == (float(row["p_v"]) > 0.5)
        hits += symbol == row["label"] == "V"
    assert hits == json.loads((run / "results.json").read_text())["test"]["simulated"]["V"]["tp"]


def test_the_seed_fixes_the_weights_and_each_run_gets_a_new_folder(pvc, trained, tmp_path):
    for seed in (0, 1):
        pvc("fit", *TINY, "--seed_everything", seed)
    same, other = map(weights_of, sorted((tmp_path / "runs").iterdir()))
    torch.testing.assert_close(same, weights_of(trained), rtol=0, atol=0)
    assert not other["network.head.weight"].equal(same["network.head.weight"])


class Refusing(Augmentation):
    def __call__(self, excerpt, rng, donors):
        raise InputError("this excerpt is of no use")


@pytest.mark.parametrize("workers", [0, 1])
def test_a_mistake_that_shows_in_a_batch_is_one_line_also_from_a_worker(refused, workers):
    line = refused(
        "fit", *TINY, f"--data.augmentations+={__name__}.Refusing", f"--data.num_workers={workers}"
    )
    assert line == "pvc: error: this excerpt is of no use"


def test_nothing_in_a_run_is_overwritten(pvc, refused, run):
    pvc("test", "--run_dir", run)
    before = contents(run)
    assert "finished" in pvc("fit", *TINY, "--run_dir", run, "--data.num_workers=1").out
    assert "model.optimizer.lr is 0.01, not 0.5" in refused(
        "fit", *TINY, "--run_dir", run, "--model.optimizer.lr=0.5"
    )
    pvc("test", "--run_dir", run, "--data.test_fs=200")
    pvc("test", "--run_dir", run, "--ckpt_path=last")
    assert len(list(run.glob("results-*.json"))) == 2
    assert before.items() <= contents(run).items()


def test_a_folder_of_other_files_or_of_a_running_job_is_refused(refused, tmp_path, run):
    assert "holds moved but no run" in refused("fit", *TINY, "--run_dir", tmp_path)
    with FileLock(run / ".lock"):
        assert "another job" in refused("fit", *TINY, "--run_dir", run)


def test_a_run_is_never_tested_on_patients_that_it_trained_on(refused, run):
    assert "has trained on the patient of simulated/" in refused(
        "test", "--run_dir", run, "--data.split.test_share=0.6"
    )


def test_an_own_folder_takes_one_setting_and_a_corrected_command_keeps_its_run_dir(
    pvc, refused, own, tmp_path
):
    command = ("fit", "--config=densenet_spp/mitdb", "--run_dir=run", "--trainer.max_steps=1")
    assert "no lead 'aVL'" in refused(*command, "--data.split.database", own, "--data.leads=[aVL]")
    pvc(*command, "--data.split.database", own)
    pvc("test", "--run_dir=run")
    assert list(json.loads((tmp_path / "run" / "results.json").read_text())["test"]) == ["my records"]


@pytest.mark.parametrize("damage", ["no signal", "cut off", "no labels"])
def test_a_bad_record_is_named(damage, refused, own):
    if damage == "cut off":
        (own / "sim003.dat").write_bytes((own / "sim003.dat").read_bytes()[:999])
    else:
        (own / ("sim003.dat" if damage == "no signal" else "sim003.atr")).unlink()
    assert "sim003" in refused("fit", *TINY, "--data.split.database", own)


def test_a_split_with_no_pvc_is_named(refused, own):
    write_annotations(own / "sim003", "atr", [500, 900], ["N", "N"], 360)
    line = refused("fit", *TINY, "--data.split.database", own, "--data.split.val=[sim003]")
    assert "the val split (my records/sim003) has no V beat" in line


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--config=densenet_spp/mitbd", "did you mean densenet_spp/mitdb?"),
        ("--model.network.growth=wide", "growth"),
        ("--model.network.grow=3", "'grow' is not accepted"),
        ("--model.optimizer.lr=-1", "Invalid learning rate"),
        ("--model.optimizer.lr=1e30", "diverged"),
        ("--data.batch_size=0", "batch_size must be 1 or more"),
        ("--data.leads=2", "set model.network.n_leads to 2"),
        ("--data.window.length=3", "takes at least 4 samples"),
        ("--data.split.val_share=0", "the val split is empty"),
        ("--data.split.database=nowhere", "no database 'nowhere'"),
        ("--best.monitor=val/f1", "choose one such as"),
        ("--early_stopping.monitor=val/f1", "early_stopping.monitor names a metric that is not logged"),
        ("--seed_everything=-1", "seed_everything must be from 0"),
        ("--trainer.num_nodes=2", "--trainer.num_nodes 1"),
    ],
)
def test_a_mistaken_option_gets_one_line(option, message, refused):
    assert message in refused("fit", *TINY, option)


def test_testing_needs_a_run(refused):
    assert "needs a trained run" in refused("test", *TINY)
    assert "holds no run" in refused("test", "--run_dir=nowhere")
    assert not Path("runs").exists()


def test_a_checkpoint_that_is_damaged_foreign_or_newer_is_refused(refused, run):
    best = run / "checkpoints" / "best.ckpt"
    assert "another network" in refused("test", "--run_dir", run, "--model.network.growth=9")
    checkpoint = torch.load(best, weights_only=True)
    torch.save(checkpoint | {"format_version": 99}, best)
    assert "upgrade" in refused("test", "--run_dir", run)
    torch.save(checkpoint | {"object": Path()}, best)
    assert "more than tensors" in refused("test", "--run_dir", run)
    best.write_bytes(best.read_bytes()[:1000])
    assert "damaged" in refused("test", "--run_dir", run)


def test_a_test_that_is_cut_short_says_so(pvc, run):
    pvc("test", "--run_dir", run, "--trainer.limit_test_batches=1")
    (path,) = run.glob("results-*.json")
    assert "only as far as" in json.loads(path.read_text())["scored"]["test"]


def test_an_overlay_goes_on_top_of_the_runs_own_config(pvc, run):
    pvc("test", "--run_dir", run, "--config=overlays/no_wandb")
    assert json.loads((run / "results.json").read_text())["name"] == "tiny"
