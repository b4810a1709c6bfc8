import csv
import json
import re
from html import unescape
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest

from pvc_lightning.cohort._columns import FIGURE_COLUMNS
from pvc_lightning.cohort._flags import FLAGS
from pvc_lightning.detection import BeatTable, derive_detection, summarise
from pvc_lightning.detection.outputs import Labelling, Provenance, write_outputs
from pvc_lightning.errors import InputWarning
from tests.detection.test_measures import AFTER_PVC_MS, beats_of, drawn_recording
from tests.detection.test_summary import detection_of
from tests.study import as_version_1, contents, write_annotated

LABEL = ("detect", "study", "--labels=atr", "--recursive", "--out=out")


@pytest.fixture
def cohort(pvc):
    """Runs the command on ``out``, and gives the rows by record."""

    def run():
        pvc("cohort", "out", "--out=cohort.csv")
        with Path("cohort.csv").open(encoding="utf-8", newline="") as file:
            return {row["record"]: row for row in csv.DictReader(file)}

    return run


def store(name, detection, leads=(), **provenance):
    provenance = Provenance(f"{name}.edf", "II", {}, labelling=Labelling("0"), **provenance)
    write_outputs(Path("out", name), provenance, detection, summarise(detection, leads))


def test_a_study_from_its_folder_to_its_table_and_page(pvc, cohort, tmp_path):
    awkward = "=1+1 <b>#ä"
    beats = write_annotated(tmp_path / "study" / "ward" / "007")
    write_annotated(tmp_path / "study" / "sub-02" / "ecg", seed=4)
    write_annotated(tmp_path / "study" / "b", seed=5)
    for suffix in ("hea", "atr"):
        Path(f"study/b.{suffix}").rename(f"study/{awkward}.{suffix}")
    Path("study/cut.edf").write_bytes(b"0".ljust(100))
    Path("study/patients.csv").write_text(
        f"record;patient\nward/007.hea;P01\ncut;p01\n{awkward};@P\nlater;P9\n", "utf-8"
    )
    pvc(*LABEL, "--report", code=2)
    with pytest.warns(InputWarning, match="1 recording failed"):
        rows = cohort()
    assert {record: (row["patient"], row["status"]) for record, row in rows.items()} == {
        f"'{awkward}": ("'@P", "labelled"),
        "cut": ("P01", "failed"),
        "sub-02/ecg": ("sub-02", "labelled"),
        "ward/007": ("P01", "labelled"),
    }
    assert rows["cut"]["reason"].startswith("cut.edf: ")
    row, pvcs = pd.read_csv("cohort.csv", index_col="record").loc["ward/007"], (beats.classes == "V").sum()
    assert (row.v_count, row.review, rows["cut"]["v_count"]) == (pvcs, "annotations", "")
    assert (row.analysed_h, row.v_burden_percent) == pytest.approx(
        (40 / 3600, 100 * pvcs / len(beats)), rel=1e-4
    )

    html = Path("cohort.html").read_text("utf-8")
    links = {unquote(unescape(link)) for link in re.findall(r'href="([^"#]+)"', html)}
    assert links == {"cohort.csv", f"out/{awkward}.html", "out/sub-02/ecg.html", "out/ward/007.html"}
    assert "<b>#" not in html

    Path("out/ward/patients.csv").write_text("record,patient\n7,Q\n")
    with pytest.warns(InputWarning, match="failed"):
        assert cohort()["ward/007"]["patient"] == "Q"


def test_every_column_is_filled_by_some_recording_and_is_in_the_manual(cohort):
    lead, drawn = drawn_recording("NNVNNVNNVVVNSSSN" * 2)
    store("shapes", drawn, [lead])
    period = [*[1000] * 5, 600, 1400, *AFTER_PVC_MS]
    intervals_ms, labels = [*period * 300, *[700] * 15_000, 2500], "N" + ("N" * 5 + "V" + "N" * 16) * 300
    nothing = np.empty((0, 2), np.int64)
    known = dict.fromkeys(("AF", "VF", "asystole"), nothing)
    store("hours", beats_of(intervals_ms, labels.ljust(len(intervals_ms) + 1, "N"), rhythm_spans=known))
    store("run", detection_of("N.NVVV.N"))
    rows = cohort().values()
    assert [column for column in FIGURE_COLUMNS if not any(row[column] for row in rows)] == []
    manual = (Path(__file__).parents[2] / "docs" / "cohort.md").read_text("utf-8")
    assert [name for name in (*next(iter(rows)), *FLAGS) if f"`{name}`" not in manual] == []


