import csv
import json
import subprocess
import sys
import zipfile
from dataclasses import replace
from types import SimpleNamespace

import edfio
import h5py
import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

from pvc_lightning import detect
from pvc_lightning.cli import _recording_options as command
from pvc_lightning.ecg.episodes import RhythmEpisode
from pvc_lightning.ecg.simulator import simulate_ecg
from pvc_lightning.io.formats.wfdb_annotations import read_annotations
from pvc_lightning.io.formats.wfdb_records import write_record
from pvc_lightning.scoring.matching import match_beats
from tests.detection.test_summary import detection_of
from tests.io.formats import test_dicom, test_ishne

RECORD, BEATS = simulate_ecg(30, 250, ("V1", "II"), seed=1)
ECG = RECORD.signal[1]
EXPORTS = [
    "apple_watch_de",
    "apple_watch_en",
    "mixed_rates",
    "no_rate_360hz",
    "opensignals",
    "polar_h10",
    "rdsamp",
]


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def summary(path):
    return json.loads(path.with_name(f"{path.name}.summary.json").read_text())


def save_text(path, values=ECG, header="fs=250"):
    path.parent.mkdir(exist_ok=True)
    np.savetxt(path, values, "%.3f", header=header)
    return path


def test_the_outputs_agree_with_each_other_and_with_the_true_beats(pvc, tmp_path):
    write_record(tmp_path / "a", RECORD)
    printed = pvc("detect", "a", "--out", "out").out
    out = tmp_path / "out"
    assert sorted(file.name for file in out.iterdir()) == ["a.beats.csv", "a.pvc", "a.rhy", "a.summary.json"]
    rows, annotations, figures = (
        table(out / "a.beats.csv"),
        read_annotations(out / "a", "pvc"),
        summary(out / "a"),
    )
    assert list(rows[0]) == ["sample", "time_s", "label", "p_n", "p_s", "p_v"]
    assert [(int(row["sample"]), row["label"]) for row in rows] == list(
        zip(annotations.samples, annotations.symbols, strict=True)
    )
    assert [float(row["time_s"]) for row in rows] == pytest.approx(BEATS.samples / 250, abs=0.15)
    assert (annotations.fs, figures["format_version"], figures["beats"]) == (250, 2, len(BEATS))
    assert figures["ventricular"]["count"] == (annotations.symbols == "V").sum() > 0
    assert "106" in figures["detector"]["trained_on"]["mitdb"]
    assert f"leads 'II', 'V1' at 250 Hz\n  30 s analysed, 0 s unreadable\n  {len(BEATS)} beats" in printed


@pytest.fixture
def stand_in(monkeypatch, tmp_path):
    """Record ``a`` gets a made-up result of 30 s. What the detector was given is kept in the list returned."""
    write_record(tmp_path / "a", replace(RECORD, signal=RECORD.signal[:, :3000], fs=100.0))

    def set_up(detection, takes_several_leads=True):
        given, detector = [], SimpleNamespace(takes_several_leads=takes_several_leads, trained_on={})
        monkeypatch.setattr(command.Detector, "load", lambda *_: detector)
        monkeypatch.setattr(command, "label_lead", lambda _, leads: given.append(leads) or detection)
        return given

    return set_up


