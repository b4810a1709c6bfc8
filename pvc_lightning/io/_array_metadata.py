"""Finds the lead names, units and sampling rate of an array among the other variables of its file."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import takewhile
from typing import TYPE_CHECKING

from pvc_lightning.io.columns import time_unit_s
from pvc_lightning.io.lead_names import TWELVE_LEADS, is_plain_name, names_signal, words

if TYPE_CHECKING:
    from pvc_lightning.io.variables import Variables

_RATE_NAME = re.compile(
    r"(?:e[ck]g )?(?:f ?s|f ?sample|sr|s ?rate|s ?freq|freq(?:uency)?|rate|sampl\w* ?(?:rate|freq\w*))"
    r"(?: e[ck]g)?(?: hz)?"
)
_LABELS_NAME = re.compile(r"\b(?:labels?|leads?|names?|channels?|titles?|columns|desc\w*|sensors?|modality)$")
_PERSONAL_NAME = re.compile(r"patient|subject|participant|user|(?:first|last|sur) ?name")


def gather_texts(variables: Variables) -> dict[str, list[str]]:
    """The texts, with those of ``channel(1).label``, ``channel(2).label`` and so on as one list."""
    gathered: dict[str, list[str]] = {}
    for name, texts in variables.texts.items():
        gathered.setdefault(re.sub(r"\(\d+\)(?=\.[^.]*$)", "", name), []).extend(texts)
    return gathered | variables.texts


def find_labels(variables: Variables, texts: dict[str, list[str]], name: str) -> list[str]:
    """The names of an array's channels: the nearest list that has one for each, or else the array's own."""
    count = len(variables.arrays[name])
    fitting = {}
    for key, items in texts.items():
        labels = [label.strip() for label in items[0].split(",")] if len(items) == 1 else items
        fits = len(labels) == count and _are_labels(key, labels, is_list=len(items) > 1)
        if fits and (count > 1 or _speaks_of_one(variables, key, name)):
            fitting[key] = labels
    if keys := _nearest(fitting, name):
        return fitting[max(keys, key=lambda key: any(map(names_signal, fitting[key])))]
    if _is_cpsc_2018(variables, name):
        return list(TWELVE_LEADS)
    title = variables.titles.get(name, name)
    return [f"{title} {index}".strip() for index in range(count)] if count > 1 else [title]


def _are_labels(key: str, labels: list[str], is_list: bool) -> bool:
    is_called_so, has_known_name = bool(_LABELS_NAME.search(own_name(key))), any(map(names_signal, labels))
    if _PERSONAL_NAME.search(own_name(key)) or own_name(key).startswith("unit"):
        return False
    if is_list:
        return is_called_so or has_known_name
    # A single string is as likely to be the patient's name as the lead's.
    return is_called_so and has_known_name and all(map(is_plain_name, labels))


def _speaks_of_one(variables: Variables, key: str, name: str) -> bool:
    """Whether a single label is an attribute of this array, or stands with it and with no other as long."""
    if (scope := key.rpartition(".")[0]) in variables.arrays:
        return scope == name
    least = variables.arrays[name][0].length
    rivals = (
        other for other, channels in variables.arrays.items() if channels and channels[0].length >= least
    )
    return (not scope or name.startswith(f"{scope}.")) and _nearest(rivals, key) == [name]


def find_units(variables: Variables, texts: dict[str, list[str]], name: str) -> list[str]:
    count = len(variables.arrays[name])
    fitting = (
        key for key, units in texts.items() if own_name(key) in ("unit", "units") and len(units) == count
    )
    default = "mV" if _is_cpsc_2018(variables, name) else ""
    return next((texts[key] for key in _nearest(fitting, name)), [default] * count)


def _is_cpsc_2018(variables: Variables, name: str) -> bool:
    return name == "ECG.data" and len(variables.arrays[name]) == len(TWELVE_LEADS)


def stated_rates(variables: Variables, owner: str) -> list[float]:
    """The rates that name this array's signal, as ``samplingrate.ecg`` does, or else those nearest to it."""
    rates, own_rates = {}, {}
    for name, channels in variables.arrays.items():
        if len(channels) != 1 or channels[0].length != 1:
            continue
        is_rate, is_own = _RATE_NAME.fullmatch(own_name(name)), _is_rate_of(name, owner)
        if not (is_rate or is_own or name == "isi"):
            continue
        if not (value := float(channels[0].read(0, 1)[0])) > 0:
            continue
        if is_own:
            own_rates[name] = value
        elif is_rate:
            rates[name] = value
        elif unit_s := time_unit_s("".join(variables.texts.get("isi_units", []))):
            rates[name] = round(1 / (value * unit_s), 6)  # BIOPAC's interval between samples.
    rates = own_rates or rates
    return [rates[name] for name in _nearest(rates, owner)]


def _is_rate_of(name: str, owner: str) -> bool:
    """Whether a number is a field of a structure of rates, and is named as this array or a structure around it."""
    structure = name.rpartition(".")[0]
    return bool(_RATE_NAME.fullmatch(own_name(structure))) and own_name(name) in map(words, owner.split("."))


def _nearest(keys: Iterable[str], name: str) -> list[str]:
    """Those that share the most structures with ``name``. Of equals, those that lie in no other come first."""

    def nearness(key: str) -> tuple[int, bool]:
        scope = key.split(".")[:-1]
        shared = sum(takewhile(bool, map(str.__eq__, scope, name.split("."))))
        return shared, shared == len(scope)

    scores = {key: nearness(key) for key in keys}
    best = max(scores.values(), default=None)
    return [key for key, score in scores.items() if score == best]


def own_name(name: str) -> str:
    return words(name.rpartition(".")[2])
