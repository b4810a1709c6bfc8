"""Reads the samples of an HDF5 dataset's channels, scaled as its attributes say."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import h5py
import numpy as np

from pvc_lightning.io.damage import refusing
from pvc_lightning.io.disk import PIECE_BYTES, as_floats

ERRORS = (OSError, KeyError, RuntimeError, TypeError, ValueError, OverflowError)
DAMAGED = "it is damaged HDF5, or needs a plug-in to unpack; copy it again, or in MATLAB save it with '-v7'"


@dataclass(frozen=True, eq=False)
class Channel:
    """The line along ``axis`` through the place ``at`` of a dataset, or one field of that.

    Each number stands for ``gain * number + baseline``, unless it is the mark ``missing``.
    """

    dataset: h5py.Dataset
    axis: int
    at: tuple[int, ...]
    length: int
    field: str | None = None
    gain: float = 1.0
    baseline: float = 0.0
    missing: float = math.nan

    def read(self, start: int, stop: int) -> np.ndarray:
        return read_channels([self], [0], start, stop)[0]

    def lies_before(self, cut_at: int, sample: int) -> bool:
        """Whether a sample, with all of its chunk, lies before this byte of the file."""
        dataset, place = self.dataset, (*self.at[: self.axis], sample, *self.at[self.axis + 1 :])
        if not dataset.chunks:
            size = (np.ravel_multi_index(place, dataset.shape) + 1) * dataset.dtype.itemsize
            # A small dataset lies within its own description, and has no offset.
            return (offset := dataset.id.get_offset()) is None or offset + size <= cut_at
        with suppress(*ERRORS):
            chunk = dataset.id.get_chunk_info_by_coord(
                tuple(np.subtract(place, np.mod(place, dataset.chunks)))
            )
            return chunk.byte_offset + chunk.size <= cut_at
        return False

    def scale(self, numbers: np.ndarray) -> np.ndarray:
        values = as_floats(numbers)
        values[values == self.missing] = np.nan
        return (
            values if (self.gain, self.baseline) == (1, 0) else as_floats(values * self.gain + self.baseline)
        )


def read_channels(
    channels: Sequence[Channel], chosen: Sequence[int], start: int, stop: int
) -> list[np.ndarray]:
    """These samples of some of a dataset's channels, with each chunk unpacked once."""
    lowest = min(chosen)
    low, high = channels[lowest], channels[max(chosen)]
    start, stop, _ = slice(start, stop).indices(low.length)
    leads, step = [np.empty(max(stop - start, 0)) for _ in chosen], PIECE_BYTES // 64
    box = [slice(a, b + 1) for a, b in zip(low.at, high.at, strict=True)]
    with refusing(ERRORS, DAMAGED):
        source = low.dataset.fields(low.field) if low.field else low.dataset
        # In steps, since HDF5 keeps some kilobytes for each chunk that one read touches.
        for first in range(start, stop, step):
            box[low.axis] = span = slice(first, min(first + step, stop))
            piece = np.moveaxis(source[tuple(box)], low.axis, -1).reshape(-1, span.stop - first)
            for values, index in zip(leads, chosen, strict=True):
                values[first - start : span.stop - start] = channels[index].scale(piece[index - lowest])
    return leads


def with_scales(channels: list[Channel]) -> list[Channel]:
    """A dataset's channels, scaled as the attributes of Neurodata Without Borders or of the CF conventions say."""
    dataset = channels[0].dataset
    numbers = {
        key: float(as_floats(np.ravel(value))[0])
        for key, value in read_attributes(dataset)
        if np.size(value) == 1 and np.asarray(value).dtype.kind in "iuf"
    }
    gain_key, baseline_key = (
        ("conversion", "offset") if "conversion" in numbers else ("scale_factor", "add_offset")
    )
    gain, baseline = (float(np.nan_to_num(numbers.get(key, 0))) for key in (gain_key, baseline_key))
    gains = np.full(len(channels), gain or 1.0)
    if gain_key == "conversion" and isinstance(
        dataset.parent.get("channel_conversion", getlink=True), h5py.HardLink
    ):
        factors = dataset.parent["channel_conversion"]
        if isinstance(factors, h5py.Dataset) and factors.shape == gains.shape and not is_elsewhere(factors):
            gains *= as_floats(factors[()])
    missing = numbers.get("_FillValue", numbers.get("missing_value", math.nan))
    return [
        replace(channel, gain=float(own), baseline=baseline, missing=missing)
        for channel, own in zip(channels, gains, strict=True)
    ]


def is_elsewhere(dataset: h5py.Dataset) -> bool:
    return bool(dataset.is_virtual or dataset.external)


def read_attributes(item: Any) -> Iterator[tuple[str, Any]]:
    for key in item.attrs:
        # h5py has no type for some, such as MATLAB's lists of fields in older files.
        with suppress(OSError, TypeError):
            yield key, item.attrs[key]
