import json

import numpy as np
import pytest

from pvc_lightning.cli import main
from pvc_lightning.ecg.record import Record
from pvc_lightning.errors import InputWarning
from pvc_lightning.io.formats.wfdb_annotations import write_annotations
from pvc_lightning.io.formats.wfdb_records import write_record

FS = 100
# Each record is five minutes and 36 s long, with these beats a second apart after the five minutes.
REFERENCE = {"a": "NVVNAN", "b": "NVNVNVNV", "c": "NNNN", "paced": "//V/"}
TEST = {"a": "NVVNSV", "b": "NVNNNNNN", "c": "NNNN", "paced": "NNVN"}
PATIENTS = {"a": 1, "b": 2, "c": 2, "paced": 3}


def write_beats(stem, annotator, symbols, fs=FS, state_rate=True):
    samples = (301 + np.arange(len(symbols))) * fs
    write_annotations(stem, annotator, samples, list(symbols), fs if state_rate else None)


def write_database(folder, beats, seconds=336):
    for name, symbols in beats.items():
        record = Record(name, np.zeros((1, seconds * FS), np.float32), FS, ("II",))
        write_record(folder / name, record, comments=[f"patient {PATIENTS.get(name, name)}"])
        write_beats(folder / name, "atr", symbols)
    return folder


def write_summary(stem, trained_on):
    stem.with_suffix(".summary.json").write_text(json.dumps({"detector": {"trained_on": trained_on}}))


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
    folder = write_database(tmp_path_factory.mktemp("score") / "clinic", REFERENCE)
    return write_database(folder, {"short": "N"}, seconds=300)


@pytest.fixture
def labels(tmp_path):
    for name, symbols in TEST.items():
        write_beats(tmp_path / "labels" / name, "pvc", symbols)
    return tmp_path / "labels"


@pytest.fixture
def score(clinic, labels, tmp_path):
    def run(*options, database=clinic, test=labels):
        output = tmp_path / "score.json"
        assert main(["score", str(database), "--test", str(test), "--json", str(output), *options]) == 0
        return json.loads(output.read_text())

    return run


def test_figures_worked_on_paper(score, capsys):
    result = score()

    assert result["format_version"] == 1
    assert result["left_out"] == {"no_test_file": ["short"], "paced": ["paced"]}
    gross, average = result["gross"], result["average"]
    assert [gross["V"][name] for name in ("tp", "fp", "fn", "se", "ppv", "f1")] == [3, 1, 3, 0.5, 0.75, 0.6]
    assert gross["V"]["fp_per_hour"] == pytest.approx(1 / 0.03)
    assert gross["V"]["intervals"]["se"] == [0.25, 1]
    assert gross["confusion"]["V"]["N"] == 3
    assert gross["V_couplet"]["tp_reference"] == 1
    assert (average["V"]["se"], average["V"]["ppv"]) == pytest.approx((5 / 8, 5 / 6))
    assert result["records"]["c"]["V"]["se"] is None
    printed = " ".join(capsys.readouterr().out.split())
    assert "V Se 3/6 50.00 (25.00-100.00) 62.50 (25.00-100.00)" in printed
    assert "Records: 3. Patients: 2." in printed
    assert "Left out: short (no test file)" in printed


def write_marks(stem, annotator, marks):
    """``marks`` has a second and a symbol or a rhythm's note for each mark."""
    symbols, notes = zip(*(("+", word) if word[0] == "(" else (word, "") for _, word in marks), strict=True)
    write_annotations(stem, annotator, [second * FS for second, _ in marks], symbols, FS, notes)


@pytest.fixture
def ward(tmp_path, labels):
    """Record a has 10 s of AF, of which 5 are found, and 10 s of flutter, all called AF. b's 20 s of VF are found."""
    folder = write_database(tmp_path / "ward", {"a": "N", "b": "N"})
    write_marks(
        folder / "a", "atr", [(0, "(N"), (301, "N"), (305, "(AFIB"), (315, "(N"), (320, "(AFL"), (330, "(N")]
    )
    write_marks(
        labels / "a", "rhy", [(0, "(N"), (301, "N"), (310, "(AFIB"), (315, "(N"), (320, "(AFIB"), (330, "(N")]
    )
    write_marks(folder / "b", "atr", [(301, "N"), (316, "[")])
    write_marks(labels / "b", "rhy", [(0, "(N"), (301, "N"), (311, "(VF"), (311, "[")])
    return folder


def test_episodes_come_from_the_rhy_files(score, ward, capsys):
    result = score(database=ward)
    names = "se", "ppv", "duration_se", "duration_ppv"
    assert [result["gross"]["AF"][name] for name in names] == pytest.approx([1, 1 / 2, 1 / 2, 1 / 3])
    assert [result["records"]["b"]["VF"][name] for name in names] == [1, 1, 1, 0.8]
    assert (result["average"]["VF"]["duration_ppv"], result["records"]["a"]["VF"]["se"]) == (0.8, None)
    assert (result["annotator"], result["episodes"]["annotator"]) == ("pvc", "rhy")
    printed = " ".join(capsys.readouterr().out.split())
    assert "AF duration +P 5/15 s 33.3 33.3" in printed
    assert "a AF 1/1 1/2 10.0 15.0 50.00 33.33" in printed
    assert "marks no rhythm: b." in printed
    assert score("--annotator", "rhy", database=ward)["gross"]["AF"] == result["gross"]["AF"]
    assert [score("--exclude_flutter", database=ward)["gross"]["AF"][name] for name in names] == [
        1,
        1,
        0.5,
        1,
    ]


