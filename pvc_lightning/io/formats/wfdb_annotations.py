"""Annotation files in the MIT format.

A file is a list of 16-bit words, each a 6-bit code and a 10-bit step in time, and ends with a zero word.
It is coded here with NumPy: ``wfdb.rdann`` takes a cut-off file for a whole one and never returns from some
comments, ``wfdb.wrann`` refuses an empty list and most file names, and both loop over every beat.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from pvc_lightning.ecg.beats import Annotations
from pvc_lightning.errors import InputError
from pvc_lightning.io.atomic import atomic_path
from pvc_lightning.io.formats.wfdb_header import read_rate, record_file

MAX_FILE_BYTES = 256 << 20
# The symbol of each code, with a blank where the format defines none.
_SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'.ljust(64)
_COMMENT, _SKIP, _SUBTYPE, _AUX = 22, 59, 61, 63
_MAX_STEP = 1023
_MAX_SKIP = 2**31 - 1
_MAX_NOTE_BYTES = 255
# Old files are padded to whole disk blocks, with anything.
_MAX_PADDING_WORDS = 512
_RATE_NOTE = re.compile(r"## time resolution: (\d+(?:\.\d*)?(?:e[-+]?\d\d?)?)")
_DEFINITION_NOTE = re.compile(r"([1-4]?\d) (\S+)")


def read_annotations(path: Path | str, annotator: str = "atr") -> Annotations:
    """Read the annotation file ``PATH.ANNOTATOR``. Marks before sample 0, which incartdb has, are dropped.

    Raises:
        InputError: The file is missing, cut off or not an annotation file.
    """
    file = record_file(path, annotator)
    if not file.is_file():
        raise InputError(f"{file} is missing, so the record has no labels; add that annotation file")
    if file.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{file} is over {MAX_FILE_BYTES >> 20} MB, too large for an annotation file")
    samples, codes, notes, subtypes = _decode(file)
    is_preamble = (samples == 0) & (codes == _COMMENT)
    fs, symbols = _read_preamble(notes[is_preamble])
    if fs is None:
        with suppress(InputError):
            fs = read_rate(path)
    kept = np.flatnonzero(~is_preamble & (codes != 0) & (samples >= 0))
    kept = kept[np.argsort(samples[kept], kind="stable")]
    return Annotations(
        samples[kept], np.array(symbols)[codes[kept]], notes[kept].astype(str), fs, subtypes[kept]
    )


def write_annotations(
    path: Path | str,
    annotator: str,
    samples: Sequence[int] | np.ndarray,
    symbols: Sequence[str] | np.ndarray,
    fs: float | None,
    notes: Sequence[str] | np.ndarray | None = None,
    *,
    before_start: bool = False,
) -> None:
    """Write the annotation file ``PATH.ANNOTATOR`` atomically.

    Args:
        path: The record's stem.
        annotator: The file's extension.
        samples: ``(marks,)`` positions in time order. There may be none.
        symbols: ``(marks,)`` WFDB symbols.
        fs: The rate that ``samples`` count in, or None to leave that to the record's header.
        notes: ``(marks,)`` text of up to 255 bytes each, such as the rhythm of a ``+`` mark.
        before_start: Allow marks before sample 0. The format can hold them, but few programs expect them.
    """
    steps: np.ndarray = np.diff(np.asarray(samples, np.int64), prepend=0)
    if len(symbols) != len(steps) or (notes is not None and len(notes) != len(steps)):
        raise InputError("annotations need one symbol, and one note if any, for each sample")
    if (steps[int(before_start) :] < 0).any() or (np.abs(steps) > _MAX_SKIP).any():
        raise InputError("annotation samples must be in time order, from 0, and under 2^31 apart")
    names, inverse = np.unique(np.asarray(symbols, str), return_inverse=True)
    for name in names.tolist():
        if name not in set(_SYMBOLS) - {" "}:
            raise InputError(f"{name!r} is not a WFDB symbol; choose from {_SYMBOLS.replace(' ', '')}")
    codes = np.array([_SYMBOLS.index(name) for name in names], np.int64)[inverse]
    # A long or backward step goes before its mark, as a skip word and two words of distance, the high one first.
    is_long = (steps < 0) | (steps > _MAX_STEP)
    marks = codes << 10 | np.where(is_long, 0, steps)
    table = np.column_stack([np.full_like(steps, _SKIP << 10), steps >> 16, steps & 0xFFFF, marks])
    body = table[np.column_stack([is_long] * 3 + [np.ones_like(is_long)])].astype("<u2").tobytes()
    ends = 2 * np.cumsum(1 + 3 * is_long)
    parts, done = [], 0
    if fs is not None:
        rate = np.format_float_positional(float(fs), trim="-")
        parts += [_word(_COMMENT, 0), _encode_note(f"## time resolution: {rate}")]
    if notes is not None:
        for index in np.flatnonzero(np.asarray(notes, str) != "").tolist():
            parts += [body[done : ends[index]], _encode_note(notes[index])]
            done = ends[index]
    with atomic_path(record_file(path, annotator)) as temporary:
        temporary.write_bytes(b"".join([*parts, body[done:], _word(0, 0)]))


def _word(code: int, value: int) -> bytes:
    return (code << 10 | value).to_bytes(2, "little")


def _encode_note(note: str) -> bytes:
    text = note.encode()
    if len(text) > _MAX_NOTE_BYTES:
        raise InputError(f"the note {note[:20]!r}… is over {_MAX_NOTE_BYTES} bytes; shorten it")
    return _word(_AUX, len(text)) + text + b"\0" * (len(text) % 2)


def _decode(file: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The sample, code, note and subtype of each mark, in the file's order."""
    content = file.read_bytes()
    words = np.frombuffer(content, "<u2", len(content) // 2)
    codes = words >> 10
    is_mark, is_subtype = codes < _SKIP, codes == _SUBTYPE
    steps = np.where(is_mark, words & _MAX_STEP, 0).astype(np.int64)
    texts, resume, end = {}, 0, None
    # Only these words need a look one by one: what follows a skip or a note is data that may look like any.
    for at in np.flatnonzero((codes == _SKIP) | (codes == _AUX) | (words == 0)).tolist():
        if at < resume:
            continue
        if words[at] == 0:
            end = at
            break
        size = 4 if codes[at] == _SKIP else int(words[at]) & 0xFF
        data = content[2 * at + 2 : 2 * at + 2 + size]
        resume = at + 1 + (size + 1) // 2
        is_mark[at:resume], is_subtype[at:resume], steps[at:resume] = False, False, 0
        if codes[at] == _SKIP:
            steps[at] = int.from_bytes(data[2:] + data[:2], "little", signed=True)
        else:
            texts[at] = data.partition(b"\0")[0].decode(errors="replace")
    marks = np.flatnonzero(is_mark[:end])
    samples = np.cumsum(steps)[marks]
    if end is None or words[end + _MAX_PADDING_WORDS :].any():
        raise InputError(f"{file} is cut off or is not a WFDB annotation file; copy or download it again")
    notes = np.full(len(marks), "", object)
    for owner, text in zip(np.searchsorted(marks, list(texts)) - 1, texts.values(), strict=True):
        if owner >= 0:
            notes[owner] = text
    subtypes, places = np.zeros(len(marks), np.uint8), np.flatnonzero(is_subtype[:end])
    owners = np.searchsorted(marks, places) - 1
    subtypes[owners[owners >= 0]] = words[places[owners >= 0]] & 0xFF
    return samples, codes[marks], notes, subtypes


def _read_preamble(notes: np.ndarray) -> tuple[float | None, list[str]]:
    """The rate and the symbol of each code, as the comments at sample 0 declare them."""
    fs, symbols, in_definitions = None, list(_SYMBOLS), False
    for note in notes:
        if note.startswith("## "):
            in_definitions = note == "## annotation type definitions"
            if rate := _RATE_NOTE.match(note):
                fs = float(rate[1]) or None
        elif in_definitions and (definition := _DEFINITION_NOTE.match(note)):
            symbols[int(definition[1])] = definition[2]
    return fs, symbols
