"""Settings that were written for an earlier release, in today's words."""

import re
from collections.abc import Mapping
from typing import Any

from pvc_lightning.runs.class_paths import canonical

_PREPROCESSING = "pvc_lightning.ecg.preprocessing.Preprocessing"
_CONDITIONING = ("pvc_lightning.compat.preprocessing.Conditioning", "Conditioning")
_CONDITIONING_DEFAULTS = {"fs": 125.0, "filters": [], "highpass_hz": 0.5, "lowpass_hz": 40.0}
_KEYS = ("preparation", "preprocessing")
_OPTION = re.compile(r"^(--data\.(?:init_args\.)?)(?:preparation|preprocessing)\b")
# Arguments that were added after a release, at any depth, with the values that its runs were made as with.
# One that is None or an empty list then needs no line.
_IMPLIED = {
    "af": 0.5,
    "af_weight": 0.3,
    "ectopic_weight": 5.0,
    "ectopy_bias": 0.3,
    "fibrillation": False,
    "flutter_waves": False,
    "in_af": True,
    "lead_chances": [1.0],
    "mean_beats": 200,
    "n_features": 20,
    "n_mistakes": 0,
    "onsets": False,
    "pdf": False,
    "preprocessing": _PREPROCESSING,
    "rate_block": 0.0,
    "rehearsal": 0.0,
    "rhythm": False,
    "rotate_test": False,
    "section": "other",
    "segments": False,
    "slow_outputs": 0,
    "standardise": True,
    "sustained": 0.0,
    "temperature": 1.0,
}


def upgrade_layer(layer: dict[str, Any], key: str = "preprocessing") -> None:
    """Put one config file's preprocessing under the ``key`` that its DataModule takes, in place."""
    data = layer.get("data")
    arguments = data.get("init_args", data) if isinstance(data, dict) else None
    if not isinstance(arguments, dict):
        return
    for name in _KEYS:
        if name in arguments:
            value = arguments.pop(name)
            own = {"class_path": value} if isinstance(value, str) else value
            if key == "preprocessing" and isinstance(own, dict) and own.get("class_path") in _CONDITIONING:
                value = {
                    "class_path": _PREPROCESSING,
                    "init_args": _CONDITIONING_DEFAULTS | (own.get("init_args") or {}),
                }
            arguments[key] = value


def upgrade_option(option: str, key: str = "preprocessing") -> str:
    """The same for one word of a command line."""
    return _OPTION.sub(rf"\1{key}", option)


def comparable_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A results file's ``settings`` in a form that is equal for one experiment, whichever release ran it."""
    renamed = {upgrade_option(f"--{key}")[2:]: canonical(value) for key, value in settings.items()}
    if renamed.get("data.preprocessing") in _CONDITIONING:
        renamed["data.preprocessing"] = _PREPROCESSING
    return _without_implied(renamed)


def _without_implied(value: Any) -> Any:
    if isinstance(value, list):
        return [_without_implied(item) for item in value]
    if not isinstance(value, dict):
        return value
    settings = {key: _without_implied(item) for key, item in value.items()}
    return {
        key: item
        for key, item in settings.items()
        if item not in (None, [], {}, _IMPLIED.get(str(key).rpartition(".")[2]))
    }
