"""The hidden names under which files are written, and the removal of those that a killed process left."""

import hashlib
import os
import re
import shutil
import socket
import time
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path

# The name says which process writes the file. A lock could not: cluster file systems often keep locks to one
# node, and on a Windows share a lock would shut out the writer itself. Earlier releases gave no process.
_NAME = re.compile(r"\.(?:(?P<machine>[0-9a-f]{8})-(?P<pid>\d{1,9})-)?[0-9a-f]{32}\.partial")
# A process on another machine cannot be asked whether it is alive. No live one leaves its file alone this long.
_ABANDONED_AFTER_S = 24 * 3600


def new_partial(folder: Path) -> Path:
    """A hidden path in ``folder`` that no other writer uses."""
    return folder / f".{_this_machine()}-{os.getpid()}-{uuid.uuid4().hex}.partial"


def is_partial(path: Path) -> bool:
    """Whether ``new_partial`` gave this name."""
    return _NAME.fullmatch(path.name) is not None


def remove_partial(path: Path) -> None:
    """Remove a partial file or folder, if it is there and may be removed."""
    with suppress(OSError):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()


def remove_abandoned(folder: Path) -> None:
    """Remove the partial files in ``folder`` whose writers are gone. Those of live writers stay."""
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            # Its writer may finish with a file at any moment.
            with suppress(FileNotFoundError):
                if (name := _NAME.fullmatch(entry.name)) and _is_abandoned(entry, name):
                    remove_partial(Path(entry))


def _is_abandoned(entry: os.DirEntry[str], name: re.Match[str]) -> bool:
    if name["machine"] == _this_machine() and os.name == "posix":
        return not _is_running(int(name["pid"]))
    return time.time() - entry.stat().st_mtime > _ABANDONED_AFTER_S


def _is_running(pid: int) -> bool:
    try:
        os.kill(pid, 0)  # Signal 0 only asks whether the process exists.
    except ProcessLookupError:
        return False
    except PermissionError:
        pass  # It is another user's.
    return True


@cache
def _this_machine() -> str:
    """A name for the processes that share this one's numbering: those of its host, or of its container."""
    namespace = Path("/proc/self/ns/pid")
    identity = f"{socket.gethostname()} {namespace.stat().st_ino if namespace.exists() else ''}"
    return hashlib.sha256(identity.encode()).hexdigest()[:8]
