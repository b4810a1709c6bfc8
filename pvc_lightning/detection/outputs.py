"""The files that ``pvc detect`` writes for one recording."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pvc_lightning import __version__
from pvc_lightning.detection.intervals import readable_percents
from pvc_lightning.detection.result import Detection
from pvc_lightning.detection.rhythm_marks import mark_rhythms
from pvc_lightning.detection.summary import Summary
from pvc_lightning.io.atomic import atomic_path, write_json
from pvc_lightning.io.formats._summary_file import SUMMARY_VERSION
from pvc_lightning.io.formats.wfdb_annotations import write_annotations

FORMAT_VERSION = SUMMARY_VERSION
BEATS, ANNOTATIONS, RHYTHM_MARKS, SUMMARY = ALWAYS_WRITTEN = ".beats.csv", ".pvc", ".rhy", ".summary.json"
REPORT = ".html"
_PIECE_BEATS = 1 << 16


@dataclass(frozen=True)
class Provenance:
    """Where a detection came from.

    Attributes:
        file: The recording's file name, without its folder.
        lead: The name of the first lead that was read.
        trained_on: The records of each database that the detector has seen.
        warnings: What the user was told while the recording was read and labelled.
        other_leads: The names of the leads that were read with the first.
    """

    file: str
    lead: str
    trained_on: Mapping[str, Sequence[str]]
    warnings: Sequence[str] = ()
    other_leads: Sequence[str] = ()


def write_outputs(stem: Path, provenance: Provenance, detection: Detection, summary: Summary) -> None:
    """Write the beats as a table and as WFDB annotations, bare and with rhythms, then the summary. Each is atomic."""
    _write_beats(Path(f"{stem}{BEATS}"), detection)
    write_annotations(stem, ANNOTATIONS[1:], detection.samples, detection.labels, detection.fs)
    marks = mark_rhythms(detection)
    write_annotations(stem, RHYTHM_MARKS[1:], marks.samples, marks.symbols, marks.fs, marks.notes)
    names = [provenance.lead, *provenance.other_leads]
    content = {
        "format_version": FORMAT_VERSION,
        "recording": {
            "file": provenance.file,
            "lead": provenance.lead,
            "leads": [
                _rounded([("name", name), ("readable_percent", percent)])
                for name, percent in zip(names, readable_percents(detection, len(names)), strict=True)
            ],
            "fs": detection.fs,
            "samples": detection.n_samples,
        },
        **asdict(summary, dict_factory=_rounded),
        "unreadable_stretches_s": (detection.unreadable / detection.fs).round(3).tolist(),
        "quiet_stretches_s": (detection.quiet / detection.fs).round(3).tolist(),
        "caveats": summary.caveats,
        "warnings": list(provenance.warnings),
        "detector": {
            "package_version": __version__,
            "trained_on": {database: list(records) for database, records in provenance.trained_on.items()},
        },
    }
    write_json(Path(f"{stem}{SUMMARY}"), content)


def _write_beats(path: Path, detection: Detection) -> None:
    with atomic_path(path) as temporary, temporary.open("w", encoding="ascii", newline="\n") as file:
        file.write("sample,time_s,label,p_n,p_s,p_v\n")
        for start in range(0, len(detection.samples), _PIECE_BEATS):
            columns = detection.samples, detection.labels, detection.probabilities
            rows = zip(*(column[start : start + _PIECE_BEATS].tolist() for column in columns), strict=True)
            file.writelines(
                f"{sample},{sample / detection.fs:.4f},{label},{n:.4f},{s:.4f},{v:.4f}\n"
                for sample, label, (n, s, v) in rows
            )


def _rounded(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    return {name: round(value, 4) if isinstance(value, float) else value for name, value in fields}
