"""The layout of OpenSignals' HDF5 files: a group for each device, with its rate and its ``raw`` channels."""

import re

import numpy as np

from pvc_lightning.ecg.record import Lead
from pvc_lightning.io.columns import Clock, ColumnRoles, Signal
from pvc_lightning.io.disk import Samples, Series
from pvc_lightning.io.leads import LeadRequest, choose_among
from pvc_lightning.io.table import StampWriter, assemble_leads, collect_stamps
from pvc_lightning.io.variables import Variables

_CHANNEL = re.compile(r"(?P<device>[^.]+)\.raw\.channel_(?P<number>\d{1,4})")
_COUNTER = Clock(1, is_counter=True)
_HIGHEST_COUNT = 65535


def is_opensignals(variables: Variables) -> bool:
    """Whether a file has this layout."""
    return bool(_find_channels(variables))


def open_opensignals(variables: Variables, request: LeadRequest, fs: float | None) -> list[Lead]:
    """Open channels of one device, at its rate. Where its counter shows lost samples, they read as NaN."""
    found, leads = _find_channels(variables), []
    for match in found:
        sensor, label = ("".join(variables.texts.get(f"{match[0]}.{key}", [])) for key in ("sensor", "label"))
        name = f"{sensor.removeprefix('RAW')} {label or 'channel ' + match['number']}".strip()
        rate = float(variables.arrays[f"{match['device']}.sampling rate"][0].read(0, 1)[0])
        samples = variables.arrays[match[0]][0]
        leads.append(Lead(name, rate, samples.length, samples.read))
    devices = [match["device"] for match in found]
    chosen = choose_among(leads, request, sources=devices)
    first = leads[chosen[0]]
    stamps = _read_counter(variables.arrays.get(f"{devices[chosen[0]]}.raw.nSeq", []), first.n_samples)
    roles = ColumnRoles(tuple(Signal(index, leads[index].name, None) for index in chosen), _COUNTER)
    return assemble_leads(
        roles, [leads[index].read for index in chosen], first.n_samples, stamps, [first.fs], fs
    )


def _read_counter(columns: list[Samples], n_samples: int) -> Series | None:
    """The counter as far as it counts. That of some devices wraps, and that of others stops at its highest."""
    if not columns or columns[0].length != n_samples:
        return None
    head = columns[0].read(0, _HIGHEST_COUNT + 2)
    if not (np.diff(head) > 0).any():
        return None
    if (head[-2:] != _HIGHEST_COUNT).any():
        return collect_stamps(_COUNTER, columns[0])
    writer = StampWriter(is_counter=True)
    writer.extend(head[head < _HIGHEST_COUNT])
    return writer.stamps


def _find_channels(variables: Variables) -> list[re.Match[str]]:
    matches = (_CHANNEL.fullmatch(name) for name, channels in variables.arrays.items() if channels)
    found = [match for match in matches if match and variables.arrays.get(f"{match['device']}.sampling rate")]
    return sorted(found, key=lambda match: (match["device"], int(match["number"])))
