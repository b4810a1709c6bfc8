"""The subfolders of a study's folder that may hold its recordings."""

from collections.abc import Iterator
from pathlib import Path

from pvc_lightning.errors import warn

_BIDS_DESCRIPTION = "dataset_description.json"
# BIDS keeps these for what is not its raw data. Two of them may hold the same recordings again.
_NOT_RAW_IN_BIDS = {"code", "derivatives", "phenotype", "sourcedata", "stimuli"}


def walk_subfolders(folder: Path) -> Iterator[Path]:
    """Every folder below this one, in the order of their names. Links are followed, but no folder comes twice.

    Hidden folders are left out, and so is one that cannot be read, with a warning.
    """
    seen = {folder.resolve()}
    waiting = _children(folder)
    while waiting:
        current = waiting.pop()
        if (target := current.resolve()) in seen:
            continue
        seen.add(target)
        try:
            waiting += _children(current)
        except OSError as error:
            warn(f"skipped the folder {current}: {error.strerror}")
            continue
        yield current


def _children(folder: Path) -> list[Path]:
    """The last by name comes first."""
    left_out = _NOT_RAW_IN_BIDS if (folder / _BIDS_DESCRIPTION).is_file() else set()
    children = (child for child in folder.iterdir() if child.name[0] != "." and child.name not in left_out)
    return sorted(filter(Path.is_dir, children), reverse=True)
