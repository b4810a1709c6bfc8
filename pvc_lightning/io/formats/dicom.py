"""DICOM waveforms (PS3.3 C.10.9), through pydicom.

``dcmread`` loads all that lies in a sequence, and so a whole Holter recording. Here pydicom reads the items of
the waveform sequence one by one, and leaves their samples on disk.
"""

import math
import struct
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO

import numpy as np
from pydicom import Dataset, filereader
from pydicom.dataelem import RawDataElement
from pydicom.errors import BytesLengthException, InvalidDicomError
from pydicom.uid import DeflatedExplicitVRLittleEndian
from pydicom.waveforms.numpy_handler import WAVEFORM_DTYPES

from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.spans import find_spans, span_samples
from pvc_lightning.errors import InputError, warn
from pvc_lightning.io._cut_off import report_cut
from pvc_lightning.io._patchwork import Patchwork
from pvc_lightning.io.damage import refusing
from pvc_lightning.io.disk import LARGEST, Samples, Series, Store
from pvc_lightning.io.gaps import restore_gaps
from pvc_lightning.io.lead_names import TWELVE_LEADS, mv_per_unit, names_signal, words
from pvc_lightning.io.leads import LeadRequest, NoSignalError, choose_among
from pvc_lightning.io.limits import MAX_CHANNELS
from pvc_lightning.io.rates import settle_rate

_WAVEFORM_SEQUENCE, _PADDING_VALUE, _WAVEFORM_DATA = 0x54000100, 0x5400100A, 0x54001010
_ITEM, _UNDEFINED_LENGTH = (0xFFFE, 0xE000), 0xFFFFFFFF
_DEFERRED_BYTES = 1 << 20
# The codes of the twelve leads, in SCP-ECG's scheme and in that of ISO/IEEE 11073.
_LEAD_CODES = {
    f"{scheme}{number}": f"Lead {name}"
    for scheme in ("5.6.3-9-", "2:")
    for number, name in zip((1, 2, 61, 62, 63, 64, 3, 4, 5, 6, 7, 8), TWELVE_LEADS, strict=True)
}
_ONE_BEAT = {"median", "average", "averaged", "representative", "template"}
# The other statuses are OK, and UNCALIBRATED and UNZEROED, which change no label.
_FAULTS = ("TEST DATA", "DISCONNECTED", "QUESTIONABLE", "INVALID")
# A filtered lead can rest at exactly 0 between two waves, but not for this long.
_SHORTEST_PADDING_S = 0.4
# A group that is shorter than this share of what is read is an excerpt of it, or a median beat with no label.
_LEAST_REPORTED_SHARE = 0.3
_ERRORS = (
    InvalidDicomError,
    BytesLengthException,
    struct.error,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
    AttributeError,
    LookupError,
    TypeError,
    ArithmeticError,
)
_DAMAGED = "it is a damaged DICOM file; copy or export it again"


@dataclass(frozen=True)
class _Channel:
    name: str
    samples: Samples
    mv_per_unit: float | None
    faults: set[str]


@dataclass(frozen=True)
class _Group:
    """A multiplex group: channels that were sampled together, from ``offset_s`` on."""

    channels: Sequence[_Channel]
    fs: float
    offset_s: float

    @property
    def n_samples(self) -> int:
        return self.channels[0].samples.length

    def has_channels_of(self, other: "_Group") -> bool:
        own, others = ([(each.name, each.mv_per_unit) for each in group.channels] for group in (self, other))
        return self.fs == other.fs and own == others

    def samples_since(self, earlier: "_Group") -> int:
        """From the end of another group to the start of this one."""
        return round((self.offset_s - earlier.offset_s) * self.fs) - earlier.n_samples


