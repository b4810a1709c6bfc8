"""WFDB header files, checked against the signal files that they describe.

``wfdb.rdheader`` is not used, since it reads what it cannot parse as a default: a rate of ``360,5`` loses the
record's length, and a unit of ``µV`` becomes ``V``.
"""

import codecs
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from pathlib import Path

from pvc_lightning.errors import InputError
from pvc_lightning.io._cut_off import count_held, cut_off_error, recovering, report_cut

MAX_TEXT_BYTES = 16 << 20
# Layout segments, gaps and signals that were never stored have this in place of a file name.
_ABSENT = "~"
_FLAC_FORMATS = ("508", "516", "524")
_BYTES_PER_SAMPLE = {
    **dict.fromkeys(("8", "80"), Fraction(1)),
    **dict.fromkeys(("310", "311"), Fraction(4, 3)),
    **dict.fromkeys(("16", "61", "160"), Fraction(2)),
    "212": Fraction(3, 2),
    "24": Fraction(3),
    "32": Fraction(4),
}
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_COUNT = r"\d{1,18}"
_INTEGER = rf"[-+]?{_COUNT}"
_NAME = r"[^\s/\\\0]{1,255}"
# Some writers put their own folder before each name. The files are looked for beside the header all the same.
_FOLDER = r"(?:(?!\.\.[/\\])[^\s/\\]*[/\\])*"
# What follows the length is a time and date, which databases spell in many ways and nothing here needs.
_RECORD_LINE = re.compile(
    rf"{_FOLDER}?[^\s/]+(?:/(?P<segments>{_COUNT}))?\s+(?P<signals>{_COUNT})"
    rf"(?:\s+(?P<fs>{_NUMBER})(?:/\S+)?(?:\s+(?P<length>{_COUNT})(?:\s.*)?)?)?"
)
_SIGNAL_LINE = re.compile(
    rf"{_FOLDER}(?P<file>{_NAME})\s+(?P<format>\d+)(?:x(?P<per_frame>[1-9]\d{{0,5}}))?"
    rf"(?::(?P<skew>\d{{1,7}}))?(?:\+(?P<offset>{_COUNT}))?"
    rf"(?:\s+(?P<gain>{_NUMBER})(?:\((?P<baseline>{_INTEGER})\))?(?:/(?P<unit>\S*))?"
    rf"(?:\s+\d+(?:\s+(?P<zero>{_INTEGER})(?:\s+(?P<first>{_INTEGER})"
    rf"(?:\s+{_INTEGER}(?:\s+\d+(?:\s+(?P<name>\S.*))?)?)?)?)?)?)?"
)
_SEGMENT_LINE = re.compile(rf"{_FOLDER}(?P<name>{_NAME})\s+(?P<length>{_COUNT})")


@dataclass(frozen=True)
class Signal:
    """How one lead is stored: a value is ``(stored - baseline) / gain`` in ``unit``."""

    name: str
    file: Path | None
    format: str
    samples_per_frame: int
    skew: int
    byte_offset: int
    gain: float
    baseline: int
    unit: str
    first_value: int


@dataclass(frozen=True)
class Segment:
    """A stretch of a record.

    Attributes:
        start: Its first frame within the record.
        n_samples: Its length in frames.
        signals: Its signals, in stored order.
        rows: For each lead of the record, its index in ``signals``, or None where the segment lacks it.
    """

    start: int
    n_samples: int
    signals: tuple[Signal, ...]
    rows: tuple[int | None, ...]


@dataclass(frozen=True)
class Header:
    """What a record holds.

    Attributes:
        path: The record's stem.
        fs: Frames per second. A frame holds one sample of each lead, unless the record is multi-frequency.
        n_samples: Length in frames.
        signals: One for each lead.
        comments: The comment lines, without their ``#``.
        signal_files: The files that hold the samples, with the headers of any segments.
        segments: The stretches that hold samples: one, unless the record is multi-segment.
    """

    path: Path
    fs: float
    n_samples: int
    signals: tuple[Signal, ...]
    comments: tuple[str, ...]
    signal_files: tuple[Path, ...]
    segments: tuple[Segment, ...]

    @property
    def leads(self) -> tuple[str, ...]:
        """The name of each lead."""
        return tuple(signal.name for signal in self.signals)

    def lead_index(self, lead: str | int) -> int:
        """Find a lead by its index from 0, or by its name: as spelled, else in any case."""
        if isinstance(lead, str):
            if lead in self.leads:
                return self.leads.index(lead)
            folded = [name.casefold() for name in self.leads]
            if lead.casefold() in folded:
                return folded.index(lead.casefold())
        elif 0 <= lead < len(self.leads):
            return lead
        choices = ", ".join(f"{name} ({index})" for index, name in enumerate(self.leads))
        raise InputError(f"{self.path} has no lead {lead!r}; choose from {choices}")


