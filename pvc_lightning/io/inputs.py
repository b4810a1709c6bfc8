"""The recordings that a list of files and folders stands for, each with a name of its own for its outputs."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pvc_lightning.errors import InputError
from pvc_lightning.io.recording import find_wfdb_stem, has_binary_mark
from pvc_lightning.io.wfdb_header import read_header, record_file

_SUFFIXES = {".hea", ".dat", ".edf", ".bdf", ".mat", ".npy", ".npz", ".csv", ".tsv", ".txt", ".asc"}
_NOT_A_RECORDING = re.compile(
    r"[.~].*|.*\.beats\.csv|(?:readme|licen[cs]e|changelog|(?:sha\d+|md5)sums|records|annotators|reference)(?:\..*)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Input:
    """A recording to label.

    Attributes:
        path: Its file, or the header of a WFDB record.
        stem: The name of its outputs, which no other input has.
        is_named: Whether the user named it, and not just its folder.
    """

    path: Path
    stem: str
    is_named: bool


def find_inputs(paths: Iterable[Path]) -> list[Input]:
    """Each recording once, in the order given. A folder without recordings stays, to be reported as such."""
    found: dict[Path, tuple[Path, bool]] = {}
    for path in paths:
        members = _recordings_in(path) if path.is_dir() and not find_wfdb_stem(path) else []
        for member in members or [path]:
            stem = find_wfdb_stem(member)
            file = record_file(stem, "hea") if stem else member
            if not members or file.resolve() not in found:
                found[file.resolve()] = file, not members
    stems = _distinct_stems([file for file, _ in found.values()])
    return [Input(file, stem, is_named) for (file, is_named), stem in zip(found.values(), stems, strict=True)]


def files_of(path: Path) -> set[Path]:
    """Every file that the recording at ``path`` consists of."""
    files = {path}
    if path.suffix == ".hea":
        with suppress(InputError, OSError):
            files.update(read_header(path.with_suffix("")).signal_files)
    return files


def _recordings_in(folder: Path) -> list[Path]:
    files = sorted(
        file for file in folder.iterdir() if file.is_file() and not _NOT_A_RECORDING.fullmatch(file.name)
    )
    # The signal files and the segments of a WFDB record are no recordings of their own.
    parts = {part for file in files for part in files_of(file) - {file}}
    return [file for file in files if file not in parts and _looks_like_recording(file)]


def _looks_like_recording(file: Path) -> bool:
    with suppress(OSError):
        return file.suffix.lower() in _SUFFIXES or has_binary_mark(file)
    return False


def _distinct_stems(files: list[Path]) -> list[str]:
    """Stems, to which those that clash add their folder, then their extension, then a number."""
    stems = [file.stem for file in files]
    clashing: dict[str, list[int]] = {}
    for index, stem in enumerate(stems):
        # Some file systems take A and a for one name.
        clashing.setdefault(stem.casefold(), []).append(index)
    taken = set(clashing)
    for indices in (indices for indices in clashing.values() if len(indices) > 1):
        folders = [files[index].absolute().parent.name for index in indices]
        counts = Counter(folders)
        for index, folder in zip(indices, folders, strict=True):
            parts = [folder * (len(counts) > 1), stems[index], files[index].suffix[1:] * (counts[folder] > 1)]
            stem = base = "_".join(filter(None, parts))
            number = 1
            while stem.casefold() in taken:
                number += 1
                stem = f"{base}_{number}"
            stems[index] = stem
            taken.add(stem.casefold())
    return stems
