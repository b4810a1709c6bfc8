"""HDF5 files, through h5py: MATLAB 7.3, OpenSignals, and arrays with their attributes.

Nothing that lies in another file is read: no external link, external storage or virtual dataset.
"""

import io
import math
import os
import re
from collections import Counter
from contextlib import ExitStack, nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError, warn
from pvc_lightning.io._cut_off import count_held, report_cut
from pvc_lightning.io._patchwork import fill_up
from pvc_lightning.io.damage import refusing, survives
from pvc_lightning.io.disk import Samples, Series, Store
from pvc_lightning.io.formats._hdf5_channels import (
    DAMAGED,
    ERRORS,
    Channel,
    is_elsewhere,
    read_attributes,
    read_channels,
    with_scales,
)
from pvc_lightning.io.formats.opensignals import is_opensignals, open_opensignals
from pvc_lightning.io.lead_names import names_signal
from pvc_lightning.io.leads import LeadRequest, NoSignalError
from pvc_lightning.io.limits import MAX_BYTES, check_bytes
from pvc_lightning.io.variables import (
    MAX_TEXT_BYTES,
    Variables,
    decode_rows,
    holds_channels,
    open_variable_leads,
)

_MOST_OBJECTS = 8192
_MOST_DEPTH = 8
_MOST_CELLS = 256
_FEWEST_SAMPLES = 100
# HDF5 unpacks a whole chunk to read any of it.
_MOST_CHUNK_BYTES = 256 << 20
# All channels between the first and the last that are wanted are read with them.
_MOST_JOINT_CHANNELS = 32
_MATLAB_NUMBERS = re.compile(r"double|single|u?int\d+")


def open_hdf5(path: Path, request: LeadRequest, fs: float | None) -> list[Lead]:
    """Open leads among the file's datasets."""
    variables = read_hdf5(path)
    return (open_opensignals if is_opensignals(variables) else open_variable_leads)(variables, request, fs)


def read_hdf5(path: Path) -> Variables:
    """The datasets and attributes, named ``group.dataset`` and ``group.dataset.attribute``."""
    # One wrong byte in a string's description can crash the HDF5 library, or send it round for ever.
    if not survives(_walk, path):
        raise InputError(DAMAGED)
    return _walk(path)


def _walk(path: Path | str) -> Variables:
    with refusing(ERRORS, DAMAGED), ExitStack() as on_error:
        try:
            walker = _Walker(on_error.enter_context(h5py.File(path, "r", locking=False)))
        except OSError as error:
            if "truncated file" not in str(error):
                raise
            source = _Endless(Store.open(Path(path)))
            walker = _Walker(on_error.enter_context(h5py.File(source, "r")), cut_at=source.store.size)
        walker.visit(walker.file, "", depth=0)
        if walker.cut_at:
            report_cut("it is cut off")
        if walker.has_links:
            lengths = (each.length for channels in walker.variables.arrays.values() for each in channels)
            if max(lengths, default=0) < _FEWEST_SAMPLES:
                raise NoSignalError(
                    "its data lie in other files, and links are not followed; name one of those"
                )
            warn("its links to other files are not followed")
        # The file stays open for as long as one of its datasets is in use.
        on_error.pop_all()
    return walker.variables