def record_file(path: Path | str, extension: str) -> Path:
    """The file of a record's stem with this extension. A dot in the stem stays."""
    return Path(f"{path}.{extension}")


def read_lines(file: Path) -> list[str]:
    """The stripped, non-empty lines of a header or RECORDS file, however an editor has encoded it."""
    if not file.is_file():
        raise InputError(f"{file} is missing; check the name, or copy or download the file again")
    if file.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(f"{file} is over {MAX_TEXT_BYTES >> 20} MB, so it is not a WFDB text file")
    content = file.read_bytes()
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    # DOS editors end a file with Ctrl-Z.
    return [line.strip() for line in re.split(r"[\r\n]", text.rstrip("\x1a\0")) if line.strip()]


def find_wfdb_stem(path: Path) -> Path | None:
    """The stem of the WFDB record that ``path`` is the stem, the header or a signal file of."""
    if path.suffix == ".hea":
        return path.with_suffix("")
    if not path.is_file():
        return path if record_file(path, "hea").is_file() else None
    stem = path.with_suffix("")
    if not record_file(stem, "hea").is_file():
        return None
    with suppress(InputError), recovering():
        return stem if path in read_header(stem).signal_files else None
    # The header's own fault is the one to report.
    return stem if path.suffix in (".dat", ".mat") else None


def read_rate(path: Path | str) -> float:
    """The frame rate in a record's header. The signal files need not be there."""
    file = record_file(path, "hea")
    return _parse_record_line(file, _split_comments(file)[0][0])[0]


def read_length_without_signal(path: Path | str) -> int | None:
    """The frames that a header states, or 0, if its record has no signal file here. None if the record has one."""
    file = record_file(path, "hea")
    first, *lines = _split_comments(file)[0]
    _, length, _, _ = _parse_record_line(file, first)
    # A line starts with the name of a signal file or of a segment.
    parts = [file.parent / re.split(r"[/\\]", line.split()[0])[-1] for line in lines]
    return None if any(part.is_file() or record_file(part, "hea").is_file() for part in parts) else length


def read_header(path: Path | str) -> Header:
    """Read the header of the record whose stem is ``path``.

    Raises:
        InputError: A file is missing or malformed, or holds less than the header claims.
    """
    return _read_header(Path(path), is_segment=False)


def _read_header(path: Path, is_segment: bool) -> Header:
    file = record_file(path, "hea")
    (first, *lines), comments = _split_comments(file)
    fs, length, n_signals, n_segments = _parse_record_line(file, first)
    if n_segments and len(lines) == n_signals and not any(map(_SEGMENT_LINE.fullmatch, lines)):
        n_segments = 0  # In "mitdb/100", the number is the record's name.
    if n_segments and is_segment:
        raise _malformed(file, "a segment cannot have segments of its own")
    expected, kind = (n_segments, "segments") if n_segments else (n_signals, "signals")
    if len(lines) != expected:
        raise _malformed(file, f"it announces {expected} {kind} and describes {len(lines)}")
    if not n_signals:
        raise InputError(f"{file} describes no signals; choose a record that has some")
    if n_segments:
        return replace(_join_segments(path, fs, length, lines), comments=comments)
    signals = tuple(_parse_signal_line(file, line, index) for index, line in enumerate(lines))
    files = tuple(dict.fromkeys(signal.file for signal in signals if signal.file))
    if not files and not is_segment:
        raise InputError(f"{file} names no signal file; choose a record that holds samples")
    held = {name: _count_frames([signal for signal in signals if signal.file == name]) for name in files}
    length = length or min(held.values(), default=0)
    for name, frames in held.items():
        cause = f"{name} is cut off: it holds {frames:,} of {length:,} samples"
        if not frames and not is_segment:
            raise cut_off_error(cause)
        if frames < max(length, 1):
            report_cut(cause)
    segment = Segment(0, min([length, *held.values()]), signals, tuple(range(n_signals)))
    # A segment keeps the length that it claims, which those after it count from.
    return Header(path, fs, length if is_segment else segment.n_samples, signals, comments, files, (segment,))


