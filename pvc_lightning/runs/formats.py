"""The versions of what a run stores. Raise one only together with a migration from the version before."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pvc_lightning.errors import InputError

CONFIG_VERSION = 1
CHECKPOINT_VERSION = 1
RESULTS_VERSION = 1


def check_version(content: Mapping[str, Any], supported: int, path: Path) -> None:
    """Refuse a file whose ``format_version`` this release does not know."""
    version = content.get("format_version")
    if not isinstance(version, int):
        raise InputError(f"{path} has no format_version, so pvc did not write it")
    if version > supported:
        raise InputError(
            f"{path} has format {version}, and this release reads {supported}; upgrade pvc-lightning"
        )
