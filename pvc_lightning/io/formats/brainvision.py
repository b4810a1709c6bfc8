"""BrainVision: a header of settings (``.vhdr``), the samples (``.eeg``) and markers (``.vmrk``) beside it.

The V-Amp's recorder writes ``.ahdr`` and ``.amrk`` in their place.
"""

import math
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError, warn
from pvc_lightning.io._cut_off import report_cut
from pvc_lightning.io.disk import LARGEST, Series, Store
from pvc_lightning.io.formats.wfdb_header import read_lines
from pvc_lightning.io.gaps import warn_of_joins
from pvc_lightning.io.lead_names import mv_per_unit
from pvc_lightning.io.leads import LeadRequest, pick_leads
from pvc_lightning.io.limits import MAX_CHANNELS, check_bytes

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_SECTIONS = ("[common infos]", "[binary infos]", "[ascii infos]", "[channel infos]")
_HEADER_SUFFIXES = (".vhdr", ".ahdr")
_DATA_SUFFIXES = (".eeg", ".dat", ".seg")
_MARKER_SUFFIXES = (".vmrk", ".amrk")
_NEW_SEGMENT = re.compile(rb"Mk\d+ *= *New Segment *,[^,]*, *(\d{1,18})", re.IGNORECASE)

# Keys in lower case, and their values.
_Settings = dict[str, str]


def open_brainvision(path: Path, request: LeadRequest, fs: float | None) -> list[Lead]:
    """Open channels of the recording whose header is ``path``."""
    settings = _read_settings(path)
    if settings.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise InputError("it holds spectra or complex numbers; export the raw data")
    n_channels, interval_us = _number(settings, "NumberOfChannels"), _number(settings, "SamplingInterval")
    if not 1 <= n_channels <= MAX_CHANNELS or interval_us < 1:
        raise _malformed(f"it has {n_channels:g} channels and a sample every {interval_us:g} µs")
    # The interval is printed to a few digits: 2777.7778 µs is 360 Hz.
    rate = float(f"{1e6 / interval_us:.6g}")
    names, gains, units = zip(*(_channel(settings, n + 1) for n in range(int(n_channels))), strict=True)
    if not (data := _find_part(path, settings, "datafile", _DATA_SUFFIXES)):
        raise InputError(f"its data file {path.stem}.eeg is missing; put that beside it")
    check_bytes(data.stat().st_size)
    is_vectorized = settings.get("dataorientation", "").upper() == "VECTORIZED"
    if settings.get("dataformat", "BINARY").upper() != "ASCII":
        # A V-Amp's data end with a channel that its header neither counts nor names.
        is_v_amp = path.suffix.lower() == ".ahdr" or "V-Amp" in read_lines(path)[0]
        series = _find_series(Store.open(data), settings, gains + (1.0,) * is_v_amp, is_vectorized)
        channels = zip(names, series[: len(names)], units, strict=True)
        leads = [Lead(name, rate, each.length, each.read, mv_per_unit(unit)) for name, each, unit in channels]
        leads = pick_leads(leads, request, fs)
    elif is_vectorized:
        raise InputError("it is text with a channel a line; export it as binary, or as multiplexed text")
    else:
        from pvc_lightning.io.formats.bids import Description
        from pvc_lightning.io.formats.text.reader import open_text_leads

        scales = tuple(unit if gain == 1 else "" for gain, unit in zip(gains, units, strict=True))
        skipped = ("",) * int(min(_number(settings, "SkipColumns", 0), MAX_CHANNELS))
        leads = open_text_leads(data, request, fs, Description(rate, skipped + names, skipped + scales))
        if leads[0].n_samples < (claimed := _number(settings, "DataPoints", 0)):
            report_cut(f"it is cut off at {leads[0].n_samples:,} of {claimed:,.0f} samples")
    if markers := _find_part(path, settings, "markerfile", _MARKER_SUFFIXES):
        with markers.open("rb") as lines:
            starts = {int(found[1]) for line in lines if (found := _NEW_SEGMENT.match(line))}
        # The first segment, at sample 1, need not have a marker.
        warn_of_joins(1 + sum(1 < start <= leads[0].n_samples for start in starts))
    return leads


