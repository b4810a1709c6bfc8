"""A run's ``step_losses.csv``: the training loss within the epochs."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from pvc_lightning.errors import InputError
from pvc_lightning.io.spreadsheet import save_csv
from pvc_lightning.runs.run_folder import RunFolder


class StepLoss(NamedTuple):
    """The mean loss of the batches since the row before, after that many steps and epochs of training."""

    step: int
    epochs: float
    loss: float


def read_step_losses(folder: RunFolder) -> list[StepLoss]:
    """The rows so far."""
    if not _path(folder).exists():
        return []
    with _path(folder).open(encoding="utf-8-sig", newline="") as file:
        rows = csv.DictReader(file)
        try:
            return [StepLoss(int(row["step"]), float(row["epochs"]), float(row["loss"])) for row in rows]
        except (KeyError, TypeError, ValueError, csv.Error) as error:
            raise InputError(f"{_path(folder)} is not as pvc fit wrote it; move it out of the run") from error


def write_step_losses(folder: RunFolder, rows: Iterable[StepLoss]) -> None:
    """Replace the file."""
    save_csv(_path(folder), [StepLoss._fields, *rows])


def _path(folder: RunFolder) -> Path:
    return folder.path / "step_losses.csv"
