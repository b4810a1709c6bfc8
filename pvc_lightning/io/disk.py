"""Arrays that stay on disk and are read in pieces.

They are not memory-mapped, since every page once read would count towards the memory of the process.
"""

import os
import tempfile
import threading
import weakref
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Protocol, Self

import numpy as np
from numpy.typing import DTypeLike

from pvc_lightning.io._cut_off import cut_off_error, report_cut
from pvc_lightning.io._write_errors import writing_in
from pvc_lightning.io.limits import check_bytes

PIECE_BYTES = 16 << 20
LARGEST = 1e30
# Seeking past this much is quicker than reading it.
_SKIP_BYTES = 1 << 15


class Store:
    """An open file, which closes when its last user is gone."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._lock = threading.Lock()
        self.size = file.seek(0, os.SEEK_END)
        weakref.finalize(self, file.close)

    @classmethod
    def open(cls, path: Path) -> Self:
        """Open a file for reading."""
        return cls(path.open("rb"))

    @classmethod
    def temporary(cls, in_memory_bytes: int = PIECE_BYTES) -> Self:
        """An empty store, which moves from memory to the temporary folder when it grows."""
        return cls(tempfile.SpooledTemporaryFile(in_memory_bytes))

    def append(self, content: bytes) -> None:
        """Add bytes at the end."""
        with self._lock, writing_in(Path(tempfile.gettempdir())):
            self._file.seek(self.size)
            self.size += self._file.write(content)
            self._file.flush()

    def append_inflated(self, source: "Store", offset: int, size: int) -> None:
        """Add what a zlib stream in ``source`` unpacks to, as far as ``source`` goes."""
        inflater, size = zlib.decompressobj(), min(size, source.size - offset)
        for at in range(0, size, PIECE_BYTES):
            packed = source.read(offset + at, min(PIECE_BYTES, size - at))
            while piece := inflater.decompress(packed, PIECE_BYTES):
                self.append(piece)
                check_bytes(self.size)
                packed = inflater.unconsumed_tail

    def require(self, size: int) -> None:
        """Refuse a file that is too short to hold this much."""
        if size > self.size:
            raise cut_off_error(self._describe_cut(size))

    def count_whole(self, offset: int, frame_bytes: int, claimed: int) -> int:
        """How many whole frames follow ``offset``, up to the number that a header claims, unless that is 0.

        If a claimed frame is lacking, or the file ends within a frame, that is reported as a cut.
        """
        self.require(offset + frame_bytes)
        held, rest = divmod(self.size - offset, frame_bytes)
        if claimed:
            self.expect(offset + claimed * frame_bytes)
        elif rest:
            report_cut("it was cut off or never closed", is_tolerated=True)
        return min(held, claimed or held)

    def expect(self, size: int) -> None:
        """Report a cut if the file is shorter than its header claims."""
        if size > self.size:
            report_cut(self._describe_cut(size))

    def _describe_cut(self, size: int) -> str:
        return f"it is cut off at {self.size:,} of {size:,} bytes"

    def read(self, offset: int, size: int) -> bytes:
        """Exactly these bytes."""
        self.require(offset + size)
        with self._lock:
            self._file.seek(offset)
            return self._file.read(size)

    def read_strided(self, offset: int, stride: int, count: int, dtype: DTypeLike) -> np.ndarray:
        """``count`` items that lie ``stride`` bytes apart."""
        items, item_size = np.empty(count, dtype), np.dtype(dtype).itemsize
        step = 1 if stride - item_size > _SKIP_BYTES else max(PIECE_BYTES // stride, 1)
        for first in range(0, count, step):
            n = min(step, count - first)
            content = self.read(offset + first * stride, (n - 1) * stride + item_size)
            items[first : first + n] = np.ndarray((n,), dtype, content, strides=(stride,))
        return items


class Samples(Protocol):
    """The numbers of one channel, wherever they lie."""

    @property
    def length(self) -> int:
        """How many there are."""

    def read(self, start: int, stop: int) -> np.ndarray:
        """These numbers as float64, with NaN for missing ones."""


@dataclass(frozen=True, eq=False)
class Series:
    """``length`` numbers in a store, from ``offset`` on and ``stride`` bytes apart.

    Each stands for ``gain * number + baseline``, unless it is the mark ``missing``.
    """

    store: Store
    offset: int
    stride: int
    length: int
    dtype: np.dtype
    gain: float = 1.0
    baseline: float = 0.0
    missing: float | None = None

    @classmethod
    def of_floats(cls, store: Store) -> Self:
        """All of a store that holds float64 alone."""
        return cls(store, 0, 8, store.size // 8, np.dtype(float))

    @property
    def n_held(self) -> int:
        """How many of the numbers lie in the store, which may have been cut off."""
        return min(
            max((self.store.size - self.offset - self.dtype.itemsize) // self.stride + 1, 0), self.length
        )

    def read(self, start: int, stop: int) -> np.ndarray:
        """These numbers as float64, with NaN for missing ones."""
        start, stop, _ = slice(start, stop).indices(self.length)
        offset, count = self.offset + start * self.stride, max(stop - start, 0)
        values = as_floats(self.store.read_strided(offset, self.stride, count, self.dtype))
        if self.missing is not None:
            values[values == self.missing] = np.nan
        if (self.gain, self.baseline) == (1, 0):
            return values
        with np.errstate(invalid="ignore", over="ignore"):
            return as_floats(values * self.gain + self.baseline)


def as_floats(numbers: np.ndarray) -> np.ndarray:
    """A copy as float64, with NaN for infinities and for fill values such as 9.9e37."""
    with np.errstate(invalid="ignore", over="ignore"):
        values = numbers.astype(float)
        values[~(np.abs(values) <= LARGEST)] = np.nan
    return values
