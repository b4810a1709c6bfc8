"""How a database lies on disk: which folder holds it, and which records that folder has."""

from pathlib import Path, PurePosixPath

from pvc_lightning.databases.catalogue import CATALOGUE, GROUPS, Entry
from pvc_lightning.errors import InputError
from pvc_lightning.io.formats.wfdb_header import read_lines

RECORDS = "RECORDS"
# In a folder from the start of a download until its last file has been checked.
UNFINISHED = ".download-unfinished"
SIMULATED_COMMENT = "Simulated by pvc-lightning"


def find_folder(entry: Entry, root: Path) -> Path | None:
    """The folder under ``root`` that holds this database, however it was downloaded or unpacked."""
    return _choose(entry, _layouts(entry, root))


def identify_folder(folder: Path) -> tuple[Entry | None, Path]:
    """The catalogue's entry that a folder is named after, if any, and the folder of its records."""
    for entry in CATALOGUE.values():
        for root in folder.parents[:3]:
            layouts = [layout for layout in _layouts(entry, root) if layout.is_relative_to(folder)]
            if folder in layouts:
                return entry, _choose(entry, layouts) or folder
    return None, folder


def list_records(folder: Path) -> tuple[str, ...]:
    """The records that the folder's RECORDS file lists, or else those whose headers are there."""
    listing = folder / RECORDS
    if not listing.exists():
        headers = find_headers(folder)
        segments = {header.parent / name for header in headers for name in _segment_names(header)}
        stems = (header.with_suffix("") for header in headers)
        return tuple(stem.relative_to(folder).as_posix() for stem in stems if stem not in segments)
    records: list[str] = []
    for line in read_lines(listing):
        if line.startswith("#"):
            continue
        if not is_inside(line):
            raise InputError(f"{listing} lists {line[:80]!r}, which is no record in that folder; remove it")
        if line.endswith("/"):
            records += [f"{line}{record}" for record in list_records(folder / line)]
        else:
            records.append(line.removeprefix("./").removesuffix(".hea"))
    return tuple(dict.fromkeys(records))


def list_published_records(entry: Entry, folder: Path) -> tuple[str, ...]:
    """As ``list_records``, but of a project that holds several databases, only this one's."""
    if not entry.part_of or (folder / RECORDS).exists():
        return list_records(folder)
    own = set(entry.records)
    stems = (header.with_suffix("") for header in find_headers(folder, entry.groups) if header.stem in own)
    return tuple(stem.relative_to(folder).as_posix() for stem in stems)


def find_table(entry: Entry, folder: Path) -> Path:
    """Where the entry's ``table`` is: beside the records' folder, as published, or else in it."""
    inside, beside = folder / str(entry.table), folder.parent / str(entry.table)
    return beside if beside.is_file() and not inside.is_file() else inside


def find_headers(folder: Path, groups: str = GROUPS) -> list[Path]:
    """The folder's headers, or else those in ``g1``, ``g2``…, where PhysioNet's challenges keep theirs.

    The RECORDS files of those subfolders are not used, since they list records of their neighbours.
    """
    return sorted(folder.glob("[!.]*.hea")) or sorted(folder.glob(f"{groups}/[!.]*.hea"))


def is_inside(name: str) -> bool:
    """Whether a relative name stays below its folder, on any system."""
    path = PurePosixPath(name)
    is_plain = name.isprintable() and not set(name) & set("\\:")
    return is_plain and bool(path.parts) and not path.is_absolute() and ".." not in path.parts


def is_simulated(header: Path) -> bool:
    """Whether this header file is there, and is that of a simulated record."""
    return header.is_file() and f"# {SIMULATED_COMMENT}" in read_lines(header)


def _layouts(entry: Entry, root: Path) -> list[Path]:
    own, archive = root / entry.name, entry.archive_folder
    wget = root / "physionet.org" / "files" / entry.project
    folders = [own, own / entry.version, root / archive, own / archive, root / archive / archive, wget]
    if entry.address:
        folders += [root / entry.address, root / entry.project]
    if entry.part_of:
        project, part = entry.part_of
        tops = [
            *folders,
            root / project,
            root / entry.project,
            *(root / name for name in entry.other_folders),
        ]
        return tops + [top / name for name in (part, *entry.other_folders) for top in tops]
    # The ZIP file of incartdb keeps its records one level down.
    return folders + [folder / "files" for folder in folders]


def _choose(entry: Entry, folders: list[Path]) -> Path | None:
    """The first folder with records, or else the first with an unfinished download."""
    with_records = [folder for folder in folders if _has_headers(folder, entry.groups)]
    unfinished = [folder for folder in folders if (folder / UNFINISHED).exists()]
    return next(iter([folder for folder in with_records if folder not in unfinished] + unfinished), None)


def _has_headers(folder: Path, groups: str) -> bool:
    """Whether ``find_headers`` finds any, without listing what may be half a million."""
    return any(folder.glob("[!.]*.hea")) or any(folder.glob(f"{groups}/[!.]*.hea"))


def _segment_names(header: Path) -> list[str]:
    """The segments that a multi-segment header lists. They have headers too, but are not records."""
    names = [line.split()[0] for line in read_lines(header) if not line.startswith("#")]
    return names[1:] if names and "/" in names[0] else []
