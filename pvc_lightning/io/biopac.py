"""BIOPAC's AcqKnowledge files, through bioread. A channel that is read passes through the temporary folder."""

import io
import logging
import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import bioread
import numpy as np

from pvc_lightning.ecg.record import Lead
from pvc_lightning.io.damage import refusing
from pvc_lightning.io.disk import Series, Store
from pvc_lightning.io.gaps import warn_of_joins
from pvc_lightning.io.leads import mv_per_unit, pick_lead

# bioread builds a table with a cell for each channel and each tick until all their rates come round together.
_MOST_PATTERN_CELLS = 1 << 22
_MOST_HEADER_READS = 30_000
_ERRORS = (ValueError, AttributeError, ArithmeticError, LookupError, TypeError, zlib.error)


class _HeaderFile(io.FileIO):
    """Ends early for bioread, which would keep a day's markers, or go round for ever in damaged ones."""

    reads = 0

    def read(self, size: int | None = -1, /) -> bytes:
        self.reads += 1
        return super().read(size) if self.reads <= _MOST_HEADER_READS else b""


def open_biopac(path: Path, wanted: str | int | None, fs: float | None) -> Lead:
    """Open one channel, at its own rate."""
    with _quietly(), _HeaderFile(path) as file:
        reader = bioread.reader_for_streaming(file)
        channels = reader.datafile.channels
        dividers = [channel.frequency_divider for channel in channels]
        if min(dividers) < 1 or math.lcm(*dividers) * len(channels) > _MOST_PATTERN_CELLS:
            raise ValueError("impossible rates")
        if (
            min(channel.point_count for channel in channels) < 0
            or not 0 < reader.samples_per_second < math.inf
        ):
            raise ValueError("impossible sizes")
    Store.open(path).require(reader.data_start_offset + reader.data_length)
    lead = pick_lead([_open_channel(path, reader, index) for index in range(len(channels))], wanted, fs)
    warn_of_joins(sum(marker.type_code == "apnd" for marker in reader.event_markers or []))
    return lead


def _open_channel(path: Path, reader: Any, index: int) -> Lead:
    channel = reader.datafile.channels[index]

    @cache
    def series() -> Series:
        store = Store.temporary(in_memory_bytes=1 << 20)
        with _quietly(), path.open("rb") as reader.acq_file:
            if reader.is_compressed:
                # bioread would unpack it in memory.
                header = reader.channel_compression_headers[index]
                store.append_inflated(
                    Store.open(path), header.compressed_data_offset, header.compressed_data_len
                )
            else:
                for buffers in reader.stream([index]):
                    store.append(buffers[index].buffer.tobytes())
        store.require(channel.data_length)
        scale = channel.raw_scale_factor, channel.raw_offset
        return Series(store, 0, channel.sample_size, channel.point_count, channel.dtype, *scale)

    def read(start: int, stop: int) -> np.ndarray:
        return series().read(start, stop)

    name, rate = channel.name.strip() or f"channel {index + 1}", round(channel.samples_per_second, 6)
    return Lead(name, rate, channel.point_count, read, mv_per_unit(channel.units))


@contextmanager
def _quietly() -> Iterator[None]:
    """Keep bioread's log off the terminal, and give one line for what it raises."""
    logger = logging.getLogger("bioread")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with refusing(
            _ERRORS, "it is a damaged BIOPAC file; save it again uncompressed, or export it as text"
        ):
            yield
    finally:
        logger.disabled = was_disabled
