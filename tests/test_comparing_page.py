"""The steps of docs/comparing.md, run as they are written, but with fewer trials and shorter training."""

import csv
import json
from pathlib import Path

import pytest

from pvc_lightning.cli import main
from pvc_lightning.runs.configs import find_config
from pvc_lightning.runs.processes import Launcher
from tests.pages import MANUAL, follow

PAGE = MANUAL / "comparing.md"
BRIEF = ["--trainer.max_epochs=1", "--trainer.limit_train_batches=3", "--trainer.accelerator=cpu"]


@pytest.mark.filterwarnings("ignore:the temperature of")
def test_a_search_leads_through_calibration_to_a_paired_test(pvc, monkeypatch):
    monkeypatch.setattr(Launcher, "run", lambda _, arguments, __: main([*arguments, *BRIEF]))
    # A file in the current folder is found before the shipped search of that name.
    Path("demo_search").write_text(
        find_config("sweeps/demo_search").read_text().replace("run_cap: 6", "run_cap: 1")
    )
    steps = PAGE.read_text().partition("## The steps")[2].partition("\n## ")[0]
    follow(steps, pvc, monkeypatch)

    assert not list(Path("runs/demo_search").rglob("results*.json"))
    with Path("out_of_fold.csv").open() as file:
        validated = {row["patient"] for row in csv.DictReader(file)}
    with Path("paper/comparison.csv").open() as file:
        baseline, best = csv.DictReader(file)
    assert (best["against"], best["seeds"]) == (baseline["experiment"], "6")
    assert (
        float(best["f1_diff_low"]) <= float(best["f1"]) - float(baseline["f1"]) <= float(best["f1_diff_high"])
    )
    assert Path("paper/differences.pdf").exists()
    (path,) = Path("runs/ensemble").glob("results-calibrated-*.json")
    results = json.loads(path.read_bytes())
    assert set(results["calibration"]["fitted_on"]["patients"]) == validated
    assert len(validated) + len(results["patients"]["simulated"]) == 16
