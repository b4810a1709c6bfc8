"""Simulated stand-ins for the databases of the catalogue that are labelled by record."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.io import savemat

from pvc_lightning.databases.catalogue import Entry
from pvc_lightning.databases.layout import SIMULATED_COMMENT
from pvc_lightning.databases.readers.cinc2015 import ALARM_KINDS
from pvc_lightning.ecg.simulator import Seed, draw_patient, simulate_ecg
from pvc_lightning.io.atomic import atomic_path, write_text
from pvc_lightning.io.formats.wfdb_header import record_file

# Normal, with ectopic beats, with no P waves in place of fibrillation, and noisy.
_KINDS = "NOA~"
_NOISE_FACTOR = 20
# The simulator opens each record with a PVC and a PAC.
_OPENING_S = 20
_CODES = {"SR": "426783006", "AFIB": "164889003", "APB": "284470004", "VPB": "17338001"}


def write_strips(
    entry: Entry, folder: Path, records: Sequence[str], seeds: Sequence[Seed], duration_s: float
) -> None:
    """Write the records and their table. Each four in a row of one split are of the four kinds."""
    places = {record: place for split in entry.splits.values() for place, record in enumerate(split)}
    kinds = {record: _KINDS[places.get(record, 0) % len(_KINDS)] for record in records}
    is_chapman = entry.name == "chapman"
    for (record, kind), seed in zip(kinds.items(), seeds, strict=True):
        signal, symbols = _simulate(entry, kind, seed, duration_s)
        names = ["AFIB" if kind == "A" else "SR", *["APB"] * ("A" in symbols), *["VPB"] * ("V" in symbols)]
        comments = [f"Dx: {','.join(_CODES[name] for name in names)}"] if is_chapman else []
        _write_matlab_record(folder / record, entry, signal, [*comments, SIMULATED_COMMENT])
    if is_chapman:
        rows = ["Acronym Name,Full Name,Snomed_CT", *(f"{name},,{code}" for name, code in _CODES.items())]
    elif entry.name == "cinc2015":
        # No strip has a rhythm that would make an alarm true.
        rows = [f"{record},{ALARM_KINDS[record[0]]},0" for record in records]
    else:
        rows = [f"{record},{kind}" for record, kind in kinds.items()]
    write_text(folder / str(entry.table), "\n".join(rows) + "\n")


def _simulate(entry: Entry, kind: str, seed: Seed, duration_s: float) -> tuple[np.ndarray, np.ndarray]:
    """``(leads, samples)`` in mV, and the symbols of its beats."""
    patient, skipped_s = draw_patient(seed), 0
    if kind != "O":
        waves = patient.waves | ({"N": patient.waves["N"][1:]} if kind == "A" else {})
        # One run of normal beats outlasts the record.
        patient, skipped_s = replace(patient, normal_run=1e3 * duration_s, waves=waves), _OPENING_S
    noise = _NOISE_FACTOR if kind == "~" else 1
    record, beats = simulate_ecg(
        skipped_s + duration_s, entry.fs, entry.leads, seed=seed, patient=patient, noise=noise
    )
    start = round(skipped_s * entry.fs)
    return record.signal[:, start:], beats.symbols[beats.samples >= start]


def _write_matlab_record(path: Path, entry: Entry, signal: np.ndarray, comments: Sequence[str]) -> None:
    """A WFDB record whose signal file is also a MATLAB file."""
    lines = [f"{path.name} {len(signal)} {entry.fs:g} {signal.shape[1]}"]
    lines += [f"{path.name}.mat 16+24 1000/mV 16 0 0 0 0 {lead}" for lead in entry.leads]
    lines += [f"# {comment}" for comment in comments]
    write_text(record_file(path, "hea"), "\n".join(lines) + "\n")
    with atomic_path(record_file(path, "mat")) as temporary, temporary.open("wb") as file:
        savemat(file, {"val": np.rint(1000 * signal).astype("<i2")}, format="4")
