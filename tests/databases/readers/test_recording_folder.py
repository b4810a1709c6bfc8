import json
import pickle
import re
import sys
from pathlib import Path

import edfio
import numpy as np
import pytest

from pvc_lightning.databases.opening import open_database
from pvc_lightning.databases.simulated import write_simulated_database
from pvc_lightning.databases.splits import CrossDatabase, InterPatient
from pvc_lightning.ecg.record import Record
from pvc_lightning.ecg.simulator import simulate_ecg
from pvc_lightning.errors import InputError, InputWarning
from pvc_lightning.io.formats.wfdb_annotations import write_annotations
from pvc_lightning.io.formats.wfdb_records import write_record

FS, DURATION_S = 250, 30
NAMES = ["a b.1.edf", "c.csv", "d.npy", "e.hea", "f.edf", "g.edf"]
TRUTH = {
    Path(name).stem: simulate_ecg(DURATION_S, FS, ("V1", "II"), seed=seed) for seed, name in enumerate(NAMES)
}


def write_recording(path):
    """Lead II is stored last, in µV where the format has units. The NumPy file has it alone, and no rate."""
    v1, ii = TRUTH[path.stem][0].signal.astype(float)
    path.parent.mkdir(exist_ok=True)
    if path.suffix == ".edf":
        channels = {"Resp": (v1[::10], FS / 10), "ECG V1": (v1, FS), "ECG II": (ii, FS)}
        signals = [
            edfio.EdfSignal(1000 * signal, fs, label=name, physical_dimension="uV")
            for name, (signal, fs) in channels.items()
        ]
        edfio.Edf(signals).write(path)
    elif path.suffix == ".csv":
        rows = np.c_[np.arange(len(ii)) / FS, 1000 * v1, 1000 * ii]
        np.savetxt(path, rows, "%.3f", ",", header="time,V1 (uV),II (uV)", comments="")
    elif path.suffix == ".npy":
        np.save(path, ii)
    else:
        write_record(path.with_suffix(""), Record("", np.array([v1, ii]), FS, ("V1", "II")), gain=1000)


def write_table(folder, record):
    beats = TRUTH[record][1]
    rows = [f"{at / FS:.3f};{name.lower()}" for at, name in zip(beats.samples, beats.classes, strict=True)]
    (folder / f"{record}.beats.csv").write_text("\n".join(["time_s;label", *rows[::-1]]).replace(".", ","))


@pytest.fixture
def study(tmp_path):
    folder = tmp_path / "study"
    for name in NAMES:
        write_recording(folder / name)
    for record in list(TRUTH)[:-1]:
        write_table(folder, record)
    write_annotations(folder / "g", "atr", 2 * TRUTH["g"][1].samples, TRUTH["g"][1].symbols, 2 * FS)
    (folder / "notes.txt").write_text("Not a recording")
    (folder / "patients.csv").write_text("record,patient,fs\na b.1,1\nc.csv,1\nd,2,250\ne,3\nf,4\ng,5\n")
    return folder


@pytest.mark.parametrize("name", ["f.edf", "d.npy", "e.dat"])
def test_a_cut_off_recording_is_refused(study, name):
    (study / name).write_bytes((study / name).read_bytes()[:-100])
    with pytest.raises(InputError, match="cut off"):
        open_database(study).read_record(name[0])


def test_every_format_gives_lead_ii_in_mv_and_its_labels(study):
    database = open_database(study)
    assert database.records == tuple(TRUTH)
    for name, (truth, beats) in TRUTH.items():
        record, read = database.read_record(name), database.read_annotations(name).beats
        assert record.fs == FS
        np.testing.assert_allclose(record.signal, truth.signal[1:], atol=1e-3)
        assert (read.samples.tolist(), read.classes.tolist()) == (
            beats.samples.tolist(),
            beats.classes.tolist(),
        )
    assert database.read_record("f", 2).leads == ("ECG II", "ECG V1")
    assert database.rhythm_spans("f") == {}
    assert database.patient("a b.1") == database.patient("c") != database.patient("d")
    assert pickle.loads(pickle.dumps(database)).header("c").n_samples == FS * DURATION_S


def test_a_patient_is_kept_on_one_side(study):
    with pytest.raises(InputError, match="same patient"):
        CrossDatabase(f"{study}:c", f"{study}:a b.1", f"{study}:d").partition()


def test_a_records_file_chooses_among_them(study):
    write_recording(study / "more" / "c.csv")
    write_table(study / "more", "c")
    (study / "patients.csv").unlink()
    (study / "RECORDS").write_text("f\nmore/c\n")
    database = open_database(study)
    assert [database.header(record).fs for record in database.records] == [FS, FS]


def test_a_missing_rate_is_asked_for(study):
    (study / "patients.csv").unlink()
    with pytest.raises(InputError, match=r"d\.npy: .* a column fs in patients\.csv"):
        open_database(study).header("d")


def test_a_readers_warning_names_its_file(study):
    (study / "patients.csv").write_text("record,fs\nc,500\n")
    with pytest.warns(InputWarning, match=r"c\.csv: its time column gives 250 Hz; 500 Hz is used"):
        assert open_database(study).header("c").fs == 500