def test_leads_and_episodes_reach_every_output(pvc, stand_in, tmp_path):
    found = detection_of("N." * 15 + "." * 10 + "N." * 5 + "|" * 10, "a" * 20 + " " * 10 + "_" * 10)
    given = stand_in(replace(found, quiet=np.array([[2600, 3000]]), readable_shares=(0.8, 0.95)))
    printed = pvc("detect", "a", "--out", ".", "--report").out
    figures, html = summary(tmp_path / "a"), (tmp_path / "a.html").read_text("utf-8")
    assert [lead.name for lead in given[0]] == ["II", "V1"]
    assert figures["recording"]["lead"] == "II"
    assert figures["recording"]["leads"][1] == {"name": "V1", "readable_percent": 95}
    assert [(each["label"], each["start_s"], each["stop_s"]) for each in figures["episodes"]] == [
        ("AF", 0, 10),
        ("asystole", 15, 20),
    ]
    assert (figures["rhythms"]["AF"]["burden_percent"], figures["rhythms"]["VF"]["count"]) == (40, 0)
    assert (figures["quiet_s"], figures["quiet_stretches_s"]) == (4, [[26, 30]])
    assert "leads 'II' (80% readable), 'V1' at 100 Hz" in printed
    assert "atrial fibrillation: 1 episode, 10 s (40.0% of analysed time)" in printed
    for text in (printed, html, " ".join(figures["caveats"])):
        assert "an asystole cannot be told from a dead lead" in " ".join(text.split())
        assert "detached electrode can look the same" in text


def test_a_detector_of_one_lead_gets_the_first_and_refuses_a_list(pvc, refused, stand_in):
    given = stand_in(detection_of("N." * 30), takes_several_leads=False)
    pvc("detect", "a", "--out", ".")
    assert given[0].name == "II"
    assert "this detector takes one" in refused("detect", "a", "--lead", "II,V1", "--out", ".")


def test_fibrillation_throughout_gives_no_warning_of_a_wrong_lead(pvc, stand_in):
    stand_in(replace(detection_of("." * 60, ""), episodes=(RhythmEpisode("VF", 0, 3000),)))
    assert "flutter or fibrillation: 1 episode, 30 s" in pvc("detect", "a", "--lead", "V1", "--out", ".").out


def test_real_exports_give_their_beats_and_pvcs(pvc, real_data, tmp_path):
    folder = real_data("exports")
    with pytest.warns(UserWarning, match="skipped .*expected_beats"):
        assert "no_rate_360hz.csv: it states no" in pvc("detect", folder, "--out", tmp_path, code=2).err
    pvc("detect", folder / "no_rate_360hz.csv", "--fs", 360, "--out", tmp_path)
    expected = table(folder / "expected_beats.csv")
    times_s = np.array([float(row["time_s"]) for row in expected])
    for name in EXPORTS:
        rows = table(tmp_path / f"{name}.beats.csv")
        assert [float(row["time_s"]) for row in rows] == pytest.approx(times_s, abs=0.15), name
        assert [row["label"] == "V" for row in rows] == [row["label"] == "V" for row in expected], name


@pytest.mark.parametrize(
    ("name", "options", "lead", "fs"),
    [
        ("biosemi_d2_before_ecg.edf", [], "ECG", 128),
        ("unnamed_second.edf", [], "X1", 128),
        ("names_in_header_struct.mat", [], "II", 250),
        ("channel_blocks.txt", [], "II", 250),
        ("two_streams_and_wrong_clock.csv", ["--fs", 130], "value", 130),
        ("rate_2048.bdf", [], "ECG", 2048),
        ("sound_card.wav", [], "channel 1", 1000),
        ("table.csv.gz", [], "ecg", 360),
        ("holter_ishne.ecg", [], "II", 360),
        ("brainvision.vhdr", [], "ECG", 360),
        ("zero_first_row.txt", [], "ECG", 250),
        ("folder_in_header.hea", [], "II", 360),
    ],
)
@pytest.mark.filterwarnings("ignore:.*two_streams")
def test_files_that_were_once_misread_or_refused(pvc, real_data, tmp_path, name, options, lead, fs):
    pvc("detect", real_data("cases") / name, *options, "--out", ".")
    figures = summary(tmp_path / name.partition(".")[0])
    assert (figures["recording"]["lead"], figures["recording"]["fs"]) == (lead, fs)
    assert (figures["beats"], figures["ventricular"]["count"]) == (35, 7)


