"""Files that hold a whole lead on one line: in one cell, as Fitbit and Withings do, or across a row."""

import csv
import re
from collections.abc import Sequence

import numpy as np

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError
from pvc_lightning.io.disk import Store
from pvc_lightning.io.formats.text.numbers import CellError, NumberParser, bare, is_missing, is_number
from pvc_lightning.io.formats.text.preamble import find_rates
from pvc_lightning.io.leads import LeadRequest, choose_lead, not_together
from pvc_lightning.io.limits import MAX_CHANNELS
from pvc_lightning.io.variables import Variables, open_variable_leads

_MOST_LEADS = 16


def is_sideways(lines: Sequence[str]) -> bool:
    """Whether one of these lines holds more numbers than a table has columns."""
    return any(
        len(line) > 2 * MAX_CHANNELS
        and len(re.findall(r"\d[,;\s]+[-+]?\d", line[:100_000])) > MAX_CHANNELS / 2
        for line in lines[:100]
        if not line.startswith("#")
    )


def open_sideways_leads(lines: Sequence[str], request: LeadRequest, fs: float | None) -> list[Lead]:
    """Open long lines, at the rate that stands beside or above them.

    Lines whose samples share one cell are separate recordings, and the request chooses one of them.
    """
    long_lines = {number: line for number, line in enumerate(lines, 1) if len(line) > 2 * MAX_CHANNELS}
    above = [line for line in lines[: min(long_lines) - 1] if line.strip()]
    rates, variables = find_rates(above), Variables()
    if _packed_cell(long_lines[min(long_lines)]):
        if request.wanted is None and len(long_lines) > 1:
            count = len(long_lines)
            raise InputError(f"it holds {count} recordings; choose one with --lead, from 0 to {count - 1}")
        if len(request.parts) > 1:
            raise not_together(*request.parts[:2])
        number = list(long_lines)[choose_lead([f"line {number}" for number in long_lines], request.wanted)]
        cell = _packed_cell(long_lines[number])
        rates += _rates_beside(above[-1:], long_lines[number].replace(cell, ""))
        long_lines, request = {number: cell}, LeadRequest()
    if len(long_lines) > _MOST_LEADS:
        raise InputError("it holds many long rows, so it is no single recording; write one sample a row")
    for number, line in long_lines.items():
        cells = _split(line.strip(' \t"[],;'))
        is_named = not is_number(bare(cells[0])) and not is_missing(bare(cells[0]))
        name = bare(cells.pop(0)) if is_named else f"line {number}" * (len(long_lines) > 1)
        try:
            _add(variables, name, NumberParser()(cells))
        except CellError as error:
            cell = cells[error.index][:40]
            raise InputError(f"line {number:,} has {cell!r} among its samples; correct it") from error
    if rates:
        _add(variables, "fs", np.array(rates[:1]))
    return open_variable_leads(variables, request, fs)


def _packed_cell(line: str) -> str:
    """The cell in quotes or brackets that fills most of a line with other cells, or the empty string."""
    cell = max(re.findall(r'"[^"]*"|\[[^\[\]]*\]', line), key=len, default="")
    return cell if len(line) / 2 < len(cell) < len(line) else ""


def _split(text: str) -> list[str]:
    if ";" in text or "\t" in text:
        return re.split(r"[;\t]", text)
    return text.split(",") if ", " in text or " " not in text else text.split()


def _rates_beside(heading: Sequence[str], row: str) -> list[float]:
    if not heading:
        return []
    names, cells = csv.reader(
        [heading[0][:10_000], row[:10_000]], delimiter=max(",;\t", key=heading[0].count)
    )
    pairs = zip(names, cells, strict=False)
    return find_rates([f"{name}={cell}" for name, cell in pairs if is_number(bare(cell))])


def _add(variables: Variables, name: str, values: np.ndarray) -> None:
    store = Store.temporary()
    store.append(values.tobytes())
    variables.add_array(name, store, 0, values.shape, values.dtype, is_fortran=False)