def test_the_row_follows_a_corrected_table(cohort):
    lead, detection = drawn_recording("NNVNNVNNWN" * 3)
    store("a", detection, [lead])
    table, names = Path("out/a.beats.csv"), ("review", "corrected_beats", "v_count", "v_shapes")
    before = cohort()["a"]
    assert [before[name] for name in names] == ["none", "0", "9", "2"]

    table.write_text(table.read_text().replace("\n", ",\n").replace("p_v,", "p_v,notes"))
    assert cohort()["a"] == before | {"review": "edited"}

    beats = pd.read_csv(table)
    beats.loc[beats.index % 10 % 3 == 2, "label"] = ["N", "N", "V"] * 3
    beats.drop(index=0).sort_values("label").to_csv(table, sep=";", index=False)
    after = cohort()["a"]
    assert [after[name] for name in names] == ["corrected", "7", "3", "1"]
    assert float(after["v_qrs_ms"]) == pytest.approx(130, abs=12)
    assert (float(after["v_burden_percent"]), after["n_qrs_ms"]) == (round(300 / 29, 4), before["n_qrs_ms"])

    table.write_text(table.read_text().replace(";N;", ";V;", 2))
    assert "shapes_outdated" in cohort()["a"]["flags"]
    table.write_text("sample,label\n5,X\n")
    with pytest.warns(InputWarning, match="failed"):
        assert "a.beats.csv, line 2" in cohort()["a"]["reason"]


def test_a_released_summary_gets_the_measures_of_timing_and_a_warning(pvc, cohort, tmp_path):
    for name in ("new", "old"):
        write_annotated(tmp_path / "study" / name)
    pvc(*LABEL)
    as_version_1(tmp_path / "out" / "old")
    with pytest.warns(InputWarning, match="different detectors"):
        new, old = cohort().values()
    assert old["v_coupling_ms"] == new["v_coupling_ms"] != ""
    assert old["rmssd_ms"] == new["rmssd_ms"] != ""
    assert (old["v_shapes"], old["review"]) == ("", "none")
    assert "different detectors" in Path("cohort.html").read_text("utf-8")


def test_flags(cohort):
    store("plain", detection_of("N." * 20, ""), fingerprint="1")
    store("copy", detection_of("N." * 20, ""), fingerprint="1", warnings=["cut off"])
    store("dead", detection_of("|" * 20, ""))
    store("slow", detection_of("N..." * 20))
    store("ectopic", detection_of("V.V.N." * 5 + "....", " " * 30 + "ffff"))
    store(
        "missed", beats_of([800, 820] * 5 + [1620], "N" * 12, rhythm_spans={"AF": np.empty((0, 2), np.int64)})
    )
    assert {record: row["flags"] for record, row in cohort().items()} == {
        "plain": "duplicate",
        "copy": "warnings;duplicate",
        "dead": "no_beats;unreadable",
        "slow": "unlikely_rate;af_unknown",
        "ectopic": "mostly_ectopic;vf_or_asystole",
        "missed": "rmssd_outliers",
    }


@pytest.mark.parametrize(
    "change", [{"beats": "many"}, {"ventricular": None}, {"format_version": 99}, {"recording": 5}]
)
def test_a_damaged_summary_costs_only_its_row(cohort, change):
    for name in "ab":
        store(name, derive_detection(BeatTable.from_labels([5], ["N"], 100), 100))
    path = Path("out/a.summary.json")
    path.write_text(json.dumps(json.loads(path.read_bytes()) | change))
    with pytest.warns(InputWarning, match="a.summary.json"):
        assert [row["status"] for row in cohort().values()] == ["failed", "labelled"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nowhere"], "not a folder"),
        (["empty"], "holds no results"),
        (["out", "--out=table.xlsx"], "ends in .csv"),
        (["out", "--out=out/a.beats.csv"], "'sample' that would be lost"),
        (["out", "--out=patients.csv"], "not a cohort's table"),
        (["out", "--out=notes.csv"], "not a cohort's page"),
    ],
)
def test_mistakes_replace_nothing(refused, tmp_path, arguments, cause):
    store("a", detection_of("N.N."))
    Path("empty").mkdir()
    Path("patients.csv").write_text("record,patient\na,P1\n")
    Path("notes.html").write_text("mine")
    before = contents(tmp_path)
    assert cause in refused("cohort", *arguments)
    assert contents(tmp_path) == before