@pytest.mark.parametrize("fs", [2048, 44_100])
def test_high_rates_give_the_same_beats_in_their_own_samples(pvc, tmp_path, fs):
    signal = resample_poly(ECG, fs, 250, padtype="edge")[:-1] / 4
    signal[10 * fs : 15 * fs] = np.nan
    soundfile.write(tmp_path / "a.wav", signal, fs, "FLOAT")
    pvc("detect", "a.wav", "--out", ".")
    written, found = read_annotations(tmp_path / "a", "pvc"), detect(signal, fs)
    expected = detect(np.r_[ECG[:2500], [np.nan] * 1250, ECG[3750:]], 250)
    assert (written.fs, found.fs, found.n_samples) == (fs, fs, len(signal))
    assert written.symbols.tolist() == found.labels.tolist() == expected.labels.tolist()
    assert written.samples.tolist() == found.samples.tolist()
    assert found.samples / fs == pytest.approx(expected.samples / 250, abs=0.006)
    np.testing.assert_allclose(found.unreadable / fs, expected.unreadable / 250, atol=0.02)


def test_each_recording_in_a_zip_is_labelled_and_named_by_its_place_there(pvc, tmp_path):
    with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
        archive.write(save_text(tmp_path / "a.csv"), "ecg/a.csv")
        archive.writestr("ecg/b.csv", "")
    outcome = pvc("detect", "export.zip", "--out", "out", code=2)
    assert outcome.out.startswith("export.zip/ecg/a.csv: lead 'ECG' at 250 Hz\n")
    assert outcome.err.startswith("pvc: error: export.zip/ecg/b.csv: it is empty")
    assert summary(tmp_path / "out" / "a")["beats"] == len(BEATS)


def test_bad_files_are_reported_and_the_rest_go_on(pvc, tmp_path):
    save_text(tmp_path / "in" / "a.csv", header="")
    (tmp_path / "in" / "b.edf").write_bytes(b"0".ljust(100))
    save_text(tmp_path / "in" / "c.csv")
    outcome = pvc("detect", "missing.csv", "in", "--out", "out", code=2)
    assert [line.split()[2] for line in outcome.err.splitlines()] == [
        "missing.csv:",
        "in/a.csv:",
        "in/b.edf:",
    ]
    assert "1 recording labelled into out, 3 failed" in outcome.out
    names = {file.name for file in (tmp_path / "out").iterdir()}
    assert {name for name in names if not name.startswith("c.")} == {"a.failed.json", "b.failed.json"}


def test_two_inputs_with_one_stem_keep_their_outputs(pvc, tmp_path):
    files = save_text(tmp_path / "x" / "a.csv"), save_text(tmp_path / "y" / "a.csv", ECG[:5000])
    assert "written as y_a" in pvc("detect", *files, "--out", "out").out
    assert [summary(tmp_path / "out" / stem)["duration_s"] for stem in ("x_a", "y_a")] == [30, 20]


