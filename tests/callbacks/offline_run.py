"""Reads back the file that wandb writes for an offline run: protocol buffers in a LevelDB log."""

import json
import struct
from dataclasses import dataclass, field
from pathlib import Path

import wandb
from wandb.proto.wandb_internal_pb2 import Record

_FILE_HEADER, _CHUNK_HEADER, _BLOCK = 7, 7, 32768
_ENDS_A_RECORD = (1, 4)


@dataclass
class OfflineRun:
    folder: Path
    run: object = None
    config: dict = field(default_factory=dict)
    history: list = field(default_factory=list)
    summary: dict = field(default_factory=dict)
    artifacts: list = field(default_factory=list)

    def values(self, key):
        return [row[key] for row in self.history if key in row]

    def files(self, key):
        """The media files that were logged under a key."""
        return [self.folder / "files" / path for path in self.values(f"{key}.path")]


def read_offline_runs(run_dir):
    wandb.teardown()  # Its service may still be writing.
    return [_read(path) for path in sorted(Path(run_dir, "wandb").glob("offline-run-*/*.wandb"))]


def _read(path):
    run = OfflineRun(path.parent)
    for record in _records(path.read_bytes()):
        if record.HasField("run"):
            run.run = record.run
            run.config |= _items(record.run.config.update)
        elif record.HasField("history"):
            run.history.append(_items(record.history.item))
        elif record.HasField("summary"):
            run.summary |= _items(record.summary.update)
        elif record.HasField("artifact"):
            run.artifacts.append(record.artifact)
    return run


def _items(items):
    return {item.key or ".".join(item.nested_key): json.loads(item.value_json) for item in items}


def _records(content):
    position, message = _FILE_HEADER, b""
    while position + _CHUNK_HEADER <= len(content):
        if (left := -position % _BLOCK) < _CHUNK_HEADER and left:
            position += left
            continue
        _, length, kind = struct.unpack_from("<IHB", content, position)
        position += _CHUNK_HEADER + length
        message += content[position - length : position]
        if kind in _ENDS_A_RECORD:
            yield Record.FromString(message)
            message = b""
