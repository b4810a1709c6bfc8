"""The recordings that a list of files and folders stands for, each with a name of its own for its outputs."""

import os
from collections import Counter
from collections.abc import Iterable
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError, warn
from pvc_lightning.io._subfolders import walk_subfolders
from pvc_lightning.io.archives import Unpacked, unpacked_name
from pvc_lightning.io.limits import MAX_LEADS
from pvc_lightning.io.recognition import ZIP, find_format
from pvc_lightning.io.recording import open_leads
from pvc_lightning.io.recording_files import main_file, recordings_in, unpack_recordings


@dataclass(frozen=True)
class Input:
    """A recording to label.

    Attributes:
        path: Its file, or its header if it has several.
        stem: The name of its outputs, which no other input has. It may start with subfolders.
        is_named: Whether the user named it, and not just its folder or archive.
        unpacked: The temporary folder that ``path`` lies in, if it comes from a zip file.
    """

    path: Path
    stem: str
    is_named: bool
    unpacked: Unpacked | None = None

    @property
    def shown(self) -> Path:
        """The path as the user knows it, which for a member of an archive leads through that."""
        return Path(self.unpacked.rename(str(self.path))) if self.unpacked else self.path

    def open_leads(
        self, leads: str | int | None = None, fs: float | None = None, most: int = MAX_LEADS
    ) -> list[Lead]:
        """As ``recording.open_leads``. The leads can be read for as long as this input is kept."""
        for cause in self.unpacked.cuts if self.unpacked else ():
            warn(cause)
        with self.unpacked.renaming() if self.unpacked else nullcontext():
            return open_leads(self.path, leads, fs, most)

    def open(self, lead: str | int | None = None, fs: float | None = None) -> Lead:
        """``open_leads`` for one lead."""
        return self.open_leads(lead, fs, most=1)[0]


def find_inputs(paths: Iterable[Path], recursive: bool = False) -> list[Input]:
    """Each recording once, in the order given. A folder or archive that gives none stays, to be reported.

    With ``recursive``, subfolders are searched too. Each stem then starts with its recording's place below the
    folder that holds all the paths, as in ``sub-01/ses-1/ecg``.
    """
    paths = list(paths)
    found: dict[Path, Input] = {}
    for path in paths:
        for item in _inputs_in(path, recursive) or [Input(main_file(path), "", is_named=True)]:
            if item.is_named or item.shown.resolve() not in found:
                found[item.shown.resolve()] = item
    items = list(found.values())
    stems = (
        _placed_stems(items, paths)
        if recursive
        else _distinct_stems([unpacked_name(item.shown) for item in items])
    )
    return [replace(item, stem=stem) for item, stem in zip(items, stems, strict=True)]


def _inputs_in(path: Path, recursive: bool) -> list[Input]:
    if path.is_dir() and main_file(path) == path:
        folders = [path, *(walk_subfolders(path) if recursive else ())]
        return [
            Input(main_file(file), "", is_named=False) for folder in folders for file in recordings_in(folder)
        ]
    with suppress(InputError, OSError):
        if path.is_file() and find_format(path) is ZIP:
            unpacked, files = unpack_recordings(path)
            return [Input(main_file(file), "", is_named=False, unpacked=unpacked) for file in files]
    return []


def _placed_stems(items: list[Input], paths: list[Path]) -> list[str]:
    """Stems within their folders. A zip file counts as a folder that is named as its stem."""
    archives = {item.unpacked.archive for item in items if item.unpacked}
    folders = [
        path.with_suffix("") if path in archives else path if path.is_dir() else path.parent for path in paths
    ]
    top = os.path.commonpath([_normalised(folder) for folder in folders]) if folders else ""
    members: dict[Path, dict[int, Path]] = {}
    for index, item in enumerate(items):
        file = item.path
        if item.unpacked:
            file = item.unpacked.archive.with_suffix("") / file.relative_to(item.unpacked.folder)
        folder = _normalised(file).parent
        place = folder.relative_to(top) if folder.is_relative_to(top) else Path()
        members.setdefault(place, {})[index] = unpacked_name(file)
    stems = [""] * len(items)
    for place, files in members.items():
        for index, stem in zip(files, _distinct_stems(list(files.values())), strict=True):
            stems[index] = (place / stem).as_posix()
    return stems


def _normalised(path: Path) -> Path:
    """Absolute and without "..". Links are not followed, so that a linked folder keeps its place in a study."""
    return Path(os.path.normpath(path.absolute()))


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
