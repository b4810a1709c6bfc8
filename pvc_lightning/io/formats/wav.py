"""WAV files, as sound cards and teaching kits write them, through soundfile."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError, warn
from pvc_lightning.io.damage import refusing
from pvc_lightning.io.disk import PIECE_BYTES, as_floats
from pvc_lightning.io.leads import LeadRequest, pick_leads

# libsndfile reads what there is of a file that is too short, and says so only in its log.
_CUT_OFF = re.compile(r"^data : (\d+) \(should be (\d+)\)", re.MULTILINE)
_DAMAGED = "it is a damaged or empty WAV file, or has a rare encoding; save it again as PCM"


def open_wav(path: Path, request: LeadRequest, fs: float | None) -> list[Lead]:
    """Open channels, in units of the full scale. The format has no names for them."""
    with _open(path) as file:
        rate, length, n_channels = float(file.samplerate), file.frames, file.channels
        sizes = _CUT_OFF.search(file.extra_info)
    if not length:
        raise InputError(_DAMAGED)
    if sizes and int(sizes[1]) > int(sizes[2]):
        warn(f"it was cut off or never closed; the {length / rate:,.1f} s that it holds are read")
    leads = [
        Lead(f"channel {index + 1}", rate, length, partial(_read, path, length, index))
        for index in range(n_channels)
    ]
    return pick_leads(leads, request, fs)


def _read(path: Path, length: int, channel: int, start: int, stop: int) -> np.ndarray:
    start, stop, _ = slice(start, stop).indices(length)
    values = np.full(max(stop - start, 0), np.nan)
    with _open(path) as file:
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
