"""Finds the ECG among the named arrays of a MATLAB, HDF5 or NumPy file."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import pairwise

import numpy as np

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError, warn
from pvc_lightning.io._array_metadata import find_labels, find_units, gather_texts, own_name, stated_rates
from pvc_lightning.io._patchwork import Patch, Patchwork, fill_up, held_part
from pvc_lightning.io.columns import Column, find_roles
from pvc_lightning.io.disk import Samples, Series, Store, as_floats
from pvc_lightning.io.lead_names import TWELVE_LEADS, has_ecg_word, words
from pvc_lightning.io.leads import LeadRequest, NoSignalError, not_together
from pvc_lightning.io.limits import MAX_CHANNELS, MAX_FS, check_duration
from pvc_lightning.io.shared_reads import JointRead, SharedReads
from pvc_lightning.io.table import assemble_leads, collect_stamps

# Longer text is no list of lead names, and is not read.
MAX_TEXT_BYTES = 1 << 18
_HEAD_ROWS = 20_000
# As in FieldTrip's data.trial{2}, beside which data.time{2} stands.
_TRIAL_NUMBER = re.compile(r"(?i)(?P<list>(?<![^._])(?:trial|epoch|segment|sweep|block|time)s?[{(])\d+")
# Long enough to hide a beat, since a shorter gap breaks no interval.
_TRIAL_BREAK_S = 0.1


@dataclass
class Variables:
    """What a file holds. The field of a structure is named ``structure.field``.

    Attributes:
        arrays: The channels of each numeric array. They run along its longer axis, and an empty one has none.
        texts: The strings of each text array.
        titles: What to call an array whose whole name is not to be shown.
        joint_reads: What reads several channels at once, of an array that has them packed together.
    """

    arrays: dict[str, list[Samples]] = field(default_factory=dict)
    texts: dict[str, list[str]] = field(default_factory=dict)
    titles: dict[str, str] = field(default_factory=dict)
    joint_reads: dict[str, JointRead] = field(default_factory=dict)

    def add_array(
        self, name: str, store: Store, offset: int, shape: Sequence[int], dtype: np.dtype, is_fortran: bool
    ) -> None:
        """Add the array that lies in ``store`` from ``offset`` on."""
        store.expect(offset + math.prod(shape) * dtype.itemsize)
        # From the axis that varies slowest in the file to the one that varies fastest.
        axes = [n for n in (shape[::-1] if is_fortran else shape) if n != 1]
        if min(axes, default=1) <= 0:
            self.arrays[name] = []
            return
        if not holds_channels(axes):
            raise InputError(f"its array {name!r} has the shape {tuple(shape)}; save one recording a file")
        slow, fast = [1, 1, *axes][-2:]
        size = dtype.itemsize
        if fast >= slow:
            channels = [Series(store, offset + i * fast * size, size, fast, dtype) for i in range(slow)]
        else:
            channels = [Series(store, offset + i * size, fast * size, slow, dtype) for i in range(fast)]
        self.arrays[name] = [fill_up(channel, channel.n_held) for channel in channels]


def decode_rows(codes: np.ndarray) -> list[str]:
    """The rows of one of MATLAB's arrays of characters, which are stored as numbers."""
    rows = np.nan_to_num(as_floats(codes)).clip(0, 0xFFFF).astype("<u2", order="C")
    return [row.tobytes().decode("utf-16-le", "replace").strip(" \0") for row in rows]


def holds_channels(shape: Sequence[int]) -> bool:
    """Whether an array of this shape can be one recording's channels, side by side."""
    axes = [n for n in shape if n != 1]
    return len(axes) < 2 or (len(axes) == 2 and min(axes) <= MAX_CHANNELS)


