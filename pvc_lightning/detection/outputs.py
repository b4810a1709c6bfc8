"""The files that ``pvc detect`` writes for one recording. They are written together here, so that they agree."""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pvc_lightning import __version__
from pvc_lightning.detection._failures import FAILURE
from pvc_lightning.detection.intervals import readable_percents
from pvc_lightning.detection.result import BY_PERSON, BY_SPREAD, Detection
from pvc_lightning.detection.rhythm_marks import mark_rhythms
from pvc_lightning.detection.summary import Summary
from pvc_lightning.io._fingerprints import hash_content
from pvc_lightning.io.atomic import atomic_path, staging_folder, write_text
from pvc_lightning.io.formats._summary_file import SUMMARY_VERSION
from pvc_lightning.io.formats.wfdb_annotations import write_annotations
from pvc_lightning.io.spreadsheet import csv_cell

FORMAT_VERSION = SUMMARY_VERSION
BEATS, ANNOTATIONS, RHYTHM_MARKS, SUMMARY = ALWAYS_WRITTEN = ".beats.csv", ".pvc", ".rhy", ".summary.json"
REPORT = ".html"
BEATS_HEADING = "sample,time_s,label,p_n,p_s,p_v"
LABELLED_BY = "labelled_by"
_PIECE_BEATS = 1 << 16
_LIST_OF_SAMPLES = re.compile(r"\[\n([\d,\s]+)\]")

# For the heading of each column that a person has added to the table, the text of each beat.
Notes = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class Labelling:
    """All that decides a recording's labels, apart from the recording and the package's version.

    Attributes:
        fingerprint: What identifies the content of the detector's folder, or of the annotation file.
        annotator: The suffix of the annotation file that gave the labels, or None if a detector did.
        lead: The option ``--lead``.
        fs: The option ``--fs``.
    """

    fingerprint: str
    annotator: str | None = None
    lead: str | None = None
    fs: float | None = None


@dataclass(frozen=True)
class ReviewStamp:
    """Which state of a review the outputs were written from.

    Attributes:
        edits: How many edits stood, without those that were undone.
        corrected_beats: The beats that differ from the unreviewed ones. A moved beat counts twice.
        log_bytes: The length of ``STEM.review.jsonl``.
        unreviewed_sha256: The hash of the table of beats that the edits were applied to.
    """

    edits: int
    corrected_beats: int
    log_bytes: int
    unreviewed_sha256: str | None


@dataclass(frozen=True)
class Provenance:
    """Where a detection came from.

    Attributes:
        file: The recording's file name, without its folder.
        lead: The name of the first lead that was read, or None if there was no signal.
        trained_on: The records of each database that the detector has seen.
        warnings: What the user was told while the recording was read and labelled.
        other_leads: The names of the leads that were read with the first.
        fingerprint: What identifies the recording's content.
        patient: Whose recording it is, if a ``patients.csv`` or a BIDS folder says.
        labelling: How its labels were made.
        review: How far they have been reviewed, if at all.
        package_version: The version that made the labels.
    """

    file: str
    lead: str | None
    trained_on: Mapping[str, Sequence[str]]
    warnings: Sequence[str] = ()
    other_leads: Sequence[str] = ()
    fingerprint: str | None = None
    patient: str | None = None
    labelling: Labelling | None = None
    review: ReviewStamp | None = None
    package_version: str = __version__


def write_outputs(
    stem: Path,
    provenance: Provenance,
    detection: Detection,
    summary: Summary,
    write_report: Callable[[Path], None] | None = None,
    notes: Notes | None = None,
    before_replacing: Callable[[], None] = lambda: None,
) -> None:
    """Write the beats as a table and as WFDB annotations, the summary, and the report if there is a way to write it.

    All are written aside before any replaces an earlier one, so a full disk changes nothing. The earlier table of
    beats goes first and the new one comes last. So if there is a table, the other files agree with it.

    Args:
        stem: The path of the files without their extensions.
        provenance: Where the detection came from.
        detection: The beats and episodes.
        summary: Their summary.
        write_report: Writes the report to a path.
        notes: A person's own columns of the table.
        before_replacing: A last check of the earlier files. If it raises, they stay.
    """
    with staging_folder(stem.parent) as staging:
        staged = staging / stem.name
        with atomic_path(Path(f"{staged}{BEATS}")) as table, table.open("wb") as file:
            file.writelines(format_beats(detection, notes))
        write_annotations(staged, ANNOTATIONS[1:], detection.samples, detection.labels, detection.fs)
        marks = mark_rhythms(detection)
        write_annotations(staged, RHYTHM_MARKS[1:], marks.samples, marks.symbols, marks.fs, marks.notes)
        content = _describe(provenance, detection, summary, hash_content(Path(f"{staged}{BEATS}")))
        write_text(Path(f"{staged}{SUMMARY}"), _format_json(content))
        if write_report:
            write_report(Path(f"{staged}{REPORT}"))

        before_replacing()
        Path(f"{stem}{BEATS}").unlink(missing_ok=True)
        for suffix in (SUMMARY, ANNOTATIONS, RHYTHM_MARKS, *([REPORT] if write_report else []), BEATS):
            Path(f"{staged}{suffix}").replace(f"{stem}{suffix}")
    Path(f"{stem}{FAILURE}").unlink(missing_ok=True)


