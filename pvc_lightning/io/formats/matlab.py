"""MATLAB files. Levels 4 and 5 are read here, and version 7.3 is HDF5.

``scipy.io.loadmat`` loads a variable whole, and days of ECG do not fit in memory. This finds where each array
lies instead.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError
from pvc_lightning.io._cut_off import CutOffError, report_cut
from pvc_lightning.io.disk import Store
from pvc_lightning.io.leads import LeadRequest
from pvc_lightning.io.variables import MAX_TEXT_BYTES, Variables, decode_rows, open_variable_leads

_HEADER_BYTES = 128
_HDF5_VERSIONS = (b"\0\2IM", b"\2\0MI")
_LEVEL_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_COMPLEX_OR_LOGICAL = 0x0A00
_MOST_VARIABLES = 4096
_MOST_DEPTH = 8


def is_matlab(start: bytes) -> bool:
    """Whether a file that starts with these bytes is a MATLAB file."""
    return (start.startswith(b"MATLAB") and start[126:128] in (b"IM", b"MI")) or _level_4(start) is not None


def open_matlab(path: Path, request: LeadRequest, fs: float | None) -> list[Lead]:
    """Open leads among the file's arrays."""
    return open_variable_leads(read_matlab(path), request, fs)


def read_matlab(path: Path) -> Variables:
    """The numeric and text arrays of a file. Compressed ones are unpacked into the temporary folder."""
    store, variables = Store.open(path), Variables()
    start = store.read(0, min(store.size, _HEADER_BYTES))
    if not _level_4(start) and (start.startswith(b"MATLAB 7.3") or start.endswith(_HDF5_VERSIONS)):
        from pvc_lightning.io.formats.hdf5 import read_hdf5

        return read_hdf5(path)
    try:
        if _level_4(start):
            _read_level_4(store, variables)
        else:
            _Level5("<" if start.endswith(b"IM") else ">", variables).read_file(store)
    except CutOffError:
        # The arrays before the cut are there all the same.
        report_cut("it is cut off")
    except (zlib.error, struct.error, StopIteration) as error:
        raise _damaged() from error
    return variables


def _level_4(start: bytes) -> tuple[np.dtype, tuple[int, int], int, bool] | None:
    """The type, shape, name's length and whether it is numeric, if these bytes open a real level 4 matrix."""
    for order, base in (("<", 0), (">", 1000)):
        code, rows, columns, imaginary, name_bytes = struct.unpack(
            f"{order}5I", start[:20].ljust(20, b"\xff")
        )
        precision, kind = divmod(code - base, 10)
        if 0 <= precision < len(_LEVEL_4_TYPES) and kind < 2 and not imaginary and 1 < name_bytes < 100:
            return np.dtype(order + _LEVEL_4_TYPES[precision]), (rows, columns), name_bytes, kind == 0
    return None


def _read_level_4(store: Store, variables: Variables) -> None:
    offset = 0
    for _ in range(_MOST_VARIABLES):
        if not (matrix := _level_4(store.read(offset, 20))):
            raise _damaged()
        dtype, shape, name_bytes, is_numeric = matrix
        name = store.read(offset + 20, name_bytes).rstrip(b"\0").decode("latin-1")
        offset += 20 + name_bytes
        if is_numeric:
            variables.add_array(name, store, offset, shape, dtype, is_fortran=True)
        elif 0 < math.prod(shape) * dtype.itemsize <= MAX_TEXT_BYTES:
            codes = np.frombuffer(store.read(offset, math.prod(shape) * dtype.itemsize), dtype)
            variables.texts[name] = decode_rows(codes.reshape(shape, order="F"))
        offset += math.prod(shape) * dtype.itemsize
        if offset >= store.size:
            return
    raise _too_many()


@dataclass(frozen=True)
class _Element:
    store: Store
    type: int
    offset: int
    size: int

    def content(self) -> bytes:
        """The bytes of an element that describes an array, and so is small."""
        if self.size > MAX_TEXT_BYTES:
            raise _damaged()
        return self.store.read(self.offset, self.size)