def open_variable_leads(variables: Variables, request: LeadRequest, fs: float | None) -> list[Lead]:
    """Open leads among the arrays of one length, which stand side by side as the columns of a table.

    It is the length of the arrays that are asked for by name, else of the longest that is named as ECG, else of any.
    """
    variables, trials = _set_trials_aside(variables)
    arrays = variables.arrays
    starts = arrays.get("datastart", [])
    if len(starts) > 1 or (starts and starts[0].length > 1):
        raise InputError("LabChart has joined its channels or blocks end to end; export it as text instead")
    lengths = {name: channels[0].length for name, channels in arrays.items() if channels}
    texts = gather_texts(variables)
    labels = {
        name: find_labels(variables, texts, name) for name, n in lengths.items() if n > len(TWELVE_LEADS)
    }
    if not labels:
        raise NoSignalError("it holds no array of samples; choose a file that does")
    named = _arrays_asked_for(request, labels, lengths)
    named_ecg = [
        name for name in labels if any(map(_names_ecg_array, labels[name])) or _names_ecg_array(name)
    ]
    length = max(lengths[name] for name in named or named_ecg or labels)
    if request.wanted is None and (
        others := [labels[name][0] for name in named_ecg if lengths[name] != length]
    ):
        warn(f"the longest ECG in it is read; --lead chooses a shorter one, such as {others[0]!r}")
    check_duration(length / MAX_FS)
    owners = [name for name in labels if lengths[name] == length for _ in arrays[name]]
    if len(owners) > 2 * MAX_CHANNELS:
        raise InputError(f"it holds {len(owners):,} channels; save one recording a file")
    series = [held_part(channel) for name in dict.fromkeys(owners) for channel in arrays[name]]
    units = [unit for name in dict.fromkeys(owners) for unit in find_units(variables, texts, name)]
    names = [label for name in dict.fromkeys(owners) for label in labels[name]]
    columns = [
        Column(name, unit, channel.read(0, _HEAD_ROWS), samples=channel)
        for name, unit, channel in zip(names, units, series, strict=True)
    ]
    rates = cache(partial(stated_rates, variables))
    separate: set[str] = set()

    def fits(first: int, other: int) -> bool:
        # Two matrices with the same list of channels are two recordings of them.
        is_twin = owners[first] != owners[other] and labels[owners[first]] == labels[owners[other]]
        is_twin &= len(labels[owners[first]]) > 1
        if request.wanted is None and (is_twin or _are_separate_recordings(owners[first], owners[other])):
            separate.add(owners[other])
            return False
        return sorted(rates(owners[first])) == sorted(rates(owners[other]))

    roles = find_roles(columns, request, max(rates(owners[0]), default=fs), fits)
    chosen = [signal.index for signal in roles.signals]
    n_held, stamps = max(series[index].length for index in chosen), None
    if roles.clock and n_held:
        clock = series[roles.clock.index]
        stamps = collect_stamps(
            roles.clock, Patchwork.resize(clock.read, clock.length, min(clock.length, n_held))
        )
    places = [(owners[index], index - owners.index(owners[index])) for index in chosen]
    reads = _share_reads(variables, places)
    if n_held < length:
        reads = [Patchwork.resize(read, n_held, n_held).read for read in reads]
    leads = assemble_leads(roles, reads, n_held, stamps, rates(owners[chosen[0]]), fs)
    if separate:
        warn(
            f"it seems to hold {len(separate) + 1:,} recordings, and the first is read; --lead chooses another"
        )
    if all(name in trials for name, _ in places):
        return _append_trials(
            leads, [[held_part(trial[place]) for trial in trials[name]] for name, place in places]
        )
    return leads


def _set_trials_aside(variables: Variables) -> tuple[Variables, dict[str, list[list[Samples]]]]:
    """The variables with only the first of each list of trials, and under its name the channels of the others."""
    arrays: dict[str, list[Samples]] = {}
    trials: dict[str, list[list[Samples]]] = {}
    for name, channels in variables.arrays.items():
        first = _TRIAL_NUMBER.sub(r"\g<list>1", name)
        if channels and len(channels) == len(arrays.get(first, ())):
            trials.setdefault(first, []).append(channels)
        else:
            arrays[name] = channels
    return replace(variables, arrays=arrays), trials


def _append_trials(leads: Sequence[Lead], later: Sequence[Sequence[Samples]]) -> list[Lead]:
    """Each lead with its later trials, and a break before each so that no interval spans a join."""
    n_break, joined = math.ceil(_TRIAL_BREAK_S * leads[0].fs), []
    for lead, trials in zip(leads, later, strict=True):
        patches = [Patch(0, lead.n_samples, lead.read)]
        for trial in trials:
            patches.append(Patch(patches[-1].start + patches[-1].length + n_break, trial.length, trial.read))
        length = patches[-1].start + patches[-1].length
        joined.append(replace(lead, n_samples=length, read=Patchwork(patches, length).read))
    warn(f"its {len(later[0]) + 1:,} trials are read one after another, {n_break} missing samples apart")
    return joined


def _arrays_asked_for(
    request: LeadRequest, labels: dict[str, list[str]], lengths: dict[str, int]
) -> list[str]:
    """The longest array that has a channel of each name that is wanted."""
    found = {}
    for parts in ([str(request.wanted)], request.parts):
        for part in parts:
            if owners := [name for name in labels if part.casefold() in map(str.casefold, labels[name])]:
                found[part] = max(owners, key=lengths.__getitem__)
        if found:
            break
    for first, other in pairwise(found):
        if lengths[found[first]] != lengths[found[other]]:
            raise not_together(first, other)
    return list(found.values())


def _are_separate_recordings(first: str, other: str) -> bool:
    """As ``rest.ecg`` and ``exercise.ecg`` are, however alike their lengths."""
    return first != other and own_name(first) == own_name(other) and has_ecg_word(own_name(first))


def _share_reads(
    variables: Variables, chosen: list[tuple[str, int]]
) -> list[Callable[[int, int], np.ndarray]]:
    """What reads each of these channels, which go by their array and their place in it."""
    shared = {
        name: SharedReads(read, [place for owner, place in chosen if owner == name])
        for name, read in variables.joint_reads.items()
    }
    return [
        partial(shared[name].read, place) if name in shared else variables.arrays[name][place].read
        for name, place in chosen
    ]


def _names_ecg_array(name: str) -> bool:
    """Not ``ecg_beats`` or ``ecg_template``, which only come from the ECG."""
    return has_ecg_word(name) and bool(re.search(r"\be[ck]g(?: data| signal| values| \w?\d+)?$", words(name)))
