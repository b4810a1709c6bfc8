"""Where the files of a review lie, and the copy of the labels that its edits apply to.

A review rewrites a recording's outputs. So it keeps those that the detector wrote in the folder ``.unreviewed``.
"""

import shutil
from dataclasses import dataclass, fields
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from pvc_lightning.detection import outputs
from pvc_lightning.detection._earlier_outputs import EarlierOutputs
from pvc_lightning.detection._reading import join_with_summary, read_detection
from pvc_lightning.detection.result import Detection
from pvc_lightning.detection.summary import summarise
from pvc_lightning.ecg.beats import Beats
from pvc_lightning.errors import InputError
from pvc_lightning.io._write_errors import writing_in
from pvc_lightning.io.atomic import atomic_path
from pvc_lightning.io.formats._summary_file import REVIEW_LOG, SummaryFile
from pvc_lightning.io.formats.wfdb_annotations import read_annotations
from pvc_lightning.review._table_edits import EditedTable

UNREVIEWED = ".unreviewed"


@dataclass(frozen=True)
class ReviewFiles:
    """The files of the recording whose outputs are ``stem`` with an extension."""

    stem: Path

    @property
    def log(self) -> Path:
        """``STEM.review.jsonl``."""
        return Path(f"{self.stem}.{REVIEW_LOG}")

    @property
    def table(self) -> Path:
        """``STEM.beats.csv``."""
        return Path(f"{self.stem}{outputs.BEATS}")

    @property
    def unreviewed_stem(self) -> Path:
        """The stem of the detector's own outputs."""
        return self.stem.parent / UNREVIEWED / self.stem.name

    @property
    def has_labels(self) -> bool:
        """Whether a review can start or go on without labelling the recording again."""
        return self._has_kept_labels or self._has_unreviewed_outputs

    @property
    def are_outputs_behind(self) -> bool:
        """Whether the log or the table has edits that the other outputs lack."""
        earlier = EarlierOutputs.read(self.stem)
        if earlier.summary is None or not all(
            earlier.file(each).is_file() for each in outputs.ALWAYS_WRITTEN
        ):
            return self.log.exists()
        if earlier.summary.lacks_edits or earlier.is_table_edited:
            return True
        applied_to = earlier.summary.find("review", "unreviewed_sha256")
        return self._has_kept_labels and applied_to != SummaryFile.read(self.unreviewed_stem).beats_sha256

    def lock(self) -> BaseFileLock:
        """Keep other processes from this review, until the lock is released or this process dies."""
        lock = FileLock(f"{self.unreviewed_stem}.lock", thread_local=False)
        try:
            with writing_in(self.stem.parent):
                self.unreviewed_stem.parent.mkdir(parents=True, exist_ok=True)
                lock.acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"{self.stem} is open in another pvc review; use that page, or stop it"
            ) from None
        return lock

    def read_unreviewed_summary(self) -> SummaryFile:
        """The summary of the labels that the edits apply to."""
        return SummaryFile.read(self.unreviewed_stem if self._has_kept_labels else self.stem)

    def read_written_beats(self) -> Beats | None:
        """The beats that the table had when it was written, if their annotation file is there."""
        is_there = Path(f"{self.stem}{outputs.ANNOTATIONS}").is_file()
        return read_annotations(self.stem, outputs.ANNOTATIONS[1:]).beats if is_there else None

    def keep_unreviewed(self) -> Detection:
        """The labels that the edits apply to. Before the first edit they are copied from the outputs."""
        if not self._has_kept_labels:
            if not self._has_unreviewed_outputs:
                raise InputError(f"the unreviewed labels of {self.stem} are missing; start pvc review again")
            if EarlierOutputs.read(self.stem).is_table_edited:
                self._restore_unreviewed()
            else:
                self._copy_unreviewed()
        return read_detection(self.unreviewed_stem)

    @property
    def _has_kept_labels(self) -> bool:
        kept = (
            Path(f"{self.unreviewed_stem}{suffix}")
            for suffix in (outputs.BEATS, outputs.ANNOTATIONS, outputs.SUMMARY)
        )
        return self.log.exists() and all(map(Path.is_file, kept))

    @property
    def _has_unreviewed_outputs(self) -> bool:
        summary = EarlierOutputs.read(self.stem).summary
        return summary is not None and not summary.is_reviewed and self.table.is_file()

    def _copy_unreviewed(self) -> None:
        """As in ``write_outputs``, the table goes first and comes last, so that half a copy is never taken for one."""
        Path(f"{self.unreviewed_stem}{outputs.BEATS}").unlink(missing_ok=True)
        for suffix in (outputs.SUMMARY, outputs.ANNOTATIONS, outputs.RHYTHM_MARKS, outputs.BEATS):
            if (source := Path(f"{self.stem}{suffix}")).is_file():
                with atomic_path(Path(f"{self.unreviewed_stem}{suffix}")) as copy:
                    shutil.copyfile(source, copy)

    def _restore_unreviewed(self) -> None:
        """Someone has edited the table. The annotation file still has the detector's beats and labels."""
        summary = SummaryFile.read(self.stem)
        edited = EditedTable.read(self.table, summary.fs, summary.n_samples)
        written = self.read_written_beats() or Beats(edited.samples, edited.labels)
        detection = join_with_summary(edited.restore(written, summary.fs), summary, keeps_tachycardias=True)
        outputs.write_outputs(self.unreviewed_stem, read_provenance(summary), detection, summarise(detection))


def read_provenance(summary: SummaryFile) -> outputs.Provenance:
    """What a summary of any release says of where its labels came from."""
    stored, leads = summary.find("labelling"), summary.leads
    names = [field.name for field in fields(outputs.Labelling)]
    return outputs.Provenance(
        file=str(summary.find("recording", "file")),
        lead=leads[0] if leads else None,
        other_leads=leads[1:],
        trained_on=summary.trained_on,
        warnings=summary.find("warnings") or (),
        fingerprint=summary.fingerprint,
        patient=summary.find("recording", "patient"),
        labelling=outputs.Labelling(*map(stored.get, names)) if isinstance(stored, dict) else None,  # type: ignore[arg-type]
        package_version=str(summary.find("detector", "package_version")),
    )
