"""``STEM.failed.json``: why a recording has no results, kept so that a study's table can account for it."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

from pvc_lightning.errors import InputError
from pvc_lightning.io.atomic import write_json
from pvc_lightning.io.versions import check_version

FAILURE = ".failed.json"
_FORMAT_VERSION = 1


@dataclass(frozen=True)
class Failure:
    """A file that was not labelled.

    Attributes:
        file: Its name, without its folder.
        reason: What the user was told.
        is_skipped: Whether it was passed over as holding no ECG, which is no error.
        patient: Whose it is, if that is known.
    """

    file: str
    reason: str
    is_skipped: bool = False
    patient: str | None = None

    def write(self, stem: Path) -> None:
        """Write it where the recording's outputs would be."""
        write_json(Path(f"{stem}{FAILURE}"), {"format_version": _FORMAT_VERSION, **asdict(self)})

    @classmethod
    def read(cls, stem: Path) -> Self:
        """Read what ``write`` wrote."""
        path = Path(f"{stem}{FAILURE}")
        try:
            content = json.loads(path.read_bytes())
            check_version(content, _FORMAT_VERSION, path)
            patient = str(content["patient"]) if content["patient"] else None
            return cls(str(content["file"]), str(content["reason"]), bool(content["is_skipped"]), patient)
        except InputError:
            raise
        except (AttributeError, KeyError, RecursionError, ValueError) as error:
            raise InputError(f"{path} is damaged; label the recording again") from error