class _Level5:
    """Walks the tagged elements of a file."""

    def __init__(self, order: str, variables: Variables) -> None:
        self._order = order
        self._variables = variables
        self._n_matrices = 0

    def read_file(self, store: Store) -> None:
        unpacked = Store.temporary()
        for element in self._children(_Element(store, 0, _HEADER_BYTES, store.size - _HEADER_BYTES)):
            if element.type == _COMPRESSED:
                start = unpacked.size
                unpacked.append_inflated(store, element.offset, element.size)
                is_whole = element.offset + element.size <= store.size
                element = next(self._children(_Element(unpacked, 0, start, max(unpacked.size - start, 8))))
                if is_whole and element.offset + element.size > unpacked.size:
                    raise _damaged()
            self._read_matrix(element, None, depth=0)

    def _children(self, parent: _Element) -> Iterator[_Element]:
        offset = parent.offset
        while offset + 8 <= parent.offset + parent.size:
            kind, size = struct.unpack(f"{self._order}2I", parent.store.read(offset, 8))
            if kind >> 16:
                # Up to four bytes share the tag's eight.
                yield replace(parent, type=kind & 0xFFFF, offset=offset + 4, size=min(kind >> 16, 4))
                offset += 8
            else:
                parent.store.expect(offset + 8 + size)
                yield replace(parent, type=kind, offset=offset + 8, size=size)
                offset += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _read_matrix(self, matrix: _Element, name: str | None, depth: int) -> None:
        """Add a variable, or with ``name`` a part of one."""
        self._n_matrices += 1
        if self._n_matrices > _MOST_VARIABLES:
            raise _too_many()
        if matrix.type != _MATRIX or not matrix.size or depth > _MOST_DEPTH:
            return
        parts = self._children(matrix)
        (flags,) = struct.unpack_from(f"{self._order}I", next(parts).content())
        kind = flags & 0xFF
        if kind not in (_CELL, _STRUCT, _CHAR, *_NUMERIC) or flags & _COMPLEX_OR_LOGICAL:
            return
        shape = [n for (n,) in struct.iter_unpack(f"{self._order}I", next(parts).content())]
        own_name = next(parts).content().decode("latin-1")
        # The one variable without a name holds the insides of MATLAB's objects, such as tables.
        if not (name := name or own_name) or not shape or (kind not in _NUMERIC and not math.prod(shape)):
            return
        if kind == _STRUCT:
            self._read_struct(parts, name, math.prod(shape), depth)
        elif kind == _CELL:
            self._read_cell(parts, name, math.prod(shape), depth)
        elif kind == _CHAR:
            self._read_text(next(parts), name, shape[0])
        else:
            self._read_numbers(next(parts), name, shape)

    def _read_struct(self, parts: Iterator[_Element], name: str, count: int, depth: int) -> None:
        (width,) = struct.unpack(f"{self._order}I", next(parts).content())
        text = next(parts).content().decode("latin-1")
        fields = [text[at : at + width].partition("\0")[0] for at in range(0, len(text), max(width, 1))]
        for index, part in enumerate(parts if fields and count <= _MOST_VARIABLES // 64 else ()):
            item, position = divmod(index, len(fields))
            owner = f"{name}({item + 1})" if count > 1 else name
            self._read_matrix(part, f"{owner}.{fields[position]}", depth + 1)

    def _read_cell(self, parts: Iterator[_Element], name: str, count: int, depth: int) -> None:
        # A long cell array lists events or labels, not leads.
        for index, part in enumerate(parts if count <= _MOST_VARIABLES // 16 else ()):
            self._read_matrix(part, item := f"{name}{{{index + 1}}}", depth + 1)
            self._variables.texts.setdefault(name, []).append(" ".join(self._variables.texts.pop(item, [])))

    def _read_text(self, data: _Element, name: str, n_rows: int) -> None:
        if max(data.size, n_rows) <= MAX_TEXT_BYTES:
            wide = "utf-16-le" if self._order == "<" else "utf-16-be"
            text = data.content().decode(wide if data.type in (4, 17) else "utf-8", "replace")
            self._variables.texts[name] = [text[row::n_rows].strip() for row in range(n_rows)]

    def _read_numbers(self, data: _Element, name: str, shape: list[int]) -> None:
        if data.type not in _NUMBER_TYPES:
            raise _damaged()
        dtype = np.dtype(self._order + _NUMBER_TYPES[data.type])
        if math.prod(shape) * dtype.itemsize != data.size:
            raise _damaged()
        self._variables.add_array(name, data.store, data.offset, shape, dtype, is_fortran=True)


def _damaged() -> InputError:
    return InputError("it is a damaged MATLAB file; copy or save it again")


def _too_many() -> InputError:
    return InputError(f"it holds over {_MOST_VARIABLES:,} arrays; save the ECG and its rate on their own")
