"""What each kind of task contributes to a detector."""

from collections.abc import Mapping
from dataclasses import replace
from functools import singledispatch
from typing import Any

from torch.onnx import OnnxExporterError

from pvc_lightning.data.datamodules.base import ECGDataModule
from pvc_lightning.data.datamodules.beat import BeatDataModule
from pvc_lightning.data.datamodules.feature import FeatureDataModule
from pvc_lightning.data.datamodules.sequence import SequenceDataModule
from pvc_lightning.data.datamodules.window import WindowDataModule
from pvc_lightning.databases.catalogue import CATALOGUE
from pvc_lightning.detection._rules import RULES
from pvc_lightning.detection.detector_folder import Stage, join_records
from pvc_lightning.detection.passes._names import CURRENT_PASSES
from pvc_lightning.detection.stages.finder import FinderSettings
from pvc_lightning.detection.stages.template_classifier import TemplateSettings
from pvc_lightning.detection.stages.window_classifier import WindowSettings
from pvc_lightning.errors import InputError, warn
from pvc_lightning.export.onnx_graph import to_onnx
from pvc_lightning.tasks.base import Task
from pvc_lightning.tasks.beat import BeatTask
from pvc_lightning.tasks.heatmap import HeatmapTask
from pvc_lightning.tasks.initial_weights import weights_of
from pvc_lightning.tasks.sequence import SequenceTask

Records = Mapping[str, tuple[str, ...]]


def export_stage(task: Task, data: ECGDataModule, experiment: str, trained_on: Records) -> Stage:
    """Export a trained task as a finder or as a classifier.

    Args:
        task: The task.
        data: Its DataModule.
        experiment: A name for it.
        trained_on: The records of its own run. The stage also lists all others that its weights have seen.

    Examples:
        >>> from pvc_lightning import load_run
        >>> task, data, _ = load_run("runs/first")
        >>> stage = export_stage(task, data, "first", trained_on={"simulated": ("sim000",)})
        >>> stage.settings.classes
        ('N', 'V')
    """
    weights = weights_of(task).to_bytes()
    try:
        settings, onnx = export_network(task, data, trained_on)
    except OnnxExporterError as error:
        reason = str(error.__cause__ or error).strip().partition("\n")[0][:200]
        raise InputError(
            f"torch.onnx cannot export {type(task.network).__name__} ({reason}); keep its forward to tensor "
            "operations that do not branch on the input's values or size"
        ) from error
    everything = join_records(trained_on, task.seen_patients.everything.records)
    passes = CURRENT_PASSES if isinstance(settings, TemplateSettings) and settings.inputs.gives_af else None
    return Stage(settings, onnx, experiment, everything, weights, passes)


@singledispatch
def export_network(task: Task, data: Any, trained_on: Records) -> tuple[Any, bytes]:
    """The settings with which a detector runs a task's network, and that network as ONNX.

    A task's subclasses are exported as it is. Any other task registers a function of its own.
    """
    raise InputError(
        f"no stage of a detector runs a {type(task).__name__}; register one with "
        "pvc_lightning.export.export_network"
    )


@export_network.register
def _export_finder(task: HeatmapTask, data: WindowDataModule, _: Records) -> tuple[FinderSettings, bytes]:
    events, leads = tuple(data.heatmaps.events), _warn_of_leads(data.network_leads)
    task._set_pickers(events)
    window = data.window if data.stitch else None
    settings = FinderSettings(
        data.preprocessing,
        events,
        tuple(task.pickers),
        data.heatmaps.noise,
        leads,
        window,
        data.context,
        data.heatmaps.fibrillation,
    )
    if not settings.ectopic_only:
        settings = replace(settings, rules=RULES)
    if data.stitch:
        return settings, to_onnx(task.heights(), [(2, data.n_channels, data.window)], free_axes=[0])
    return settings, to_onnx(task.heights(), [(1, data.n_channels, data.window)], free_axes=[2])


@export_network.register
def _export_template_net(
    task: SequenceTask, data: SequenceDataModule, _: Records
) -> tuple[TemplateSettings, bytes]:
    beats = data.sequence_beats
    settings = TemplateSettings(
        data.preprocessing, beats, task.thresholds, data.candidate_threshold, data.rhythm
    )
    shapes = [(2, *shape) for shape in data.inputs.shapes(beats, n_leads=3)]
    # The numbers of sequences, leads and beats may all vary. Only the features' last axis is fixed.
    return settings, to_onnx(task.network, shapes, free_axes=range(len(shapes[-1]) - 1))


@export_network.register
def _export_beat_network(
    task: BeatTask, data: BeatDataModule, trained_on: Records
) -> tuple[WindowSettings, bytes]:
    # A run on each record's own rate becomes a detector at the rate of its first database.
    database = next(iter(trained_on), "")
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
