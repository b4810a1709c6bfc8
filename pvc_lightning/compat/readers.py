"""The released functions that read one lead of a file. Each calls today's function, which reads several."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np

from pvc_lightning.ecg.record import Lead
from pvc_lightning.io.columns import Clock, Column, ColumnRoles, Signal, find_roles
from pvc_lightning.io.disk import Series
from pvc_lightning.io.formats.edf import open_edf_leads
from pvc_lightning.io.formats.text.reader import open_text_leads
from pvc_lightning.io.formats.text.sideways import open_sideways_leads
from pvc_lightning.io.gaps import restore_gaps
from pvc_lightning.io.leads import LeadRequest
from pvc_lightning.io.table import assemble_leads
from pvc_lightning.io.variables import Variables, open_variable_leads


@dataclass(frozen=True)
class Roles:
    """The column to read as the signal, its name and scale, and the clock if there is one."""

    signal: int
    name: str
    mv_per_unit: float | None
    clock: Clock | None


def assign_roles(columns: Sequence[Column], wanted: str | int | None) -> Roles:
    """``find_roles`` for one lead."""
    roles = find_roles(columns, LeadRequest(wanted, most=1))
    index, name, mv_per_unit = astuple(roles.signals[0])
    return Roles(index, name, mv_per_unit, roles.clock)


def assemble_lead(
    roles: Roles, signal: Series, stamps: Series | None, stated_rates: Iterable[float], fs: float | None
) -> Lead:
    """``assemble_leads`` for one lead."""
    columns = ColumnRoles((Signal(roles.signal, roles.name, roles.mv_per_unit),), roles.clock)
    return assemble_leads(columns, [signal.read], signal.length, stamps, stated_rates, fs)[0]


def insert_gaps(lead: Lead, positions: np.ndarray, lengths: np.ndarray) -> Lead:
    """``restore_gaps`` for one lead."""
    return restore_gaps([lead], positions, lengths)[0]


def open_edf(path: Path, wanted: str | int | None, fs: float | None = None) -> Lead:
    """``open_edf_leads`` for one lead."""
    return open_edf_leads(path, LeadRequest(wanted, most=1), fs)[0]


def open_text(path: Path, wanted: str | int | None, fs: float | None) -> Lead:
    """``open_text_leads`` for one lead."""
    return open_text_leads(path, LeadRequest(wanted, most=1), fs)[0]


def open_variables(variables: Variables, wanted: str | int | None, fs: float | None) -> Lead:
    """``open_variable_leads`` for one lead."""
    return open_variable_leads(variables, LeadRequest(wanted, most=1), fs)[0]


def open_sideways(lines: Sequence[str], wanted: str | int | None, fs: float | None) -> Lead:
    """``open_sideways_leads`` for one lead."""
    return open_sideways_leads(lines, LeadRequest(wanted, most=1), fs)[0]
