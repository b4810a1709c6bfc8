"""The float weights that a detector folder keeps beside a stage's ONNX network, for training to start from."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from pvc_lightning.detection.detector_folder import MAX_FILE_BYTES, Stage
from pvc_lightning.errors import InputError
from pvc_lightning.io.versions import check_version
from pvc_lightning.runs.formats import WEIGHTS_VERSION
from pvc_lightning.runs.seen_patients import Cohort, SeenPatients

# No key of a state_dict starts with a dot.
_ABOUT = ".about"


@dataclass(frozen=True, eq=False)
class Weights:
    """A trained task's state. As a file it is an ``.npz`` of arrays and one JSON text, with nothing pickled.

    Attributes:
        arrays: Its ``state_dict``.
        network: The network's ``class_path`` and ``init_args``, where known. They are compared, never built.
        seen_patients: The patients that it has seen.
    """

    arrays: Mapping[str, np.ndarray]
    network: Mapping[str, Any]
    seen_patients: SeenPatients

    def to_bytes(self) -> bytes:
        """The file's content."""
        about = {
            "format_version": WEIGHTS_VERSION,
            "network": self.network,
            "exposure": self.seen_patients.to_plain(),
        }
        arrays: dict[str, Any] = {_ABOUT: np.array(json.dumps(about).encode()), **self.arrays}
        np.savez_compressed(file := io.BytesIO(), **arrays)
        return file.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes, folder: Path) -> Self:
        """Read such a file of that detector folder."""
        try:
            if (
                sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
                > MAX_FILE_BYTES
            ):
                raise ValueError("too large")
            with np.load(io.BytesIO(content), allow_pickle=False) as file:
                about = json.loads(file[_ABOUT].item())
                check_version(about, WEIGHTS_VERSION, folder)
                arrays = {name: file[name] for name in file.files if name != _ABOUT}
            if any(array.dtype.kind not in "biufc" for array in arrays.values()):
                raise ValueError("not numbers")
            return cls(arrays, dict(about["network"]), SeenPatients.from_plain(about["exposure"]))
        except InputError:
            raise
        except (
            *(AttributeError, EOFError, KeyError, MemoryError, RuntimeError, TypeError, ValueError),
            *(zipfile.BadZipFile, zlib.error),
        ) as error:
            raise InputError(f"the weights in {folder} are damaged; export the detector again") from error


def seen_patients_of(stage: Stage, folder: Path) -> SeenPatients:
    """What a stage of that folder has seen. Without its weights, training and validation cannot be told apart."""
    if stage.weights is None:
        return SeenPatients(validated=Cohort.of(stage.trained_on))
    return Weights.from_bytes(stage.weights, folder).seen_patients
