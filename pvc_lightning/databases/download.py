"""Getting a database of the catalogue, so that its folder is either whole or marked as unfinished."""

import os
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from filelock import FileLock, Timeout
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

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
from pvc_lightning.databases.mirror import CHECKSUMS, Mirror, TransferError, hash_file, parse_checksums
from pvc_lightning.databases.readers.cpsc import is_first_release
from pvc_lightning.errors import InputError, warn
from pvc_lightning.io.atomic import write_text
from pvc_lightning.io.formats.wfdb_annotations import read_annotations
from pvc_lightning.io.formats.wfdb_header import read_header, read_lines

_LOCK = ".download.lock"
_CONNECTIONS = 4


def download_database(name: str, mirror: str | None = None) -> Path:
    """Fetch whatever a database lacks under ``PVC_DATA``, and return its folder.

    A folder that is whole is only read. One with a RECORDS file of its own needs only those records.

    Args:
        name: A name in the catalogue, or ``cpsc2018``.
        mirror: The address to use in place of ``PVC_MIRROR`` or PhysioNet's.
    """
    entry = find_entry(name, DOWNLOADABLE)
    folder = find_folder(entry, data_folder()) or data_folder() / name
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
        with _locked(folder):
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
            is_whole = not _find_lacking(folder, names, checksums)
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


def _find_lacking(folder: Path, names: Sequence[str], checksums: Mapping[str, str]) -> list[str]:
    """Those of the files that are published, and here are missing or differ."""
    return [name for name in names if name in checksums and hash_file(folder / name) != checksums[name]]


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / _LOCK)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            Console(stderr=True).out(f"Waiting for another download into {folder}", highlight=False)
            lock.acquire()
    except OSError as error:
        raise InputError(
            f"cannot download into {folder}: {error.strerror}; set PVC_DATA to a folder that you can write to"
        ) from error
    try:
        yield
    finally:
        lock.release()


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
    if lacking := _find_lacking(folder, _file_names(records, entry.extensions), checksums):
        (folder / UNFINISHED).touch()
    if entry.part_of:
        listing = "".join(f"{sha256} {name}\n" for name, sha256 in checksums.items())
    write_text(folder / CHECKSUMS, listing)
    if entry.table and not (table := find_table(entry, folder)).is_file():
        # Labels that were revised after a challenge need not be in its list of checksums.
        place = str(top / entry.table)
        server.fetch(place, published.get(place), _partial(table), lambda share: None)
        _partial(table).replace(table)
    if lacking:
        _fetch_files(entry, folder, server, {name: checksums[name] for name in lacking}, places)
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
    server.fetch(RECORDS, checksums[RECORDS], _partial(listing), lambda share: None)
    if not all(map(is_inside, read_lines(_partial(listing)))):
        _partial(listing).unlink()
        raise TransferError(f"{server}{RECORDS} has a name that is no record in that folder")
    _partial(listing).replace(listing)


def _require(server: Mirror, names: Sequence[str], checksums: Mapping[str, str]) -> None:
    for name in names:
        if name not in checksums:
            raise TransferError(f"{server}{server.checksums} lists no {name}")


def _fetch_files(
    entry: Entry, folder: Path, server: Mirror, checksums: Mapping[str, str], places: Mapping[str, str]
) -> None:
    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    progress = Progress(*columns, console=Console(stderr=True))
    task = progress.add_task(f"{entry.name}: {len(checksums)} files", total=len(checksums))
    shares = dict.fromkeys(checksums, 0.0)

    def report(name: str, share: float) -> None:
        progress.advance(task, share - shares[name])
        shares[name] = share

    def fetch(name: str) -> None:
        file = folder / name
        file.parent.mkdir(parents=True, exist_ok=True)
        server.fetch(places[name], checksums[name], _partial(file), lambda share: report(name, share))
        if file.exists():
            # It may be cut off, but it may also hold the user's own corrections.
            kept = file.replace(file.with_name(f"{file.name}.{str(hash_file(file))[:8]}.old"))
            warn(f"{file} was not the published file; it is kept as {kept.name}")
        _partial(file).replace(file)
        report(name, 1)

    with progress, ThreadPoolExecutor(_CONNECTIONS) as pool:
        try:
            for future in as_completed([pool.submit(fetch, name) for name in checksums]):
                future.result()
        finally:
            server.cancel()
            pool.shutdown(cancel_futures=True)


def _partial(file: Path) -> Path:
    return file.with_name(f".{file.name}.partial")
