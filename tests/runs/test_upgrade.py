"""What was written when preprocessing had three names keeps working."""

import json
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import pytest
import yaml

from benchmarks.comparison.kept import kept_files
from pvc_lightning.checkpoints.description import describe
from pvc_lightning.checkpoints.rebuilding import rebuild
from pvc_lightning.cli.lightning_cli import RunCLI
from pvc_lightning.compat.preprocessing import Conditioning, Preparation
from pvc_lightning.data.datamodules.window import Heatmaps, WindowDataModule
from pvc_lightning.databases.splits import InterPatient, Split
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.ecg.record import Lead
from pvc_lightning.runs.run_folder import defining_settings
from pvc_lightning.runs.upgrade import comparable_settings


@dataclass(frozen=True)
class Doubling(Preparation):
    fs: float
    gain: float

    def ratio(self, fs):
        return Fraction(1)

    def apply(self, signal, fs):
        return self.gain * signal


class OwnWindows(WindowDataModule):
    def __init__(self, split: Split, preparation: Preparation, heatmaps: Heatmaps):
        super().__init__(heatmaps, split=split, preparation=preparation)


def build(*options):
    return RunCLI(["fit", *map(str, options), "--run_dir=unused"], execute=False)


@pytest.mark.parametrize(
    ("name", "experiment"),
    [
        ("classifiers/template_net", "template_net/mitdb"),
        ("li/headline", "densenet_spp/mitdb_beat_validation"),
    ],
)
def test_a_version_1_run_is_still_the_shipped_experiment(name, experiment, pvc, tmp_path):
    results = json.loads(kept_files(name)[0].read_bytes())
    assert "highpass_hz" not in results["protocol"]["init_args"].get("preprocessing", {})
    (tmp_path / "stored.yaml").write_text(yaml.safe_dump({"data": results["protocol"]}))
    today = build("--config", experiment).settings
    assert build("--config", experiment, "--config", tmp_path / "stored.yaml").settings == today
    then, now = (
        {key: value for key, value in comparable_settings(settings).items() if key.startswith("data")}
        for settings in (results["settings"], defining_settings(today))
    )
    assert then == now


def test_the_former_key_overrides_a_shipped_config(pvc, tmp_path):
    (tmp_path / "mine.yaml").write_text("data: {init_args: {preparation: {init_args: {lowpass_hz: 30}}}}")
    data = build("-c", "qrs_finder/mitdb", "-c", "mine.yaml", "--data.preparation.fs", 200).datamodule
    assert data.preparation == Conditioning(200, lowpass_hz=30)


def test_a_users_own_classes_keep_their_words(pvc, tmp_path):
    model = build("--config=rpeak_unet/mitdb").settings["model"]
    arguments = {
        "split": "InterPatient",
        "heatmaps": {"sigma_s": 0.1},
        "preparation": {"class_path": f"{__name__}.Doubling", "init_args": {"fs": 360, "gain": 2}},
    }
    for kind in (OwnWindows, WindowDataModule):
        data = {"class_path": f"{kind.__module__}.{kind.__name__}", "init_args": arguments}
        (tmp_path / "mine.yaml").write_text(yaml.safe_dump({"model": model, "data": data}))
        assert build("--config=mine.yaml").datamodule.preprocessing == Doubling(360, 2)


@pytest.mark.parametrize("name", ["Preprocessing", "Conditioning"])
def test_a_users_own_datamodule_takes_our_classes_by_their_short_names(name, pvc, tmp_path):
    arguments = {"split": "InterPatient", "heatmaps": {"sigma_s": 0.1}}
    arguments["preparation"] = {"class_path": name, "init_args": {"fs": 250}}
    model = build("--config=rpeak_unet/mitdb").settings["model"]
    data = {"class_path": f"{__name__}.OwnWindows", "init_args": arguments}
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump({"model": model, "data": data}))
    assert type(build("--config=mine.yaml").datamodule.preprocessing).__name__ == name


def test_a_preparation_and_a_preprocessing_stand_in_for_each_other():
    own = Doubling(360, 2)
    assert isinstance(Preprocessing(), Preparation)
    assert Preprocessing(360) != own
    assert [piece.tolist() for piece in own.pieces([Lead.from_array(np.ones(2), 360)])] == [[[2, 2]]]
    for value in (own, Preprocessing(360)):
        for expected in (Preparation, Preprocessing):
            assert rebuild(describe(value), expected, "data.preprocessing") == value


def test_the_former_class_and_argument_work_in_python():
    data = WindowDataModule(Heatmaps(), split=InterPatient(), preparation=replace(Conditioning(), fs=250))
    assert {data.preprocessing, data.preparation} == {Preprocessing(250, highpass_hz=0.5, lowpass_hz=40)}
    assert data.preprocessing != Preprocessing(250)
