"""The JSON sidecars that give the rate and the columns of a BIDS physiological table, which has no heading."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pvc_lightning.errors import InputError
from pvc_lightning.io.archives import unpacked_name
from pvc_lightning.io.leads import NoSignalError

_MOST_BYTES = 1 << 20
# The folders of the modality, the session, the subject and the data set.
_MOST_LEVELS = 4
_BIDS_NAME = re.compile(r"(?:^|_)(?:physio|stim)$")


@dataclass(frozen=True)
class Description:
    """What another file says of a table: its rate, and the names and units of its columns, if any."""

    fs: float | None
    names: tuple[str, ...]
    units: tuple[str, ...]


def read_sidecar(table: Path) -> Description | None:
    """What the sidecars say, if there are any. A nearer one overrides those that it inherits from.

    Raises:
        NoSignalError: They say that the table holds eye tracking.
    """
    fields: dict[str, Any] = {}
    table = unpacked_name(table).absolute()
    for file in _find_sidecars(table):
        try:
            with file.open("rb") as source:
                fields |= json.loads(source.read(_MOST_BYTES))
        except (ValueError, TypeError, RecursionError) as error:
            # Beside a table of another name, it need be no sidecar.
            if _BIDS_NAME.search(table.stem):
                raise InputError(f"its sidecar {file.name} is not valid JSON; correct it") from error
    if fields.get("PhysioType") == "eyetrack":
        raise NoSignalError("its sidecar says that it holds eye tracking; choose the file of the ECG")
    if not fields.keys() & {"SamplingFrequency", "Columns"}:
        return None
    fs, names = fields.get("SamplingFrequency"), fields.get("Columns", [])
    try:
        fs = None if fs is None else float(fs)
        details = (fields.get(name) for name in names)
        units = tuple(str(each.get("Units", "")) if isinstance(each, dict) else "" for each in details)
        if isinstance(names, list) and (fs is None or 0 < fs < 1e9):
            return Description(fs, tuple(map(str, names)), units)
    except (ValueError, TypeError, OverflowError):
        pass
    raise InputError(
        "its sidecar needs a number as SamplingFrequency and a list of names as Columns; correct it"
    )


def _find_sidecars(table: Path) -> list[Path]:
    """From the most general to the table's own. Each has the table's last word and some of its other ones."""
    if table.suffix.lower() != ".tsv":
        return []
    if not _BIDS_NAME.search(table.stem):
        return [own] if (own := table.with_suffix(".json")).is_file() else []
    parts, folders = table.stem.split("_"), list(table.parents[:_MOST_LEVELS])
    roots = (level for level, folder in enumerate(folders) if (folder / "dataset_description.json").is_file())
    return [
        file
        for folder in folders[next(roots, 0) :: -1]
        for file in sorted(folder.glob(f"*{parts[-1]}.json"), key=lambda file: len(file.name))
        if set(file.stem.split("_")) <= set(parts)
    ]
