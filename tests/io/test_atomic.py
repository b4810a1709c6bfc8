import errno
import os
import resource
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
import torch

from pvc_lightning.callbacks.checkpoint_io import AtomicCheckpointIO
from pvc_lightning.cli import configs, print_error
from pvc_lightning.io._partial_files import remove_abandoned
from pvc_lightning.io.atomic import atomic_path, staging_folder, write_text

WRITER = """
import pathlib, sys
from pvc_lightning.io.atomic import atomic_path
with atomic_path(pathlib.Path(sys.argv[1])) as temporary:
    temporary.write_text("whole")
    print(flush=True)
    sys.stdin.read()
"""


@contextmanager
def room_for(n_bytes):
    """The system refuses to make any file larger, as it would on a disk that has filled up."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (n_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(
    "write",
    [
        lambda path: write_text(path, "new" * 100_000),
        lambda path: AtomicCheckpointIO().save_checkpoint({"weights": torch.zeros(100_000)}, path),
    ],
)
def test_a_write_without_room_names_the_folder_and_keeps_the_old_file(tmp_path, capsys, write):
    write_text(tmp_path / "a", "old")
    with pytest.raises(OSError, match="larger than") as raised, room_for(1000):
        write(tmp_path / "a")
    print_error(raised.value)
    assert capsys.readouterr().err.startswith(f"pvc: error: cannot write in {tmp_path}: a file would be")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"a": "old"}


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        (errno.ENOSPC, "disk is full"),
        (errno.EDQUOT, "quota"),
        (errno.EROFS, "read-only"),
        (errno.EACCES, "no permission"),
    ],
)
def test_no_failure_names_a_partial_file(tmp_path, code, cause):
    with (
        pytest.raises(type(OSError(code, "")), match=cause) as raised,
        staging_folder(tmp_path) as staging,
        atomic_path(staging / "a") as temporary,
    ):
        raise OSError(code, os.strerror(code), str(temporary))
    assert (raised.value.filename, list(tmp_path.iterdir())) == (str(tmp_path), [])


def test_other_errors_keep_their_own_file(tmp_path):
    (tmp_path / "a").mkdir()
    with pytest.raises(IsADirectoryError) as raised:
        write_text(tmp_path / "a", "")
    assert Path(raised.value.filename) == tmp_path / "a"
    with pytest.raises(PermissionError, match=r"input\.dat"), atomic_path(tmp_path / "out" / "b"):
        raise OSError(errno.EACCES, "Permission denied", str(tmp_path / "input.dat"))


def test_a_full_disk_that_a_library_has_wrapped_is_one_line(refused, monkeypatch):
    def fail(_):
        raise RuntimeError("unexpected position") from OSError(errno.ENOSPC, "No space", "run/log.csv")

    monkeypatch.setattr(configs, "main", fail)
    assert "cannot write in run: the disk is full" in refused("configs")


def test_a_killed_writers_file_is_removed_and_a_live_ones_is_not(tmp_path):
    def start(name):
        command = [sys.executable, "-c", WRITER, tmp_path / name]
        return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    with start("live") as live, start("killed") as killed:
        live.stdout.readline()
        killed.stdout.readline()
        killed.kill()
        killed.wait()
        write_text(tmp_path / "next", "")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"live": "whole", "next": ""}


def test_another_machines_file_is_removed_only_once_it_is_old(tmp_path):
    recent, old = (tmp_path / f".00000000-999999999-{digit * 32}.partial" for digit in "ab")
    download = tmp_path / ".100.dat.partial"
    for file, age_h in ((recent, 1), (old, 25), (download, 25)):
        file.touch()
        os.utime(file, (time.time() - 3600 * age_h,) * 2)
    remove_abandoned(tmp_path)
    assert set(tmp_path.iterdir()) == {recent, download}
