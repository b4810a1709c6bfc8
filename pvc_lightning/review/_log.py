"""``STEM.review.jsonl``: a line that says whose review it is, and then a line for each edit, in order."""

import json
import os
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from pvc_lightning.errors import InputError
from pvc_lightning.io._write_errors import writing_in
from pvc_lightning.io.atomic import write_text
from pvc_lightning.io.versions import check_version
from pvc_lightning.review._edits import Edit, check_edit, edit_as_json, edit_from_json

FORMAT_VERSION = 1


@dataclass
class ReviewLog:
    """The log of one recording. Whoever uses it must hold that recording's lock.

    Attributes:
        path: The file, which the first edit creates.
        fs: The recording's rate in Hz, for other programs that read the log.
        n_samples: The recording's length.
        fingerprint: What identifies the recording's content.
        n_bytes: The length of the whole lines that have been read or written.
    """

    path: Path
    fs: float
    n_samples: int
    fingerprint: str | None
    n_bytes: int = 0

    def read(self) -> list[Edit]:
        """All the edits. A last line that was cut off is removed: the page never showed its edit."""
        content = self.path.read_bytes() if self.path.exists() else b""
        *lines, unended = re.split(rb"\r\n|\r|\n", content)
        self.n_bytes = len(content) - len(unended)
        # A text editor may drop the end of the last line.
        if _is_json(unended):
            lines.append(unended)
            self.n_bytes = len(content)
        elif lines and unended:
            os.truncate(self.path, self.n_bytes)
        numbered = [(number, line) for number, line in enumerate(lines, 1) if line.strip()]
        if not numbered:
            self.n_bytes = 0
            return []
        self._check_heading(numbered[0][1])
        edits: list[Edit] = []
        for number, line in numbered[1:]:
            try:
                edit = edit_from_json(json.loads(line))
                check_edit(edit, self.n_samples, len(edits))
            except (ValueError, RecursionError) as error:
                cause = error if isinstance(error, InputError) else "it is not JSON"
                raise InputError(
                    f"{self.path}, line {number}: {cause}; mend that line, or restore the file from a backup"
                ) from error
            edits.append(edit)
        return edits

    def append(self, edit: Edit) -> None:
        """Put an edit on the disk. If that fails, the log is as it was."""
        if not self.n_bytes:
            recording = {"fingerprint": self.fingerprint, "fs": self.fs, "samples": self.n_samples}
            write_text(
                self.path, json.dumps({"format_version": FORMAT_VERSION, "recording": recording}) + "\n"
            )
            self.n_bytes = self.path.stat().st_size
        entry = {"time": datetime.now(UTC).isoformat(timespec="seconds"), **edit_as_json(edit)}
        line = json.dumps(entry, separators=(",", ":")).encode() + b"\n"
        if not self.path.is_file() or self.path.stat().st_size < self.n_bytes:
            raise InputError(f"{self.path} was changed by another program; start pvc review again")
        with writing_in(self.path.parent), self.path.open("rb+", buffering=0) as file:
            file.truncate(self.n_bytes)
            file.seek(self.n_bytes - 1)
            unwritten = memoryview(line if file.read(1) == b"\n" else b"\n" + line)
            try:
                while unwritten:
                    unwritten = unwritten[file.write(unwritten) :]
                os.fsync(file.fileno())
            except OSError:
                file.truncate(self.n_bytes)
                raise
            self.n_bytes = file.tell()

    def _check_heading(self, line: bytes) -> None:
        heading = json.loads(line) if _is_json(line) else None
        if not isinstance(heading, dict) or not isinstance(heading.get("recording"), dict):
            raise InputError(f"{self.path} is not the log of a review; move it away")
        check_version(heading, FORMAT_VERSION, self.path)
        fingerprints = {heading["recording"].get("fingerprint") or None, self.fingerprint} - {None}
        if heading["recording"].get("samples") != self.n_samples or len(fingerprints) > 1:
            raise InputError(f"{self.path} is the review of another recording; choose another --out")


def _is_json(line: bytes) -> bool:
    try:
        json.loads(line)
    except (ValueError, RecursionError):
        return False
    return True
