"""The table of formats: how each is recognised, and what opens it or is to be exported in its place."""

import importlib
import re
import struct
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError
from pvc_lightning.io.archives import list_zip
from pvc_lightning.io.formats.edf import is_edf
from pvc_lightning.io.formats.matlab import is_matlab
from pvc_lightning.io.formats.numpy_files import NPY_MARK, ZIP_MARK
from pvc_lightning.io.leads import LeadRequest

_START_BYTES = 4096
_HDF5_MARK = b"\x89HDF\r\n\x1a\n"

# Whether a file, which starts with these bytes, is of a format.
Test = Callable[[Path, bytes], bool]


@dataclass(frozen=True)
class Format:
    """A kind of file that is read.

    Attributes:
        opener: ``module.function`` in ``formats``, which takes ``(path, request, fs)`` and gives the leads. It is
            imported when it is first needed, and its library with it.
        suffixes: The endings that make a file in a folder count as a recording.
        recognises: The test of a file's content.
    """

    opener: str
    suffixes: tuple[str, ...]
    recognises: Test

    def open(self, path: Path, request: LeadRequest, fs: float | None) -> list[Lead]:
        """Open the leads of a request, all of one rate and length. ``fs`` is the rate that the user gave."""
        module, _, function = self.opener.rpartition(".")
        return getattr(importlib.import_module(f"{__package__}.formats.{module}"), function)(
            path, request, fs
        )


def _mark(pattern: bytes) -> Test:
    return lambda _, start: re.match(pattern, start, re.DOTALL) is not None


def _text_mark(pattern: bytes) -> Test:
    """A mark in ASCII, which UTF-16 and UTF-32 only pad with zeros."""
    mark = _mark(rb"(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*(?:" + pattern + rb")")
    return lambda path, start: mark(path, start.replace(b"\0", b""))


def _is_hdf5(_: Path, start: bytes) -> bool:
    return any(start.startswith(_HDF5_MARK, at) for at in (0, 512, 1024, 2048))


def _is_dicom(path: Path, start: bytes) -> bool:
    is_bare = path.suffix.lower() == ".dcm" and start.startswith((b"\2\0", b"\x08\0"))
    return is_bare or start.startswith(b"DICM", 128)


def _is_biopac(_: Path, start: bytes) -> bool:
    """There is no mark. It opens with its revision, its header's length, its channels and ms a sample."""
    readings = (struct.unpack_from(f"{order}2x2ih4xd", start.ljust(24)) for order in "<>")
    return any(
        30 <= revision < 400 and 100 < size < 1e6 and 0 < n_channels < 1e3 and 1e-4 < step_ms < 1e6
        for revision, size, n_channels, step_ms in readings
    )


def _is_npz(path: Path, start: bytes) -> bool:
    if not start.startswith(ZIP_MARK):
        return False
    names = list_zip(path)
    is_array = [name.endswith(".npy") for name in names]
    return any(is_array) and (all(is_array) or path.suffix.lower() != ".zip")


def _is_spreadsheet(path: Path, start: bytes) -> bool:
    names = list_zip(path) if start.startswith(ZIP_MARK) else []
    is_zipped = any(name.startswith("xl/") or name in ("content.xml", "Index/Document.iwa") for name in names)
    return is_zipped or start.startswith(b"\xd0\xcf\x11\xe0")


def _is_scp(path: Path, start: bytes) -> bool:
    """A checksum and the file's length, then section 0, whose entries of ten bytes point to the sections.

    Old files have no mark, and Heal Force's have a wrong length too.
    """
    length, section, section_bytes, *listed = struct.unpack_from(
        "<2xI2xHI8xH8xH8xH", start.ljust(44, b"\xff")
    )
    has_pointers = section_bytes % 10 == 6 and section_bytes < 1000 and listed[0] < listed[1] < listed[2] < 20
    return start.startswith(b"SCPECG", 16) or (
        section == 0 and (has_pointers or length == path.stat().st_size)
    )


def _is_siemens_log(path: Path, start: bytes) -> bool:
    """A few settings open its line of samples, 5002 opens a message among them, and 5003 ends them."""
    if not re.match(rb"(?:\d+ +){4}", start):
        return False
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _START_BYTES, 0))
        has_footer = re.search(rb" 5003\s+ECG +Freq Per", file.read())
    return bool(has_footer or re.match(rb"[\d ]* 5002 +[A-Za-z]|1 (?:\d+ ){1,2}40 280 ", start))


def _is_orphan(path: Path, start: bytes) -> bool:
    is_binary = not start.startswith((b"\xff\xfe", b"\xfe\xff")) and re.search(rb"[\0-\x08]", start[:256])
    return path.suffix.lower() in (".dat", ".eeg") and bool(is_binary)


