"""BIOPAC's AcqKnowledge files, through bioread. A channel that is read passes through the temporary folder."""

import io
import logging
import math
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import bioread
import numpy as np
from bioread.headers import ChannelCompressionHeader, MainCompressionHeader
from bioread.reader import READ_EXCEPTIONS

from pvc_lightning.ecg.record import Lead
from pvc_lightning.io._cut_off import report_cut
from pvc_lightning.io.damage import refusing
from pvc_lightning.io.disk import Series, Store
from pvc_lightning.io.gaps import warn_of_joins
from pvc_lightning.io.lead_names import mv_per_unit, names_ecg
from pvc_lightning.io.leads import LeadRequest, find_leads, pick_leads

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


def open_biopac(path: Path, request: LeadRequest, fs: float | None) -> list[Lead]:
    """Open channels, at their own rate."""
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
        (_shorten_compressed if reader.is_compressed else _shorten_interleaved)(Store.open(path), reader)
    names = [channel.name.strip() or f"channel {index + 1}" for index, channel in enumerate(channels)]
    if request.wanted is None:
        likely = [index for index, name in enumerate(names) if names_ecg(name)][: request.most]
    else:
        likely = find_leads(names, request)
    read, leads = _Extractor(path, reader, likely).read, []
    for index, (name, channel) in enumerate(zip(names, channels, strict=True)):
        rate = round(channel.samples_per_second, 6)
        leads.append(Lead(name, rate, channel.point_count, partial(read, index), mv_per_unit(channel.units)))
    leads = pick_leads(leads, request, fs)
    warn_of_joins(sum(marker.type_code == "apnd" for marker in reader.event_markers or []))
    return leads


def _shorten_interleaved(store: Store, reader: Any) -> None:
    """If the file was cut off, count only the whole rounds, in each of which all the rates come round together."""
    if (size := reader.data_start_offset + reader.data_length) <= store.size:
        return
    store.expect(size)
    channels = reader.datafile.channels
    ticks = math.lcm(*(channel.frequency_divider for channel in channels))
    round_bytes = sum(ticks // channel.frequency_divider * channel.sample_size for channel in channels)
    n_ticks = (store.size - reader.data_start_offset) // round_bytes * ticks
    for channel in channels:
        channel.point_count = min(channel.point_count, n_ticks // channel.frequency_divider)


def _shorten_compressed(store: Store, reader: Any) -> None:
    """If the file was cut off, count only what is left of each channel. They are packed one after another."""
    if not isinstance(previous := reader.headers[-1], MainCompressionHeader | ChannelCompressionHeader):
        raise ValueError("no samples")
    headers = reader.channel_compression_headers
    for index, channel in enumerate(reader.datafile.channels):
        # bioread keeps none of these headers if one is lacking.
        if index == len(headers):
            offset = previous.offset + previous.effective_len_bytes
            with suppress(*READ_EXCEPTIONS):
                headers.append(
                    previous := reader.header_reader.single_header(offset, ChannelCompressionHeader)
                )
        if index >= len(headers):
            report_cut("it is cut off")
            channel.point_count = 0
        elif (
            size := headers[index].compressed_data_offset + headers[index].compressed_data_len
        ) > store.size:
            store.expect(size)
            left = Store.temporary()
            left.append_inflated(
                store, headers[index].compressed_data_offset, headers[index].compressed_data_len
            )
            channel.point_count = min(channel.point_count, left.size // channel.sample_size)


class _Extractor:
    """Copies a channel out of the file when it is first read. The ``likely`` ones share one pass over it."""

    def __init__(self, path: Path, reader: Any, likely: Sequence[int]) -> None:
        self._path = path
        self._reader = reader
        self._likely = likely
        self._stores: dict[int, Store] = {}

    def read(self, index: int, start: int, stop: int) -> np.ndarray:
        if index not in self._stores:
            is_shared = index in self._likely and not self._reader.is_compressed
            self._stores |= self._extract(self._likely if is_shared else [index])
        store, channel = self._stores[index], self._reader.datafile.channels[index]
        store.require(channel.data_length)
        scale = channel.raw_scale_factor, channel.raw_offset
        series = Series(store, 0, channel.sample_size, channel.point_count, channel.dtype, *scale)
        return series.read(start, stop)

    def _extract(self, indices: Sequence[int]) -> dict[int, Store]:
        reader, stores = self._reader, {index: Store.temporary(in_memory_bytes=1 << 20) for index in indices}
        with _quietly(), self._path.open("rb") as reader.acq_file:
            if reader.is_compressed:
                # bioread would unpack it in memory.
                for index, store in stores.items():
                    header = reader.channel_compression_headers[index]
                    store.append_inflated(
                        Store.open(self._path), header.compressed_data_offset, header.compressed_data_len
                    )
            else:
                for buffers in reader.stream(list(indices)):
                    for index, store in stores.items():
                        store.append(buffers[index].buffer.tobytes())
        return stores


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
