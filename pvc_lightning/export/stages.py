"""What each kind of task contributes to a detector."""

from collections.abc import Mapping

from torch import nn

from pvc_lightning.data.base import ECGDataModule
from pvc_lightning.data.sequence_datamodule import SequenceDataModule
from pvc_lightning.data.window_datamodule import ANY_BEAT, WindowDataModule
from pvc_lightning.detection.classifier import ClassifierSettings
from pvc_lightning.detection.finder import FinderSettings
from pvc_lightning.detection.folder import Stage
from pvc_lightning.ecg.beat_context import FEATURES, WAVES, WINDOW
from pvc_lightning.ecg.conditioning import Conditioning
from pvc_lightning.errors import InputError
from pvc_lightning.export.onnx_graph import to_onnx
from pvc_lightning.tasks.base import Task
from pvc_lightning.tasks.heatmap import HeatmapTask
from pvc_lightning.tasks.sequence import SequenceTask


def export_stage(
    task: Task, data: ECGDataModule, experiment: str, trained_on: Mapping[str, tuple[str, ...]]
) -> Stage[FinderSettings] | Stage[ClassifierSettings]:
    """Export a trained task as a finder or as a classifier."""
    if isinstance(task, HeatmapTask) and isinstance(data, WindowDataModule):
        one_lead_of_beats = tuple(data.heatmaps.events) == (ANY_BEAT,) and data.network_leads == 1
        if not one_lead_of_beats or not isinstance(data.preparation, Conditioning):
            raise InputError(f"{experiment} is no finder: that needs QRS events, one lead and a Conditioning")
        onnx = to_onnx(nn.Sequential(task.network, nn.Sigmoid()), [(1, 1, data.window)], free_axes=[2])
        finder = FinderSettings(data.preparation, task.peaks, data.heatmaps.noise)
        return Stage(finder, onnx, experiment, trained_on)
    if isinstance(task, SequenceTask) and isinstance(data, SequenceDataModule):
        beats = data.sequence_beats
        onnx = to_onnx(task.network, [(2, beats, WAVES, WINDOW), (2, beats, FEATURES)], free_axes=[0, 1])
        classifier = ClassifierSettings(data.preparation, beats, task.thresholds, data.candidate_threshold)
        return Stage(classifier, onnx, experiment, trained_on)
    raise InputError(f"{experiment} cannot be exported; give runs of qrs_finder or template_net")
