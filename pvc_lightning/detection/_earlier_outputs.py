"""The outputs that a stem already has: whose they are, whether they are finished, and whether they were edited."""

import hashlib
import re
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

from pvc_lightning import __version__
from pvc_lightning.detection import outputs
from pvc_lightning.detection.result import Detection
from pvc_lightning.errors import InputError
from pvc_lightning.io._fingerprints import hash_content
from pvc_lightning.io.formats._summary_file import REVIEW_LOG, SummaryFile
from pvc_lightning.io.formats.wfdb_annotations import read_annotations
from pvc_lightning.scoring.matching import match_beats

_WRITTEN_ROW = re.compile(rb"\d+,\d+\.\d{4},[NSVFQ](?:,[01]\.\d{4}){3}\n")
_REPORT_TITLE = " · Holter report</title>".encode()
_REPORT_HEAD_BYTES = 1 << 15
# Two detectors place most beats of one recording this close. Of another recording's beats, about a fifth are.
_SAME_BEAT_S = 0.075
_LEAST_SHARED_BEATS = 0.7


@dataclass(frozen=True)
class EarlierOutputs:
    """The files of ``stem``. Their ``summary`` is None if there is none, or if it is not JSON."""

    stem: Path
    summary: SummaryFile | None

    @classmethod
    def read(cls, stem: Path) -> Self:
        """Look at the files. A summary from a later release is refused, since it must not be replaced."""
        try:
            return cls(stem, SummaryFile.read(stem))
        except InputError as error:
            if not isinstance(error.__cause__, FileNotFoundError | NotADirectoryError | ValueError):
                raise
            return cls(stem, None)

    def file(self, suffix: str) -> Path:
        """The path of one of the outputs."""
        return Path(f"{self.stem}{suffix}")

    @property
    def has_report(self) -> bool:
        """Whether ``STEM.html`` is there, and is a Holter report."""
        with suppress(OSError), self.file(outputs.REPORT).open("rb") as file:
            return _REPORT_TITLE in file.read(_REPORT_HEAD_BYTES)
        return False

    @property
    def is_table_edited(self) -> bool:
        """Whether the table of beats is there, and cannot be shown to be as it was written."""
        table = self.file(outputs.BEATS)
        if not table.is_file():
            return False
        if self.summary and self.summary.beats_sha256:
            return hash_content(table) != self.summary.beats_sha256
        # Earlier releases stored no hash.
        from pvc_lightning.io.formats.beat_table import is_corrected

        with table.open("rb") as file:
            has_heading = file.readline() == f"{outputs.BEATS_HEADING}\n".encode()
            return not (has_heading and all(map(_WRITTEN_ROW.fullmatch, file))) or is_corrected(self.stem)

    def are_done(self, fingerprint: str, labelling: outputs.Labelling) -> bool:
        """Whether they are whole, and were made from that recording in that way by this version."""
        return (
            self.summary is not None
            and self.summary.fingerprint == fingerprint
            and self.summary.find("labelling") == asdict(labelling)
            and self.summary.find("detector", "package_version") == __version__
            and all(self.file(suffix).is_file() for suffix in outputs.ALWAYS_WRITTEN)
        )

    def refuse_other_recording(self, fingerprint: str) -> None:
        """Refuse to replace them if their summary identifies another recording."""
        if self.summary and self.summary.fingerprint not in (None, fingerprint):
            raise self._other_recording(self.summary)

    def refuse_to_lose(self, detection: Detection) -> None:
        """Refuse to replace a corrected table by this detection's, or another recording's results of version 1."""
        if self.is_table_edited and not self._has_table_of(detection):
            raise InputError(
                f"{self.file(outputs.BEATS)} may hold corrections; choose another --out, or delete it"
            )
        if self.summary and self.summary.find("review", "edits") and self.file(outputs.BEATS).is_file():
            raise InputError(
                f"{self.file(outputs.BEATS)} holds a review whose log is missing; "
                f"restore {self.stem.name}.{REVIEW_LOG}, or delete the table to start afresh"
            )
        if self.summary and not self.summary.fingerprint and not self._has_beats_of(self.summary, detection):
            raise self._other_recording(self.summary)

    def _has_table_of(self, detection: Detection) -> bool:
        """An earlier release that was stopped may have left a table alone. The same table again loses nothing."""
        digest = hashlib.sha256()
        for piece in outputs.format_beats(detection):
            digest.update(piece)
        return digest.hexdigest() == hash_content(self.file(outputs.BEATS))

    def _has_beats_of(self, summary: SummaryFile, detection: Detection) -> bool:
        """Without a fingerprint, a recording is known by its length and by where its beats are."""
        if not self.file(outputs.ANNOTATIONS).is_file():
            return summary.n_samples == detection.n_samples
        if summary.n_samples != detection.n_samples:
            return False
        earlier = read_annotations(self.stem, outputs.ANNOTATIONS[1:]).samples
        extra = match_beats(earlier, detection.samples, round(_SAME_BEAT_S * detection.fs)).extra
        shared = len(detection.samples) - len(extra)
        counts = len(earlier), len(detection.samples)
        # A detector of ectopic beats marks only some of the other's.
        expected = min(counts) if summary.ectopic_only or detection.ectopic_only else max(counts)
        return shared >= _LEAST_SHARED_BEATS * expected

    def _other_recording(self, summary: SummaryFile) -> InputError:
        name = str(summary.find("recording", "file"))
        return InputError(
            f"{summary.path} holds the results of another recording, named {name[:80]!r}; choose another --out, "
            "label both with --recursive from the folder above them, or delete those results"
        )
