"""The examples in docstrings give what they show, and each main public function has one."""

import doctest
import pkgutil
from importlib import import_module
from pathlib import Path

import pytest

from pvc_lightning.cli import main
from pvc_lightning.runs.class_paths import PACKAGE

MODULES = [
    ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts)
    for file in sorted(PACKAGE.rglob("*.py"))
    if b">>> " in file.read_bytes()
]
MAIN_FUNCTIONS = """detect load_run cohort.read_cohort databases.open_database detection.correct_detection
    detection.derive_detection detection.detection_from_annotations detection.label_lead detection.read_detection
    detection.summarise export.export_stage export.to_onnx io.open_leads io.open_recording report.write_report
    runs.compare_results runs.read_results scoring.estimate_ratio scoring.match_beats scoring.score_beats
    scoring.score_folder tasks.init_from""".split()  # noqa: SIM905


@pytest.fixture(scope="module")
def folder(tmp_path_factory, simulated_root):
    """What the commands in the manual's "Public names" leave, with a briefer training."""
    folder = tmp_path_factory.mktemp("examples")
    (folder / "simulated").symlink_to(simulated_root / "simulated")
    tiny = Path(__file__).with_name("tiny.yaml")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setenv("PL_GLOBAL_SEED", "0")
        assert main(["detect", "simulated/sim000", "--out=labels"]) == 0
        assert main(["fit", f"--config={tiny}", "--trainer.max_steps=1", "--run_dir=runs/first"]) == 0
        assert main(["test", "--run_dir=runs/first"]) == 0
    return folder


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_give_what_they_show(name, folder, monkeypatch):
    monkeypatch.chdir(folder)
    failed, attempted = doctest.testmod(import_module(name), verbose=False)
    assert (failed, attempted > 0) == (0, True)


def test_each_main_function_has_an_example():
    functions = {name: pkgutil.resolve_name(f"pvc_lightning.{name}") for name in MAIN_FUNCTIONS}
    assert [name for name, function in functions.items() if ">>> " not in function.__doc__] == []