def _join_segments(path: Path, fs: float, length: int, lines: Sequence[str]) -> Header:
    file = record_file(path, "hea")
    layout: Header | None = None
    by_name = False
    segments, files, start, lost_at_end = [], [], 0, 0
    for line in lines:
        fields = _match(_SEGMENT_LINE, file, line)
        frames = int(fields["length"])
        if fields["name"] != _ABSENT:
            part = _read_header(path.parent / fields["name"], is_segment=True)
            if layout is None:
                # A first segment of no length lists the leads, and later ones hold any of them.
                layout, by_name = part, frames == 0
            if part.fs != fs or part.n_samples < frames:
                raise _malformed(file, f"segment {fields['name']} has another rate or length")
            files += [record_file(part.path, "hea"), *part.signal_files]
            if held := min(frames, part.segments[0].n_samples):
                segments.append(Segment(start, held, part.signals, _find_rows(file, layout, part, by_name)))
            lost_at_end = frames - held
        start += frames
    if layout is None or not segments:
        raise _malformed(file, "none of its segments holds samples")
    if length > start:
        raise _malformed(file, f"it claims {length:,} samples and its segments hold {start:,}")
    length = min(length or start, start - lost_at_end)
    return Header(path, fs, length, layout.signals, (), tuple(dict.fromkeys(files)), tuple(segments))


def _find_rows(file: Path, layout: Header, part: Header, by_name: bool) -> tuple[int | None, ...]:
    if by_name:
        rows = tuple(part.leads.index(name) if name in part.leads else None for name in layout.leads)
    elif len(part.signals) == len(layout.signals):
        rows = tuple(range(len(part.signals)))
    else:
        raise _malformed(file, f"segment {part.path.name} has another number of signals")
    for signal, row in zip(layout.signals, rows, strict=True):
        if row is not None and part.signals[row].samples_per_frame != signal.samples_per_frame:
            raise _malformed(file, f"segment {part.path.name} has another rate for {signal.name}")
    return rows


def _split_comments(file: Path) -> tuple[list[str], tuple[str, ...]]:
    lines = read_lines(file)
    fields = [line for line in lines if not line.startswith("#")]
    if not fields:
        raise _malformed(file, "it has no record line")
    return fields, tuple(line.lstrip("#").strip() for line in lines if line.startswith("#"))


def _parse_record_line(file: Path, line: str) -> tuple[float, int, int, int]:
    """The rate, then the counts of frames, signals and segments. A count that is left out is 0."""
    fields = _match(_RECORD_LINE, file, line)
    fs = float(fields["fs"] or 250)  # The format's own default.
    if not 0 < fs < math.inf:
        raise _malformed(file, f"its rate is {fields['fs']}")
    return fs, int(fields["length"] or 0), int(fields["signals"]), int(fields["segments"] or 0)


def _parse_signal_line(file: Path, line: str, index: int) -> Signal:
    fields = _match(_SIGNAL_LINE, file, line)
    is_stored = fields["file"] != _ABSENT and fields["format"] != "0"
    if is_stored and fields["format"] not in (*_BYTES_PER_SAMPLE, *_FLAC_FORMATS):
        raise _malformed(file, f"there is no signal format {fields['format']}")
    gain = float(fields["gain"] or 0) or 200.0  # 0 means uncalibrated, for which WFDB assumes 200.
    if not math.isfinite(gain):
        raise _malformed(file, f"its gain is {fields['gain']}")
    return Signal(
        name=fields["name"] or f"signal {index}",
        file=file.parent / fields["file"] if is_stored else None,
        format=fields["format"],
        samples_per_frame=int(fields["per_frame"] or 1),
        skew=int(fields["skew"] or 0),
        byte_offset=int(fields["offset"] or 0),
        gain=gain,
        baseline=int(fields["baseline"] or fields["zero"] or 0),
        unit=fields["unit"] or "mV",
        first_value=int(fields["first"] or fields["zero"] or 0),
    )


def _count_frames(signals: Sequence[Signal]) -> int:
    """How many whole frames the file that these signals share holds."""
    first = signals[0]
    if first.file is None or not first.file.is_file():
        raise InputError(f"{first.file} is missing; put it beside its header, or download it again")
    if first.format in _FLAC_FORMATS:
        import soundfile

        try:
            samples = count_held(soundfile.info(first.file).frames, partial(_can_decode, first.file))
        except soundfile.SoundFileError as error:
            raise InputError(f"{first.file} is not a FLAC file; copy or download it again") from error
        return max(samples - first.byte_offset, 0) // first.samples_per_frame
    frame_bytes = _BYTES_PER_SAMPLE[first.format] * sum(signal.samples_per_frame for signal in signals)
    return max(first.file.stat().st_size - first.byte_offset, 0) // frame_bytes


def _can_decode(flac: Path, sample: int) -> bool:
    """A FLAC file that was cut off still claims all its samples."""
    import soundfile

    try:
        return len(soundfile.read(flac, 1, sample)[0]) == 1
    except soundfile.SoundFileError:
        return False


def _match(pattern: re.Pattern[str], file: Path, line: str) -> re.Match[str]:
    if fields := pattern.fullmatch(line):
        return fields
    raise _malformed(file, f"cannot read the line {line[:80]!r}")


def _malformed(file: Path, cause: str) -> InputError:
    return InputError(f"{file} is not a valid WFDB header: {cause}; correct it, or download it again")
