"""``--recursive``, ``--jobs``, ``--resume``, ``--shard`` and ``--labels``."""

import json
import shutil
import zipfile
from dataclasses import replace

import numpy as np
import pytest
import wfdb

from pvc_lightning.cli import _labelling
from pvc_lightning.cli._workers import run_in_workers
from pvc_lightning.detection.detector_folder import SHIPPED
from pvc_lightning.errors import InputWarning
from pvc_lightning.io.formats.wfdb_annotations import write_annotations
from pvc_lightning.io.formats.wfdb_records import write_record
from pvc_lightning.io.inputs import find_inputs
from tests.study import contents, simulated, write_annotated

RECORDS = ["a", "p1/ecg", "p2/day1/ecg"]
LABEL = ("detect", "study", "--labels=atr", "--recursive")


@pytest.fixture
def study(tmp_path):
    for seed, record in enumerate(RECORDS, 3):
        write_annotated(tmp_path / "study" / record, seed)
    return tmp_path / "study"


def summary(path):
    return json.loads(path.with_name(f"{path.name}.summary.json").read_bytes())


def test_subfolders_keep_their_place_and_are_mentioned_if_skipped(pvc, study, tmp_path):
    with pytest.warns(InputWarning, match="such as study/p1; add --recursive"):
        pvc("detect", "study", "--labels=atr", "--out=flat")
    pvc(*LABEL, "--out=study/out")
    assert (
        "0 recordings labelled into study/out, 3 done already"
        in pvc(*LABEL, "--out=study/out", "--resume").out
    )
    assert {name for name in contents(study / "out") if name.endswith(".pvc")} == {
        f"{each}.pvc" for each in RECORDS
    }


def test_stems_in_a_bids_tree_a_zip_and_linked_folders(tmp_path):
    physio = "sub-01/beh/sub-01_task-rest_physio"
    for name in ("dataset_description.json", "participants.tsv", f"{physio}.tsv.gz", f"{physio}.json"):
        (tmp_path / "bids" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "bids" / name).touch()
    for copy in ("derivatives", ".git"):
        shutil.copytree(tmp_path / "bids" / "sub-01", tmp_path / "bids" / copy / "sub-01")
    (tmp_path / "bids" / "sub-01" / "loop").symlink_to(tmp_path / "bids")
    with zipfile.ZipFile(tmp_path / "watch.zip", "w") as archive:
        archive.writestr("ecg/a.csv", "")
        archive.writestr("ecg/a.edf", "")

    def stems(*names):
        return [item.stem for item in find_inputs([tmp_path / name for name in names], recursive=True)]

    assert stems("bids") == stems("bids/sub-01/..") == [physio]
    assert stems("bids", "watch.zip") == [f"bids/{physio}", "watch/ecg/a_csv", "watch/ecg/a_edf"]


def test_workers_and_shards_write_what_one_process_does(pvc, study, tmp_path):
    (study / "p1" / "bad.edf").write_bytes(b"0".ljust(100))
    label = ("detect", "study", "--recursive")
    pvc(*label, "--out=one", code=2)
    outcome = pvc(*label, "--out=workers", "--jobs=2", code=2)
    assert outcome.err.startswith("pvc: error: study/p1/bad.edf: ")
    assert "3 recordings labelled into workers, 1 failed" in outcome.out
    assert "2 recordings labelled" in pvc(*label, "--out=shards", "--shard=0/2").out
    assert "1 recording labelled" in pvc(*label, "--out=shards", "--shard=1/2", code=2).out
    assert contents(tmp_path / "one") == contents(tmp_path / "workers") == contents(tmp_path / "shards")


def test_a_worker_that_dies_costs_only_its_task():
    tasks = [("1",), ("__import__('os')._exit(1)",), ("2",), ("3",)]
    assert dict(run_in_workers(eval, tasks, 2)) == dict(zip(tasks, [1, None, 2, 3], strict=True))
    with pytest.raises(ZeroDivisionError):
        list(run_in_workers(eval, [("1 / 0",)], 1))


