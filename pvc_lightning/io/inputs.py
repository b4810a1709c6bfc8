"""The recordings that a list of files and folders stands for, each with a name of its own for its outputs."""

from collections import Counter
from collections.abc import Iterable
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError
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
        stem: The name of its outputs, which no other input has.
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
        with self.unpacked.renaming() if self.unpacked else nullcontext():
            return open_leads(self.path, leads, fs, most)

    def open(self, lead: str | int | None = None, fs: float | None = None) -> Lead:
        """``open_leads`` for one lead."""
        return self.open_leads(lead, fs, most=1)[0]


def find_inputs(paths: Iterable[Path]) -> list[Input]:
    """Each recording once, in the order given. A folder or archive that gives none stays, to be reported."""
    found: dict[Path, Input] = {}
    for path in paths:
        for item in _inputs_in(path) or [Input(main_file(path), "", is_named=True)]:
            if item.is_named or item.shown.resolve() not in found:
                found[item.shown.resolve()] = item
    stems = _distinct_stems([unpacked_name(item.shown) for item in found.values()])
    return [replace(item, stem=stem) for item, stem in zip(found.values(), stems, strict=True)]


def _inputs_in(path: Path) -> list[Input]:
    if path.is_dir() and main_file(path) == path:
        return [Input(main_file(file), "", is_named=False) for file in recordings_in(path)]
    with suppress(InputError, OSError):
        if path.is_file() and find_format(path) is ZIP:
            unpacked, files = unpack_recordings(path)
            return [Input(main_file(file), "", is_named=False, unpacked=unpacked) for file in files]
    return []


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
