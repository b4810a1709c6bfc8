"""Opening a database by its name or folder, as the class that reads its layout."""

import os
from pathlib import Path

from pvc_lightning.databases.base import Database
from pvc_lightning.databases.catalogue import CATALOGUE, CPSC_2018, DOWNLOADABLE, Entry
from pvc_lightning.databases.chapman import Chapman
from pvc_lightning.databases.cinc2017 import Cinc2017
from pvc_lightning.databases.cpsc import is_first_release, open_cpsc
from pvc_lightning.databases.cudb import Cudb
from pvc_lightning.databases.folders import data_folder
from pvc_lightning.databases.layout import UNFINISHED, find_folder, identify_folder
from pvc_lightning.errors import InputError

# The databases of the catalogue whose labels are not those of a plain WFDB folder.
_CLASSES: dict[str, type[Database]] = {"chapman": Chapman, "cinc2017": Cinc2017, "cudb": Cudb}


def open_database(name_or_folder: str | Path, download: bool = False) -> Database:
    """Open a database of the catalogue, or a folder of WFDB records.

    Args:
        name_or_folder: A name that ``pvc download`` takes, a folder's path, or its name under ``PVC_DATA``.
        download: Whether to get such a database if it is missing or its download broke off.
    """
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
    if name not in CATALOGUE and (cpsc := open_cpsc(folder, name)):
        return cpsc
    return _CLASSES.get(name, Database).from_folder(folder, name)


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
        f"or a folder of WFDB records by its path or its name in {data_folder()}"
    )
