"""A server with PhysioNet's files: fetching one file whole, with retries, and checking its SHA-256."""

import hashlib
import os
import re
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar
from urllib.parse import quote

import requests

from pvc_lightning import __version__
from pvc_lightning.databases.catalogue import Entry
from pvc_lightning.errors import InputError
from pvc_lightning.io.formats.wfdb_header import MAX_TEXT_BYTES

PHYSIONET = "https://physionet.org/files"
CHECKSUMS = "SHA256SUMS.txt"
MAX_FILE_BYTES = 1 << 30
RETRY_PAUSES_S = (0.25, 1.0, 4.0, 15.0)
# To connect, and between bytes. The first request is less patient, so that an offline machine learns it soon.
TIMEOUTS_S = (10.0, 60.0)
FIRST_TIMEOUTS_S = (4.0, 10.0)
_FIRST_RETRY_WINDOW_S = 1.0
_CHUNK_BYTES = 1 << 16
_CHECKSUM_LINE = re.compile(r"^([0-9a-fA-F]{64})[ \t]+\*?(?:\./)?(.+?)\r?$", re.MULTILINE)

T = TypeVar("T")


class TransferError(Exception):
    """A file could not be fetched. ``is_final`` says that another attempt would fail alike."""

    def __init__(self, cause: str, is_final: bool = False) -> None:
        super().__init__(cause)
        self.is_final = is_final


class Mirror:
    """One database on a server, at ``URL/PROJECT/VERSION/``. Several threads may fetch at once."""

    def __init__(self, entry: Entry, url: str | None = None) -> None:
        url = url or os.environ.get("PVC_MIRROR") or PHYSIONET
        self._url = f"{url.rstrip('/')}/{entry.project}/"
        self.checksums = entry.checksums or CHECKSUMS
        self._cancelled = threading.Event()
        if not url.lower().startswith(("http://", "https://")):
            raise InputError("the mirror must be an http:// or https:// address; for a folder, set PVC_DATA")

    def __str__(self) -> str:
        """The address without any password, for messages."""
        return re.sub(r"//[^/]*@", "//", self._url)

    def cancel(self) -> None:
        """Make every transfer give up soon."""
        self._cancelled.set()

    def fetch_checksums(self) -> str:
        """The text of the database's list of checksums."""
        return self._retry(self.checksums, self._read_checksums, _FIRST_RETRY_WINDOW_S)

    def save_checksums(self, partial: Path) -> None:
        """Fetch a list of checksums that is too long to hold as text."""

        def attempt() -> None:
            partial.unlink(missing_ok=True)
            self._append(self.checksums, partial, lambda share: None, FIRST_TIMEOUTS_S)

        self._retry(self.checksums, attempt, _FIRST_RETRY_WINDOW_S)

    def fetch(self, name: str, sha256: str | None, partial: Path, report: Callable[[float], None]) -> None:
        """Complete the file ``partial``, from wherever an earlier attempt stopped, until it has this hash.

        ``report`` is told the share that has arrived. A file with no hash is fetched from its start.
        """

        def attempt() -> None:
            if sha256 is None:
                partial.unlink(missing_ok=True)
            self._append(name, partial, report, TIMEOUTS_S)
            if sha256 not in (None, hash_file(partial)):
                partial.unlink()
                raise TransferError("its SHA-256 is not the published one")

        self._retry(name, attempt)

    def _retry(self, name: str, attempt: Callable[[], T], window_s: float = float("inf")) -> T:
        deadline, pauses = time.monotonic() + window_s, list(RETRY_PAUSES_S)
        while True:
            try:
                return attempt()
            except requests.RequestException as error:
                failure = TransferError(_describe(error))
            except TransferError as error:
                failure = error
            is_over = failure.is_final or not pauses or time.monotonic() + pauses[0] > deadline
            if is_over or self._cancelled.wait(pauses.pop(0)):
                raise TransferError(f"cannot get {self}{name}: {failure}")

    def _get(self, name: str, timeouts_s: tuple[float, float], start: int = 0) -> requests.Response:
        # Offsets count the file's own bytes, so it must not be compressed on the way.
        headers = {"User-Agent": f"pvc-lightning/{__version__}", "Accept-Encoding": "identity"}
        if start:
            headers["Range"] = f"bytes={start}-"
        response = requests.get(self._url + quote(name), headers=headers, timeout=timeouts_s, stream=True)
        status = response.status_code
        if status not in (200, 206) and not (start and status == 416):
            response.close()
            raise TransferError(f"the server answered {status}", status < 500 and status not in (408, 429))
        return response

    def _read_checksums(self) -> str:
        content = bytearray()
        with self._get(self.checksums, FIRST_TIMEOUTS_S) as response:
            for chunk in response.iter_content(_CHUNK_BYTES):
                content += chunk
                if len(content) > MAX_TEXT_BYTES:
                    raise TransferError(f"it is over {MAX_TEXT_BYTES >> 20} MB", is_final=True)
        text = content.decode(errors="replace")
        if not parse_checksums(text):
            raise TransferError("the answer is not a list of checksums", is_final=True)
        return text

    def _append(
        self, name: str, partial: Path, report: Callable[[float], None], timeouts_s: tuple[float, float]
    ) -> None:
        start = partial.stat().st_size if partial.exists() else 0
        with self._get(name, timeouts_s, start) as response:
            if response.status_code == 416:  # Nothing lies past the start.
                return
            with partial.open("ab" if response.status_code == 206 else "wb") as file:
                length = response.headers.get("Content-Length", "")
                size = file.tell() + int(length) if length.isdecimal() else 0
                for chunk in response.iter_content(_CHUNK_BYTES):
                    if max(size, file.tell() + len(chunk)) > MAX_FILE_BYTES:
                        raise TransferError(f"it is over {MAX_FILE_BYTES >> 20} MB", is_final=True)
                    if self._cancelled.is_set():
                        raise TransferError("cancelled", is_final=True)
                    file.write(chunk)
                    report(file.tell() / size if size else 0)
                file.flush()
                os.fsync(file.fileno())


def parse_checksums(text: str) -> dict[str, str]:
    """The hash of each file name in a list as ``sha256sum`` or PhysioNet writes it."""
    return {name: sha256.lower() for sha256, name in _CHECKSUM_LINE.findall(text)}


def hash_file(file: Path) -> str | None:
    """A file's SHA-256, or None if it is not there."""
    if not file.is_file():
        return None
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def _describe(error: requests.RequestException) -> str:
    if isinstance(error, requests.exceptions.SSLError):
        return "no secure connection (behind a proxy, set REQUESTS_CA_BUNDLE)"
    if isinstance(error, ValueError):
        return "that is not a valid address"
    if isinstance(error, requests.Timeout):
        return "no answer in time"
    return "no connection" if isinstance(error, requests.ConnectionError) else "the transfer broke off"