def find_brainvision_header(path: Path) -> Path | None:
    """The header beside a file of samples or markers, if it names that file."""
    if path.suffix.lower() in (*_DATA_SUFFIXES, *_MARKER_SUFFIXES):
        for header in map(path.with_suffix, _HEADER_SUFFIXES):
            with suppress(InputError):
                if path in brainvision_files(header):
                    return header
    return None


def brainvision_files(header: Path) -> list[Path]:
    """The files of samples and of markers, as far as they are there."""
    settings = _read_settings(header)
    parts = (("datafile", _DATA_SUFFIXES), ("markerfile", _MARKER_SUFFIXES))
    return [file for key, suffixes in parts if (file := _find_part(header, settings, key, suffixes))]


def _read_settings(path: Path) -> _Settings:
    settings, section = {}, ""
    for line in read_lines(path):
        if line.startswith("["):
            section = line.lower()
        elif section in _SECTIONS and not line.startswith(";"):
            key, _, value = line.partition("=")
            settings[key.strip().lower()] = value.strip()
    return settings


def _find_part(header: Path, settings: _Settings, key: str, suffixes: tuple[str, ...]) -> Path | None:
    """It lies beside the header. Files that were renamed together still name each other as before."""
    named = re.split(r"[/\\]", settings.get(key, ""))[-1].replace("$b", header.stem)
    for name in (named, *(header.stem + suffix for suffix in suffixes)):
        with suppress(OSError):
            if (file := header.parent / name).is_file():
                return file
    return None


def _channel(settings: _Settings, number: int) -> tuple[str, float, str]:
    """A channel's name, the size of one step, and the unit of that."""
    name, _, step, unit = [*map(str.strip, settings.get(f"ch{number}", "").split(",")), "", "", ""][:4]
    gain = _number({"resolution": step}, "Resolution", 1) or 1
    return name.replace(r"\1", ",") or f"channel {number}", gain, unit or "µV"


def _find_series(
    store: Store, settings: _Settings, gains: tuple[float, ...], is_vectorized: bool
) -> list[Series]:
    if (kind := settings.get("binaryformat", "INT_16").upper()) not in _TYPES:
        raise _malformed(f"there is no binary format {kind[:20]!r}")
    if _number(settings, "ChannelOffset", 0) or _number(settings, "SegmentHeaderSize", 0):
        raise InputError("it has headers among its samples; export it again without them")
    is_big = settings.get("usebigendianorder", "").upper() == "YES" and kind != "IEEE_FLOAT_32"
    dtype = np.dtype("<>"[is_big] + _TYPES[kind])
    offset, trailer, claimed = (
        max(int(_number(settings, key, 0)), 0) for key in ("DataOffset", "TrailerSize", "DataPoints")
    )
    frame_bytes = dtype.itemsize * len(gains)
    held = (store.size - offset - trailer) // frame_bytes
    if is_vectorized:
        # Each channel starts where the one before it would end, so without a count nothing can be recovered.
        length = claimed or max(math.ceil((store.size - offset - trailer) / frame_bytes), 1)
        (store.expect if claimed else store.require)(offset + length * frame_bytes + trailer)
    else:
        length = store.count_whole(offset + trailer, frame_bytes, claimed)
    if held > length:
        warn(f"it holds {held:,} samples, of which its header counts {length:,}; the rest are left out")
    apart, stride = (
        (length * dtype.itemsize, dtype.itemsize) if is_vectorized else (dtype.itemsize, frame_bytes)
    )
    series = (
        Series(store, offset + index * apart, stride, length, dtype, gain) for index, gain in enumerate(gains)
    )
    return [replace(each, length=each.n_held) for each in series]


def _number(settings: _Settings, key: str, default: float = math.nan) -> float:
    text = settings.get(key.lower(), "")
    with suppress(ValueError):
        if abs(value := float(text.replace(",", ".") or default)) < LARGEST:
            return value
    raise _malformed(f"its {key} is {text[:20]!r} and not a number")


def _malformed(cause: str) -> InputError:
    return InputError(f"it is not a valid BrainVision header: {cause}; correct it, or export it again")