def test_no_figures_for_what_is_not_marked_or_not_looked_for(score, ward, labels, capsys):
    assert "AF" not in score("--records", "b", database=ward)["gross"]
    for name in "ab":
        summary = {"detector": {"trained_on": {}}, "rhythms": {"AF": None, "VF": None}}
        (labels / f"{name}.summary.json").write_text(json.dumps(summary))
    assert not {"AF", "VF"} & set(score(database=ward)["gross"])
    assert "does not look for AF or VF" in capsys.readouterr().out
    (labels / "b.rhy").unlink()
    with pytest.warns(InputWarning, match="b has no .rhy file"):
        assert "episodes" not in score(database=ward)
    (labels / "a.rhy").unlink()
    assert not {"episodes", "AF", "VF"} & {*(result := score(database=ward)), *result["gross"]}


def test_cudb_has_no_figures_of_classes(score, simulated_root, capsys):
    cudb = simulated_root / "cudb"
    with pytest.warns(InputWarning, match="no figures for S and V"):
        result = score("--annotator", "atr", "--skip_s", "0", database=cudb, test=cudb)
    assert set(result["gross"]) == {"hours", "QRS", "VF"}
    assert result["gross"]["QRS"]["se"] == result["gross"]["VF"]["duration_se"] == 1
    assert "V Se" not in capsys.readouterr().out


def test_named_records_are_scored_once_even_if_paced(score):
    assert score("--records", "paced", "paced")["gross"]["QRS"]["tp"] == 4


def test_a_short_record_is_left_out_until_skip_s_is_lowered(score, labels, capsys):
    write_annotations(labels / "short", "pvc", [100], ["N"], FS)
    assert score()["left_out"]["too_short"] == ["short"]
    assert "--skip_s" in capsys.readouterr().out
    assert score("--skip_s", "0")["records"]["short"]["QRS"]["fp"] == 1
    assert "not the settings of EC57" in capsys.readouterr().out


def test_files_at_another_rate(score, labels):
    expected = score()["gross"]
    write_beats(labels / "a", "pvc", TEST["a"], fs=257)
    write_beats(labels / "b", "pvc", TEST["b"], fs=1000, state_rate=False)
    write_beats(labels / "c", "pvc", TEST["c"], fs=50)
    with pytest.warns(InputWarning, match="b.pvc has beats past the end.*--test_fs"):
        score()
    assert score("--test_fs", "1000")["gross"] == expected


@pytest.mark.parametrize("content", [b"", b"\0\0"])
def test_an_empty_file_misses_every_beat(score, labels, content):
    (labels / "a.pvc").write_bytes(content)
    with pytest.warns(InputWarning, match="a.pvc holds no beats"):
        qrs = score("--records", "a")["gross"]["QRS"]
    assert (qrs["fn"], qrs["se"], qrs["ppv"]) == (6, 0, None)


def test_training_records_and_their_patients_are_warned_of(score, labels):
    for name in TEST:
        write_summary(labels / name, {"clinic": ["b"], "elsewhere": ["a"]})
    with pytest.warns(InputWarning) as caught:
        assert score()["leakage"] == {"trained_on": ["b"], "same_patient": ["c"]}
    assert "trained on clinic b," in str(caught[0].message)
    assert "the same patient as clinic c," in str(caught[1].message)

    write_beats(labels / "b", "other", TEST["b"])
    assert score("--annotator", "other")["leakage"] == {"trained_on": [], "same_patient": []}


def test_a_patient_is_known_across_databases_that_are_not_on_disk(score, labels, tmp_path):
    mitdb = write_database(tmp_path / "mitdb", {"100": "N", "103": "N"})
    for name in ("100", "103"):
        write_beats(labels / name, "pvc", "N")
        write_summary(labels / name, {"qtdb": ["sel100"]})
    with pytest.warns(InputWarning, match="same patient as mitdb 100,"):
        result = score("--split", "ds2", database=mitdb)
    assert len(result["left_out"]["not_in_database"]) == 20


@pytest.mark.parametrize("content", ["{", "[]", '{"detector": {"trained_on": 3}}'])
def test_an_unreadable_summary_does_not_stop_the_scoring(score, labels, content):
    (labels / "a.summary.json").write_text(content)
    with pytest.warns(InputWarning, match="a.summary.json does not say"):
        assert "a" in score()["records"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--records", "a", "short"], "no .pvc file for short"),
        (["--records", "z"], "no record 'z'"),
        (["--records", "a", "--reference", "ref"], "a.ref is missing"),
        (["--reference", "ref"], "no reference file"),
        (["--split", "ds2"], "no split 'ds2'"),
        (["--annotator", "qrs"], "--annotator"),
        (["--annotator", "cut"], "a.cut is cut off"),
        (["--skip_s", "400"], "lower --skip_s"),
        (["--tolerance_s", "150"], "tolerance_s is 150"),
        (["--test_fs", "0"], "give it in Hz"),
        (["--test", "nowhere"], "nowhere is not a folder"),
        (["--json", "."], "is a folder"),
    ],
)
def test_a_mistake_gets_one_line(clinic, labels, capsys, options, message):
    (labels / "a.cut").write_bytes((labels / "a.pvc").read_bytes()[:-3])
    assert main(["score", str(clinic), "--test", str(labels), *options]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_reference_counts_of_mitdb(score, real_data):
    mitdb = real_data("mitdb")
    whole = score("--annotator", "atr", database=mitdb, test=mitdb)
    ds2 = score("--annotator", "atr", "--split", "ds2", database=mitdb, test=mitdb)

    assert whole["left_out"] == {"paced": ["102", "104", "107", "217"]}
    assert [whole["gross"][event]["tp"] for event in ("QRS", "V", "S")] == [83_978, 5_900, 2_745]
    assert ds2["gross"]["V"]["tp"] == 2_686
    assert {figures[name] for figures in whole["average"].values() for name in ("se", "ppv")} == {1}
