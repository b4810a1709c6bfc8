import json
import shlex

import pytest

from benchmarks.comparison import kept, measure
from benchmarks.comparison.headline import HEADLINES
from benchmarks.comparison.kept import RUNS, Kept, kept_files
from benchmarks.comparison.page import PAGE, render_page
from benchmarks.comparison.pairs import ARMS, PAIRS
from benchmarks.comparison.shared_patients import SharedBeats
from pvc_lightning.cli.lightning_cli import RunCLI
from pvc_lightning.databases.splits import InterPatient
from pvc_lightning.ecg.inputs.windows import BeatWindow
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.runs.run_folder import defining_settings
from pvc_lightning.runs.sweep import read_sweep
from pvc_lightning.runs.upgrade import comparable_settings


def test_the_page_is_what_the_kept_results_give():
    assert PAGE.read_text(encoding="utf-8") == render_page(), "run make results"


def test_the_kept_results_are_those_of_the_listed_runs():
    files = {file: name for name in RUNS for file in kept_files(name).values()}
    assert set((kept.HERE.parent / "results").rglob("*.json")) == set(files)
    for file, name in files.items():
        assert json.loads(file.read_bytes())["entry"] == RUNS[name], name


def test_each_pair_has_three_seeds_a_side_and_sides_that_are_those_of_a_shipped_sweep():
    assert set((kept.HERE.parent / "results").rglob("*.csv")) == {pair.file for pair in PAIRS}
    for pair in PAIRS:
        for outcome in pair.read_outcomes():
            assert outcome.idea["seeds"] == outcome.baseline["seeds"] == "3"
            difference = float(outcome.idea["f1"]) - float(outcome.baseline["f1"])
            assert outcome.differences["f1"].value == pytest.approx(difference)
    for arm in ARMS.values():
        settings = [dict(read_sweep(arm["sweep"]).points[index].settings) for index in arm["indices"]]
        assert [own.pop("seed_everything") for own in settings] == [0, 1, 2]
        assert settings[0] == settings[1] == settings[2]


def test_under_one_protocol_all_have_the_same_patients_and_pvcs():
    classifiers = [Kept.read(name) for name in RUNS if name.startswith("classifiers/")]
    for run in classifiers:
        for records in run.each("records"):
            assert list(records["train"]) == list(records["val"]) == ["mitdb"]
            assert not set(records["train"]["mitdb"] + records["val"]["mitdb"]) & set(
                records["test"]["mitdb"]
            )
        for database, published in (("mitdb", 3221), ("svdb", 9943)):
            figures = run.seeds[0]["test"][database]["V"]
            # A window does not fit around a beat at a record's very end.
            assert figures["tp"] + figures["fn"] == pytest.approx(published, abs=15), run.name
    for name in (name for name in RUNS if name.startswith("detectors/")):
        assert sum(each.tp + each.fn for each in Kept.read(name).record_counts("mitdb", "V").values()) == 2686


def test_seeds_are_averaged_and_records_of_one_patient_are_drawn_together():
    def seed(*counts):
        records = {
            name: {"V": dict(zip(("tp", "fp", "fn"), own, strict=True))}
            for name, own in zip("abc", counts, strict=True)
        }
        return {"per_record": {"db": records}, "patients": {"db": {"a": "one", "b": "one", "c": "two"}}}

    run = Kept("run", [seed((4, 0, 0), (0, 1, 4), (1, 0, 0)), seed((2, 0, 2), (2, 3, 2), (1, 0, 0))])
    assert run.gross("db", "V", "se").value == pytest.approx((5 / 9 + 5 / 9) / 2)
    # Drawn twice, the first patient gives 8 of 16 and the second 2 of 2. Record b alone would give 2 of 8.
    assert run.gross("db", "V", "se").interval == (0.5, 1)
    assert run.average("db", "V", "se").value == pytest.approx((6 / 8 + 2 / 8 + 1) / 3)
    assert run.worst("db", "V", "fn", 1) == (["b"], 0.75)


def test_a_run_is_trained_tested_and_kept_small(pvc, simulated_data, tmp_path, monkeypatch):
    assert "densenet_spp/demo" in measure.pvc("configs")
    # The rest in this process, since each new one takes seconds to import torch.
    monkeypatch.setattr(measure, "pvc", lambda *arguments: pvc(*arguments).out)
    monkeypatch.setitem(RUNS, "tiny", {"fit": "--config densenet_spp/demo --trainer.max_steps 1"})
    results = measure.measure("tiny", 3, tmp_path)
    whole = json.loads((tmp_path / "tiny" / "seed_3" / "results.json").read_text())
    assert results["seed"] == 3
    assert (
        Kept("tiny", [results]).gross("simulated", "N", "f1").value == whole["test"]["simulated"]["N"]["f1"]
    )
    assert len(json.dumps(results)) < len(json.dumps(whole))


@pytest.mark.parametrize("name", ["li/shared_patients", "novotna/mil_max", "localisers/gaussian"])
def test_a_listed_runs_options_give_its_kept_settings(name, pvc):
    built = RunCLI(["fit", *shlex.split(RUNS[name]["fit"]), "--run_dir=unused"], execute=False)
    today, stored = map(
        comparable_settings, (defining_settings(built.settings), Kept.read(name).seeds[0]["settings"])
    )
    assert {key: value for key, value in today.items() if key.startswith("data")} == {
        key: value for key, value in stored.items() if key.startswith("data")
    }


def test_a_headline_pools_databases_and_its_runs_share_their_test():
    for row in HEADLINES:
        published, with_context = map(Kept.read, row.runs)
        for database in published.databases if "overall" in row.keys else set(row.keys) & {"mitdb", "svdb"}:
            assert set(published.patient_scores(database, "V")[0]) == set(
                with_context.patient_scores(database, "V")[0]
            ), row
    run = Kept.read("context/gaussian")
    assert run.gross("overall", "S", "f1").value == pytest.approx(run.mean("test", "overall", "S", "f1"))


def test_shared_patients_share_no_beat(simulated_data):
    data = SharedBeats(InterPatient("simulated"), BeatWindow(50), {"N": "other", "V": "V"}, Preprocessing())
    train, val, test = (set(table.rows[["source", "sample"]].tolist()) for table in data.tables.values())
    assert len(train | val | test) == len(train) + len(val) + len(test)
    assert {source for source, _ in train} == {source for source, _ in test} == set(range(12))