class _Endless(io.RawIOBase):
    """A file that was cut off, followed by zeros. HDF5 refuses to open one that is shorter than it claims."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self._position = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        self._position = (
            offset + {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: MAX_BYTES}[whence]
        )
        return self._position

    def readinto(self, buffer: Any, /) -> int:
        start, stop = (min(edge, self.store.size) for edge in (self._position, self._position + len(buffer)))
        memoryview(buffer).cast("B")[:] = self.store.read(start, stop - start).ljust(len(buffer), b"\0")
        self._position += len(buffer)
        return len(buffer)


class _Walker:
    def __init__(self, file: h5py.File, cut_at: int | None = None) -> None:
        self.file = file
        self.cut_at = cut_at
        self.variables = Variables()
        self.has_links = False
        self._n_objects = 0
        self._titles: Counter[str] = Counter()
        self._groups: set[Any] = set()
        self._small = Store.temporary()

    def visit(self, item: Any, name: str, depth: int) -> None:
        self._n_objects += 1
        if self._n_objects > _MOST_OBJECTS:
            raise InputError(
                f"it holds over {_MOST_OBJECTS:,} arrays; save the ECG and its rate on their own"
            )
        # A group may have several names, and may even hold itself.
        if depth > _MOST_DEPTH or item.id in self._groups:
            return
        if isinstance(item, h5py.Group):
            self._groups.add(item.id)
        attributes = dict(read_attributes(item))
        matlab_class = "".join(_as_texts(attributes.get("MATLAB_class", "")))
        if not matlab_class:
            for key, value in attributes.items():
                self._add_value(_join(name, key), np.asarray(value))
        if isinstance(item, h5py.Group):
            if "MATLAB_sparse" not in attributes:
                self._visit_group(item, name, depth, is_struct=matlab_class == "struct")
        elif not isinstance(item, h5py.Dataset) or item.shape is None:
            return
        elif is_elsewhere(item):
            self.has_links = True
        elif attributes.get("MATLAB_empty") or not item.size:
            self.variables.arrays[name] = []
        elif matlab_class:
            self._visit_matlab(item, name, matlab_class, depth)
        elif item.dtype.kind in "SO" or not item.ndim:
            if item.nbytes <= MAX_TEXT_BYTES:
                self._add_value(name, np.asarray(item[()]))
        else:
            self._add_dataset(item, name)
            self._add_title(name)

    def _visit_group(self, group: h5py.Group, name: str, depth: int, is_struct: bool) -> None:
        for key in group:
            # What lay beyond a cut is passed over.
            with suppress(*ERRORS) if self.cut_at else nullcontext():
                self._visit_member(group, key, name, depth, is_struct)

    def _visit_member(self, group: h5py.Group, key: str, name: str, depth: int, is_struct: bool) -> None:
        link = group.get(key, getlink=True)
        self.has_links |= isinstance(link, h5py.ExternalLink)
        # A soft link is a second name for what is met anyway, or leads to an external one. MATLAB keeps the
        # content of cells under #refs#, and OpenSignals thinned copies for drawing under support.
        is_aside = str(key).startswith("#") or (key == "support" and "raw" in group)
        if not isinstance(link, h5py.HardLink) or is_aside:
            return
        item = group[key]
        if is_struct and isinstance(item, h5py.Dataset) and "MATLAB_class" not in item.attrs:
            # An array of structures has a list of references for each field.
            for number, part in enumerate(self._follow(item), 1):
                self.visit(part, f"{name}({number}).{key}", depth + 1)
        else:
            self.visit(item, _join(name, key), depth + 1)

    def _visit_matlab(self, dataset: h5py.Dataset, name: str, matlab_class: str, depth: int) -> None:
        """MATLAB's axes are those of the dataset, reversed."""
        texts = self.variables.texts
        if matlab_class == "cell":
            for number, part in enumerate(self._follow(dataset), 1):
                self.visit(part, cell := f"{name}{{{number}}}", depth + 1)
                texts.setdefault(name, []).append(" ".join(texts.pop(cell, [])))
        elif matlab_class == "char" and dataset.ndim == 2 and dataset.nbytes <= MAX_TEXT_BYTES:
            texts[name] = decode_rows(dataset[()].T)
        elif _MATLAB_NUMBERS.fullmatch(matlab_class) and not dataset.dtype.names:
            self._add_dataset(dataset, name)

    def _follow(self, dataset: h5py.Dataset) -> list[Any]:
        """What a list of references points to, all of which lies in this file. A long one lists events."""
        if is_elsewhere(dataset) or h5py.check_ref_dtype(dataset.dtype) is None or dataset.size > _MOST_CELLS:
            return []
        return [self.file[reference] for reference in np.ravel(dataset[()]) if reference]

    def _add_dataset(self, dataset: h5py.Dataset, name: str) -> None:
        check_bytes(dataset.nbytes)
        if not holds_channels(dataset.shape) or not dataset.ndim:
            return
        if math.prod(dataset.chunks or ()) * dataset.dtype.itemsize > _MOST_CHUNK_BYTES:
            raise InputError(f"it has chunks of over {_MOST_CHUNK_BYTES >> 20} MB; save it with smaller ones")
        axis = int(np.argmax(dataset.shape))
        places = np.ndindex(*(1 if number == axis else n for number, n in enumerate(dataset.shape)))
        channels = with_scales([Channel(dataset, axis, at, dataset.shape[axis]) for at in places])
        if dataset.dtype.kind in "iuf":
            self.variables.arrays[name] = list(map(self._fill_up, channels))
            if not self.cut_at and dataset.chunks and 1 < len(channels) <= _MOST_JOINT_CHANNELS:
                self.variables.joint_reads[name] = partial(read_channels, channels)
        for field in dataset.dtype.names or ():
            if dataset.dtype[field].kind in "iuf":
                self.variables.arrays[key := _join(name, field)] = [
                    self._fill_up(replace(each, field=field)) for each in channels
                ]
                self._add_title(key)
            elif dataset.dtype[field].kind == "S" and dataset.nbytes <= MAX_TEXT_BYTES:
                self._add_value(_join(name, field), dataset.fields(field)[()])

    def _fill_up(self, channel: Channel) -> Samples:
        if not self.cut_at:
            return channel
        return fill_up(channel, count_held(channel.length, partial(channel.lies_before, self.cut_at)))

    def _add_title(self, name: str) -> None:
        """A group may be named after the patient, so it is shown only if its one word names a signal."""
        *groups, own = name.split(".")
        title = ".".join([*(group for group in groups if group.isalnum() and names_signal(group)), own])
        self._titles[title] += 1
        self.variables.titles[name] = f"{title} {self._titles[title]}" if self._titles[title] > 1 else title

    def _add_value(self, name: str, value: np.ndarray) -> None:
        """Add text, or a single number. A rate may be either."""
        if texts := _as_texts(value):
            self.variables.texts[name] = texts
        with suppress(ValueError, TypeError):
            if value.size == 1 and value.dtype.kind in "iufSUO":
                number = float(re.sub(r"(?i) ?hz$", "", texts[0]) if texts else value.item())
                self.variables.arrays[name] = [Series(self._small, self._small.size, 8, 1, np.dtype(float))]
                self._small.append(np.float64(number).tobytes())


def _as_texts(value: Any) -> list[str]:
    items = np.ravel(value).tolist()
    if not all(isinstance(item, str | bytes) for item in items):
        return []
    return [(item if isinstance(item, str) else item.decode(errors="replace")).strip() for item in items]


def _join(name: str, key: str | bytes) -> str:
    own = (key if isinstance(key, str) else key.decode(errors="replace")).replace(".", "_")
    return f"{name}.{own}" if name else own
