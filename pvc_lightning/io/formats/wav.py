"""WAV files, as sound cards and teaching kits write them, through soundfile."""

import io
import os
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError
from pvc_lightning.io._cut_off import report_cut
from pvc_lightning.io.damage import refusing
from pvc_lightning.io.disk import PIECE_BYTES, Store, as_floats
from pvc_lightning.io.leads import LeadRequest, pick_leads

# libsndfile reads what there is of a file that is too short, and says so only in its log.
_SIZES = re.compile(r"^ *(?:data|riff|Riff size) : (\d+) \(should be (\d+)\)", re.MULTILINE)
_UNCLOSED = re.compile(r"wasn't closed properly|^riff : 0 ", re.MULTILINE)
_SAMPLE_BYTES = {"PCM_U8": 1, "PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}
# Fewer bytes after the samples are padding, or a tag of the old kind.
_MOST_SPARE_BYTES = 136
_DAMAGED = "it is a damaged or empty WAV file, or has a rare encoding; save it again as PCM"

_Opener = Callable[[], AbstractContextManager[soundfile.SoundFile]]


def open_wav(path: Path, request: LeadRequest, fs: float | None) -> list[Lead]:
    """Open channels, in units of the full scale. The format has no names for them."""
    opener: _Opener = partial(_open, path)
    with opener() as file:
        # libsndfile leaves the file at its first sample.
        offset, log = os.lseek(file.name, 0, os.SEEK_CUR), file.extra_info
        rate, length, n_channels = float(file.samplerate), file.frames, file.channels
        frame_bytes = n_channels * _SAMPLE_BYTES.get(file.subtype, 0)
        layout = {"samplerate": file.samplerate, "channels": n_channels, "subtype": file.subtype}
    store = Store.open(path)
    if has_more := bool(frame_bytes) and _are_samples(store, offset + length * frame_bytes):
        length = (store.size - offset) // frame_bytes
        opener = partial(
            _open_raw, path, offset, endian="BIG" if store.read(0, 4) == b"RIFX" else "LITTLE", **layout
        )
    if not length:
        raise InputError(_DAMAGED)
    if (
        has_more
        or _UNCLOSED.search(log)
        or any(int(claimed) > int(held) for claimed, held in _SIZES.findall(log))
    ):
        report_cut("it was cut off or never closed", is_tolerated=True)
    leads = [
        Lead(f"channel {index + 1}", rate, length, partial(_read, opener, length, index))
        for index in range(n_channels)
    ]
    return pick_leads(leads, request, fs)


def _are_samples(store: Store, offset: int) -> bool:
    """Whether what follows the counted samples is more of them, and no chunk with a name and a size that fits.

    A recorder that was not stopped leaves a count of 0, or the count that it last wrote.
    """
    if (n_spare := store.size - offset) <= _MOST_SPARE_BYTES:
        return False
    spare = store.read(offset, _MOST_SPARE_BYTES)
    chunk = re.match(rb"\0{0,7}[\w ]{4}(.{4})", spare, re.DOTALL)
    fits = chunk and min(int.from_bytes(chunk[1], "little"), int.from_bytes(chunk[1], "big")) <= n_spare
    # Wave64 has names of 16 bytes, and libsndfile counts its samples by the length of the file.
    return not (fits or spare.lstrip(b"\0").startswith(b"ID3") or store.read(0, 4) == b"riff")


def _read(opener: _Opener, length: int, channel: int, start: int, stop: int) -> np.ndarray:
    start, stop, _ = slice(start, stop).indices(length)
    values = np.full(max(stop - start, 0), np.nan)
    with opener() as file:
        file.seek(start)
        step = max(PIECE_BYTES // (8 * file.channels), 1)
        for at in range(0, len(values), step):
            frames = file.read(min(step, len(values) - at), always_2d=True)
            values[at : at + len(frames)] = as_floats(frames[:, channel])
    return values


@contextmanager
def _open(path: Path) -> Iterator[soundfile.SoundFile]:
    """Open it by its descriptor, since soundfile would take the end of its name for its format."""
    with (
        refusing((soundfile.SoundFileError,), _DAMAGED),
        path.open("rb") as source,
        soundfile.SoundFile(source.fileno(), closefd=False) as file,
    ):
        yield file


@contextmanager
def _open_raw(path: Path, offset: int, **layout: str | int) -> Iterator[soundfile.SoundFile]:
    """Open all that follows the header as samples."""
    with _Tail(path, offset) as source, soundfile.SoundFile(source, format="RAW", **layout) as file:
        yield file


class _Tail(io.FileIO):
    """A file that seems to start at ``offset``."""

    def __init__(self, path: Path, offset: int) -> None:
        super().__init__(path)
        self._offset = offset
        self.seek(0)

    def seek(self, position: int, whence: int = os.SEEK_SET, /) -> int:
        return super().seek(position + self._offset * (whence == os.SEEK_SET), whence) - self._offset

    def tell(self) -> int:
        return super().tell() - self._offset
