"""The table of former paths, and importing by them."""

import ast
import pkgutil
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pvc_lightning.compat.aliases import ALIASES, current_path
from pvc_lightning.compat.pieces import read_pieces, search_piece
from pvc_lightning.compat.readers import assemble_lead, assign_roles, insert_gaps, open_sideways
from pvc_lightning.data.augmentations.rhythms import Rhythm
from pvc_lightning.detection.detector_folder import SHIPPED, DetectorFolder
from pvc_lightning.detection.episodes.af_and_vt import find_atrial_fibrillation
from pvc_lightning.detection.stages.finder import BeatFinder, Found
from pvc_lightning.detection.stages.template_classifier import TemplateClassifier
from pvc_lightning.ecg.inputs.beat_context import BEFORE, FS, WINDOW, compare_shapes
from pvc_lightning.ecg.inputs.usual_beat import UsualBeats
from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.simulator import simulate_ecg
from pvc_lightning.io.columns import Column
from pvc_lightning.io.disk import Series, Store
from pvc_lightning.runs.class_paths import PACKAGE, canonical

ROOT = Path(__file__).parents[1]
PROGRAM = """
import sys
import pvc_lightning.databases.partition
import pvc_lightning.io.text.reader
from pvc_lightning.databases.database import Database, open_database
from pvc_lightning.detection.summary import *
from pvc_lightning.ecg import windows
from pvc_lightning.runs.class_paths import canonical

assert pvc_lightning.io.text.reader is sys.modules["pvc_lightning.io.formats.text.reader"]
assert windows.__name__ == windows.__spec__.name == "pvc_lightning.ecg.inputs.windows"
assert (Database, Episode) == (pvc_lightning.databases.Database, BeatEpisode)
assert pvc_lightning.databases.partition.Source.__name__ == "DatabaseRecord"
assert pvc_lightning.runs.folder.RunFolder is pvc_lightning.runs.RunFolder
assert not hasattr(pvc_lightning.runs, "nothing") and not hasattr(pvc_lightning.io.text.reader, "nothing")
assert canonical("pvc_lightning.tasks.muon.Muon") == canonical("pvc_lightning.tasks.Muon")
assert "torch" not in sys.modules
"""


def test_a_program_imports_former_paths_in_every_way_and_without_torch():
    subprocess.run([sys.executable, "-c", PROGRAM], check=True)


def test_each_alias_is_what_it_leads_to_and_hides_no_file():
    for former, current in ALIASES.items():
        paths = f"pvc_lightning.{former}", f"pvc_lightning.{current}"
        assert pkgutil.resolve_name(paths[0]) is pkgutil.resolve_name(paths[1])
        assert current_path(paths[1]) == paths[1]
        place = PACKAGE.joinpath(*former.split("."))
        assert not place.with_suffix(".py").exists()
        assert not (place / "__init__.py").exists()


def test_our_own_code_imports_by_todays_paths():
    files = [file for name in ("pvc_lightning", "examples", "tests") for file in (ROOT / name).rglob("*.py")]
    imports = [node for file in files for node in ast.walk(ast.parse(file.read_bytes()))]
    paths = {
        f"{node.module}.{name.name}"
        for node in imports
        if isinstance(node, ast.ImportFrom)
        for name in node.names
    }
    assert {path for path in paths if current_path(path) != path} == set()


def test_the_classes_of_the_kept_results_are_spelt_as_they_are_defined():
    text = "".join(file.read_text("utf-8") for file in ROOT.glob("benchmarks/results/**/*.json"))
    paths = set(re.findall(r"pvc_lightning(?:\.\w+)+", text))
    assert paths
    for path in paths:
        kind = pkgutil.resolve_name(path)
        assert canonical(path) == f"{kind.__module__}.{kind.__name__}"


def test_the_released_functions_of_one_lead_still_give_one():
    values, store = np.sin(np.arange(3000) / 9), Store.temporary()
    store.append(values.tobytes())
    roles = assign_roles([Column("I", "mV", -values), Column("II", "mV", values)], "II")
    lead = assemble_lead(roles, Series.of_floats(store), None, [250], None)
    assert (roles.signal, lead.name, lead.fs, lead.mv_per_unit) == (1, "II", 250, 1)
    with pytest.warns(UserWarning, match="1 gap"):
        assert insert_gaps(lead, np.array([100]), np.array([50])).n_samples == 3050
    assert open_sideways([",".join(map(str, values))], 0, 250).n_samples == 3000


def test_the_released_steps_of_the_detector_find_the_beats_of_one_lead():
    record, truth = simulate_ecg(60, 250, seed=3)
    signal = record.signal[0].copy()
    signal[-1000:] = np.nan
    stages = DetectorFolder.read(SHIPPED)
    finder = BeatFinder(stages.finder.settings, stages.finder.onnx)
    classifier = TemplateClassifier(stages.classifier.settings, stages.classifier.onnx)
    pieces = read_pieces(Lead.from_array(signal, 250), 30, finder, classifier)
    beats, unreadable = zip(*(search_piece(piece, finder, classifier) for piece in pieces), strict=True)
    times_s = np.concatenate([each.times_s for each in beats])
    assert times_s == pytest.approx(truth.samples[truth.samples < 14_000] / 250, abs=0.06)
    assert [each.tolist() for each in unreadable] == [[], [[14_000, 15_000]]]


@pytest.mark.parametrize(
    ("kind", "former", "now", "others"),
    [
        (Rhythm, "hastes", "rate_factors", ["times_s", "origins"]),
        (UsualBeats, "lateness", "log_rr_before", ["windows", "rr_s"]),
        (Found, "chances", "probabilities", ["positions", "confidence", "maps", "noise"]),
    ],
)
def test_a_renamed_field_is_given_read_and_replaced_by_its_former_name(kind, former, now, others):
    made = kind(**dict.fromkeys(others, 0), **{former: 1})
    assert (getattr(made, former), getattr(made, now)) == (1, 1)
    assert [getattr(replace(made, **{name: 2}), former) for name in (former, now, others[0])] == [2, 2, 1]


def test_a_renamed_argument_is_taken_by_its_former_name():
    beats = 50 + 100 * np.arange(200)
    spans = find_atrial_fibrillation(beats, chances=np.ones(200), threshold=0.8, fs=100, n_samples=20_000)
    assert spans.tolist() == [[0, 20_000]]
    rng = np.random.default_rng(0)
    windows, log_rr = rng.normal(size=(1, 40, WINDOW)), rng.normal(size=(1, 40))
    np.testing.assert_equal(
        compare_shapes(windows, lateness=log_rr, origin=BEFORE, fs=FS),
        compare_shapes(windows, log_rr, BEFORE, FS),
    )
