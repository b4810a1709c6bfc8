"""WAV files, as sound cards and teaching kits write them, through soundfile."""

import re
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError, warn
from pvc_lightning.io.disk import PIECE_BYTES, as_floats
from pvc_lightning.io.leads import pick_lead

# libsndfile reads what there is of a file that is too short, and says so only in its log.
_CUT_OFF = re.compile(r"^data : (\d+) \(should be (\d+)\)", re.MULTILINE)


def open_wav(path: Path, wanted: str | int | None, fs: float | None) -> Lead:
    """Open one channel, in units of the full scale. The format has no names for them."""
    try:
        with path.open("rb") as source, soundfile.SoundFile(source) as file:
            rate, length, n_channels, log = (
                float(file.samplerate),
                file.frames,
                file.channels,
                file.extra_info,
            )
    except soundfile.SoundFileError as error:
        raise _damaged() from error
    if not length:
        raise _damaged()
    if (sizes := _CUT_OFF.search(log)) and int(sizes[1]) > int(sizes[2]):
        warn(f"it was cut off or never closed; the {length / rate:,.1f} s that it holds are read")
    leads = [
        Lead(f"channel {index + 1}", rate, length, partial(_read, path, length, index))
        for index in range(n_channels)
    ]
    return pick_lead(leads, wanted, fs)


def _read(path: Path, length: int, channel: int, start: int, stop: int) -> np.ndarray:
    start, stop, _ = slice(start, stop).indices(length)
    values = np.full(max(stop - start, 0), np.nan)
    try:
        with path.open("rb") as source, soundfile.SoundFile(source) as file:
            file.seek(start)
            step = max(PIECE_BYTES // (8 * file.channels), 1)
            for at in range(0, len(values), step):
                frames = file.read(min(step, len(values) - at), always_2d=True)
                values[at : at + len(frames)] = as_floats(frames[:, channel])
    except soundfile.SoundFileError as error:
        raise _damaged() from error
    return values


def _damaged() -> InputError:
    return InputError("it is a damaged or empty WAV file, or has a rare encoding; save it again as PCM")
