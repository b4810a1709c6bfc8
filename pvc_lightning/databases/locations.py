"""Where databases and prepared arrays are kept."""

import os
from pathlib import Path

import platformdirs

_APPLICATION = "pvc-lightning"


def data_folder() -> Path:
    """The folder of databases: ``PVC_DATA``, or the user's usual folder for data."""
    return _from_environment("PVC_DATA", platformdirs.user_data_path(_APPLICATION, appauthor=False))


def cache_folder() -> Path:
    """The folder of prepared arrays: ``PVC_CACHE``, or the user's usual folder for caches."""
    return _from_environment("PVC_CACHE", platformdirs.user_cache_path(_APPLICATION, appauthor=False))


def _from_environment(variable: str, default: Path) -> Path:
    return Path(os.environ.get(variable) or default).expanduser().absolute()
