import pytest

from pvc_lightning.cli import main
from pvc_lightning.databases.opening import open_database


def simulate(folder, *options):
    return main(["simulate", str(folder), "--records", "2", "--duration_s", "3", *options])


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_settings_reach_the_files(tmp_path):
    assert simulate(tmp_path / "own", "--fs", "200", "--leads", "I, V5") == 0
    header = open_database(tmp_path / "own").header("sim001")
    assert (header.fs, header.n_samples, header.leads) == (200, 600, ("I", "V5"))
    assert simulate(tmp_path / "svdb", "--like", "svdb") == 0
    assert open_database(tmp_path / "svdb").records == ("800", "801")


@pytest.mark.parametrize("name", ["cinc2015", "cinc2017", "chapman", "cudb"])
def test_a_layout_with_other_files_can_be_written_again(tmp_path, name):
    assert simulate(tmp_path, "--like", name) == 0
    before = contents(tmp_path)
    assert simulate(tmp_path, "--like", name) == 0
    assert contents(tmp_path) == before


def test_only_the_same_settings_run_again(tmp_path, capsys):
    assert simulate(tmp_path) == 0
    before = contents(tmp_path)
    assert simulate(tmp_path, "--seed", "1") == 2
    assert "already holds another simulation" in capsys.readouterr().err
    (tmp_path / "sim001.atr").unlink()
    assert simulate(tmp_path) == 0
    assert contents(tmp_path) == before


def test_an_interrupted_run_is_finished(tmp_path):
    simulate(tmp_path)
    before = contents(tmp_path)
    for name in ("simulation.json", "RECORDS", "sim001.dat", "sim001.atr"):
        (tmp_path / name).unlink()
    assert simulate(tmp_path) == 0
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["notes.txt", "RECORDS", "sim000.hea", "sim000.dat", "simulation.json"])
def test_a_folder_with_anything_else_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text("mine")
    assert simulate(tmp_path) == 2
    assert contents(tmp_path) == {name: b"mine"}


@pytest.mark.parametrize(
    "options",
    [
        "--fs 0",
        "--fs nan",
        "--records 0",
        "--leads 0",
        "--leads I,I",
        "--duration_s 1e12",
        "--seed -1",
        "--like mitdb --fs 100",
        "--like ltdb --records 8",
        "--like other",
    ],
)
def test_a_bad_setting_is_one_line(tmp_path, capsys, options):
    assert simulate(tmp_path / "new", *options.split()) == 2
    assert capsys.readouterr().err.count("\n") == 1
    assert simulate(tmp_path / "new") == 0
