"""The lines of a text file, whatever its encoding and line ending."""

import codecs
import re
from collections.abc import Generator
from pathlib import Path

from pvc_lightning.errors import InputError

_BLOCK_CHARS = 1 << 20
_MOST_LINE_CHARS = 16 << 20
_SNIFF_BYTES = 1 << 16
# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
}
# Marks of byte order and of writing direction, and the end-of-file marks of DOS and of an unclosed file.
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u061c\x1a\0]")


def read_blocks(path: Path) -> Generator[list[str], None, None]:
    """The lines without their endings, about a megabyte at a time."""
    with path.open(encoding=_find_encoding(path), errors="replace") as file:
        while block := file.read(_BLOCK_CHARS):
            rest = file.readline(_MOST_LINE_CHARS)
            if len(rest) == _MOST_LINE_CHARS:
                raise InputError(f"it has a line of over {_MOST_LINE_CHARS >> 20} MB; write one sample a row")
            yield _INVISIBLE.sub("", block + rest).removesuffix("\n").split("\n")


def _find_encoding(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(_SNIFF_BYTES)
    for encoding, marks in _MARKS.items():
        if start.startswith(marks):
            return encoding
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes) and start.count(0) <= 0.55 * len(start):
            return encoding
    if len(re.findall(rb"[\0-\x08\x0e-\x19]", start.rstrip(b"\0"))) > len(start) / 100 or not any(start):
        raise InputError("it is not WFDB, EDF, text or another format that is read; export it as EDF or CSV")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return _guess_code_page(start)
    return "utf-8"


def _guess_code_page(start: bytes) -> str:
    """Digits are the same in every code page, so a wrong guess can only misspell a name or a unit."""
    if not re.search(rb"[\x80-\xff]{3}", start):
        return "cp1252"
    import charset_normalizer

    wordy_lines = b"\n".join(line for line in start.splitlines() if not line.isascii())
    guess = charset_normalizer.from_bytes(
        wordy_lines, cp_isolation=["cp1251", "cp932", "gbk", "cp949"]
    ).best()
    return guess.encoding if guess else "cp1252"