def format_beats(detection: Detection, notes: Notes | None = None) -> Iterator[bytes]:
    """The content of ``STEM.beats.csv``, in pieces. A reviewed detection says who labelled each beat."""
    extra = {} if detection.labelled_by is None else {LABELLED_BY: detection.labelled_by}
    extra |= {
        csv_cell(heading): np.array(list(map(csv_cell, cells)), object)
        for heading, cells in (notes or {}).items()
    }
    yield f"{','.join([BEATS_HEADING, *extra])}\n".encode()
    endings = np.full(len(detection.samples), "", object)
    for cells in extra.values():
        endings += "," + cells
    for start in range(0, len(detection.samples), _PIECE_BEATS):
        columns = detection.samples, detection.labels, detection.probabilities, endings
        rows = zip(*(column[start : start + _PIECE_BEATS].tolist() for column in columns), strict=True)
        yield "".join(
            f"{sample},{sample / detection.fs:.4f},{label},{n:.4f},{s:.4f},{v:.4f}{ending}\n"
            for sample, label, (n, s, v), ending in rows
        ).encode()


def _describe(
    provenance: Provenance, detection: Detection, summary: Summary, beats_sha256: str
) -> dict[str, Any]:
    """The content of ``STEM.summary.json``."""
    names = [provenance.lead, *provenance.other_leads] if provenance.lead is not None else []
    percents = readable_percents(detection, len(names)) if names else []
    figures = asdict(summary, dict_factory=_rounded)
    # Its long lists go last, out of a reader's way.
    waveforms = figures.pop("waveforms")
    return {
        "format_version": FORMAT_VERSION,
        "recording": {
            "file": provenance.file,
            "fingerprint": provenance.fingerprint,
            "patient": provenance.patient,
            "lead": provenance.lead,
            "leads": [
                _rounded([("name", name), ("readable_percent", percent)])
                for name, percent in zip(names, percents, strict=True)
            ],
            "fs": detection.fs,
            "samples": detection.n_samples,
        },
        **figures,
        "unreadable_stretches_s": (detection.unreadable / detection.fs).round(3).tolist(),
        "quiet_stretches_s": (detection.quiet / detection.fs).round(3).tolist(),
        "doubtful_beats": int(detection.is_doubtful.sum()),
        "review": _describe_review(provenance.review, detection) if provenance.review else None,
        "caveats": summary.caveats,
        "warnings": list(provenance.warnings),
        "labelling": asdict(provenance.labelling) if provenance.labelling else None,
        "beats_sha256": beats_sha256,
        "detector": {
            "package_version": provenance.package_version,
            "trained_on": {database: list(records) for database, records in provenance.trained_on.items()},
        },
        "waveforms": waveforms,
    }


def _describe_review(stamp: ReviewStamp, detection: Detection) -> dict[str, Any]:
    return {
        **asdict(stamp),
        "person_beats": int(np.sum(detection.labelled_by == BY_PERSON)),
        "spread_beats": int(np.sum(detection.labelled_by == BY_SPREAD)),
        "checked_s": round(int(np.diff(detection.checked).sum()) / detection.fs, 3),
        "checked_stretches_s": (detection.checked / detection.fs).round(3).tolist(),
    }


def _format_json(content: dict[str, Any]) -> str:
    """Strict JSON with an entry on each line, but a list of samples on one."""
    text = json.dumps(content, indent=2, allow_nan=False)
    return _LIST_OF_SAMPLES.sub(lambda found: f"[{' '.join(found[1].split())}]", text) + "\n"


def _rounded(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    return {name: round(value, 4) if isinstance(value, float) else value for name, value in fields}