def test_a_table_without_its_recording_is_mentioned(study):
    (study / "lost.beats.csv").write_text("sample,label\n5,N\n")
    with pytest.warns(InputWarning, match=r"lost\.beats\.csv is not used"):
        assert open_database(study).records == tuple(TRUTH)


def test_a_folder_without_labels_says_how_to_get_them(tmp_path):
    write_recording(tmp_path / "f.edf")
    with pytest.raises(InputError, match=r"pvc detect .* --out"):
        open_database(tmp_path)


def test_a_wfdb_folder_is_read_as_it_is_stored(tmp_path):
    write_simulated_database(tmp_path, records=["a"], leads=["V1", "II"], duration_s=5)
    (tmp_path / "a.beats.csv").write_text("sample,label\n5,V\n")
    (tmp_path / "patients.csv").write_text("id,age\n1,60\n")
    with pytest.warns(InputWarning, match="no row of headings"):
        database = open_database(tmp_path)
    assert database.read_record("a").leads == ("V1",)
    with pytest.warns(InputWarning, match="not the corrected table"):
        assert len(database.read_annotations("a").beats) > 1


def test_label_correct_and_score(pvc, refused, tmp_path):
    folder = tmp_path / "study"
    for name in ("c.csv", "d.npy"):
        write_recording(folder / name)
    (folder / "patients.csv").write_text("record,patient\nc,1\nd,2\n")
    for _ in range(2):
        assert "2 recordings labelled" in pvc("detect", folder, "--out", folder, "--fs", FS).out
    heading, first, _, *rest = (table := folder / "d.beats.csv").read_text().splitlines()
    table.write_text(corrected := "\n".join([heading, *rest, first, f",{DURATION_S - 0.004},v"]))
    assert "d.beats.csv may hold corrections" in refused("detect", folder, "--out", folder, "--fs", FS)
    assert table.read_text() == corrected
    with pytest.warns(InputWarning, match="labels of c are as pvc detect wrote them"):
        said = pvc("score", folder, "--test", folder, "--skip_s", 0, "--json", "score.json").out
    assert "against .beats.csv of" in said
    confusion = json.loads(Path("score.json").read_text())["gross"]["confusion"]
    assert (confusion["V"]["O"], confusion["O"]["N"]) == (1, 1)


def test_corrected_beats_count_for_more_than_a_headers_diagnosis(pvc, tmp_path):
    (folder := tmp_path / "clinic").mkdir()
    write_record(folder / "e", TRUTH["e"][0], comments=["Dx: 426783006"])
    pvc("detect", folder, "--out", folder)
    assert open_database(folder).record_classes("e") == {"N"}
    write_table(folder, "e")
    assert (
        open_database(folder).read_annotations("e").beats.classes.tolist() == TRUTH["e"][1].classes.tolist()
    )


def test_the_lead_that_was_labelled_is_read(pvc, tmp_path):
    ecg, other = TRUTH["f"][0].signal[::-1].astype(float)
    edfio.Edf([edfio.EdfSignal(other, FS, label="ECG"), edfio.EdfSignal(ecg, FS, label="EMG")]).write("f.edf")
    pvc("detect", "f.edf", "--out", ".", "--lead", "EMG")
    assert open_database(tmp_path).read_record("f").leads == ("EMG",)
    (tmp_path / "patients.csv").write_text("record,lead\nf,ECG\n")
    assert open_database(tmp_path).read_record("f").leads == ("ECG",)


@pytest.mark.parametrize("config", ["densenet_spp/demo", "qrs_finder/demo"])
def test_training_on_it(pvc, study, config):
    brief = [f"--trainer.limit_{stage}_batches=1" for stage in ("train", "val")]
    brief += ["--trainer.max_epochs=1", "--data.batch_size=4", "--data.num_workers=0", "--data.leads=1"]
    pvc(
        "fit",
        "-c",
        config,
        "-c",
        "overlays/no_figures",
        f"--data.split.database={study}",
        "--run_dir=run",
        *brief,
    )
    assert Path("run/checkpoints/best.ckpt").is_file()


@pytest.fixture
def own_module(tmp_path, monkeypatch):
    """The manual's subclass, in the current folder."""
    manual = (Path(__file__).parents[3] / "docs" / "databases.md").read_text("utf-8")
    (tmp_path / "my_study.py").write_text(
        re.search(r"A layout of your own.*?```python(.*?)```", manual, re.S)[1]
    )
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    yield
    sys.modules.pop("my_study", None)


def test_a_split_names_a_users_class(own_module, tmp_path):
    for record in "fg":
        write_recording(tmp_path / "a@b" / f"{record}.edf")
        beats = TRUTH[record][1]
        np.savetxt(tmp_path / "a@b" / f"{record}.peaks", np.c_[beats.samples, beats.symbols], "%s")
    (source,) = InterPatient("my_study.RPeaks@a@b:f,g", val_share=0).partition().test
    assert (source.database.name, source.fs) == ("a@b", FS)
    assert source.beats.samples.tolist() == TRUTH[source.record][1].samples.tolist()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("my_study.Other@.", "cannot import"),
        ("no_such.Class@.", "cannot import"),
        ("os.path@.", "no subclass"),
    ],
)
def test_a_wrong_class_path_is_one_line(own_module, name, cause):
    with pytest.raises(InputError, match=cause):
        open_database(name)
