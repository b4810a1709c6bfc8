"""Small annotated recordings. Labelling them from their annotations takes no detector, and so little time."""

import json
from functools import cache

from pvc_lightning.ecg.simulator import simulate_ecg
from pvc_lightning.io.formats.wfdb_annotations import write_annotations
from pvc_lightning.io.formats.wfdb_records import write_record


@cache
def simulated(seed):
    return simulate_ecg(40, 125, seed=seed)


def write_annotated(stem, seed=3):
    """A WFDB record with its true beats in ``.atr``, which are returned."""
    record, beats = simulated(seed)
    write_record(stem, record)
    write_annotations(stem, "atr", beats.samples, beats.symbols, record.fs)
    return beats


def contents(folder):
    """The bytes of every file, hidden ones too."""
    return {
        file.relative_to(folder).as_posix(): file.read_bytes() for file in folder.rglob("*") if file.is_file()
    }


def as_version_1(stem):
    """Take out of a summary what version 2 added."""
    path = stem.with_name(f"{stem.name}.summary.json")
    content = json.loads(path.read_bytes()) | {"format_version": 1}
    for key in ("measures", "waveforms", "labelling", "beats_sha256"):
        del content[key]
    del content["recording"]["fingerprint"], content["recording"]["patient"]
    path.write_text(json.dumps(content))
