"""Opens a lead of a text file. The file is parsed once, into the temporary folder."""

from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError
from pvc_lightning.io.bids import Description, read_sidecar
from pvc_lightning.io.columns import Column, assign_roles
from pvc_lightning.io.disk import Series, Store
from pvc_lightning.io.table import StampWriter, assemble_lead
from pvc_lightning.io.text.dialect import is_value
from pvc_lightning.io.text.faults import keep_stream
from pvc_lightning.io.text.layout import Layout, find_layout, is_comment, is_empty
from pvc_lightning.io.text.lines import read_blocks
from pvc_lightning.io.text.numbers import CellError
from pvc_lightning.io.text.preamble import Headings
from pvc_lightning.io.text.rows import RowReader, make_parser
from pvc_lightning.io.text.sideways import is_sideways, open_sideways

_MOST_SIDEWAYS_BYTES = 32 << 20
# WFDB's mark of a missing sample, which rdsamp prints as it is stored.
_INVALID_COUNT = -32768


def open_text(
    path: Path, wanted: str | int | None, fs: float | None, described: Description | None = None
) -> Lead:
    """Open the lead that ``wanted`` names, or else the likeliest.

    ``fs`` serves if no rate is stated. ``described`` is what another file says of this one: by default, its sidecar.
    """
    with closing(read_blocks(path)) as blocks:
        head = next(blocks, [])
        if is_sideways(head):
            if path.stat().st_size > _MOST_SIDEWAYS_BYTES:
                raise InputError(
                    f"it has long rows and over {_MOST_SIDEWAYS_BYTES >> 20} MB; write one sample a row"
                )
            return open_sideways([*head, *chain.from_iterable(blocks)], wanted, fs)
        layout = find_layout(head)
        if described := described or read_sidecar(path):
            layout = _as_described(layout, described)
        lines: Iterator[list[str]] = chain([head], blocks)
        if layout.stream:
            lines = keep_stream(lines, layout.dialect, layout.first_line, *layout.stream)
            lines = chain([head := next(lines)], lines)
        positions = sorted((*layout.numbers, *layout.clock_times))
        roles = assign_roles(
            _describe_columns(layout, positions, head), wanted, max(layout.rates, default=fs)
        )
        chosen = [positions[roles.signal], *([positions[roles.clock.index]] if roles.clock else [])]
        signal, writer = Store.temporary(), StampWriter(bool(roles.clock and roles.clock.is_counter))
        for values, *stamps in RowReader(layout, chosen).read(lines):
            signal.append(np.where(values == _INVALID_COUNT, np.nan, values).tobytes())
            if stamps:
                writer.extend(stamps[0])
    return assemble_lead(roles, Series.of_floats(signal), writer.stamps, layout.rates, fs)


def _as_described(layout: Layout, described: Description) -> Layout:
    if described.names and len(described.names) != layout.width:
        raise InputError(
            f"its table has {layout.width} columns, and its sidecar or header names {len(described.names)}; "
            "correct that"
        )
    headings = Headings(described.names, described.units) if described.names else layout.headings
    return replace(layout, headings=headings, rates=[described.fs] if described.fs else layout.rates)


def _describe_columns(layout: Layout, positions: list[int], head: list[str]) -> list[Column]:
    """The columns by their first rows. A bad cell is passed over here: it matters only if its column is read."""
    lines = (line for line in head[layout.first_line :] if not is_empty(line) and not is_comment(line))
    found, _ = layout.dialect.split_columns(list(lines), layout.width)
    columns = []
    for position in positions:
        values = _parse_leniently(layout, position, found[position] if position < len(found) else [""])
        name, unit = layout.headings.names[position], layout.headings.units[position]
        columns.append(Column(name, unit, values, position in layout.clock_times))
    return columns


def _parse_leniently(layout: Layout, position: int, cells: Sequence[str]) -> np.ndarray:
    with suppress(CellError):
        return make_parser(layout, position)(cells)
    cells = [cell if is_value(cell) else "" for cell in cells]
    try:
        return make_parser(layout, position)(cells)
    except CellError as error:
        return make_parser(layout, position)(cells[: error.index])
