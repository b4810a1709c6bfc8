"""EDF and EDF+ (Kemp and Olivan 2003), and their 24-bit form BDF.

edfio is not used here: it loads a BDF file whole, and does not give the times of the records of a
discontinuous one.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError, warn
from pvc_lightning.io.disk import LARGEST, PIECE_BYTES, Store
from pvc_lightning.io.gaps import restore_gaps
from pvc_lightning.io.lead_names import mv_per_unit
from pvc_lightning.io.leads import LeadRequest, NoSignalError, choose_among
from pvc_lightning.io.limits import check_duration
from pvc_lightning.io.rates import settle_rate

_BLOCK = 256
_BDF_MARK = b"\xffBIOSEMI"
# Label, transducer, unit, physical range, digital range, filters, samples a record, reserved.
_SIGNAL_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_ONSET = re.compile(rb"[-+]\d{1,12}(?:\.\d*)?(?=[\x14\x15])")
_ONSET_BYTES = 48
# A recorder that stamps its records by the computer's clock may start one this much too early.
_MOST_JITTER_S = 0.05


@dataclass(frozen=True)
class _Signal:
    label: str
    unit: str
    physical: tuple[str, str]
    digital: tuple[str, str]
    offset: int  # Of its samples in the first record.
    per_record: int

    @property
    def is_annotation(self) -> bool:
        return self.label in ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class _Header:
    signals: tuple[_Signal, ...]
    sample_bytes: int
    record_bytes: int
    record_s: float
    n_records: int
    is_discontinuous: bool


def is_edf(start: bytes) -> bool:
    """Whether a file that starts with these bytes is EDF or BDF."""
    is_one_line = not re.search(rb"[\r\n]", start[:_BLOCK])
    return start.startswith(_BDF_MARK) or (start.startswith(b"0       ") and is_one_line)


def open_edf_leads(path: Path, request: LeadRequest, fs: float | None) -> list[Lead]:
    """Open channels, at their own rate. The time between the records of EDF+D reads as NaN."""
    store = Store.open(path)
    header = _read_header(store)
    signals = [signal for signal in header.signals if signal.per_record and not signal.is_annotation]
    if not signals or header.record_s == 0:
        raise NoSignalError("it holds annotations and no signal; choose the file of the recording itself")
    check_duration(header.n_records * header.record_s)
    leads = [_open_signal(store, header, signal) for signal in signals]
    chosen: list[int] = []
    for index in choose_among(leads, request):
        try:
            _calibrate(signals[index])
            chosen.append(index)
        except InputError:
            if not chosen or request.wanted is not None:
                raise
            warn(f"{signals[index].label!r} has no valid range, and is left out")
    signal, rate = signals[chosen[0]], settle_rate(leads[chosen[0]].fs, fs)
    leads = [replace(leads[index], name=leads[index].name or "ECG", fs=rate) for index in chosen]
    if not header.is_discontinuous:
        return leads
    return restore_gaps(leads, *_find_gaps(_read_onsets(store, header), rate, signal.per_record))


def _find_gaps(onsets_s: np.ndarray, fs: float, per_record: int) -> tuple[np.ndarray, np.ndarray]:
    """The sample after each gap between records, and the number of samples that it lacks."""
    lateness = np.diff(np.rint((onsets_s - onsets_s[0]) * fs)) - per_record
    jitter = max(_MOST_JITTER_S * fs, 1)
    if (is_early := lateness < -jitter).any():
        raise _malformed(f"record {np.argmax(is_early) + 2:,} starts before the one before it ends")
    gaps, owed = {}, 0.0
    for record in np.flatnonzero(lateness):
        # An early record makes up for a late one, and one sample may be rounding. What is left adds up to a gap.
        owed = max(owed + lateness[record], -jitter)
        if owed > 1:
            gaps[(record + 1) * per_record], owed = owed, 0.0
    return np.array([*gaps], np.int64), np.array([*gaps.values()])


def _open_signal(store: Store, header: _Header, signal: _Signal) -> Lead:
    n_samples, gain, baseline = header.n_records * signal.per_record, 0.0, 0.0
    # A fault in a channel's range matters only if that channel is chosen.
    with suppress(InputError):
        gain, baseline = _calibrate(signal)

    def read(start: int, stop: int) -> np.ndarray:
        start, stop, _ = slice(start, stop).indices(n_samples)
        return baseline + gain * _read_digital(store, header, signal, start, max(start, stop))

    fs = round(signal.per_record / header.record_s, 9)
    return Lead(signal.label, fs, n_samples, read, mv_per_unit(signal.unit))


def _calibrate(signal: _Signal) -> tuple[float, float]:
    """The gain and the baseline that turn stored numbers into physical ones."""
    (low, high), (digital_low, digital_high) = map(_number, signal.physical), map(_number, signal.digital)
    if low == high or digital_low == digital_high:
        raise _malformed(f"the range of {signal.label!r} is empty")
    gain = (high - low) / (digital_high - digital_low)
    return gain, low - gain * digital_low


def _read_header(store: Store) -> _Header:
    general = store.read(0, _BLOCK)
    text = general.decode("latin-1")
    n_records, record_s, n_signals = _number(text[236:244]), _number(text[244:252]), int(_number(text[252:]))
    if n_signals < 1 or record_s < 0 or _number(text[184:192]) != _BLOCK * (n_signals + 1):
        raise _malformed("its sizes do not agree")
    fields, offset = [], _BLOCK
    for size in _SIGNAL_FIELD_BYTES:
        content = store.read(offset, size * n_signals)
        fields.append([_decode(content[at : at + size]) for at in range(0, len(content), size)])
        offset += len(content)
    signals, data_start, sample_bytes = [], offset, 3 if general.startswith(_BDF_MARK) else 2
    for label, _, unit, low, high, digital_low, digital_high, _, count, _ in zip(*fields, strict=True):
        if (per_record := int(_number(count))) < 0:
            raise _malformed(f"{label!r} has {per_record} samples a record")
        signals.append(_Signal(label, unit, (low, high), (digital_low, digital_high), offset, per_record))
        offset += per_record * sample_bytes
    record_bytes = offset - data_start
    held = (store.size - data_start) // max(record_bytes, 1)
    # A recorder writes -1, or 0, until it closes the file.
    count = store.count_whole(data_start, record_bytes, max(int(n_records), 0)) if record_bytes else 0
    if held > count > 0:
        warn(f"it holds {held:,} records, of which its header counts {count:,}; the rest are left out")
    return _Header(tuple(signals), sample_bytes, record_bytes, record_s, count, text[195:197] == "+D")


def _read_digital(store: Store, header: _Header, signal: _Signal, start: int, stop: int) -> np.ndarray:
    size, count = header.sample_bytes, signal.per_record
    first, last = start // count, -(-stop // count)
    if count * size > PIECE_BYTES // 16:
        # Some writers put the whole recording in one record.
        spans = [(r, max(start - r * count, 0), min(stop - r * count, count)) for r in range(first, last)]
        content = b"".join(
            store.read(signal.offset + record * header.record_bytes + low * size, (high - low) * size)
            for record, low, high in spans
        )
    else:
        offset = signal.offset + first * header.record_bytes
        records = store.read_strided(offset, header.record_bytes, last - first, f"V{count * size}")
        content = records.tobytes()[(start - first * count) * size : (stop - first * count) * size]
    if size == 2:
        return np.frombuffer(content, "<i2").astype(float)
    parts = np.frombuffer(content, [("low", "<u2"), ("high", "i1")])
    return parts["high"] * 65536.0 + parts["low"]


def _read_onsets(store: Store, header: _Header) -> np.ndarray:
    """The start of each record in seconds, with which its first annotation opens."""
    signal = next((signal for signal in header.signals if signal.is_annotation and signal.per_record), None)
    if signal is None:
        raise _malformed("it is discontinuous and gives no times for its records")
    size = min(signal.per_record * header.sample_bytes, _ONSET_BYTES)
    onsets_s, step = np.empty(header.n_records), PIECE_BYTES // _ONSET_BYTES
    for first in range(0, header.n_records, step):
        offset, count = signal.offset + first * header.record_bytes, min(step, header.n_records - first)
        for record, text in enumerate(
            store.read_strided(offset, header.record_bytes, count, f"S{size}"), first
        ):
            if not (onset := _ONSET.match(text)):
                raise _malformed(f"record {record + 1:,} has no start time")
            onsets_s[record] = float(onset[0])
    return onsets_s


def _decode(field: bytes) -> str:
    """The format asks for ASCII, but writers spell µV in UTF-8 or Latin-1."""
    try:
        return field.decode().strip(" \0")
    except UnicodeDecodeError:
        return field.decode("latin-1").strip(" \0")


def _number(field: str) -> float:
    try:
        if abs(value := float(field.strip(" \0").replace(",", "."))) < LARGEST:
            return value
    except ValueError:
        pass
    raise _malformed(f"its header has {field.strip()!r} in place of a number")


def _malformed(cause: str) -> InputError:
    return InputError(f"it is not valid EDF: {cause}; export it again")
