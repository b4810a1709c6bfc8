"""``pvc compare --against``, on results files of made-up networks whose log-odds are known."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from pvc_lightning.errors import InputWarning
from pvc_lightning.scoring._histogram import Histogram


def write_runs(name, skill=6.0, bias=0.0, seeds=3, patients=12, released=False, beats=600):
    """``skill`` parts the log-odds of V and N beats, and ``bias`` moves both."""
    for seed in range(seeds):
        rng, per_record, histograms = np.random.default_rng([seed, *name.encode()]), {}, {}
        for patient in range(patients):
            truth = np.arange(beats) < beats * (1 + patient % 3) // 20
            log_odds = rng.normal(skill * (truth - 0.5) + bias, 1.2 + 0.05 * patient)
            tn, fn, fp, tp = np.bincount(2 * (log_odds > 0) + truth, minlength=4).tolist()
            per_record[f"r{patient}"] = {"V": {"tp": tp, "fp": fp, "fn": fn, "tn": tn}}
            histograms[f"r{patient}"] = Histogram.of(log_odds, truth)
        tp, fp, fn = (sum(own["V"][key] for own in per_record.values()) for key in ("tp", "fp", "fn"))
        figures = {
            "se": tp / (tp + fn),
            "f1": 2 * tp / (2 * tp + fp + fn),
            "auprc": Histogram.total(histograms.values()).auprc,
        }
        content = {
            "format_version": 1,
            "settings": {"name": name, "seed_everything": seed},
            "training": {"parameters": 1},
            "test": {"own": {"V": figures}},
            "per_record": {"own": per_record},
        }
        if not released:
            content["histograms"] = {
                "own": {record: {"V": own.to_plain()} for record, own in histograms.items()}
            }
        folder = Path("runs", name.encode().hex(), str(seed))
        folder.mkdir(parents=True)
        (folder / "results.json").write_text(json.dumps(content))
    return folder


@pytest.fixture
def against(pvc):
    def compare(baseline):
        outcome = pvc("compare", "runs", "--against", baseline, "--format=csv")
        return {row["experiment"]: row for row in csv.DictReader(outcome.out.splitlines())}, outcome.err

    return compare


def test_a_better_network_is_told_from_an_equal_one_and_from_another_threshold(against):
    baseline = write_runs("base")
    write_runs("better", skill=8)
    write_runs("equal")
    write_runs("shifted", bias=2.5)
    rows, notes = against(baseline)
    assert rows["base"]["f1_diff"] == rows["base"]["f1_p"] == ""
    for name, is_different in (("better", True), ("equal", False), ("shifted", True)):
        value, low, high, p = (
            float(rows[name][f"f1_{part}"]) for part in ("diff", "diff_low", "diff_high", "p")
        )
        assert value == pytest.approx(float(rows[name]["f1"]) - float(rows["base"]["f1"]))
        assert (p < 0.05) == (not low < 0 < high) == is_different
    assert float(rows["better"]["auprc_p"]) < 0.05 < float(rows["shifted"]["auprc_p"])
    assert [line.split(":")[2] for line in notes.splitlines() if "threshold" in line] == [
        " Only the threshold differs for V of shifted on own"
    ]
    assert "corrected for the 3 groups" in notes
    assert "one seed" not in notes


def test_a_released_file_compares_with_the_figures_that_it_allows(against):
    baseline = write_runs("old", released=True, seeds=1)
    write_runs("new", skill=8)
    rows, notes = against(baseline)
    assert float(rows["new"]["f1_p"]) < 0.05
    assert float(rows["new"]["auprc_diff"]) > 0
    assert rows["new"]["auprc_p"] == rows["old"]["auprc_low"] == ""
    assert "With one seed of old, an interval is of these weights" in notes


def test_groups_on_other_patients_or_beats_are_refused_or_pointed_out(against, refused):
    baseline = write_runs("base")
    assert "nothing to set against it" in refused("compare", "runs", "--against", baseline)
    write_runs("shorter", beats=300)
    with pytest.warns(InputWarning, match="shorter was scored on 360 V beats of own, and base on 720"):
        against(baseline)
    assert "holds runs of 2 experiments" in refused("compare", "runs", "--against", "runs")
    fewer = write_runs("fewer", patients=11)
    assert "different patients (only one of them has own/r11)" in refused(
        "compare", fewer, "--against", baseline
    )


def test_the_files_for_a_paper_keep_names_as_text(pvc):
    baseline = write_runs("base")
    write_runs(r"$\input{x}_50%", skill=8)
    printed = pvc("compare", "runs", "--against", baseline, "--out=paper", "--format=latex").out
    assert Path("paper/comparison.tex").read_text() == printed
    assert r"\$\textbackslash{}input\{x\}\_50\% & own & V & +" in printed
    assert printed.isascii()
    names = {f"{plot}.{kind}" for plot in ("differences", "patients") for kind in ("png", "pdf")}
    assert {path.name for path in Path("paper").iterdir()} == names | {"comparison.csv", "comparison.tex"}
    pvc("compare", "runs", "--out=paper")
    assert not list(Path("paper").glob("*.png"))