WFDB = Format("wfdb_records.open_wfdb", (".hea", ".dat"), lambda path, _: path.suffix == ".hea")
GZIP = Format("packed.open_gzip", (), _mark(rb"\x1f\x8b"))
ZIP = Format("packed.open_only_member", (), _mark(rb"PK(?:\x03\x04|\x05\x06)"))
TEXT = Format("text.reader.open_text_leads", (".csv", ".tsv", ".txt", ".asc"), lambda *_: True)
# The first that recognises a file reads it. Before ZIP and TEXT, which take what is left, _UNREAD is asked.
_MARKED = (
    WFDB,
    Format(
        "brainvision.open_brainvision", (".vhdr", ".ahdr"), _text_mark(rb"Brain ?Vision[^\n]* Header File")
    ),
    Format("dicom.open_dicom", (".dcm",), _is_dicom),
    Format("edf.open_edf_leads", (".edf", ".bdf"), lambda _, start: is_edf(start)),
    # Not by its ending .ecg, which some WFDB databases give to annotations.
    Format("ishne.open_ishne", (), _mark(rb"ISHNE1\.0")),
    Format("wav.open_wav", (".wav",), _mark(rb"(?:RIFF|RIFX|RF64)....WAVE|riff.{20}wave")),
    Format("biopac.open_biopac", (".acq",), _is_biopac),
    Format("matlab.open_matlab", (".mat",), lambda _, start: is_matlab(start)),
    Format("hdf5.open_hdf5", (".h5", ".hdf5"), _is_hdf5),
    Format("numpy_files.open_npy", (".npy",), _mark(NPY_MARK)),
)
FORMATS = (*_MARKED, Format("numpy_files.open_npz", (".npz",), _is_npz), GZIP, ZIP, TEXT)

_EXPORT = "export the ECG as EDF, DICOM or CSV"
_UNREAD: dict[str, Test] = {
    "a spreadsheet; save it as CSV": _is_spreadsheet,
    f"HL7 aECG, which is XML; {_EXPORT}": _text_mark(rb"(?=<).*<AnnotatedECG"),
    f"GE MUSE or Philips XML; {_EXPORT}": _text_mark(rb"(?=<).*<(?:RestingECG|restingecgdata)"),
    f"XML or HTML; {_EXPORT}": _text_mark(rb"<\?xml|<!|<\w[^<>]*>\s*<"),
    "JSON; save its samples as CSV": _text_mark(rb'\{["\r\n]|\[\s*\{'),
    f"SCP-ECG; {_EXPORT}": _is_scp,
    "a Siemens MRI log, which mixes leads and markers on one line; convert it to CSV": _is_siemens_log,
    "XDF, of Lab Streaming Layer; export its ECG stream as EDF or CSV": _mark(rb"XDF:"),
    f"GDF; {_EXPORT}": _mark(rb"GDF \d\.\d"),
    "a file of ISHNE annotations; choose the recording itself, which ends in .ecg": _mark(rb"ANN  1\.0"),
    "a PDF, which only pictures the ECG; export the samples as CSV or EDF": _mark(rb"%PDF"),
    "a picture; export the samples as CSV or EDF": _mark(rb"\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*"),
    "compressed sound; save it as WAV": _mark(rb"fLaC|OggS|ID3[\2-\4]"),
    "an archive other than zip or gzip; unpack it first": _mark(
        rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar[\0 ]"
    ),
}


def find_format(path: Path) -> Format:
    """The format of a file, by its content.

    Raises:
        InputError: The file is empty, or of a kind that is not read.
    """
    if not (start := _first_bytes(path)):
        raise InputError("it is empty; copy or export it again")
    found = next(each for each in FORMATS if each.recognises(path, start))
    if found in (ZIP, TEXT):
        for kind, recognises in _UNREAD.items():
            if recognises(path, start):
                raise InputError(f"it is {kind}")
    if found is TEXT and _is_orphan(path, start):
        raise InputError(f"its header {path.stem}.vhdr or {path.stem}.hea is missing; put that beside it")
    return found


def has_binary_mark(path: Path) -> bool:
    """Whether a file starts as a recording does, and not just as text or an archive."""
    start = _first_bytes(path)
    # The oldest MATLAB files start with small numbers, as any binary file may.
    is_unmarked = is_matlab(start) and not start.startswith(b"MATLAB") and not _is_biopac(path, start)
    return not is_unmarked and any(each.recognises(path, start) for each in _MARKED)


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_START_BYTES)
