"""Finds the ECG among the named arrays of a MATLAB or NumPy file."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError
from pvc_lightning.io.columns import Column, assign_roles, time_unit_s
from pvc_lightning.io.disk import Series, Store
from pvc_lightning.io.leads import TWELVE_LEADS, NoSignalError, words
from pvc_lightning.io.limits import MAX_CHANNELS, MAX_FS, check_duration
from pvc_lightning.io.table import StampWriter, assemble_lead

# Longer text is no list of lead names, and is not read.
MAX_TEXT_BYTES = 1 << 18
_HEAD_ROWS = 20_000
_PIECE_ROWS = 1 << 20
_RATE_NAME = re.compile(
    r"(?:ecg )?(?:f ?s|sr|s ?rate|s ?freq|freq(?:uency)?|rate|sampl\w* ?(?:rate|freq\w*))(?: hz)?"
)
_LABELS_NAME = re.compile(r"\b(?:labels?|leads?|names?|channels?|titles?|columns)$")


@dataclass
class Variables:
    """What a file holds. The field of a structure is named ``structure.field``.

    Attributes:
        arrays: The channels of each numeric array. They run along its longer axis.
        texts: The strings of each text array.
    """

    arrays: dict[str, list[Series]] = field(default_factory=dict)
    texts: dict[str, list[str]] = field(default_factory=dict)

    def add_array(
        self, name: str, store: Store, offset: int, shape: Sequence[int], dtype: np.dtype, is_fortran: bool
    ) -> None:
        """Add the array that lies in ``store`` from ``offset`` on, unless it is empty."""
        store.require(offset + math.prod(shape) * dtype.itemsize)
        # From the axis that varies slowest in the file to the one that varies fastest.
        axes = [n for n in (shape[::-1] if is_fortran else shape) if n != 1]
        if min(axes, default=1) <= 0:
            return
        if len(axes) > 2 or (len(axes) == 2 and min(axes) > MAX_CHANNELS):
            raise InputError(f"its array {name!r} has the shape {tuple(shape)}; save one recording a file")
        slow, fast = [1, 1, *axes][-2:]
        size = dtype.itemsize
        if fast >= slow:
            channels = [Series(store, offset + i * fast * size, size, fast, dtype) for i in range(slow)]
        else:
            channels = [Series(store, offset + i * size, fast * size, slow, dtype) for i in range(fast)]
        self.arrays[name] = channels


def open_variables(variables: Variables, wanted: str | int | None, fs: float | None) -> Lead:
    """Open a lead among the longest arrays, which stand side by side as the columns of a table."""
    arrays = variables.arrays
    starts = arrays.get("datastart", [])
    if len(starts) > 1 or (starts and starts[0].length > 1):
        raise InputError("LabChart has joined its channels or blocks end to end; export it as text instead")
    long_arrays = [name for name, channels in arrays.items() if channels[0].length > len(TWELVE_LEADS)]
    if not long_arrays:
        raise NoSignalError("it holds no array of samples; choose a file that does")
    named_ecg = [name for name in long_arrays if re.search(r"\be[ck]g(?: data| signal)?$", words(name))]
    length = max(arrays[name][0].length for name in named_ecg or long_arrays)
    check_duration(length / MAX_FS)
    series, columns = [], []
    for name in long_arrays:
        if arrays[name][0].length == length:
            series += arrays[name]
            columns += _describe(variables, name)
    roles = assign_roles(columns, wanted)
    stamps = None
    if roles.clock:
        writer = StampWriter(roles.clock.is_counter)
        for start in range(0, length, _PIECE_ROWS):
            writer.extend(series[roles.clock.index].read(start, start + _PIECE_ROWS))
        stamps = writer.stamps
    return assemble_lead(roles, series[roles.signal], stamps, _stated_rates(variables), fs)


def _describe(variables: Variables, name: str) -> list[Column]:
    channels = variables.arrays[name]
    fitting = {_own_name(key): texts for key, texts in variables.texts.items() if len(texts) == len(channels)}
    # A single string is as likely to be the patient's name as the lead's.
    labels = next((texts for key, texts in fitting.items() if _LABELS_NAME.search(key) and texts[1:]), None)
    units = fitting.get("units") or fitting.get("unit") or [""] * len(channels)
    if name == "ECG.data" and len(channels) == len(TWELVE_LEADS) and not labels:
        labels, units = list(TWELVE_LEADS), ["mV"] * len(channels)  # CPSC 2018.
    labels = labels or [f"{name} {index}".strip() if channels[1:] else name for index in range(len(channels))]
    return [
        Column(label, unit, channel.read(0, _HEAD_ROWS))
        for label, unit, channel in zip(labels, units, channels, strict=True)
    ]


def _stated_rates(variables: Variables) -> list[float]:
    rates = []
    for name, (channel, *others) in variables.arrays.items():
        if others or channel.length > 1 or not (value := float(channel.read(0, 1)[0])) > 0:
            continue
        if _RATE_NAME.fullmatch(_own_name(name)):
            rates.append(value)
        elif name == "isi" and (unit_s := time_unit_s("".join(variables.texts.get("isi_units", [])))):
            rates.append(round(1 / (value * unit_s), 6))  # BIOPAC's interval between samples.
    return rates


def _own_name(name: str) -> str:
    return words(name.rpartition(".")[2])
