"""Every shipped experiment trains, tests and predicts through the real command, on simulated databases."""

import csv
import json

import pytest
import torch

from pvc_lightning.runs.configs import shipped_configs

EXPERIMENTS = [name for name in shipped_configs() if not name.startswith(("overlays/", "sweeps/"))]
BRIEF = ["--trainer.max_epochs=1", "--trainer.limit_train_batches=1", "--trainer.limit_val_batches=1"]
BRIEF += ["--trainer.limit_test_batches=1", "--trainer.limit_predict_batches=1", "--data.batch_size=4"]


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_experiment_runs(name, pvc, simulated_data, tmp_path):
    run = tmp_path / "run"
    pvc("fit", "--config", name, "--run_dir", run, *BRIEF)
    pvc("test", "--config", run / "config.yaml")
    results = json.loads((run / "results.json").read_text())
    assert results["name"] == name
    scores = [score for classes in results["test"].values() for score in classes.values()]
    assert sum(score["tp"] + score["fn"] for score in scores) > 0
    for checkpoint in ("best", "last"):
        assert torch.load(run / "checkpoints" / f"{checkpoint}.ckpt", weights_only=True)["global_step"] == 1
    with (run / "metrics.csv").open() as file:
        assert float(next(csv.DictReader(file))["train/loss"]) >= 0


def test_configs_lists_each_experiment_with_its_description(pvc):
    lines = [line.split(maxsplit=1) for line in pvc("configs").out.splitlines()]
    assert [name for name, _ in lines] == EXPERIMENTS
    assert all(path.read_text().startswith("# ") for path in shipped_configs().values())
