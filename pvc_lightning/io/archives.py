"""Unpacks gzip and zip files into the temporary folder, within the size limit."""

import gzip
import shutil
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO

from pvc_lightning.errors import InputError
from pvc_lightning.io import limits
from pvc_lightning.io._cut_off import report_cut
from pvc_lightning.io._cut_zip import is_cut_zip, mend_zip, read_members
from pvc_lightning.io._write_errors import find_write_error, writing_in
from pvc_lightning.io.damage import refusing

_PIECE_BYTES = 1 << 20
_MOST_MEMBERS = 100_000
# How fast a gzip file grows is judged each time that it has given this share of the limit.
_TRIAL_SHARE = 1 / 256
_ERRORS = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError, ValueError)
_DAMAGED = "it is a damaged or locked archive; copy or save it again"


class Unpacked:
    """A temporary folder with files from an archive, which is deleted when its last user is gone.

    Attributes:
        cuts: What to say if the archive was cut off, so that files or the end of one may be lacking.
    """

    def __init__(self, archive: Path) -> None:
        self.archive = archive
        self.cuts: list[str] = []
        self.folder = Path(tempfile.mkdtemp(prefix="pvc-"))
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)

    def rename(self, text: str) -> str:
        """A path or a message, with the archive in place of the temporary folder."""
        return text.replace(str(self.folder), str(self.archive))

    @contextmanager
    def renaming(self) -> Iterator[None]:
        """Rename the files that an error speaks of."""
        try:
            yield
        except InputError as error:
            raise type(error)(self.rename(str(error))) from error


def unpacked_name(path: Path) -> Path:
    """``a.csv.gz`` gives ``a.csv``."""
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def unpack_gzip(path: Path) -> tuple[Unpacked, Path]:
    """The folder, and the one file in it.

    gzip does not store sizes of over 4 GB. So that a file past the limit is refused quickly, its size is
    foretold from how much each stretch of it has grown.
    """
    unpacked, size = Unpacked(path), path.stat().st_size
    target = unpacked.folder / unpacked_name(path).name
    with (
        refusing(_ERRORS, _DAMAGED),
        writing_in(unpacked.folder.parent),
        path.open("rb") as packed,
        gzip.open(packed) as source,
        target.open("wb") as file,
    ):
        tried_in = tried_out = 0
        while piece := _read_packed(source):
            file.write(piece)
            limits.check_bytes(done := file.tell())
            if done - tried_out >= _TRIAL_SHARE * limits.MAX_BYTES and (at := packed.tell()) > tried_in:
                limits.check_bytes(done + (size - at) * (done - tried_out) // (at - tried_in))
                tried_in, tried_out = at, done
    return unpacked, target


def _read_packed(source: gzip.GzipFile) -> bytes:
    """The next bytes, or none at the end. ``read`` would drop those that it has gathered when it meets a cut."""
    try:
        return source.read1(_PIECE_BYTES)
    except EOFError:
        report_cut("it is cut off")
        return b""


def unpack_zip(path: Path, is_wanted: Callable[[PurePosixPath], bool]) -> Unpacked:
    """Unpack the members with these names. One that climbs out of its folder, or is a link, stays a file in it."""
    unpacked = Unpacked(path)
    with open_zip(path) as archive:
        for member in archive.infolist():
            # Some programs on Windows write its backslashes, against the specification.
            member.filename = member.filename.replace("\\", "/")
        members = [
            member
            for member in archive.infolist()
            if member.filename and not member.is_dir() and is_wanted(PurePosixPath(member.filename))
        ]
        if (size := sum(member.file_size for member in members)) > shutil.disk_usage(unpacked.folder).free:
            raise InputError(
                f"it unpacks to {size / 1e9:,.1f} GB; set TMPDIR to a folder with that much room"
            )
        for member in members:
            try:
                archive.extract(member, unpacked.folder)
            except OSError as error:
                if failure := find_write_error(error, unpacked.folder.parent):
                    raise failure from error
                raise InputError(
                    f"{member.filename!r} cannot be unpacked ({error.strerror}); unpack it"
                ) from error
    return unpacked


def list_zip(path: Path) -> list[str]:
    """The names of the members, or the first if the archive is cut off, or none if it is damaged."""
    try:
        with refusing(_ERRORS, _DAMAGED), path.open("rb") as file:
            if is_cut_zip(file):
                return [name for name, _ in islice(read_members(file), 1)]
            return zipfile.ZipFile(file).namelist()
    except (InputError, OSError):
        return []


@contextmanager
def open_zip(path: Path) -> Iterator[zipfile.ZipFile]:
    """Open an archive that is within the limits. No member gives more than the size that is listed for it."""
    with refusing(_ERRORS, _DAMAGED), _open_mended(path) as file, zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        if len(members) > _MOST_MEMBERS:
            raise InputError(
                f"it holds {len(members):,} files, and the limit is {_MOST_MEMBERS:,}; unpack it"
            )
        limits.check_bytes(sum(member.file_size for member in members))
        # zipfile unpacks the other methods without a bound on memory.
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise InputError("it is packed by another method than deflate; unpack it first")
        yield archive


@contextmanager
def _open_mended(path: Path) -> Iterator[IO[bytes]]:
    """A zip file, or a whole copy of what is left of it."""
    with path.open("rb") as file:
        if not is_cut_zip(file):
            yield file
            return
        report_cut("the archive is cut off, so a file or the end of one may be lost")
        with writing_in(Path(tempfile.gettempdir())), tempfile.TemporaryFile() as mended:
            mend_zip(file, mended, _MOST_MEMBERS + 1)
            yield mended
