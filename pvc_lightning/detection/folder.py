"""A detector folder: ``detector.json``, which says how to use two ONNX networks, and those networks."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

from pvc_lightning import __version__
from pvc_lightning.detection.classifier import ClassifierSettings
from pvc_lightning.detection.finder import FinderSettings
from pvc_lightning.errors import InputError
from pvc_lightning.io.atomic import atomic_path, write_json

FORMAT_VERSION = 1
MANIFEST = "detector.json"
SHIPPED = Path(__file__).with_name("shipped")
MAX_FILE_BYTES = 2**30

Settings = TypeVar("Settings", FinderSettings, ClassifierSettings)


@dataclass(frozen=True)
class Stage(Generic[Settings]):
    """One trained network with all that is needed to run it.

    Attributes:
        settings: Its preprocessing and thresholds.
        onnx: The network.
        experiment: The name of the run's config.
        trained_on: The records of each database that trained or validated it.
    """

    settings: Settings
    onnx: bytes
    experiment: str
    trained_on: Mapping[str, tuple[str, ...]]


@dataclass(frozen=True)
class DetectorFolder:
    """The two stages of a detector. Each stands alone, so any finder pairs with any classifier."""

    finder: Stage[FinderSettings]
    classifier: Stage[ClassifierSettings]

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Read what ``write`` wrote."""
        path = folder / MANIFEST
        if not path.is_file():
            raise InputError(f"{folder} has no {MANIFEST}; make a detector folder with pvc export")
        try:
            manifest = json.loads(_read_bytes(path))
            if (version := manifest["format_version"]) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format {version}, and this release reads {FORMAT_VERSION}; upgrade pvc-lightning"
                )
            return cls(
                _read_stage(folder, "finder", manifest, FinderSettings),
                _read_stage(folder, "classifier", manifest, ClassifierSettings),
            )
        except InputError:
            raise
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path} is damaged ({error!r}); export the detector again") from error

    def write(self, folder: Path) -> None:
        """Write the folder. The manifest goes first and comes last, so no reader meets a half-written pair."""
        manifest: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "written_by": f"pvc-lightning {__version__}",
        }
        (folder / MANIFEST).unlink(missing_ok=True)
        for name, stage in vars(self).items():
            with atomic_path(folder / f"{name}.onnx") as temporary:
                temporary.write_bytes(stage.onnx)
            manifest[name] = {
                "experiment": stage.experiment,
                "settings": asdict(stage.settings),
                "trained_on": dict(stage.trained_on),
            }
        write_json(folder / MANIFEST, manifest)

    @property
    def trained_on(self) -> dict[str, tuple[str, ...]]:
        """The records of each database that either stage has seen."""
        return join_records(self.finder.trained_on, self.classifier.trained_on)


def join_records(*lists: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
    """The union of mappings from database names to record names, sorted."""
    names = sorted({name for records in lists for name in records})
    return {name: tuple(sorted({r for records in lists for r in records.get(name, ())})) for name in names}


def _read_stage(
    folder: Path, name: str, manifest: Mapping[str, Any], kind: type[Settings]
) -> Stage[Settings]:
    entry = manifest[name]
    onnx = _read_bytes(folder / f"{name}.onnx")
    return Stage(
        kind.from_json(entry["settings"]), onnx, entry["experiment"], join_records(entry["trained_on"])
    )


def _read_bytes(path: Path) -> bytes:
    if not path.is_file() or path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{path} is missing, or over {MAX_FILE_BYTES >> 30} GiB; export the detector again")
    return path.read_bytes()
