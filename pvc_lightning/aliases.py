"""The paths that programs and stored files may still use, each with what it is called today.

Whatever is moved or renamed after a release gets a line here, and nothing stays behind in its old place.
"""

PACKAGE = "pvc_lightning"

# Without the package's name. A line for a package or a module covers all that is in it.
ALIASES = {
    # Packages and modules
    "callbacks.dashboard": "callbacks.wandb_logger",
    "callbacks.database_rotation": "data.datamodules.rotation",
    "data.augmentation": "data.augmentations.basic",
    "data.base": "data.datamodules.base",
    "data.beat_datamodule": "data.datamodules.beat",
    "data.beats": "data.datasets.beats",
    "data.cache": "data.datasets.cache",
    "data.collage": "data.augmentations.collage",
    "data.excerpt_datamodule": "data.datamodules.excerpt",
    "data.excerpts": "data.datasets.excerpts",
    "data.feature_datamodule": "data.datamodules.feature",
    "data.interruptions": "data.augmentations.interruptions",
    "data.multi_size_datamodule": "data.datamodules.multi_size",
    "data.noise": "data.augmentations.noise",
    "data.rebalancing": "data.sampling.rebalancing",
    "data.rhythms": "data.augmentations.rhythms",
    "data.rotation": "data.datamodules.rotation",
    "data.sampler": "data.sampling.samplers",
    "data.sequence_datamodule": "data.datamodules.sequence",
    "data.signal_datamodule": "data.datamodules.signal",
    "data.window_datamodule": "data.datamodules.window",
    "databases.cpsc": "databases.readers.cpsc",
    "databases.database": "databases.opening",
    "databases.folders": "databases.locations",
    "databases.recording_folder": "databases.readers.recording_folder",
    "detection.classifier": "detection.stages.classifier",
    "detection.finder": "detection.stages.finder",
    "detection.folder": "detection.detector_folder",
    "detection.onnx_network": "detection.stages.onnx_network",
    "detection.prevalence": "detection.passes.released_prevalence",
    "detection.template_classifier": "detection.stages.template_classifier",
    "detection.window_classifier": "detection.stages.window_classifier",
    "ecg.beat_context": "ecg.inputs.beat_context",
    "ecg.context": "ecg.inputs.patient_context",
    "ecg.features": "ecg.inputs.features",
    "ecg.windows": "ecg.inputs.windows",
    "io.edf": "io.formats.edf",
    "io.matlab": "io.formats.matlab",
    "io.numpy_files": "io.formats.numpy_files",
    "io.text": "io.formats.text",
    "io.wfdb_annotations": "io.formats.wfdb_annotations",
    "io.wfdb_header": "io.formats.wfdb_header",
    "io.wfdb_records": "io.formats.wfdb_records",
    "report.plots": "plots",
    "report.plots.events": "plots.heatmaps",
    "runs.folder": "runs.run_folder",
    "scoring.folder": "scoring.folder_score",
    "tasks.allocator": "hardware.allocator",
    "tasks.description": "checkpoints.description",
    "tasks.events": "tasks.event_metrics",
    "tasks.losses": "tasks.optimisation.losses",
    "tasks.metrics": "tasks.beat_metrics",
    "tasks.muon": "tasks.optimisation.muon",
    "tasks.peak_tuning": "tasks.optimisation.peak_tuning",
    "tasks.precision": "hardware.precision",
    # Classes and functions
    "callbacks.checkpoint_io.read_checkpoint": "checkpoints.reading.read_checkpoint",
    "callbacks.dashboard.Dashboard": "callbacks.wandb_logger.WandbSettings",
    "callbacks.dashboard.DashboardLogger": "callbacks.wandb_logger.SafeWandbLogger",
    "callbacks.dashboard.dashboards_of": "callbacks.wandb_logger.wandb_loggers_of",
    "cli.lightning_cli.load_run": "cli.stored_run.load_run",
    "data.augmentation.Donors": "data.augmentations.basic.SignalPool",
    "data.excerpt_datamodule.Trial": "data.datamodules.excerpt.EvaluationCase",
    "databases.database.Database": "databases.base.Database",
    "databases.partition.Source": "databases.partition.DatabaseRecord",
    "detection.episodes.af_and_vt.continue_atrial_runs": "detection.passes.released_runs.continue_atrial_runs",
    "detection.pieces.Piece": "detection.one_lead.Piece",
    "detection.pieces.read_pieces": "detection.one_lead.read_pieces",
    "detection.pieces.search_piece": "detection.one_lead.search_piece",
    "detection.summary.Episode": "detection.summary.BeatEpisode",
    "detection.summary.Episodes": "detection.summary.BeatEpisodes",
    "ecg.beat_context.sequence_starts": "ecg.inputs.beat_sequences.sequence_starts",
    "ecg.beat_context.tile_sequences": "ecg.inputs.beat_sequences.tile_sequences",
    "io.columns.Roles": "io.one_lead.Roles",
    "io.columns.assign_roles": "io.one_lead.assign_roles",
    "io.gaps.insert_gaps": "io.one_lead.insert_gaps",
    "io.inputs.files_of": "io.recording_files.files_of",
    "io.leads.TWELVE_LEADS": "io.lead_names.TWELVE_LEADS",
    "io.leads.has_ecg_word": "io.lead_names.has_ecg_word",
    "io.leads.is_plain_name": "io.lead_names.is_plain_name",
    "io.leads.mv_per_unit": "io.lead_names.mv_per_unit",
    "io.leads.names_ecg": "io.lead_names.names_ecg",
    "io.leads.names_other": "io.lead_names.names_other",
    "io.leads.names_signal": "io.lead_names.names_signal",
    "io.leads.split_unit": "io.lead_names.split_unit",
    "io.recording.find_wfdb_stem": "io.formats.wfdb_header.find_wfdb_stem",
    "io.recording.has_binary_mark": "io.recognition.has_binary_mark",
    "io.table.assemble_lead": "io.one_lead.assemble_lead",
    "io.text.sideways.open_sideways": "io.one_lead.open_sideways",
}


def current_path(path: str) -> str:
    """Today's dotted path for a former one. Any other text is returned as it is."""
    package, *parts = path.split(".")
    for length in range(len(parts), 0, -1) if package == PACKAGE else ():
        if target := ALIASES.get(".".join(parts[:length])):
            return ".".join([package, target, *parts[length:]])
    return path
