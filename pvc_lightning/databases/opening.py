"""Opening a database by its name or folder, as the class that reads its layout."""

import os
import pkgutil
import re
import sys
from pathlib import Path

from pvc_lightning.databases.base import Database
from pvc_lightning.databases.catalogue import CATALOGUE, CPSC_2018, DOWNLOADABLE, Entry
from pvc_lightning.databases.layout import UNFINISHED, find_folder, identify_folder
from pvc_lightning.databases.locations import data_folder
from pvc_lightning.databases.readers._icentia11k import Icentia11k
from pvc_lightning.databases.readers.chapman import Chapman
from pvc_lightning.databases.readers.cinc2015 import Cinc2015
from pvc_lightning.databases.readers.cinc2017 import Cinc2017
from pvc_lightning.databases.readers.cpsc import is_first_release, open_cpsc
from pvc_lightning.databases.readers.cudb import Cudb
from pvc_lightning.databases.readers.recording_folder import RecordingFolder
from pvc_lightning.errors import InputError
from pvc_lightning.io.formats.beat_table import is_corrected

# The databases of the catalogue whose labels are not those of a plain WFDB folder.
_CLASSES: dict[str, type[Database]] = {
    "chapman": Chapman,
    "cinc2015": Cinc2015,
    "cinc2017": Cinc2017,
    "cudb": Cudb,
    "icentia11k": Icentia11k,
}
WITH_CLASS = re.compile(r"(?P<class_path>\w+(?:\.\w+)+)@(?P<name>.+)")


def open_database(name_or_folder: str | Path, download: bool = False) -> Database:
    """Open a database of the catalogue, or a folder of labelled recordings.

    Args:
        name_or_folder: A name that ``pvc download`` takes, a folder's path, or its name under ``PVC_DATA``.
            With a class path before it, as in ``my_module.MyDatabase@folder``, that class reads it.
        download: Whether to get such a database if it is missing or its download broke off.

    Examples:
        >>> database = open_database("simulated")
        >>> database.read_record(database.records[0]).fs
        360.0
    """
    own_class, name_or_folder = _part_class(name_or_folder)
    entry = DOWNLOADABLE.get(str(name_or_folder))
    is_own = entry is CPSC_2018 and (
        Path(entry.name).is_dir() or is_first_release(data_folder() / entry.name)
    )
    if entry is None or is_own:
        entry, folder = identify_folder(_find_own_folder(name_or_folder))
    else:
        folder = _find_published(entry, download)
    name = entry.name if entry else folder.name
    if (folder / UNFINISHED).exists():
        raise InputError(f"the download into {folder} is unfinished; run pvc download {name} to finish it")
    if own_class:
        return own_class.from_folder(folder, name)
    if name in CATALOGUE:
        return _CLASSES.get(name, Database).from_folder(folder, name)
    cpsc = open_cpsc(folder, name)
    # Anyone's headers may have diagnoses, and beats that someone has corrected say more.
    if cpsc is None or (entry is None and any(is_corrected(folder / record) for record in cpsc.records)):
        return RecordingFolder.from_folder(folder, name)
    return cpsc


def _part_class(name: str | Path) -> tuple[type[Database] | None, str | Path]:
    """The class that a name starts with, if any, and the rest. A folder's own name may have an ``@`` too."""
    parts = WITH_CLASS.fullmatch(name) if isinstance(name, str) else None
    if not parts or Path(name).is_dir() or (data_folder() / name).is_dir():
        return None, name
    # Last, so that a file in the current folder cannot take a library's place.
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        found = pkgutil.resolve_name(parts["class_path"])
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(
            f"cannot import {parts['class_path']} ({error}); install its module, or run from the folder that has it"
        ) from error
    if not (isinstance(found, type) and issubclass(found, Database)):
        raise InputError(f"{parts['class_path']} is no subclass of Database; name one that is")
    return found, parts["name"]


def _find_published(entry: Entry, download: bool) -> Path:
    folder = find_folder(entry, data_folder())
    if download and (folder is None or (folder / UNFINISHED).exists()):
        # Imported here because requests and rich would slow down every command that only reads.
        from pvc_lightning.databases.download import download_database

        return download_database(entry.name)
    if folder is None:
        raise InputError(
            f"{entry.name} is not in {data_folder()}; run pvc download {entry.name}, "
            "or set PVC_DATA to the folder that holds it"
        )
    return folder


def _find_own_folder(name: str | Path) -> Path:
    for folder in (Path(name).expanduser(), data_folder() / name):
        if name and folder.is_dir():
            # Not resolved: a link's own name is the database's name.
            return Path(os.path.normpath(folder.absolute()))
    raise InputError(
        f"there is no database {str(name)!r}; give one of {', '.join(DOWNLOADABLE)}, "
        f"or a folder of recordings by its path or its name in {data_folder()}"
    )
