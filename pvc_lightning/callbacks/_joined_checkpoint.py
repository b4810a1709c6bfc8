"""The checkpoint of an ensemble, made from those of its members."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import reduce
from operator import or_
from statistics import fmean
from typing import Any

from pvc_lightning.callbacks.checkpoints import Progress, RunCheckpoints
from pvc_lightning.checkpoints.reading import read_checkpoint, seen_patients_in
from pvc_lightning.detection.detector_folder import join_records
from pvc_lightning.errors import InputError
from pvc_lightning.runs._ensembles import as_ensemble_config
from pvc_lightning.runs.formats import CHECKPOINT_VERSION
from pvc_lightning.runs.run_folder import RunFolder

_NETWORK = "network."


def join_checkpoints(members: Sequence[RunFolder]) -> dict[str, Any]:
    """The best weights of finished runs as those of one ``Ensemble``, which has seen all of their patients."""
    progress = [_read_progress(member) for member in members]
    checkpoints = [read_checkpoint(member.best_checkpoint) for member in members]
    joined = {
        key: value
        for key, value in checkpoints[0].items()
        if key not in ("optimizer_states", "lr_schedulers")
    }
    # What a task holds beside its network is the first member's.
    joined["state_dict"] = {
        name: value for name, value in joined["state_dict"].items() if not name.startswith(_NETWORK)
    }
    for number, checkpoint in enumerate(checkpoints):
        for name, value in checkpoint["state_dict"].items():
            if name.startswith(_NETWORK):
                joined["state_dict"][f"{_NETWORK}members.{number}.{name.removeprefix(_NETWORK)}"] = value
    joined["format_version"] = CHECKPOINT_VERSION
    joined["exposure"] = reduce(or_, map(seen_patients_in, checkpoints)).to_plain()
    if "config" in joined:
        joined["config"] = as_ensemble_config(joined["config"], len(members))
    if "pickers" in joined:
        joined["pickers"] = [
            {setting: fmean(picker[setting] for picker in pickers) for setting in pickers[0]}
            for pickers in zip(*(checkpoint["pickers"] for checkpoint in checkpoints), strict=True)
        ]
    for key, state in joined.items():
        if isinstance(state, dict) and "patients" in state:
            joined[key] = _join_data_states([checkpoint[key] for checkpoint in checkpoints])
    epochs = max(each.epochs for each in progress)
    whole = Progress(
        epochs, sum(each.seconds for each in progress), progress[0].precision, epochs - 1, finished=True
    )
    joined["callbacks"] = {RunCheckpoints.__qualname__: asdict(whole)}
    return joined


def _read_progress(member: RunFolder) -> Progress:
    if (
        member.last_checkpoint.exists()
        and (progress := Progress.of(read_checkpoint(member.last_checkpoint))).finished
    ):
        return progress
    raise InputError(
        f"{member.path} has not finished training; finish it with pvc fit --run_dir {member.path}"
    )


def _join_data_states(states: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """A DataModule's state, with every record that any member trained or validated on."""
    records = dict(states[0]["records"])
    for part in ("train", "val"):
        joined = join_records(*(state["records"][part] for state in states))
        records[part] = {database: list(names) for database, names in joined.items()}
    patients = sorted({patient for state in states for patient in state["patients"]})
    return states[0] | {"records": records, "patients": patients}
