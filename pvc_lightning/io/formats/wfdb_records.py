"""WFDB signals: whole records, leads in pieces, and writing. A path is the record's stem."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from pvc_lightning.ecg.record import Lead, Record
from pvc_lightning.errors import InputError
from pvc_lightning.io.atomic import atomic_path, write_text
from pvc_lightning.io.formats.wfdb_decoder import wfdb_decoder
from pvc_lightning.io.formats.wfdb_header import Header, Segment, read_header, record_file
from pvc_lightning.io.lead_names import mv_per_unit
from pvc_lightning.io.leads import LeadRequest, choose_among
from pvc_lightning.io.rates import settle_rate
from pvc_lightning.io.shared_reads import SharedReads

MAX_RECORD_SAMPLES = 1_000_000_000
# Samples decoded at once, over all the signals of a file.
_PIECE_SAMPLES = 1 << 20
_WRITABLE_BITS = {"16": 16, "212": 12}


def read_record(path: Path | str, leads: Sequence[str | int] | None = None) -> Record:
    """Read a whole record: these leads, by name or index, or else all.

    The result is at the frame rate, which annotations count in. A lead with several samples a frame gives
    their mean.
    """
    header = read_header(path)
    indices = range(len(header.leads)) if leads is None else [header.lead_index(lead) for lead in leads]
    if len(indices) * header.n_samples > MAX_RECORD_SAMPLES:
        raise InputError(f"{path} is over {MAX_RECORD_SAMPLES:,} samples; take fewer leads, or split it")
    signal = np.empty((len(indices), header.n_samples), np.float32)
    for start in range(0, header.n_samples, _PIECE_SAMPLES):
        stop = min(start + _PIECE_SAMPLES, header.n_samples)
        for row, frames in zip(signal, _read_frames(header, indices, start, stop), strict=True):
            row[start:stop] = frames.mean(axis=1)
    return Record(header.path.name, signal, header.fs, tuple(header.leads[index] for index in indices))


def open_lead(path: Path | str, lead: str | int) -> Lead:
    """Open one lead, by name or index, to be read in pieces. Gaps between segments read as NaN.

    A lead with several samples a frame keeps its own rate, a multiple of the header's.
    """
    header = read_header(path)
    return _open_lead(header, header.lead_index(lead))


def open_wfdb(path: Path, request: LeadRequest, fs: float | None) -> list[Lead]:
    """Open leads. ``path`` is the header itself."""
    header = read_header(path.with_suffix(""))
    leads = [_open_lead(header, index) for index in range(len(header.signals))]
    chosen = choose_among(leads, request)
    rate, shared = settle_rate(leads[chosen[0]].fs, fs), SharedReads(partial(_read_samples, header), chosen)
    return [replace(leads[index], fs=rate, read=partial(shared.read, index)) for index in chosen]


def _open_lead(header: Header, index: int) -> Lead:
    signal = header.signals[index]
    per_frame = signal.samples_per_frame

    def read(start: int, stop: int) -> np.ndarray:
        return _read_samples(header, [index], start, stop)[0]

    return Lead(
        signal.name, header.fs * per_frame, header.n_samples * per_frame, read, mv_per_unit(signal.unit)
    )


def _read_samples(header: Header, indices: Sequence[int], start: int, stop: int) -> list[np.ndarray]:
    """These samples of leads that have one rate."""
    per_frame = header.signals[indices[0]].samples_per_frame
    start, stop, _ = slice(start, stop).indices(header.n_samples * per_frame)
    if stop <= start:
        return [np.empty(0) for _ in indices]
    first, skipped = divmod(start, per_frame)
    leads = _read_frames(header, indices, first, -(-stop // per_frame))
    return [frames.ravel()[skipped : skipped + stop - start] for frames in leads]


def write_record(
    path: Path | str,
    record: Record,
    *,
    signal_format: str = "16",
    gain: float = 200.0,
    comments: Sequence[str] = (),
) -> None:
    """Write ``record``, in mV, as a header and a signal file, each atomically.

    Args:
        path: The stem to write to.
        record: The signal. NaN is stored as a missing sample.
        signal_format: ``"16"``, or ``"212"`` for 12 bits.
        gain: Stored units per mV. Values past the format's range are clipped, as by a recorder.
        comments: Comment lines of the header.
    """
    path = Path(path)
    if not re.fullmatch(r"[-\w]+", path.name, re.ASCII):
        raise InputError(f"{path.name!r} cannot name a WFDB record; use letters, digits, - and _")
    if signal_format not in _WRITABLE_BITS:
        raise InputError(f"cannot write format {signal_format!r}; choose from {', '.join(_WRITABLE_BITS)}")
    bits = _WRITABLE_BITS[signal_format]
    limit = 2 ** (bits - 1)
    stored = np.nan_to_num(np.rint(record.signal.T * gain).clip(1 - limit, limit - 1), nan=-limit)
    if not stored.size or any(not text.isprintable() for text in (*record.leads, *comments)):
        raise InputError(f"cannot write {path}: it needs samples, and lead names and comments of one line")
    stored = stored.astype("<i2", order="C")
    rate, scale = (np.format_float_positional(float(value), trim="-") for value in (record.fs, gain))
    lines = [f"{path.name} {len(record.leads)} {rate} {len(stored)}"]
    for name, first, checksum in zip(record.leads, stored[0], stored.sum(0, np.int16), strict=True):
        lines.append(f"{path.name}.dat {signal_format} {scale}(0)/mV {bits} 0 {first} {checksum} 0 {name}")
    lines += [f"# {comment}" for comment in comments]
    # Not by wfdb.wrsamp, which cannot write atomically and loops over the samples to check them.
    with atomic_path(record_file(path, "dat")) as temporary:
        temporary.write_bytes((stored if bits == 16 else _pack_12_bits(stored.ravel())).data)
        write_text(record_file(path, "hea"), "\n".join(lines) + "\n")


def _pack_12_bits(values: np.ndarray) -> np.ndarray:
    """Format 212: the low bytes of each two values, with both their high nibbles in a byte between."""
    first, second = np.pad(values, (0, len(values) % 2)).reshape(-1, 2).T
    packed = np.column_stack([first, (first >> 8 & 0x0F) | (second >> 4 & 0xF0), second]).astype(np.uint8)
    return packed.ravel()[: (3 * len(values) + 1) // 2]


def _read_frames(header: Header, indices: Sequence[int], start: int, stop: int) -> list[np.ndarray]:
    """For each of these leads, ``(frames, samples a frame)`` in its physical unit."""
    leads = [np.full((stop - start, header.signals[i].samples_per_frame), np.nan) for i in indices]
    for segment in header.segments:
        low, high = max(start, segment.start), min(stop, segment.start + segment.n_samples)
        if low >= high:
            continue
        rows = [segment.rows[index] for index in indices]
        stored = sorted({row for row in rows if row is not None and segment.signals[row].file})
        step = max(_PIECE_SAMPLES // sum(signal.samples_per_frame for signal in segment.signals), 1)
        for first in range(low, high, step) if stored else ():
            last = min(first + step, high)
            pieces = _read_physical(segment, stored, first - segment.start, last - segment.start)
            for lead, index, row in zip(leads, indices, rows, strict=True):
                if row is not None and row in pieces:
                    scale = _unit_ratio(segment.signals[row].unit, header.signals[index].unit)
                    lead[first - start : last - start] = pieces[row].reshape(last - first, -1) * scale
    return leads


def _unit_ratio(unit: str, wanted: str) -> float:
    """The factor from a segment's unit to the record's."""
    factors = mv_per_unit(unit), mv_per_unit(wanted)
    return factors[0] / factors[1] if factors[0] and factors[1] else 1.0


def _read_physical(segment: Segment, rows: list[int], start: int, stop: int) -> dict[int, np.ndarray]:
    pieces = {}
    for row, stored in zip(rows, _decode(segment, rows, start, stop), strict=True):
        signal = segment.signals[row]
        values = stored.astype(float)
        if signal.format == "8":
            # This format stores differences, so a piece starts from the sum of all before it.
            values += signal.first_value
            for first in range(0, start, _PIECE_SAMPLES):
                values += _decode(segment, [row], first, min(first + _PIECE_SAMPLES, start))[0][-1]
        else:
            values[stored == wfdb_decoder().missing[signal.format]] = np.nan
        pieces[row] = (values - signal.baseline) / signal.gain
    return pieces


def _decode(segment: Segment, rows: list[int], start: int, stop: int) -> list[np.ndarray]:
    """The stored integers of these signals.

    This calls the decoder under ``wfdb.rdrecord``, which itself parses the header again for each piece and
    cannot read part of a record whose header has no length.
    """
    signals, read_segment = segment.signals, wfdb_decoder().read_segment
    # wfdb opens files through fsspec. An absolute path has no protocol, but "::" would chain one to it, and
    # "*" would match other files.
    files = [str(signal.file.absolute()) if signal.file else "" for signal in signals]
    for row in rows:
        if "::" in files[row] or "*" in files[row]:
            raise InputError(f"{files[row]} cannot be read with '::' or '*' in its path; rename it")
    try:
        return read_segment(
            file_name=files,
            dir_name="",
            pn_dir=None,
            fmt=[signal.format for signal in signals],
            n_sig=len(signals),
            sig_len=segment.n_samples,
            byte_offset=[signal.byte_offset for signal in signals],
            samps_per_frame=[signal.samples_per_frame for signal in signals],
            skew=[signal.skew for signal in signals],
            init_value=[0] * len(signals),
            sampfrom=start,
            sampto=stop,
            channels=rows,
            ignore_skew=False,
        )
    except (ValueError, IndexError, RuntimeError, TypeError) as error:
        raise InputError(
            f"{files[rows[0]]} is cut off or does not match its header; copy or download it again"
        ) from error