def open_dicom(path: Path, request: LeadRequest, fs: float | None) -> list[Lead]:
    """Open channels, at their own rate. The longest come first, and median beats never.

    Groups of the same channels that follow each other in time are one recording.
    """
    store = Store.open(path)
    groups: list[_Group] = []
    # pydicom's warnings quote the values that they are about, which may be the patient's name.
    with refusing(_ERRORS, _DAMAGED), warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        try:
            groups.extend(filter(None, (_open_group(store, *found) for found in _read_groups(path, file))))
        except _ERRORS:
            if not groups or file.tell() < store.size:
                raise
            report_cut("it is cut off")
    if not groups:
        raise NoSignalError(
            "it is DICOM without a waveform, such as a picture or a PDF; export the ECG as a waveform"
        )
    chains = sorted(_chain_groups(groups), key=_duration_s, reverse=True)
    places = [
        (number, index) for number, chain in enumerate(chains) for index in range(len(chain[0].channels))
    ]
    leads = [_join_channel(chains[number], index) for number, index in places]
    # Groups of one rate and length may follow each other in time, as the columns of a printed ECG do.
    chosen = choose_among(leads, request, sources=[number for number, _ in places])
    chain = chains[places[chosen[0]][0]]
    for index in chosen:
        if faults := set().union(*(group.channels[places[index][1]].faults for group in chain)):
            warn(f"the file marks {leads[index].name!r} as {' and '.join(sorted(faults))}; check its labels")
    rest_s = sum(
        _duration_s(other) for other in chains if other is not chain and other[0].has_channels_of(chain[0])
    )
    if request.wanted is None and rest_s >= _LEAST_REPORTED_SHARE * _duration_s(chain):
        warn(
            f"it holds {rest_s:,.1f} s more of the same leads, with no later start time; --lead chooses them by number"
        )
    rate = settle_rate(chain[0].fs, fs)
    positions = np.cumsum([group.n_samples for group in chain[:-1]], dtype=np.int64)
    lost = np.array([later.samples_since(earlier) for earlier, later in pairwise(chain)], float)
    return restore_gaps(
        [replace(leads[index], fs=rate) for index in chosen], positions[lost > 1], lost[lost > 1]
    )


def _chain_groups(groups: Sequence[_Group]) -> list[list[_Group]]:
    """Lists of groups in which each goes on with the channels of the one before, give or take a sample."""
    chains: list[list[_Group]] = []
    for group in sorted(groups, key=lambda group: group.offset_s):
        for chain in chains:
            if group.has_channels_of(chain[-1]) and group.samples_since(chain[-1]) >= -1:
                chain.append(group)
                break
        else:
            chains.append([group])
    return chains


def _duration_s(chain: Sequence[_Group]) -> float:
    return sum(group.n_samples / group.fs for group in chain)


def _join_channel(chain: Sequence[_Group], index: int) -> Lead:
    first, whole = (
        chain[0].channels[index],
        Patchwork.end_to_end([group.channels[index].samples for group in chain]),
    )
    return Lead(first.name, chain[0].fs, whole.length, whole.read, first.mv_per_unit)


def _read_groups(path: Path, file: BinaryIO) -> Iterator[tuple[Dataset, str]]:
    """The multiplex groups, and the order of their bytes."""
    if filereader.read_preamble(file, force=True):
        syntax = filereader.read_file_meta_info(path).get("TransferSyntaxUID")
        if syntax == DeflatedExplicitVRLittleEndian:
            raise InputError("it is deflated DICOM; export it again without compression")
    file.seek(0)
    before = filereader.read_partial(
        file, lambda tag, *_: tag == _WAVEFORM_SEQUENCE, _DEFERRED_BYTES, force=True
    )
    is_implicit, is_little = map(bool, before.original_encoding)
    order = "<" if is_little else ">"
    if not (tag := file.read(8)):
        return
    # In an explicit syntax, two letters for the type and two zeros stand before the length.
    (length,) = struct.unpack(f"{order}I", file.read(4) if tag[4:] in (b"SQ\0\0", b"UN\0\0") else tag[4:])
    end = file.tell() + length
    for _ in range(MAX_CHANNELS):
        if length != _UNDEFINED_LENGTH and file.tell() >= end:
            return
        *item, size = struct.unpack(f"{order}2HI", file.read(8))
        if tuple(item) != _ITEM:
            return
        size = None if size == _UNDEFINED_LENGTH else size
        encoding = before.original_character_set
        group = filereader.read_dataset(
            file, is_implicit, is_little, size, None, _DEFERRED_BYTES, encoding, at_top_level=False
        )
        yield group, order


