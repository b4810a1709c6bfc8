import json
import shutil

import numpy as np
import pytest

from pvc_lightning import detect
from pvc_lightning.databases.catalogue import CATALOGUE
from pvc_lightning.detection.detector import Detector
from pvc_lightning.detection.detector_folder import MANIFEST, SHIPPED, DetectorFolder
from pvc_lightning.detection.passes._names import CURRENT_PASSES
from pvc_lightning.detection.stages.template_classifier import Thresholds
from pvc_lightning.ecg.simulator import simulate_ecg
from pvc_lightning.errors import InputError

ECG = simulate_ecg(30, 250)[0].signal[0]


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SHIPPED, tmp_path / "detector")


def edit(folder, change):
    manifest = json.loads((folder / MANIFEST).read_text())
    change(manifest)
    (folder / MANIFEST).write_text(json.dumps(manifest))


def test_the_shipped_weights_are_small_and_have_seen_no_patient_of_ds2():
    assert sum(path.stat().st_size for path in SHIPPED.iterdir()) < 2_000_000
    trained_on, mitdb = Detector.load().trained_on, CATALOGUE["mitdb"]
    assert {name: len(records) for name, records in trained_on.items()} == {
        "mitdb": 21,
        "qtdb": 26,
        "svdb": 78,
        "chapman": 96,
        "cinc2017": 2572,
        "cudb": 12,
    }
    seen = {CATALOGUE[name].patient(record) for name, records in trained_on.items() for record in records}
    assert seen.isdisjoint(map(mitdb.patient, mitdb.splits["ds2"]))
    assert not any(b"site-packages" in path.read_bytes() for path in SHIPPED.iterdir())


def test_a_folder_reads_back_as_written(tmp_path):
    shipped = DetectorFolder.read(SHIPPED)
    shipped.write(tmp_path / "copy")
    assert DetectorFolder.read(tmp_path / "copy") == shipped


def test_a_folder_runs_the_passes_that_it_names_and_one_of_format_2_keeps_its_own(folder):
    assert Detector.load(folder).passes == CURRENT_PASSES
    edit(folder, lambda manifest: manifest["classifier"].update(passes=[]))
    found = detect(ECG, 250, folder)
    np.testing.assert_array_equal(found.probabilities, found.classifier_probabilities)
    edit(folder, lambda manifest: (manifest["classifier"].pop("passes"), manifest.update(format_version=2)))
    assert Detector.load(folder).passes == ("atrial_runs", "no_s_in_af", "prevalence", "ventricular_runs")


def test_the_folders_thresholds_decide(folder):
    assert "V" in detect(ECG, 250, folder).labels
    edit(folder, lambda manifest: manifest["classifier"]["settings"]["thresholds"].update(v=1 - 1e-15))
    assert "V" not in detect(ECG, 250, folder).labels


def test_the_stages_may_condition_the_signal_differently(folder):
    edit(folder, lambda manifest: manifest["classifier"]["settings"]["preparation"].update(fs=128))
    assert detect(ECG, 250, folder).labels.tolist() == detect(ECG, 250).labels.tolist()


def test_a_threshold_is_the_probability_needed_against_the_rival():
    logits = np.log(
        [
            [0.31, 1e-9, 0.69, 1e-9],
            [0.29, 1e-9, 0.71, 1e-9],
            [0.1, 0.15, 1e-9, 0.75],
            [0.15, 1e-9, 1e-9, 0.85],
        ]
    )
    probabilities, is_beat = Thresholds(s=0.5, v=0.7, beat=0.2).decide(logits)
    assert probabilities.argmax(axis=1).tolist() == [0, 2, 1, 0]
    assert is_beat.tolist() == [True, True, True, False]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda folder: (folder / MANIFEST).unlink(), "pvc export"),
        (lambda folder: (folder / MANIFEST).write_text("[1"), "damaged"),
        (lambda folder: (folder / MANIFEST).write_text("[1]"), "format_version"),
        (lambda folder: edit(folder, lambda manifest: manifest.update(format_version=4)), "upgrade"),
        (lambda folder: edit(folder, lambda manifest: manifest["finder"].pop("settings")), "damaged"),
        (
            lambda folder: edit(
                folder, lambda m: m["finder"]["settings"]["pickers"][0].update(distance_s="x")
            ),
            "damaged",
        ),
        (
            lambda folder: edit(folder, lambda m: m["classifier"]["settings"].update(sequence_beats=0)),
            "sequence_beats",
        ),
        (lambda folder: edit(folder, lambda m: m["finder"]["settings"].update(kind="Popen")), "unknown kind"),
        (lambda folder: edit(folder, lambda m: m["classifier"].update(passes=["vote"])), "pass 'vote'"),
        (lambda folder: edit(folder, lambda m: m["classifier"].update(passes="prevalence")), "damaged"),
        (lambda folder: (folder / "finder.onnx").unlink(), "missing"),
        (lambda folder: (folder / "finder.onnx").write_bytes(b"not a network"), "cannot be run"),
        (lambda folder: shutil.copy(folder / "finder.onnx", folder / "classifier.onnx"), "cannot be run"),
    ],
)
def test_a_damaged_folder_is_refused_in_one_line(folder, damage, cause):
    damage(folder)
    with pytest.raises(InputError, match=cause) as caught:
        detect(ECG, 250, folder)
    assert "\n" not in str(caught.value)
