"""Simulated databases as real WFDB files, in a plain layout or in that of a database of the catalogue."""

import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from pvc_lightning.databases.catalogue import ICENTIA_PATIENTS, Entry, find_entry
from pvc_lightning.databases.layout import RECORDS, SIMULATED_COMMENT
from pvc_lightning.databases.simulated_strips import write_strips
from pvc_lightning.ecg.record import Record
from pvc_lightning.ecg.simulator import LEAD_NAMES, draw_patient, simulate_ecg, simulate_noise
from pvc_lightning.errors import InputError
from pvc_lightning.io.atomic import write_text
from pvc_lightning.io.formats.wfdb_annotations import read_annotations, write_annotations
from pvc_lightning.io.formats.wfdb_records import read_record, write_record

MAX_RECORDS = 10_000
MAX_SIMULATED_LEADS = 64
MAX_RECORD_SAMPLES = 100_000_000
RATES_HZ = (50, 10_000)
_DEFAULT_RECORDS = 8
_NOISE_RECORD_MV = 0.1
_EARLY_MARK = -20
_LABELLED_SHARE = 0.85
_RECORDS_OF_EACH_SPLIT = 4
_FLUTTER_HZ = 5


def write_simulated_database(
    folder: Path | str,
    *,
    records: Sequence[str] | int = _DEFAULT_RECORDS,
    fs: float = 360,
    leads: Sequence[str] | int = 2,
    duration_s: float = 60,
    seed: int = 0,
    patients: Mapping[str, str | int] | None = None,
    noise: float = 1.0,
) -> Path:
    """Write labelled records and their RECORDS file, and return the folder.

    Args:
        folder: Where to write. Files of the same names are replaced.
        records: Record names, or a count for ``sim000``, ``sim001``…
        fs: Sampling rate in Hz.
        leads: Lead names, or a count for II, V1, I…
        duration_s: The length of each record.
        seed: With a record's name, fixes its content.
        patients: The person of some records, for their ``patient`` comment. Any other is a person of its own.
        noise: A factor on the noise; 0 gives clean signals.
    """
    if isinstance(records, int):
        _check_range("the number of records", records, 1, MAX_RECORDS)
        records = [f"sim{index:03}" for index in range(records)]
    if isinstance(leads, int):
        _check_range("the number of leads", leads, 1, MAX_SIMULATED_LEADS)
        leads = [*LEAD_NAMES, *(f"ECG{index + 1}" for index in range(len(LEAD_NAMES), leads))][:leads]
    _check_settings(fs, leads, duration_s, seed)
    for record in records:
        named = (patients or {}).get(record)
        person, comments = (record, []) if named is None else (f"patient {named}", [f"patient {named}"])
        _write_labelled(Path(folder, record), person, fs, leads, duration_s, seed, "16", comments, noise)
    return _write_listing(Path(folder), records)


def simulate_catalogue_database(
    name: str,
    folder: Path | str,
    *,
    records: Sequence[str] | int | None = None,
    duration_s: float = 60,
    seed: int = 0,
) -> Path:
    """Write a small stand-in for a database of the catalogue, and return the folder.

    It has that database's rate, record names, lead names, signal format and patient comments, and the flaws of
    its labels: marks before the signal starts, and labels that end before it does.

    Args:
        name: The database to imitate.
        folder: The folder of the records themselves, such as ``PVC_DATA/mitdb``.
        records: Record names, or a count of its first ones. By default all of mitdb, the noise records
            of nstdb, the first four of each of our own splits, two of each of icentia11k's first eight
            patients, and the first eight of any other database.
        duration_s: The length of each record.
        seed: With a record's name, fixes its content.
    """
    entry = find_entry(name)
    noise_records = entry.unlabelled if name == "nstdb" else ()
    if records is None:
        records = noise_records or _default_records(entry)
    elif isinstance(records, int):
        _check_range(f"the number of records like {name}'s", records, 1, len(entry.records))
        records = entry.records[:records]
    _check_settings(entry.fs, entry.leads, duration_s, seed)
    if entry.table:
        write_strips(entry, Path(folder), records, [_seed_of(record, seed) for record in records], duration_s)
        return _write_listing(Path(folder), records)
    for index, record in enumerate(records):
        path, leads = Path(folder, record), entry.unusual_leads.get(record, entry.leads)
        if record in noise_records:
            rng = np.random.default_rng(_seed_of(record, seed))
            signal = simulate_noise(round(duration_s * entry.fs), entry.fs, len(leads), _NOISE_RECORD_MV, rng)
            noise = Record(record, signal, entry.fs, leads)
            write_record(path, noise, signal_format=entry.signal_format, comments=[SIMULATED_COMMENT])
            continue
        comments = [f"patient {index // 2 + 1}"] if entry.patient_comments else []
        person = comments[0] if comments else entry.patient(record)
        _write_labelled(path, person, entry.fs, leads, duration_s, seed, entry.signal_format, comments)
        if record in entry.early_marks or entry.labels_end_early:
            _imitate_flaws(path, entry, duration_s)
        if name == "cudb":
            _imitate_cudb(path, entry)
    return _write_listing(Path(folder), records)


