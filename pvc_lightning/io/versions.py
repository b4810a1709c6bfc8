"""The check that a stored file is of a format that this release reads."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pvc_lightning.errors import InputError


def check_version(content: Mapping[str, Any], supported: int, path: Path) -> None:
    """Refuse a file whose ``format_version`` this release does not know."""
    version = content.get("format_version")
    if not isinstance(version, int):
        raise InputError(f"{path} has no format_version, so pvc did not write it")
    if version > supported:
        raise InputError(
            f"{path} has format {version}, and this release reads {supported}; upgrade pvc-lightning"
        )
