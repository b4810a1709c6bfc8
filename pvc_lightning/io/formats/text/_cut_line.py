"""The stump of a row with which a table ends if its file was cut off."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from pvc_lightning.errors import warn

# Enough rows to show every way in which a table writes its numbers, as with and without a last zero.
_COMPARED_LINES = 200
# A file that was never closed may end with a block of zero bytes.
_END_BYTES = 1 << 16


def lacks_last_ending(path: Path) -> bool:
    """Whether the last line has no ending, as in a file that was cut off."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _END_BYTES, 0))
        return not file.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r"))


def without_cut_line(blocks: Iterator[list[str]]) -> Iterator[list[str]]:
    """The blocks of a file whose last line has no ending, without that line if it is the stump of a row."""
    block, done = next(blocks, []), 0
    for following in blocks:
        # The last line is judged by those before it, so a short last block stays with the one before.
        if len(following) > _COMPARED_LINES:
            yield block
            block, done = [], done + len(block)
        block = block + following
    if len(block) > _COMPARED_LINES and _is_stump(block[-1], block[-1 - _COMPARED_LINES : -1]):
        warn(f"the table ends before line {done + len(block):,}, which seems to be cut off and is left out")
        block = block[:-1]
    yield block


def _is_stump(line: str, rows: Sequence[str]) -> bool:
    """Whether a line has a shape that none of the rows have, and that one of them starts with."""
    shape, *shapes = (re.sub(r"\d", "0", text.strip()) for text in (line, *rows))
    # Numbers that are printed in full vary in length, and lose nothing with their last digits.
    is_precise = re.search(r"[.,]0{6,}$", shape)
    return (
        bool(shape and not is_precise)
        and shape not in shapes
        and any(each.startswith(shape) for each in shapes)
    )
