"""A detector folder: ``detector.json``, which says how to run its ONNX networks, and those networks."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

from pvc_lightning import __version__
from pvc_lightning.detection.passes._names import FORMAT_2_PASSES, PASSES
from pvc_lightning.detection.settings import describe_settings, rebuild_settings
from pvc_lightning.detection.stages.finder import FinderSettings
from pvc_lightning.detection.stages.template_classifier import TemplateSettings
from pvc_lightning.detection.stages.window_classifier import WindowSettings
from pvc_lightning.errors import InputError
from pvc_lightning.io.atomic import atomic_path, staging_folder, write_json
from pvc_lightning.io.versions import check_version

# Version 2 only adds settings, whose defaults are what a folder of version 1 means. Version 3 names the passes.
FORMAT_VERSION = 3
MANIFEST = "detector.json"
SHIPPED = Path(__file__).with_name("shipped")
MAX_FILE_BYTES = 2**30

Settings = TypeVar("Settings", covariant=True)


@dataclass(frozen=True)
class Stage(Generic[Settings]):
    """One trained network with all that is needed to run it.

    Attributes:
        settings: Its preprocessing and thresholds.
        onnx: The network.
        experiment: The name of the run's config.
        trained_on: The records of each database that trained or validated it, or the weights that it began with.
        weights: What training can start from, if the folder has it. Detection does not look into it.
        passes: The names of the rules that run over the whole recording after this classifier, in order. None is
            what a folder of format 1 or 2 runs.
    """

    settings: Settings
    onnx: bytes
    experiment: str
    trained_on: Mapping[str, tuple[str, ...]]
    weights: bytes | None = field(default=None, repr=False)
    passes: tuple[str, ...] | None = None


@dataclass(frozen=True)
class DetectorFolder:
    """The stages of a detector. Each stands alone, so any finder of all beats pairs with any classifier.

    A finder of ectopic beats has no classifier.
    """

    finder: Stage[FinderSettings]
    classifier: Stage[TemplateSettings | WindowSettings] | None

    def __post_init__(self) -> None:
        if self.finder.settings.ectopic_only != (self.classifier is None):
            raise InputError("a finder of QRS needs a classifier, and one of ectopic beats is exported alone")
        if self.passes and not self._has_rhythm_net:
            raise InputError("only a classifier that was trained with data.rhythm takes passes; name none")
        if unknown := [name for name in self.passes if name not in PASSES]:
            raise InputError(
                f"the detector names the pass {unknown[0]!r:.40}; this release has {', '.join(PASSES)}"
            )

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Read what ``write`` wrote."""
        path = folder / MANIFEST
        if not path.is_file():
            raise InputError(f"{folder} has no {MANIFEST}; make a detector folder with pvc export")
        try:
            manifest = json.loads(_read_bytes(path))
            check_version(manifest if isinstance(manifest, dict) else {}, FORMAT_VERSION, path)
            finder = _read_stage(folder, "finder", manifest, FinderSettings)
            if "classifier" not in manifest:
                return cls(finder, None)
            return cls(finder, _read_stage(folder, "classifier", manifest, TemplateSettings | WindowSettings))
        except InputError:
            raise
        except (AttributeError, KeyError, RecursionError, TypeError, ValueError) as error:
            raise InputError(f"{path} is damaged ({error!r}); export the detector again") from error

    def write(self, folder: Path) -> None:
        """Write the folder. A detector that is there stays whole until all of the new one is on the disk."""
        entries = {
            role: {
                "experiment": stage.experiment,
                "settings": describe_settings(stage.settings),
                "trained_on": dict(stage.trained_on),
            }
            for role, stage in self.stages.items()
        }
        if self.classifier is not None and self.classifier.passes is not None:
            entries["classifier"]["passes"] = self.classifier.passes
        manifest = {"format_version": FORMAT_VERSION, "written_by": f"pvc-lightning {__version__}", **entries}
        files = {
            f"{role}.{extension}": content
            for role, stage in self.stages.items()
            for extension, content in (("onnx", stage.onnx), ("npz", stage.weights))
            if content is not None
        }
        with staging_folder(folder) as staging:
            for name, content in files.items():
                with atomic_path(staging / name) as temporary:
                    temporary.write_bytes(content)
            write_json(staging / MANIFEST, manifest)
            # The folder has no manifest while the files are moved, so no reader meets stages of two detectors.
            for name in (MANIFEST, "classifier.onnx", "classifier.npz", "finder.npz"):
                (folder / name).unlink(missing_ok=True)
            for name in (*files, MANIFEST):
                (staging / name).replace(folder / name)

    @property
    def stages(self) -> dict[str, Stage]:
        """The ``finder``, and the ``classifier`` if there is one."""
        return {role: stage for role, stage in vars(self).items() if stage is not None}

    @property
    def passes(self) -> tuple[str, ...]:
        """The names of the rules that run over the whole recording, in order."""
        if self.classifier is not None and self.classifier.passes is not None:
            return self.classifier.passes
        return FORMAT_2_PASSES if self._has_rhythm_net else ()

    @property
    def _has_rhythm_net(self) -> bool:
        settings = self.classifier and self.classifier.settings
        return isinstance(settings, TemplateSettings) and settings.inputs.gives_af

    @property
    def trained_on(self) -> dict[str, tuple[str, ...]]:
        """The records of each database that either stage has seen."""
        return join_records(*(stage.trained_on for stage in self.stages.values()))


def join_records(*lists: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
    """The union of mappings from database names to record names, sorted."""
    names = sorted({name for records in lists for name in records})
    return {name: tuple(sorted({r for records in lists for r in records.get(name, ())})) for name in names}


def _read_stage(folder: Path, role: str, manifest: Mapping[str, Any], kind: Any) -> Stage:
    entry = manifest[role]
    settings = rebuild_settings(entry["settings"], kind)
    onnx, path = _read_bytes(folder / f"{role}.onnx"), folder / f"{role}.npz"
    weights = _read_bytes(path) if path.exists() else None
    passes = rebuild_settings(entry["passes"], tuple[str, ...]) if "passes" in entry else None
    return Stage(settings, onnx, entry["experiment"], join_records(entry["trained_on"]), weights, passes)


def _read_bytes(path: Path) -> bytes:
    if not path.is_file() or path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{path} is missing, or over {MAX_FILE_BYTES >> 30} GiB; export the detector again")
    return path.read_bytes()
