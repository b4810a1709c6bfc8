"""Settings as JSON. A detector folder may come from anyone, so it can name only the classes listed here."""

from dataclasses import is_dataclass
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

from pvc_lightning.compat.preprocessing import Conditioning
from pvc_lightning.detection.stages.finder import FinderSettings
from pvc_lightning.detection.stages.template_classifier import TemplateSettings, Thresholds
from pvc_lightning.detection.stages.window_classifier import WindowSettings
from pvc_lightning.ecg.filters import Filter
from pvc_lightning.ecg.inputs.patient_context import PatientContext
from pvc_lightning.ecg.inputs.windows import BeatWindow
from pvc_lightning.ecg.peaks import PeakPicker
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.errors import InputError
from pvc_lightning.io._plain_values import dataclass_arguments, to_plain

_CLASSES: dict[str, type] = {
    kind.__name__: kind
    for kind in (
        FinderSettings,
        TemplateSettings,
        WindowSettings,
        Thresholds,
        Preprocessing,
        Conditioning,
        PatientContext,
        PeakPicker,
        BeatWindow,
        *(kind for kind in Filter.__subclasses__() if kind.__module__ == Filter.__module__),
    )
}


def describe_settings(value: Any) -> Any:
    """Each dataclass becomes an object of its ``kind`` and its fields."""
    return to_plain(value, _describe_object)


def _describe_object(value: Any) -> Any:
    if not is_dataclass(value):
        return value
    name = type(value).__name__
    if _CLASSES.get(name) is not type(value):
        raise InputError(f"a detector cannot hold a {name}; use the filters of pvc_lightning.ecg.filters")
    return {"kind": name} | describe_settings(dataclass_arguments(value))


def rebuild_settings(content: Any, expected: Any) -> Any:
    """The inverse of ``describe_settings``. What is not of the ``expected`` type raises TypeError."""
    if isinstance(content, list) and get_origin(expected) not in (None, UnionType):
        return tuple(rebuild_settings(item, get_args(expected)[0]) for item in content)
    if isinstance(content, dict) and "kind" in content:
        if (kind := _CLASSES.get(content["kind"])) is None:
            raise TypeError(f"unknown kind {content['kind']!r}")
        hints = get_type_hints(kind)
        content = kind(
            **{key: rebuild_settings(value, hints[key]) for key, value in content.items() if key != "kind"}
        )
    allowed = get_args(expected) if isinstance(expected, UnionType) else (get_origin(expected) or expected,)
    if not any(_is_of(content, kind, expected) for kind in allowed):
        raise TypeError(f"{content!r:.40} in place of {expected}")
    return content


def _is_of(value: Any, kind: Any, expected: Any) -> bool:
    if not isinstance(kind, type):
        return value in get_args(expected)  # a Literal
    return isinstance(value, int | float if kind is float else kind)
