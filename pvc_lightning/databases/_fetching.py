"""Fetching many files of a database into its folder, under a lock and with a progress bar."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

from pvc_lightning.databases.catalogue import Entry
from pvc_lightning.databases.mirror import Mirror, hash_file
from pvc_lightning.errors import InputError, warn

_LOCK = ".download.lock"
_CONNECTIONS = 4


def find_lacking(folder: Path, names: Sequence[str], checksums: Mapping[str, str]) -> list[str]:
    """Those of the files that are published, and here are missing or differ."""
    return [name for name in names if name in checksums and hash_file(folder / name) != checksums[name]]


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder, and keep other downloads out of it meanwhile."""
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


def fetch_files(
    entry: Entry, folder: Path, server: Mirror, checksums: Mapping[str, str], places: Mapping[str, str]
) -> None:
    """Fetch each file of ``checksums`` from its place on the server. A file that it replaces is kept."""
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
        server.fetch(places[name], checksums[name], partial_file(file), lambda share: report(name, share))
        if file.exists():
            # It may be cut off, but it may also hold the user's own corrections.
            kept = file.replace(file.with_name(f"{file.name}.{str(hash_file(file))[:8]}.old"))
            warn(f"{file} was not the published file; it is kept as {kept.name}")
        partial_file(file).replace(file)
        report(name, 1)

    with progress, ThreadPoolExecutor(_CONNECTIONS) as pool:
        try:
            for future in as_completed([pool.submit(fetch, name) for name in checksums]):
                future.result()
        finally:
            server.cancel()
            pool.shutdown(cancel_futures=True)


def partial_file(file: Path) -> Path:
    """Where a file lies until it is whole."""
    return file.with_name(f".{file.name}.partial")