def _open_group(store: Store, group: Dataset, order: str) -> _Group | None:
    if _ONE_BEAT & set(words(str(group.get("MultiplexGroupLabel", ""))).split()):
        return None
    n_channels, n_samples = int(group.NumberOfWaveformChannels), int(group.NumberOfWaveformSamples)
    rate, kind = (
        float(group.SamplingFrequency),
        (group.WaveformBitsAllocated, group.WaveformSampleInterpretation),
    )
    if kind[1] in ("MB", "AB"):
        return None  # Companded speech.
    dtype = np.dtype(WAVEFORM_DTYPES[kind]).newbyteorder(order)  # type: ignore[arg-type]
    data, padding = (group.get_item(tag, keep_deferred=True) for tag in (_WAVEFORM_DATA, _PADDING_VALUE))
    frame_bytes = n_channels * dtype.itemsize
    if (
        not isinstance(data, RawDataElement)
        or not 0 < n_samples * frame_bytes <= data.length
        or not 0 < rate < LARGEST
    ):
        raise ValueError("impossible sizes")
    n_samples = store.count_whole(data.value_tell, frame_bytes, n_samples)
    missing = float(np.frombuffer(padding.value, dtype, 1)[0]) if padding and padding.value else None
    channels = []
    for index, channel in zip(range(n_channels), group.ChannelDefinitionSequence, strict=True):
        gain = float(channel.get("ChannelSensitivity") or 0)
        unit = _code(channel, "ChannelSensitivityUnitsSequence").get("CodeValue", "") if gain else ""
        series = Series(
            store,
            data.value_tell + index * dtype.itemsize,
            frame_bytes,
            n_samples,
            dtype,
            (gain or 1) * float(channel.get("ChannelSensitivityCorrectionFactor") or 1),
            float(channel.get("ChannelBaseline") or 0),
            missing,
        )
        samples = _ZeroPadded(series, math.ceil(_SHORTEST_PADDING_S * rate)) if missing == 0 else series
        faults = {fault for fault in _FAULTS if fault in str(channel.get("ChannelStatus")).upper()}
        channels.append(
            _Channel(_name(channel) or f"channel {index + 1}", samples, mv_per_unit(unit), faults)
        )
    offset_s = float(group.get("MultiplexGroupTimeOffset") or 0) / 1000
    if not abs(offset_s) * rate < LARGEST:
        raise ValueError("impossible time")
    return _Group(channels, rate, offset_s)


@dataclass(frozen=True)
class _ZeroPadded:
    """A channel whose padding is 0, which is also a sample's value. Only runs of ``shortest`` zeros are padding."""

    series: Series
    shortest: int

    @property
    def length(self) -> int:
        return self.series.length

    def read(self, start: int, stop: int) -> np.ndarray:
        start, stop, _ = slice(start, stop).indices(self.length)
        first = max(start - self.shortest, 0)
        values = self.series.read(first, stop + self.shortest)
        runs = find_spans(np.isnan(values))
        values[span_samples(runs[runs[:, 1] - runs[:, 0] < self.shortest])] = self.series.baseline
        return values[start - first : stop - first]


def _name(channel: Dataset) -> str:
    source = _code(channel, "ChannelSourceSequence")
    names = [str(name) for name in (channel.get("ChannelLabel"), source.get("CodeMeaning")) if name]
    return _LEAD_CODES.get(str(source.get("CodeValue"))) or max(names, key=names_signal, default="")


def _code(channel: Dataset, keyword: str) -> Dataset:
    return next(iter(channel.get(keyword) or ()), Dataset())
