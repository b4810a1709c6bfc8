"""The config of an ensemble, and whether runs are of one experiment."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any

from pvc_lightning.runs._pooling import FOLD, SEEDS
from pvc_lightning.runs.upgrade import comparable_settings

_ENSEMBLE = "pvc_lightning.networks.ensemble.Ensemble"


def as_ensemble_config(config: Mapping[str, Any], n_members: int) -> dict[str, Any]:
    """A run's or a checkpoint's config, with that many of its network as one."""
    joined = deepcopy(dict(config))
    arguments = joined["model"]["init_args"]
    members = [deepcopy(arguments["network"]) for _ in range(n_members)]
    arguments["network"] = {"class_path": _ENSEMBLE, "init_args": {"members": members}}
    return joined


def is_ensemble(config: Mapping[str, Any]) -> bool:
    """Whether that run's config is an ensemble's."""
    return config["model"].get("init_args", {}).get("network", {}).get("class_path") == _ENSEMBLE


def as_member_config(config: Mapping[str, Any]) -> dict[str, Any]:
    """The inverse of ``as_ensemble_config``. Any other config stays as it is."""
    member = deepcopy(dict(config))
    if is_ensemble(config):
        arguments = member["model"]["init_args"]
        arguments["network"] = arguments["network"]["init_args"]["members"][0]
    return member


def differing_setting(
    one: Mapping[str, Any], other: Mapping[str, Any], but: Sequence[str] = ()
) -> str | None:
    """The first dotted key in which two runs' settings differ, apart from seeds, fold and the keys under ``but``."""
    one, other = comparable_settings(one), comparable_settings(other)
    ignored = tuple(f"{key}." for key in (*SEEDS, FOLD, *but))
    keys = [key for key in {**one, **other} if not f"{key}.".startswith(ignored)]
    return next((key for key in keys if one.get(key) != other.get(key)), None)
