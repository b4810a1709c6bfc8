"""Getting a database of the catalogue, so that its folder is either whole or marked as unfinished."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath

from pvc_lightning.databases._fetching import fetch_files, find_lacking, locked, partial_file
from pvc_lightning.databases._icentia_download import download_icentia
from pvc_lightning.databases.catalogue import CPSC_2018, DOWNLOADABLE, Entry, find_entry
from pvc_lightning.databases.layout import (
    RECORDS,
    UNFINISHED,
    find_folder,
    find_table,
    is_inside,
    is_simulated,
    list_published_records,
)
from pvc_lightning.databases.locations import data_folder
from pvc_lightning.databases.mirror import CHECKSUMS, Mirror, TransferError, parse_checksums
from pvc_lightning.databases.readers.cpsc import is_first_release
from pvc_lightning.errors import InputError
from pvc_lightning.io.atomic import write_text
from pvc_lightning.io.formats.wfdb_annotations import read_annotations
from pvc_lightning.io.formats.wfdb_header import read_header, read_lines


def download_database(
    name: str, mirror: str | None = None, *, patients: int | None = None, segments: int | None = None
) -> Path:
    """Fetch whatever a database lacks under ``PVC_DATA``, and return its folder.

    A folder that is whole is only read. One with a RECORDS file of its own needs only those records.

    Args:
        name: A name in the catalogue, or ``cpsc2018``.
        mirror: The address to use in place of ``PVC_MIRROR`` or PhysioNet's.
        patients: For icentia11k, how many of its first patients to get.
        segments: For icentia11k, how many of each patient's first segments to get. By default all.
    """
    entry = find_entry(name, DOWNLOADABLE)
    folder = find_folder(entry, data_folder()) or data_folder() / name
    if name == "icentia11k":
        download_icentia(entry, folder, mirror, patients, segments)
        return folder
    if (patients, segments) != (None, None):
        raise InputError(
            f"--patients and --segments are for icentia11k; for a part of {name}, list its records in "
            f"{folder / RECORDS}"
        )
    if entry is CPSC_2018 and is_first_release(folder):
        raise InputError(f"{folder} holds {name} as first released; use that, or move it away")
    fault = _find_fault(entry, folder)
    if fault is None:
        if (folder / UNFINISHED).exists():
            (folder / UNFINISHED).unlink(missing_ok=True)
        return folder
    if any(is_simulated(header) for header in folder.glob("*.hea")):
        raise InputError(f"{folder} holds simulated records, which real ones must not join; move it away")
    server = Mirror(entry, mirror)
    try:
        # Before the lock, so that jobs on an offline machine do not queue up to fail.
        listing = server.fetch_checksums()
        with locked(folder):
            _fill(entry, folder, server, listing)
    except TransferError as error:
        raise InputError(
            f"{name} {fault} ({error}); run pvc download {name} again, set PVC_MIRROR, or unpack the "
            f"ZIP file from https://physionet.org/content/{entry.project}/ into {folder}"
        ) from error
    return folder


def _find_fault(entry: Entry, folder: Path) -> str | None:
    """The first thing that keeps the folder from being whole, found with no network."""
    records = list_published_records(entry, folder)
    if not records:
        return "is missing"
    listing = folder / CHECKSUMS
    checksums = parse_checksums(listing.read_text("utf-8", errors="replace")) if listing.is_file() else {}
    for record in records:
        names = _file_names([record], entry.extensions)
        if all(name in checksums for name in names[:2]):
            is_whole = not find_lacking(folder, names, checksums)
        else:
            has_labels = "atr" in entry.extensions and record not in entry.unlabelled
            is_whole = _is_readable(folder / record, has_labels)
        if not is_whole:
            return f"lacks a whole record {record}"
    if entry.table and not find_table(entry, folder).is_file():
        return f"lacks {entry.table}"
    return None


def _is_readable(path: Path, has_labels: bool) -> bool:
    try:
        read_header(path)
        if has_labels:
            read_annotations(path)
    except InputError:
        return False
    return True


def _file_names(records: Sequence[str], extensions: Sequence[str]) -> list[str]:
    return [f"{record}.{extension}" for record in records for extension in extensions]


def _fill(entry: Entry, folder: Path, server: Mirror, listing: str) -> None:
    top = PurePosixPath(server.checksums).parent
    published = parse_checksums(listing)
    if top.name:
        published = {str(top / name): sha256 for name, sha256 in published.items()}
    places = _find_places(entry, folder, published)
    checksums = {name: published[place] for name, place in places.items()}
    if not (folder / RECORDS).exists():
        _write_records(entry, folder, server, checksums)
    records = list_published_records(entry, folder)
    if not records:
        raise InputError(f"{folder / RECORDS} lists no records; delete it to get them all")
    _require(server, _file_names(records, entry.extensions[:2]), checksums)
    if lacking := find_lacking(folder, _file_names(records, entry.extensions), checksums):
        (folder / UNFINISHED).touch()
    if entry.part_of:
        listing = "".join(f"{sha256} {name}\n" for name, sha256 in checksums.items())
    write_text(folder / CHECKSUMS, listing)
    if entry.table and not (table := find_table(entry, folder)).is_file():
        # Labels that were revised after a challenge need not be in its list of checksums.
        place = str(top / entry.table)
        server.fetch(place, published.get(place), partial_file(table), lambda share: None)
        partial_file(table).replace(table)
    if lacking:
        fetch_files(entry, folder, server, {name: checksums[name] for name in lacking}, places)
    (folder / UNFINISHED).unlink(missing_ok=True)


def _find_places(entry: Entry, folder: Path, published: Mapping[str, str]) -> dict[str, str]:
    """Each file's path on the server, by its path in the folder.

    A part of a larger project goes into one folder, except for records that the folder has elsewhere already.
    """
    if entry.part_of is None:
        return {name: name for name in published}
    stems = {record: record for record in entry.records}
    stems |= {PurePosixPath(record).name: record for record in list_published_records(entry, folder)}
    return {
        f"{stems[path.stem]}{path.suffix}": str(path)
        for path in map(PurePosixPath, published)
        if path.is_relative_to(entry.part_of[1]) and path.stem in stems
    }


def _write_records(entry: Entry, folder: Path, server: Mirror, checksums: Mapping[str, str]) -> None:
    listing = folder / RECORDS
    if entry.part_of:
        headers = sorted((name for name in checksums if name.endswith(".hea")), key=os.path.basename)
        records = [header.removesuffix(".hea") for header in headers]
        if not records:
            raise TransferError(f"{server}{server.checksums} lists no record in {entry.part_of[1]}")
        (folder / UNFINISHED).touch()
        write_text(listing, "".join(f"{record}\n" for record in records))
        return
    _require(server, [RECORDS], checksums)
    (folder / UNFINISHED).touch()
    server.fetch(RECORDS, checksums[RECORDS], partial_file(listing), lambda share: None)
    if not all(map(is_inside, read_lines(partial_file(listing)))):
        partial_file(listing).unlink()
        raise TransferError(f"{server}{RECORDS} has a name that is no record in that folder")
    partial_file(listing).replace(listing)


def _require(server: Mirror, names: Sequence[str], checksums: Mapping[str, str]) -> None:
    for name in names:
        if name not in checksums:
            raise TransferError(f"{server}{server.checksums} lists no {name}")
