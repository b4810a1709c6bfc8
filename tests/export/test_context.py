"""A detector gives a network with a context the input that it had in training."""

import numpy as np
import pytest
import torch

from pvc_lightning.data.datamodules.beat import BeatDataModule
from pvc_lightning.data.datamodules.feature import FeatureDataModule
from pvc_lightning.data.datamodules.window import Heatmaps, WindowDataModule
from pvc_lightning.databases.splits import InterPatient
from pvc_lightning.detection.detector import Detector
from pvc_lightning.detection.detector_folder import SHIPPED, DetectorFolder
from pvc_lightning.detection.stages.finder import Found
from pvc_lightning.detection.stages.template_classifier import Thresholds
from pvc_lightning.detection.stages.window_classifier import WindowClassifier
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats
from pvc_lightning.ecg.inputs.patient_context import PatientContext
from pvc_lightning.ecg.inputs.windows import BeatWindow
from pvc_lightning.ecg.peaks import PeakPicker
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.simulator import simulate_ecg
from pvc_lightning.export.stages import export_stage
from pvc_lightning.networks.densenet_spp import DenseNetSPP
from pvc_lightning.networks.feature_cnn import FeatureCNN
from pvc_lightning.tasks.beat import BeatTask
from pvc_lightning.tasks.heatmap import HeatmapTask

pytestmark = pytest.mark.usefixtures("simulated_data")
COMMON = {
    "split": InterPatient("simulated"),
    "preprocessing": Preprocessing(125, highpass_hz=0.5, lowpass_hz=40),
    "context": PatientContext(sequence_beats=16, span_s=15, onsets=True),
}


def through_a_folder(stages, folder):
    """The stages as read back, after a check that pieces of a lead give what the whole does."""
    stages.write(folder)
    lead = Lead.from_array(simulate_ecg(200, 360, ("II",), seed=5)[0].signal[0], 360)
    whole, pieces = (Detector.load(folder, threads=1).label(lead, piece_s) for piece_s in (1e6, 50))
    assert len(whole.samples) > 5
    assert whole.samples.tolist() == pieces.samples.tolist()
    np.testing.assert_allclose(whole.probabilities, pieces.probabilities, atol=1e-3)
    return DetectorFolder.read(folder), lead, whole


@pytest.mark.parametrize(
    ("kind", "build"),
    [
        (BeatDataModule, lambda: DenseNetSPP(33, 2, [1], 8, [8], norm_groups=2)),
        (FeatureDataModule, lambda: FeatureCNN(n_samples=43, width=4)),
    ],
)
def test_an_exported_classifier_equals_torch(kind, build, tmp_path):
    torch.manual_seed(0)
    data = kind(window=BeatWindow(64), classes={"N": "other", "V": "V"}, **COMMON)
    task = BeatTask(build(), thresholds=Thresholds(v=0.8))
    classifier = export_stage(task, data, "untrained", {"simulated": ()})
    stages, *_ = through_a_folder(DetectorFolder(DetectorFolder.read(SHIPPED).finder, classifier), tmp_path)

    table, source = data.tables["test"], data.partition.test[0]
    rows = np.flatnonzero(table.rows["source"] == 0)
    with torch.no_grad():
        odds = task.network(table[rows].inputs)[:, 1].exp().numpy() / 4
    exported = WindowClassifier(stages.classifier.settings, stages.classifier.onnx)
    positions = source.beats.samples * table.cache[source].ratio
    windows = exported.cut(table.cache.read(source)[:, 0], Found(positions, None, None, None))
    batches = exported.batches([CutBeats.of_reference(windows, positions / 125)])
    probabilities = np.concatenate([exported.classify(*batch)[1] for batch in batches])
    listed = np.isin(source.beats.samples, table.rows["sample"][rows])
    assert odds.std() > 1e-3
    np.testing.assert_allclose(probabilities[listed, 2], odds / (1 + odds), atol=1e-5)


class Difference(torch.nn.Module):
    def __init__(self, row):
        super().__init__()
        self.row = row

    def forward(self, channels):
        return channels[:, self.row : self.row + 1].abs() / 4


@pytest.mark.filterwarnings("ignore:a network of 2 leads")
@pytest.mark.parametrize("leads", [1, 2])
def test_an_exported_localiser_equals_torch(leads, tmp_path):
    data = WindowDataModule(Heatmaps(["V"]), 4, stitch=True, leads=leads, network_leads=leads, **COMMON)
    task = HeatmapTask(Difference(2 * leads - 1), PeakPicker(0.6, 0.4), loss="mse")
    _, lead, found = through_a_folder(DetectorFolder(export_stage(task, data, "by hand", {}), None), tmp_path)
    signal = data.preprocessing.apply(lead.read(0, lead.n_samples)[None], 360).repeat(leads, axis=0)
    heights = task.network(torch.from_numpy(data.network_inputs(signal))[None])[0, 0].numpy()
    np.testing.assert_allclose(found.samples * 125 / 360, task.peaks.pick(heights, 125)[0], atol=1.5)
