"""Other families as stages of a detector. Their networks are worked by hand, so the right answer is known."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
import torch
from torch import nn

from pvc_lightning.data.datamodules.beat import BeatDataModule
from pvc_lightning.data.datamodules.feature import FeatureDataModule
from pvc_lightning.data.datamodules.window import Heatmaps, WindowDataModule
from pvc_lightning.databases.splits import InterPatient
from pvc_lightning.detection.detector import Detector
from pvc_lightning.detection.detector_folder import SHIPPED, DetectorFolder
from pvc_lightning.detection.settings import describe_settings
from pvc_lightning.ecg.filters import Butterworth, Filter
from pvc_lightning.ecg.inputs.windows import BeatWindow
from pvc_lightning.ecg.peaks import PeakPicker
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError, InputWarning
from pvc_lightning.explanation import Explainer
from pvc_lightning.export.stages import export_stage
from pvc_lightning.networks.beat_network import BeatNetwork
from pvc_lightning.networks.layers import PyramidPool
from pvc_lightning.tasks.beat import BeatTask
from pvc_lightning.tasks.heatmap import HeatmapTask

FS = 360
# Upright spikes of 1 mV, of which every fifth is 3 mV tall and every seventh of the rest points down.
BEATS = np.arange(100, 240 * FS, 300)
TALL, DOWN = (
    np.arange(len(BEATS)) % 5 == 0,
    (np.arange(len(BEATS)) % 7 == 3) & (np.arange(len(BEATS)) % 5 > 0),
)
SPIKES = np.bincount(BEATS, np.where(TALL, 3, np.where(DOWN, -1, 1)), 240 * FS)
MICROVOLTS = 1000 * np.convolve(SPIKES, np.exp(-0.5 * (np.arange(-20, 21) / 4) ** 2), "same")
LEAD = Lead.from_array(MICROVOLTS + np.random.default_rng(0).normal(0, 3, len(SPIKES)), FS, mv_per_unit=0.001)
PREPROCESSING = Preprocessing(250, [Butterworth(0.5, 40, 2)])
SEEN = {"mitdb": ("101",)}


class Magnitude(nn.Module):
    def forward(self, signal):
        return signal.abs() / 2


class UpAndDown(nn.Module):
    def forward(self, signal):
        return torch.cat([signal[:, :1] / 2, -signal[:, 1:] / 2], dim=1)


class TallIsV(BeatNetwork):
    """V where the highest value in the first ``bins``-th of the input is over 2."""

    def __init__(self, bins):
        super().__init__(n_leads=1, n_classes=2)
        self.pool = PyramidPool([bins])

    def forward(self, inputs):
        return (self.pool(inputs.unsqueeze(2))[:, :1] - 2) * torch.tensor([0.0, 5.0])


def heatmap_stage(network, events, threshold, **settings):
    data = WindowDataModule(Heatmaps(events), 10, split=InterPatient(), preparation=PREPROCESSING, **settings)
    return export_stage(HeatmapTask(network, PeakPicker(threshold), loss="mse"), data, "by hand", SEEN)


def beat_stage(kind, bins, **settings):
    window = BeatWindow(50, length_fs=125, before_share=0.2)
    data = kind(
        split=InterPatient(),
        window=window,
        classes={"N": "other", "V": "V"},
        preprocessing=replace(PREPROCESSING, fs=None),
        **settings,
    )
    return export_stage(BeatTask(TallIsV(bins)), data, "by hand", SEEN)


def label(stages, folder):
    """Through the folder, and checked to be the same in pieces."""
    stages.write(folder)
    assert DetectorFolder.read(folder) == stages
    whole, pieces = (Detector.load(folder, threads=1).label(LEAD, piece_s) for piece_s in (1e6, 50))
    assert (pieces.samples.tolist(), pieces.labels.tolist()) == (
        whole.samples.tolist(),
        whole.labels.tolist(),
    )
    np.testing.assert_allclose(whole.probabilities.sum(axis=1), 1)
    return whole


def assert_rests_on_the_qrs(stages, detection):
    """A tall spike differs from the others in nothing else."""
    why = Explainer(Detector(stages), LEAD, detection).explain(BEATS[TALL][20])
    assert why.label == why.network_label == "V"
    assert why.shares.usual < 0
    assert why.shares.qrs > 0.9 * sum(map(abs, why.shares.parts.values()))


@pytest.fixture(scope="module")
def stitched_finder():
    return heatmap_stage(Magnitude(), ["QRS"], 0.5, stitch=True)


@pytest.mark.parametrize(("kind", "bins"), [(BeatDataModule, 3), (FeatureDataModule, 10)])
def test_any_finder_pairs_with_a_classifier_of_single_beats(stitched_finder, kind, bins, tmp_path):
    classifier = beat_stage(kind, bins)
    assert (classifier.settings.preparation.fs, classifier.settings.length) == (360, 144)
    for finder in (stitched_finder, DetectorFolder.read(SHIPPED).finder):
        detection = label(DetectorFolder(finder, classifier), tmp_path)
        np.testing.assert_allclose(detection.samples, BEATS, atol=1)
        assert detection.labels.tolist() == np.where(TALL, "V", "N").tolist()
        assert not detection.ectopic_only
        assert not detection.probabilities[:, 1].any()
        assert_rests_on_the_qrs(DetectorFolder(finder, classifier), detection)


def test_any_finder_pairs_with_template_net(stitched_finder, tmp_path):
    detection = label(replace(DetectorFolder.read(SHIPPED), finder=stitched_finder), tmp_path)
    assert set(BEATS[~TALL & ~DOWN]) <= {*detection.samples - 1, *detection.samples, *detection.samples + 1}


def test_maps_of_ectopic_beats_are_a_detector_alone(tmp_path):
    with pytest.warns(InputWarning, match="2 leads"):
        finder = heatmap_stage(UpAndDown(), ["V", "S"], 0.7, leads=2, network_leads=2)
    pickers = PeakPicker(1.2), finder.settings.pickers[1]
    finder = replace(finder, settings=replace(finder.settings, pickers=pickers))
    detection = label(DetectorFolder(finder, None), tmp_path)
    assert detection.ectopic_only
    np.testing.assert_allclose(detection.samples, BEATS[TALL | DOWN], atol=1)
    assert detection.labels.tolist() == np.where(TALL, "V", "S")[TALL | DOWN].tolist()
    assert_rests_on_the_qrs(DetectorFolder(finder, None), detection)
    with pytest.raises(InputError, match="alone"):
        replace(DetectorFolder.read(SHIPPED), finder=finder)


def test_what_no_detector_can_hold_is_refused():
    @dataclass(frozen=True)
    class Homemade(Filter):
        def __call__(self, signal, fs):
            return signal

    with pytest.raises(InputError, match="not of SV"):
        heatmap_stage(Magnitude(), ["SV"], 0.5)
    with pytest.raises(InputError, match="window_pvc_share"):
        beat_stage(FeatureDataModule, 10, window_pvc_share=0.95)
    with pytest.raises(InputError, match="Homemade"):
        describe_settings(Preprocessing(250, [Homemade()]))
