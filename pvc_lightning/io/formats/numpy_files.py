"""NumPy's ``.npy`` and ``.npz`` files. Pickled objects in them are never loaded."""

import io
import math
import tokenize
import zipfile
from contextlib import nullcontext, suppress
from pathlib import Path

import numpy as np

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError
from pvc_lightning.io.archives import open_zip
from pvc_lightning.io.disk import PIECE_BYTES, Series, Store
from pvc_lightning.io.leads import LeadRequest
from pvc_lightning.io.limits import MAX_CHANNELS
from pvc_lightning.io.variables import MAX_TEXT_BYTES, Variables, open_variable_leads

NPY_MARK = b"\x93NUMPY"
ZIP_MARK = b"PK\x03\x04"
_MAX_HEADER_BYTES = 1 << 14


def open_npy(path: Path, request: LeadRequest, fs: float | None) -> list[Lead]:
    """Open leads of the array."""
    return open_variable_leads(read_npy(path), request, fs)


def open_npz(path: Path, request: LeadRequest, fs: float | None) -> list[Lead]:
    """Open leads among the arrays."""
    return open_variable_leads(read_npz(path), request, fs)


def read_npy(path: Path) -> Variables:
    """The array of a ``.npy`` file, or the fields of a structured one."""
    variables = Variables()
    if not _add(variables, "", Store.open(path)):
        raise InputError("it holds no real numbers, and objects are never unpickled; save a float array")
    return variables


def read_npz(path: Path) -> Variables:
    """The arrays of a ``.npz`` file, unpacked into the temporary folder."""
    variables, is_cut = Variables(), not zipfile.is_zipfile(path)
    with open_zip(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not 0 < len(members) <= MAX_CHANNELS:
            raise InputError(f"it holds {len(members):,} arrays; save one recording a file")
        for member in members:
            store = Store.temporary(in_memory_bytes=PIECE_BYTES // len(members))
            with archive.open(member) as file:
                while piece := file.read(PIECE_BYTES):
                    store.append(piece)
            # An archive that was cut off may end within its last array's header or text.
            with suppress(InputError) if is_cut and member is members[-1] else nullcontext():
                _add(variables, member.filename.removesuffix(".npy"), store)
    return variables


def _add(variables: Variables, name: str, store: Store) -> bool:
    """Add the array in ``store``, and tell whether it is of a kind that can hold samples."""
    start = io.BytesIO(store.read(0, min(store.size, _MAX_HEADER_BYTES)))
    try:
        is_first_version = np.lib.format.read_magic(start) == (1, 0)
        read = (
            np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
        )
        shape, is_fortran, dtype = read(start)
    except (ValueError, SyntaxError, TypeError, tokenize.TokenError) as error:
        raise InputError("its NumPy header is damaged; copy or save it again") from error
    offset, count = start.tell(), max(math.prod(shape), 0)
    if dtype.kind in "iuf":
        variables.add_array(name, store, offset, shape, dtype, is_fortran)
        return True
    if dtype.fields and not dtype.hasobject:
        count = store.count_whole(offset, dtype.itemsize, count) if count and dtype.itemsize else 0
        for key, (kind, shift, *_) in dtype.fields.items():
            if kind.kind in "iuf":
                variables.arrays[key] = [Series(store, offset + shift, dtype.itemsize, count, kind)]
        return True
    if dtype.kind == "U" and 0 < count * dtype.itemsize <= MAX_TEXT_BYTES:
        codec = "utf-32-be" if dtype.str[0] == ">" else "utf-32-le"
        items = (store.read(offset + index * dtype.itemsize, dtype.itemsize) for index in range(count))
        variables.texts[name] = [item.decode(codec, "replace").rstrip("\0") for item in items]
    return False