@pytest.mark.skipif(sys.platform != "linux", reason="other file systems refuse such a name")
def test_any_file_name_will_do(pvc, tmp_path):
    pvc("detect", save_text(tmp_path / "M\udce4rz 1.2 <b>.csv"), "--out", "out", "--report")
    assert "<h1>M?rz 1.2 &lt;b&gt;</h1>" in (tmp_path / "out" / "M\udce4rz 1.2 <b>.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["a.pvc", "a.rhy"])
def test_an_input_is_never_replaced(refused, tmp_path, name):
    before = save_text(tmp_path / name).read_bytes()
    assert "would replace an input" in refused("detect", name, "--out", ".")
    assert (tmp_path / name).read_bytes() == before


def test_a_flat_file_has_empty_outputs_and_a_warning(pvc, tmp_path):
    with pytest.warns(UserWarning, match="no beats were found"):
        pvc("detect", save_text(tmp_path / "a.csv", 0 * ECG), "--out", ".", "--report")
    figures = summary(tmp_path / "a")
    assert table(tmp_path / "a.beats.csv") == read_annotations(tmp_path / "a", "pvc").samples.tolist() == []
    assert (figures["unreadable_s"], figures["heart_rate"]["mean_bpm"]) == (30, None)
    assert figures["ventricular"]["burden_percent"] is figures["ventricular"]["per_hour"] is None


def test_lost_rows_are_unreadable_time_and_no_pause(pvc, tmp_path):
    rows = np.delete(np.c_[np.arange(len(ECG)) / 250, ECG], np.s_[2500:3750], axis=0)
    with pytest.warns(UserWarning, match="5.000 s are missing"):
        pvc("detect", save_text(tmp_path / "a.csv", rows, "time ecg"), "--out", ".")
    figures = summary(tmp_path / "a")
    ((start_s, stop_s),) = figures["unreadable_stretches_s"]
    assert 8 <= start_s <= 10
    assert 15 <= stop_s <= 17
    assert (figures["duration_s"], figures["pauses"]["count"], len(figures["warnings"])) == (30, 0, 1)
    assert not len(match_beats(BEATS.samples, read_annotations(tmp_path / "a", "pvc").samples, 37).extra)


def test_no_output_names_the_patient(pvc, tmp_path):
    patient = edfio.Patient(name="Ada_Doe", code="P1985")
    edfio.Edf([edfio.EdfSignal(ECG.astype(float), 250, label="ECG")], patient=patient).write(
        tmp_path / "a.edf"
    )
    write_record(tmp_path / "b", RECORD, comments=["Ada Doe P1985"])
    save_text(tmp_path / "c.csv", header="Name,Ada Doe\nDate of Birth,P1985\nSample Rate,250 hertz")
    test_dicom.write(tmp_path / "d.dcm", [test_dicom.group()])
    test_ishne.write(tmp_path / "e.ecg")
    with h5py.File(tmp_path / "f.h5", "w") as file:
        file.create_dataset("Ada Doe/ecg", data=ECG).attrs.update(fs=250, name="Ada Doe", born="P1985")
    pvc("detect", ".", "--out", "out", "--report")
    files = list((tmp_path / "out").iterdir())
    assert len(files) == 30
    assert not [file.name for file in files if b"Doe" in file.read_bytes() or b"P1985" in file.read_bytes()]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["a", "--fs", "nan"], "--fs takes a rate from 100 to 48,000 Hz"),
        (["a", "--lead", "V9"], "0 'V1', 1 'II'"),
        (["a", "--model", "nowhere"], "nowhere"),
        (["a", "--out", "a.dat"], "give --out a folder"),
        (["empty"], "holds no recording"),
        ([], "FILE"),
    ],
)
def test_mistakes(refused, tmp_path, arguments, cause):
    write_record(tmp_path / "a", RECORD)
    (tmp_path / "empty").mkdir()
    assert cause in refused("detect", "--out", "out", *arguments)


def test_many_files_get_a_progress_bar_on_a_terminal(pvc, tmp_path, monkeypatch):
    files = [save_text(tmp_path / name) for name in ("a.csv", "[bold]b.csv")]
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    outcome = pvc("detect", *files, "--out", "out")
    assert "Labelling" in outcome.err
    assert "[bold]b.csv: lead" in outcome.out


def test_nothing_slow_is_imported_unless_it_is_used(tmp_path):
    write_record(tmp_path / "a", RECORD)
    script = "import sys; from pvc_lightning.cli import main; main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, "detect", tmp_path / "a", "--out", tmp_path]
    modules = (
        subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()[-1].split()
    )
    assert "onnxruntime" in modules
    assert not {"torch", "lightning", "matplotlib", "jinja2", "scipy.signal", "rich"} & set(modules)
    assert not {"h5py", "pydicom", "bioread", "pvc_lightning.io.formats.text.reader"} & set(modules)
