"""The ``.npz`` file beside a results file, which holds what the network gave for each beat."""

import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from pvc_lightning.errors import InputError
from pvc_lightning.io.atomic import atomic_path
from pvc_lightning.io.versions import check_version
from pvc_lightning.runs.formats import OUTPUTS_VERSION
from pvc_lightning.scoring._beat_outputs import COLUMNS, BeatOutputs

_TYPES = dict(zip(COLUMNS, (np.int32, np.int64, np.int8, np.int8, np.float32), strict=True))


def write_outputs(results: Path, outputs: BeatOutputs) -> None:
    """Write them beside that results file."""
    columns: dict[str, Any] = {name: getattr(outputs, name).astype(kind) for name, kind in _TYPES.items()}
    names: dict[str, Any] = {"classes": np.array(outputs.classes), "records": np.array(outputs.records)}
    with atomic_path(results.with_suffix(".npz")) as temporary, temporary.open("wb") as file:
        np.savez_compressed(file, format_version=OUTPUTS_VERSION, **names, **columns)


def read_outputs(results: Path) -> BeatOutputs:
    """Read those that belong to a results file."""
    path = results.with_suffix(".npz")
    command = "pvc validate" if results.name.startswith("validation") else "pvc test"
    if not path.is_file():
        raise InputError(
            f"there is no {path} with each beat's output; write it with {command} --run_dir {results.parent}"
        )
    try:
        with np.load(path, allow_pickle=False) as file:
            check_version({"format_version": file["format_version"].item()}, OUTPUTS_VERSION, path)
            records = tuple((database, record) for database, record in file["records"].tolist())
            return BeatOutputs(tuple(file["classes"].tolist()), records, *(file[name] for name in COLUMNS))
    except InputError:
        raise
    except (EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is damaged; write it again with {command}") from error
