"""Tells files apart by their content, whatever their names and wherever they lie."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

# Of a file that is larger than these blocks together, only so many are read, evenly spread. Resuming a study of
# long recordings must not read them all again, and two recordings differ in every block.
_BLOCKS = 1024
_BLOCK_BYTES = 1 << 16
_FINGERPRINT_DIGITS = 32


def hash_content(path: Path) -> str:
    """The SHA-256 of a whole file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def fingerprint_files(paths: Iterable[Path]) -> str:
    """One fingerprint for the content of some files, in any order."""
    hashes = sorted(map(_hash_blocks, paths))
    return hashlib.sha256("".join(hashes).encode()).hexdigest()[:_FINGERPRINT_DIGITS]


def _hash_blocks(path: Path) -> str:
    size = path.stat().st_size
    if size <= _BLOCKS * _BLOCK_BYTES:
        return hash_content(path)
    digest = hashlib.sha256(str(size).encode())
    with path.open("rb") as file:
        for block in range(_BLOCKS):
            file.seek((size - _BLOCK_BYTES) * block // (_BLOCKS - 1))
            digest.update(file.read(_BLOCK_BYTES))
    return digest.hexdigest()
