"""The ISHNE Holter standard output format (Badilini 1998): a fixed header, then frames of 16-bit samples."""

import binascii
from pathlib import Path

import numpy as np

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError, warn
from pvc_lightning.io.disk import Series, Store
from pvc_lightning.io.lead_names import TWELVE_LEADS
from pvc_lightning.io.leads import LeadRequest, pick_leads

_MOST_LEADS = 12
_CHECKED_FROM, _MOST_HEADER_BYTES = 10, 16 << 20
# Only what is needed: the patient's name and dates lie between these fields.
_HEADER = np.dtype(
    {
        "names": ["checksum", "n_samples", "data_offset", "n_leads", "lead_codes", "nv_per_unit", "fs"],
        "formats": ["<u2", "<u4", "<u4", "<i2", ("<i2", _MOST_LEADS), ("<i2", _MOST_LEADS), "<u2"],
        "offsets": [8, 14, 22, 156, 158, 206, 272],
        "itemsize": 522,
    }
)
_LEAD_NAMES = dict(
    enumerate(("Lead X", "Lead Y", "Lead Z", *TWELVE_LEADS, "Lead ES", "Lead AS", "Lead AI"), 2)
)
_LEAD_FAULT = -32768


def open_ishne(path: Path, request: LeadRequest, fs: float | None) -> list[Lead]:
    """Open leads. Samples that mark a lead fault read as NaN."""
    store = Store.open(path)
    header = np.frombuffer(store.read(0, _HEADER.itemsize), _HEADER)[0]
    n_leads, offset, rate = int(header["n_leads"]), int(header["data_offset"]), float(header["fs"])
    if not 1 <= n_leads <= _MOST_LEADS or not _HEADER.itemsize <= offset <= _MOST_HEADER_BYTES or not rate:
        raise InputError("it is not valid ISHNE: its leads, rate or sizes are impossible; export it again")
    checksum = binascii.crc_hqx(store.read(_CHECKED_FROM, offset - _CHECKED_FROM), 0xFFFF)
    # Writers differ on the order of its two bytes, and some leave it out.
    if checksum not in (header["checksum"], header["checksum"].byteswap()) and header["checksum"]:
        warn("its header does not match its checksum; check the lead and the sampling rate")
    n_samples = _count_frames(store, offset, n_leads, int(header["n_samples"]))
    leads = []
    for index in range(n_leads):
        step_mv = max(int(header["nv_per_unit"][index]), 0) / 1e6
        series = Series(
            store,
            offset + 2 * index,
            2 * n_leads,
            n_samples,
            np.dtype("<i2"),
            step_mv or 1,
            missing=_LEAD_FAULT,
        )
        name = _LEAD_NAMES.get(int(header["lead_codes"][index]), f"ECG channel {index + 1}")
        leads.append(Lead(name, rate, n_samples, series.read, 1.0 if step_mv else None))
    return pick_leads(leads, request, fs)


def _count_frames(store: Store, offset: int, n_leads: int, claimed: int) -> int:
    """Some writers count the samples of one lead, and some those of all."""
    held = (store.size - offset) // (2 * n_leads)
    if claimed // n_leads != held or not held:
        store.count_whole(offset, 2 * n_leads, claimed)
        if 0 < claimed < held:
            warn(f"it holds {held:,} samples a lead, of which its header counts {claimed:,}; all are read")
    return held