def _default_records(entry: Entry) -> Sequence[str]:
    if "train" in entry.splits:
        return sorted(record for split in entry.splits.values() for record in split[:_RECORDS_OF_EACH_SPLIT])
    if entry.name == "icentia11k":
        # Two segments of each patient, so that a split has something to keep together.
        first, second = (entry.records[start : start + _DEFAULT_RECORDS] for start in (0, ICENTIA_PATIENTS))
        return sorted([*first, *second])
    return entry.records if entry.splits else entry.records[:_DEFAULT_RECORDS]


def _write_labelled(
    path: Path,
    person: str,
    fs: float,
    leads: Sequence[str],
    duration_s: float,
    seed: int,
    signal_format: str,
    comments: Sequence[str],
    noise: float = 1.0,
) -> None:
    patient = draw_patient(_seed_of(person, seed))
    record, beats = simulate_ecg(
        duration_s, fs, leads, seed=_seed_of(path.name, seed), patient=patient, noise=noise
    )
    write_record(path, record, signal_format=signal_format, comments=[*comments, SIMULATED_COMMENT])
    # Real files open with a rhythm mark, which a reader must not take for a beat.
    notes = ["(N"] + [""] * len(beats)
    write_annotations(path, "atr", np.r_[0, beats.samples], np.r_[["+"], beats.symbols], fs, notes)


def _imitate_flaws(path: Path, entry: Entry, duration_s: float) -> None:
    marks = read_annotations(path)
    rows = list(zip(marks.samples, marks.symbols, marks.notes, strict=True))
    if entry.labels_end_early:
        rows = [row for row in rows if row[0] < _LABELLED_SHARE * duration_s * entry.fs]
    if path.name in entry.early_marks:
        rows.insert(0, (_EARLY_MARK, "N", ""))
    samples, symbols, notes = zip(*rows, strict=True)
    write_annotations(path, "atr", samples, symbols, entry.fs, notes, before_start=True)


def _imitate_cudb(path: Path, entry: Entry) -> None:
    """Mark every beat N, and turn the third quarter of the record into ventricular flutter."""
    record, beats = read_record(path), read_annotations(path).beats
    start, stop = (quarters * record.signal.shape[1] // 4 for quarters in (2, 3))
    record.signal[:, start:stop] = np.sin(2 * np.pi * _FLUTTER_HZ * np.arange(stop - start) / entry.fs)
    write_record(path, record, signal_format=entry.signal_format, comments=[SIMULATED_COMMENT])
    before, after = beats.samples[beats.samples < start], beats.samples[beats.samples > stop]
    symbols = list(f"{'N' * len(before)}[]{'N' * len(after)}")
    write_annotations(path, "atr", np.r_[before, start, stop, after], symbols, entry.fs)


def _write_listing(folder: Path, records: Sequence[str]) -> Path:
    write_text(folder / RECORDS, "".join(f"{record}\n" for record in records))
    return folder


def _seed_of(name: str, seed: int) -> tuple[int, int]:
    return seed, zlib.crc32(name.encode())


def _check_settings(fs: float, leads: Sequence[str], duration_s: float, seed: int) -> None:
    _check_range("fs", fs, *RATES_HZ)
    _check_range("the number of leads", len(leads), 1, MAX_SIMULATED_LEADS)
    _check_range("duration_s", duration_s, 1, MAX_RECORD_SAMPLES // (fs * len(leads)))
    _check_range("seed", seed, 0, 2**32 - 1)
    is_plain = all(name and name == name.strip() and name.isascii() and name.isprintable() for name in leads)
    if len(set(leads)) < len(leads) or not is_plain:
        raise InputError(f"cannot name leads {list(leads)}; give each a different name in ASCII")


def _check_range(what: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"{what} cannot be {value}; give {low:,.0f} to {high:,.0f}")