def test_a_fault_of_ours_in_one_file_stops_nothing(pvc, study, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_labelling, "summarise", lambda *_: [][0])
        assert pvc(*LABEL, "--out=out", code=2).err.count("IndexError") == 3
    pvc(*LABEL, "--out=out", "--resume")
    assert not list(tmp_path.rglob("*.failed.json"))


def test_a_file_in_the_place_of_a_subfolder_stops_only_its_recordings(pvc, study, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "p1").touch()
    with pytest.warns(InputWarning, match="will have no row"):
        assert "2 recordings labelled into out, 1 failed" in pvc(*LABEL, "--out=out", code=2).out


def test_resume_labels_again_when_anything_that_matters_has_changed(pvc, study, tmp_path):
    def is_labelled(*options):
        return "1 recording labelled" in pvc("detect", "study/a", "--out=out", "--resume", *options).out

    model = shutil.copytree(SHIPPED, tmp_path / "model")
    assert is_labelled()
    assert not is_labelled("--model=model")
    manifest = (model / "detector.json").read_text()
    (model / "detector.json").write_text(manifest.replace('"experiment": "', '"experiment": "other '))
    assert is_labelled("--model=model")
    assert is_labelled("--labels=atr")
    write_annotations(study / "a", "atr", [100, 4900], ["N", "V"], 125)
    assert is_labelled("--labels=atr")
    assert is_labelled("--labels=atr", "--lead=0")
    (tmp_path / "out" / "a.rhy").unlink()
    assert is_labelled("--labels=atr", "--lead=0")
    (tmp_path / "out" / "a.beats.csv").write_text("sample,label\n100,V\n")
    assert not is_labelled("--labels=atr", "--lead=0")


@pytest.mark.parametrize("header", ["a 0 125", "a 1 125 5000\na.dat 16"])
def test_annotations_need_no_signal_for_the_measures_of_timing(pvc, study, tmp_path, header):
    pvc("detect", "study/a", "--labels=atr", "--out=with")
    (study / "a.dat").unlink()
    (study / "a.hea").write_text(header)
    assert "no signal" in pvc("detect", "study/a", "--labels=atr", "--out=without", "--report").out
    full, bare = (summary(tmp_path / name / "a")["measures"] for name in ("with", "without"))
    assert full["coupling"]
    assert full["shapes"]
    assert bare == full | {"shapes": None, "n_qrs_ms": None}
    html = (tmp_path / "without" / "a.html").read_text("utf-8")
    assert f"{full['coupling']['mean_ms']:.0f} ms" in html
    assert "odel-labelled" not in html


def test_what_an_annotator_could_not_or_did_not_read_is_no_pause(pvc, tmp_path):
    """A beat a second from 40 s on. A mark calls 51 to 55 s unreadable, and the samples of 61 to 64 s are missing."""
    record, _ = simulated(3)
    signal = np.tile(record.signal, 2)
    signal[:, 61 * 125 : 64 * 125] = np.nan
    write_record(tmp_path / "a", replace(record, signal=signal))
    seconds = [*range(40, 52), *range(55, 61), *range(65, 80)]
    symbols = ["~" if second in (45, 51, 55) else "N" for second in seconds]
    subtypes = np.array([{45: 3, 51: -1}.get(second, 0) for second in seconds])
    wfdb.wrann("a", "atr", 125 * np.array(seconds), symbols, subtypes, fs=125, write_dir=str(tmp_path))
    with pytest.warns(InputWarning, match="most of it is unreadable"):
        pvc("detect", "a", "--labels=atr", "--out=.")
    figures = summary(tmp_path / "a")
    assert np.round(figures["unreadable_stretches_s"]).tolist() == [[0, 40], [51, 55], [60, 65]]
    assert (figures["pauses"]["count"], figures["pauses"]["longest"]["start_s"]) == (1, 44)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--jobs=0"], "from 1"),
        (["--shard=2/2"], "from 0 to N - 1"),
        (["--labels=../x"], "suffix"),
        (["--labels=qrs"], "a.qrs is missing"),
        (["--labels=atr", "--model=m"], "runs no detector"),
        (["--labels=pvc", "--out=study"], "would replace an input"),
    ],
)
def test_mistakes(refused, study, options, cause):
    assert cause in refused("detect", "study/a", "--out=out", *options)
