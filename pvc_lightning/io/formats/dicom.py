"""DICOM waveforms (PS3.3 C.10.9), through pydicom.

``dcmread`` loads all that lies in a sequence, and so a whole Holter recording. Here pydicom reads the items of
the waveform sequence one by one, and leaves their samples on disk.
"""

import struct
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
from pydicom import Dataset, filereader
from pydicom.dataelem import RawDataElement
from pydicom.errors import BytesLengthException, InvalidDicomError
from pydicom.uid import DeflatedExplicitVRLittleEndian
from pydicom.waveforms.numpy_handler import WAVEFORM_DTYPES

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError
from pvc_lightning.io.damage import refusing
from pvc_lightning.io.disk import Series, Store
from pvc_lightning.io.lead_names import TWELVE_LEADS, mv_per_unit, names_signal, words
from pvc_lightning.io.leads import LeadRequest, NoSignalError, pick_leads
from pvc_lightning.io.limits import MAX_CHANNELS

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


def open_dicom(path: Path, request: LeadRequest, fs: float | None) -> list[Lead]:
    """Open channels, at their own rate. The longest groups of channels come first, and median beats never."""
    store = Store.open(path)
    # pydicom's warnings quote the values that they are about, which may be the patient's name.
    with refusing(_ERRORS, _DAMAGED), warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        found = [
            (lead, number)
            for number, group in enumerate(_read_groups(path, file))
            for lead in _open_group(store, *group)
        ]
    if not found:
        raise NoSignalError(
            "it is DICOM without a waveform, such as a picture or a PDF; export the ECG as a waveform"
        )
    leads, groups = zip(*sorted(found, key=lambda each: -each[0].n_samples / each[0].fs), strict=True)
    # Groups of one rate and length may follow each other in time, as the columns of a printed ECG do.
    return pick_leads(leads, request, fs, sources=groups)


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


def _open_group(store: Store, group: Dataset, order: str) -> Iterator[Lead]:
    if _ONE_BEAT & set(words(str(group.get("MultiplexGroupLabel", ""))).split()):
        return
    n_channels, n_samples = int(group.NumberOfWaveformChannels), int(group.NumberOfWaveformSamples)
    rate, kind = (
        float(group.SamplingFrequency),
        (group.WaveformBitsAllocated, group.WaveformSampleInterpretation),
    )
    if kind[1] in ("MB", "AB"):
        return  # Companded speech.
    dtype = np.dtype(WAVEFORM_DTYPES[kind]).newbyteorder(order)  # type: ignore[arg-type]
    data, padding = (group.get_item(tag, keep_deferred=True) for tag in (_WAVEFORM_DATA, _PADDING_VALUE))
    frame_bytes = n_channels * dtype.itemsize
    if not isinstance(data, RawDataElement) or not 0 < n_samples * frame_bytes <= data.length or not rate > 0:
        raise ValueError("impossible sizes")
    store.require(data.value_tell + n_samples * frame_bytes)
    missing = float(np.frombuffer(padding.value, dtype, 1)[0]) if padding and padding.value else None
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
        yield Lead(_name(channel) or f"channel {index + 1}", rate, n_samples, series.read, mv_per_unit(unit))


def _name(channel: Dataset) -> str:
    source = _code(channel, "ChannelSourceSequence")
    names = [str(name) for name in (channel.get("ChannelLabel"), source.get("CodeMeaning")) if name]
    return _LEAD_CODES.get(str(source.get("CodeValue"))) or max(names, key=names_signal, default="")


def _code(channel: Dataset, keyword: str) -> Dataset:
    return next(iter(channel.get(keyword) or ()), Dataset())
