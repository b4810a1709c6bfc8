"""Opens leads of a text file. The file is parsed once, into the temporary folder."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from statistics import mode

import numpy as np

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError, InputWarning
from pvc_lightning.io.columns import Column, ColumnRoles, find_roles
from pvc_lightning.io.disk import PIECE_BYTES, Series, Store
from pvc_lightning.io.formats.bids import Description, read_sidecar
from pvc_lightning.io.formats.text._cut_line import lacks_last_ending, without_cut_line
from pvc_lightning.io.formats.text._long_form import LeadSorter
from pvc_lightning.io.formats.text.dialect import is_value
from pvc_lightning.io.formats.text.faults import keep_stream
from pvc_lightning.io.formats.text.layout import Layout, find_layout, is_comment, is_empty
from pvc_lightning.io.formats.text.lines import read_blocks
from pvc_lightning.io.formats.text.numbers import CellError
from pvc_lightning.io.formats.text.preamble import Headings
from pvc_lightning.io.formats.text.rows import RowReader, make_parser
from pvc_lightning.io.formats.text.sideways import is_sideways, open_sideways_leads
from pvc_lightning.io.leads import LeadRequest
from pvc_lightning.io.table import StampWriter, assemble_leads

_MOST_SIDEWAYS_BYTES = 32 << 20
# WFDB's mark of a missing sample, which rdsamp prints as it is stored.
_INVALID_COUNT = -32768


def open_text_leads(
    path: Path, request: LeadRequest, fs: float | None, described: Description | None = None
) -> list[Lead]:
    """Open the leads of a request.

    ``fs`` serves if no rate is stated. ``described`` is what another file says of this one: by default, its sidecar.
    """
    with closing(read_blocks(path)) as all_blocks:
        blocks = without_cut_line(all_blocks) if lacks_last_ending(path) else all_blocks
        head = next(blocks, [])
        if is_sideways(head):
            if path.stat().st_size > _MOST_SIDEWAYS_BYTES:
                raise InputError(
                    f"it has long rows and over {_MOST_SIDEWAYS_BYTES >> 20} MB; write one sample a row"
                )
            return open_sideways_leads([*head, *chain.from_iterable(blocks)], request, fs)
        described = described or read_sidecar(path)
        layout = find_layout(head, is_one_column=bool(described and len(described.names) == 1))
        if described:
            layout = _as_described(layout, described)
        lines: Iterator[list[str]] = chain([head], blocks)
        if layout.lead_column is not None:
            return _open_long_form(layout, layout.lead_column, lines, request, fs)
        if layout.stream:
            lines = keep_stream(lines, layout.dialect, layout.first_line, *layout.stream)
            lines = chain([head := next(lines)], lines)
        positions = sorted((*layout.numbers, *layout.clock_times))
        roles = find_roles(_describe_columns(layout, positions, head), request, max(layout.rates, default=fs))
        stores, stamps = _parse_columns(layout, positions, roles, lines, request)
    roles = replace(roles, signals=tuple(signal for signal in roles.signals if signal.index in stores))
    series = [Series.of_floats(stores[signal.index]) for signal in roles.signals]
    return assemble_leads(roles, [each.read for each in series], series[0].length, stamps, layout.rates, fs)


def _open_long_form(
    layout: Layout, lead_column: int, lines: Iterator[list[str]], request: LeadRequest, fs: float | None
) -> list[Lead]:
    """Open a table whose rows belong to several leads. The rows of one lead show what the columns hold."""
    lines = keep_stream(lines, layout.dialect, layout.first_line, lead_column, None)
    head = next(lines)
    body = [line for line in head[layout.first_line :] if not is_empty(line) and not is_comment(line)]
    names = ["".join(cells[lead_column : lead_column + 1]) for cells in layout.dialect.split(body)]
    commonest = mode(names or [""])
    own_rows = [line for line, name in zip(body, names, strict=True) if name == commonest]
    positions = sorted((*layout.numbers, *layout.clock_times))
    columns = _describe_columns(replace(layout, first_line=0), positions, own_rows)
    # The leads have names of their own, so nothing that is said of the column's name and look holds for them.
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        roles = find_roles(columns, LeadRequest(most=1), max(layout.rates, default=fs))
    sorter, values = LeadSorter(roles), positions[roles.signals[0].index]
    stamps = [positions[roles.clock.index]] if roles.clock else []
    reader = RowReader(layout, [values, *stamps], parsers={lead_column: sorter.number_leads})
    for block in reader.read_by_column(chain([head], lines)):
        sorter.extend(block[lead_column], _mark_missing(block[values]), block[stamps[0]] if stamps else None)
    return sorter.open_leads(request, layout.rates, fs)


def _mark_missing(values: np.ndarray) -> np.ndarray:
    return np.where(values == _INVALID_COUNT, np.nan, values)


def _parse_columns(
    layout: Layout, positions: list[int], roles: ColumnRoles, lines: Iterator[list[str]], request: LeadRequest
) -> tuple[dict[int, Store], Series]:
    """The values of each signal by its index, and the clock's stamps.

    A signal with a bad cell is left out, unless it is the first or was asked for.
    """
    stores = {signal.index: Store.temporary(PIECE_BYTES // len(roles.signals)) for signal in roles.signals}
    spare = {positions[signal.index]: signal.name for signal in roles.signals[1:] if request.wanted is None}
    clock = roles.clock
    chosen = [positions[index] for index in (*stores, *([clock.index] if clock else []))]
    writer = StampWriter(bool(clock and clock.is_counter))
    for block in RowReader(layout, chosen, spare).read_by_column(lines):
        stores = {index: store for index, store in stores.items() if positions[index] in block}
        for index, store in stores.items():
            store.append(_mark_missing(block[positions[index]]).tobytes())
        if clock:
            writer.extend(block[positions[clock.index]])
    return stores, writer.stamps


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
