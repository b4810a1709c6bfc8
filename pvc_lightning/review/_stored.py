"""A review on disk. Each edit is in the log before it takes effect, and the outputs are rewritten from the review."""

import threading
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import TracebackType
from typing import Self

import numpy as np

from pvc_lightning.detection import outputs
from pvc_lightning.detection._earlier_outputs import EarlierOutputs
from pvc_lightning.detection.result import BY_ANNOTATIONS, BY_MODEL, Detection
from pvc_lightning.detection.summary import Summary, summarise
from pvc_lightning.ecg.beats import Beats
from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError
from pvc_lightning.io._fingerprints import hash_content
from pvc_lightning.io.formats._summary_file import SummaryFile
from pvc_lightning.report import holter
from pvc_lightning.review._edits import Edit, TableEdit
from pvc_lightning.review._files import ReviewFiles, read_provenance
from pvc_lightning.review._log import ReviewLog
from pvc_lightning.review._state import ReviewState, find_changes
from pvc_lightning.review._table_edits import EditedTable, place_notes


class StoredReview:
    """Opens the review of a labelled recording, and keeps other processes from it until it is closed.

    Args:
        files: Where it is stored.
        name: The recording's name, for the report.
        leads: The leads that were labelled.
        write_labels: Writes new outputs of a detector to a stem. They replace the labels that the edits apply to.

    Attributes:
        state: The review. Hold ``mutex`` while using it, if other threads may edit.
        provenance: Where its unreviewed labels came from.
    """

    def __init__(
        self,
        files: ReviewFiles,
        name: str,
        leads: Sequence[Lead],
        write_labels: Callable[[Path], None] | None = None,
    ) -> None:
        self.files, self.name = files, name
        self.mutex, self._writing = threading.RLock(), threading.Lock()
        # Writing the outputs reads the signal thousands of times. Each read pauses while the page is being answered.
        self._leads_for_outputs = read_under_lock(leads, self.mutex)
        self._lock = files.lock()
        try:
            self._open(leads, write_labels)
        except BaseException:
            self._lock.release()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self.close()

    def close(self) -> None:
        """Let other processes open the review. It takes no more edits."""
        with self._writing, self.mutex:
            self._lock.release()

    def apply(self, edit: Edit) -> int:
        """Store an edit and then apply it. It returns what ``ReviewState.apply`` does."""
        with self.mutex:
            if not self._lock.is_locked:
                raise InputError(f"{self.name} has just been closed; try again")
            self.state.check(edit)
            self._log.append(edit)
            return self.state.apply(edit)

    def update_outputs(self) -> int:
        """Take in what a person changed in the table, and rewrite the outputs if they are behind.

        Edits may go on meanwhile. It returns how many of them, undoings included, the outputs now show.
        """
        with self._writing:
            table_sha256 = self._take_in_table() if self._lock.is_locked else None
            with self.mutex:
                state, n_edits = self.state, len(self.state.edits)
                if not self._lock.is_locked or not self.files.are_outputs_behind:
                    return n_edits
                detection, notes = state.detection, state.decisions.notes
                corrected = len(find_changes(state.unreviewed, detection))
                stamp = outputs.ReviewStamp(
                    len(state.standing_edits()), corrected, self._log.n_bytes, self._unreviewed_sha256
                )

            def refuse_newer_table() -> None:
                if self._hash_table() != table_sha256:
                    raise InputError(
                        f"{self.files.table} was saved during the update; it will be taken in next"
                    )

            summary = summarise(detection, self._leads_for_outputs)
            earlier = EarlierOutputs(self.files.stem, None)
            # A page of that name that is no report is someone's own.
            may_report = earlier.has_report or not earlier.file(outputs.REPORT).exists()
            outputs.write_outputs(
                self.files.stem,
                replace(self.provenance, review=stamp),
                detection,
                summary,
                partial(self._write_report, detection, summary) if may_report else None,
                place_notes(notes, detection.samples, detection.fs),
                refuse_newer_table,
            )
            return n_edits

    def write_report(self, path: Path) -> None:
        """Write the Holter report of the review as it now stands."""
        detection = self.state.detection
        self._write_report(detection, summarise(detection, self._leads_for_outputs), path)

    def _write_report(self, detection: Detection, summary: Summary, path: Path) -> None:
        holter.write_report(path, self.name, self._leads_for_outputs, detection, summary, self._annotator)

    def _open(self, leads: Sequence[Lead], write_labels: Callable[[Path], None] | None) -> None:
        if write_labels:
            write_labels(self.files.unreviewed_stem)
        unreviewed = self.files.keep_unreviewed()
        if unreviewed.n_samples != leads[0].n_samples:
            raise InputError(f"{self.files.table} labels another recording; choose another --out")
        summary = SummaryFile.read(self.files.unreviewed_stem)
        self.provenance, self._unreviewed_sha256 = read_provenance(summary), summary.beats_sha256
        self._annotator = summary.find("labelling", "annotator")
        self._log = ReviewLog(self.files.log, unreviewed.fs, unreviewed.n_samples, summary.fingerprint)
        unreviewed_by = BY_ANNOTATIONS if self._annotator else BY_MODEL
        edits, written = self._log.read(), EarlierOutputs.read(self.files.stem).summary
        if not edits and written and written.find("review", "edits"):
            raise InputError(
                f"{self.files.log} has lost the edits that {self.files.table.name} shows; restore it from a backup, "
                "or delete both to start afresh"
            )
        self.state = ReviewState(leads, unreviewed, edits, unreviewed_by)
        self._take_in_table()

    def _take_in_table(self) -> str | None:
        """Store what a person changed in the table as one edit. Return the hash of the table that was looked at."""
        sha256, earlier = self._hash_table(), EarlierOutputs.read(self.files.stem)
        if not earlier.is_table_edited:
            return sha256
        with self.mutex:
            taken = [edit.sha256 for edit in self.state.edits if isinstance(edit, TableEdit)]
            detection = self.state.detection
        if taken[-1:] == [sha256] and (earlier.summary is None or earlier.summary.lacks_edits):
            return sha256
        table = EditedTable.read(self.files.table, detection.fs, detection.n_samples)
        self.apply(
            table.as_edit(self.files.read_written_beats() or Beats(detection.samples, detection.labels))
        )
        return table.sha256

    def _hash_table(self) -> str | None:
        return hash_content(self.files.table) if self.files.table.is_file() else None


def read_under_lock(leads: Sequence[Lead], lock: AbstractContextManager[object]) -> list[Lead]:
    """The same leads, of which each read holds that lock."""

    def guard(lead: Lead) -> Lead:
        def read(start: int, stop: int) -> np.ndarray:
            with lock:
                return lead.read(start, stop)

        return replace(lead, read=read)

    return list(map(guard, leads))
