"""Recovers a zip file that was cut off.

``zipfile`` needs the list of members at a file's end. But each member also has a header of its own before it
(PKWARE's APPNOTE, section 4.3.7).
"""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO

from pvc_lightning.io import limits

_MEMBER_MARK, _DESCRIPTOR_MARK = b"PK\x03\x04", b"PK\x07\x08"
# The mark, the flags, the method, the packed size, and the lengths of the name and of the extra fields.
_HEADER = struct.Struct("<4s2x2H8xI4x2H")
_IS_LOCKED, _HAS_DESCRIPTOR, _IS_UTF8 = 0x1, 0x8, 0x800
# A descriptor follows a member whose sizes were not known before it: a mark, a checksum and two sizes.
_MOST_DESCRIPTOR_BYTES = 24
_ZIP64_FIELD = b"\x01\x00\x10\x00"
_PIECE_BYTES = 1 << 20


def is_cut_zip(file: IO[bytes]) -> bool:
    """Whether a file starts as a zip file does, and does not end so."""
    file.seek(0)
    return file.read(4) == _MEMBER_MARK and not zipfile.is_zipfile(file)


def read_members(file: IO[bytes]) -> Iterator[tuple[str, Iterator[bytes]]]:
    """Each member's name and what is left of its content, which must be read before the next member is."""
    file.seek(0)
    while len(header := file.read(_HEADER.size)) == _HEADER.size and header.startswith(_MEMBER_MARK):
        _, flags, method, size, name_bytes, extra_bytes = _HEADER.unpack(header)
        name, extra = file.read(name_bytes), file.read(extra_bytes)
        if size == 0xFFFFFFFF:
            size = int.from_bytes(extra.partition(_ZIP64_FIELD)[2][8:16], "little")
        if flags & _IS_LOCKED or method not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile("locked, or packed by a rare method")
        if method == zipfile.ZIP_DEFLATED:
            content = _inflate(file)
        else:
            content = _copy(file, _find_descriptor(file) if flags & _HAS_DESCRIPTOR else size)
        yield name.decode("utf-8" if flags & _IS_UTF8 else "cp437"), content
        if flags & _HAS_DESCRIPTOR:
            end = file.tell()
            file.seek(end + max(file.read(_MOST_DESCRIPTOR_BYTES + 4).find(_MEMBER_MARK), 0))


def mend_zip(file: IO[bytes], target: IO[bytes], most_members: int) -> None:
    """Write what is left of the members as a whole zip file, in which they are not packed."""
    with zipfile.ZipFile(target, "w") as archive:
        for _, (name, content) in zip(range(most_members), read_members(file), strict=False):
            if name in archive.NameToInfo:
                raise zipfile.BadZipFile("two members of one name")
            with archive.open(name, "w", force_zip64=True) as member:
                for piece in content:
                    member.write(piece)
                    limits.check_bytes(target.tell())


def _inflate(file: IO[bytes]) -> Iterator[bytes]:
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    while not inflater.eof and (packed := inflater.unconsumed_tail or file.read(_PIECE_BYTES)):
        yield inflater.decompress(packed, _PIECE_BYTES)
    file.seek(file.tell() - len(inflater.unused_data))


def _copy(file: IO[bytes], size: int) -> Iterator[bytes]:
    while piece := file.read(min(size, _PIECE_BYTES)):
        size -= len(piece)
        yield piece


def _find_descriptor(file: IO[bytes]) -> int:
    """The size of a member that is not packed: up to the descriptor that states just that size, or to the end."""
    start, size = file.tell(), 0
    while len(piece := file.read(_PIECE_BYTES + _MOST_DESCRIPTOR_BYTES)) > 0:
        at = piece.find(_DESCRIPTOR_MARK)
        while at >= 0 and int.from_bytes(piece[at + 8 : at + 12], "little") != (size + at) % 2**32:
            at = piece.find(_DESCRIPTOR_MARK, at + 1)
        size += _PIECE_BYTES if at < 0 else at
        if at >= 0:
            break
        file.seek(start + size)
    file.seek(start)
    return size
