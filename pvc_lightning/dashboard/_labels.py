"""The words by which W&B filters and groups a run."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pvc_lightning.databases.splits import parse_entry
from pvc_lightning.runs.comparison import REPEATS
from pvc_lightning.runs.configs import flatten_config
from pvc_lightning.runs.run_folder import defining_settings
from pvc_lightning.runs.upgrade import comparable_settings

# The key of W&B's config by which the workspace groups runs.
EXPERIMENT = "experiment"
# W&B refuses a longer tag.
MAX_TAG_LENGTH = 64


def name_experiment(config: Mapping[str, Any], point: str = "") -> str:
    """A name that runs share if they differ only in seed or fold, as the groups of ``pvc compare`` do.

    Args:
        config: The run's whole config.
        point: Its name in a sweep, if it is part of one.

    Examples:
        >>> first, second = ({"name": "vgg", "seed_everything": seed} for seed in (0, 1))
        >>> name_experiment(first, "lr=0.1,seed=0") == name_experiment(second, "lr=0.1,seed=1")
        True
    """
    settings = comparable_settings(defining_settings(config))
    shared = {key: value for key, value in settings.items() if key not in REPEATS}
    digest = hashlib.sha256(json.dumps(shared, sort_keys=True).encode()).hexdigest()[:6]
    choices = [part.partition("=") for part in point.split(",")]
    swept = [f"{key}={value}" for key, _, value in choices if value and not key.endswith(("seed", "fold"))]
    return " ".join([config.get("name") or "run", *swept, f"({digest})"])


def tags_of(config: Mapping[str, Any]) -> list[str]:
    """The run's task, network and databases, and whether it starts from trained weights.

    Examples:
        >>> tags_of({"model": {"class_path": "tasks.BeatTask"}, "data": {"split": {"database": "mitdb"}}})
        ['BeatTask', 'mitdb']
    """
    settings = flatten_config(config)
    classes = [settings.get(key) for key in ("model", "model.network")]
    tags = [path.rpartition(".")[2] for path in classes if isinstance(path, str)]
    tags += _databases_in(settings)
    if config.get("init_from"):
        tags.append("fine-tuned")
    return list(dict.fromkeys(tag[:MAX_TAG_LENGTH] for tag in tags if tag))


def _databases_in(settings: Mapping[str, Any]) -> Iterator[str]:
    # In a split that names a database, the parts list its records.
    keys = ["database"] if "data.split.database" in settings else ["train", "val", "test"]
    for key in keys:
        entries = settings.get(f"data.split.{key}")
        for entry in entries if isinstance(entries, list) else [entries]:
            if isinstance(entry, str):
                yield Path(parse_entry(entry)[0]).name
