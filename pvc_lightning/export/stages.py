"""What each kind of task contributes to a detector."""

from collections.abc import Mapping
from dataclasses import replace

from pvc_lightning.data.base import ECGDataModule
from pvc_lightning.data.beat_datamodule import BeatDataModule
from pvc_lightning.data.feature_datamodule import FeatureDataModule
from pvc_lightning.data.sequence_datamodule import SequenceDataModule
from pvc_lightning.data.window_datamodule import WindowDataModule
from pvc_lightning.databases.catalogue import CATALOGUE
from pvc_lightning.detection.finder import FinderSettings
from pvc_lightning.detection.folder import Stage
from pvc_lightning.detection.template_classifier import TemplateSettings
from pvc_lightning.detection.window_classifier import WindowSettings
from pvc_lightning.ecg import rhythm_context
from pvc_lightning.ecg.beat_context import N_FEATURES, N_WAVES, WINDOW
from pvc_lightning.errors import InputError, warn
from pvc_lightning.export.onnx_graph import to_onnx
from pvc_lightning.tasks.base import Task
from pvc_lightning.tasks.beat import BeatTask
from pvc_lightning.tasks.heatmap import HeatmapTask
from pvc_lightning.tasks.sequence import SequenceTask


def export_stage(
    task: Task, data: ECGDataModule, experiment: str, trained_on: Mapping[str, tuple[str, ...]]
) -> Stage:
    """Export a trained task as a finder or as a classifier."""
    if isinstance(task, HeatmapTask) and isinstance(data, WindowDataModule):
        return Stage(*_export_finder(task, data), experiment, trained_on)
    if isinstance(task, SequenceTask) and isinstance(data, SequenceDataModule):
        return Stage(*_export_template_net(task, data), experiment, trained_on)
    if isinstance(task, BeatTask) and isinstance(data, BeatDataModule):
        return Stage(*_export_beat_network(task, data, next(iter(trained_on))), experiment, trained_on)
    raise InputError(f"{experiment} cannot be exported: no stage of a detector runs a {type(task).__name__}")


def _export_finder(task: HeatmapTask, data: WindowDataModule) -> tuple[FinderSettings, bytes]:
    events, leads = tuple(data.heatmaps.events), _warn_of_leads(data.network_leads)
    # Untuned, all maps have the one picker of the config.
    pickers = tuple(task.pickers if len(task.pickers) == len(events) else [task.peaks] * len(events))
    window = data.window if data.stitch else None
    settings = FinderSettings(
        data.preprocessing,
        events,
        pickers,
        data.heatmaps.noise,
        leads,
        window,
        data.context,
        data.heatmaps.fibrillation,
    )
    if data.stitch:
        return settings, to_onnx(task.heights(), [(2, data.n_channels, data.window)], free_axes=[0])
    return settings, to_onnx(task.heights(), [(1, data.n_channels, data.window)], free_axes=[2])


def _export_template_net(task: SequenceTask, data: SequenceDataModule) -> tuple[TemplateSettings, bytes]:
    beats = data.sequence_beats
    settings = TemplateSettings(
        data.preprocessing, beats, task.thresholds, data.candidate_threshold, data.rhythm
    )
    if data.rhythm:
        shapes = [(2, 3, beats, N_WAVES, WINDOW), (2, 3, beats, rhythm_context.N_FEATURES)]
        return settings, to_onnx(task.network, shapes, free_axes=[0, 1, 2])
    return settings, to_onnx(
        task.network, [(2, beats, N_WAVES, WINDOW), (2, beats, N_FEATURES)], free_axes=[0, 1]
    )


def _export_beat_network(task: BeatTask, data: BeatDataModule, database: str) -> tuple[WindowSettings, bytes]:
    # A run on each record's own rate becomes a detector at the rate of its first database.
    fs = data.preprocessing.fs or (
        CATALOGUE[database].fs if database in CATALOGUE else data.partition.train[0].fs
    )
    window = replace(data.window, length=data.window.length_at(fs), length_fs=None, length_by_fs={})
    if isinstance(data, FeatureDataModule) and data.window_pvc_share is not None:
        raise InputError("that run labels stretches and not beats; export one without window_pvc_share")
    leads, classes = _warn_of_leads(data.network_leads), data.scheme.names
    settings = WindowSettings(
        data.preprocessing_at(fs), window, classes, leads, data.inputs.feature_context_s, data.context
    )
    return settings, to_onnx(task.decider(classes), [(2, *settings.inputs.shape(leads, fs))], free_axes=[0])


def _warn_of_leads(n_leads: int) -> int:
    if n_leads > 1:
        warn(f"a network of {n_leads} leads will get one lead in each, and do worse than in its test")
    return n_leads
