"""The recordings that the server was given. A few are open at a time, and their outputs follow their edits."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from pvc_lightning.detection.detector import Detector
from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError
from pvc_lightning.review._edits import Edit
from pvc_lightning.review._files import ReviewFiles
from pvc_lightning.review._selections import Shapes
from pvc_lightning.review._server.signals import Signals
from pvc_lightning.review._stored import StoredReview, read_under_lock

# Rewriting the outputs slows the page, for longer the more beats there are. So it waits until the reviewer has made
# no edit for a time that grows with the beats, within these limits. For a day it is about 20 s.
_QUIET_S_FOR_EACH_BEAT = 0.0002
_LEAST_QUIET_S, _MOST_QUIET_S = 2.0, 30.0
# Recordings are closed, the longest unused first, to keep within both limits. The beats are about three days'.
_MOST_OPEN = 3
_MOST_OPEN_BEATS = 300_000


@dataclass(frozen=True)
class Recording:
    """A labelled recording that may be opened.

    Attributes:
        name: The stem of its outputs.
        files: Its review's files.
        open_leads: Opens the leads that were labelled.
        load_detector: Gives the detector that explains its beats, and whether that one made its labels.
    """

    name: str
    files: ReviewFiles
    open_leads: Callable[[], Sequence[Lead]]
    load_detector: Callable[[], tuple[Detector, bool]]


class OpenRecording:
    """A recording under review.

    Attributes:
        problem: Why its outputs could not be rewritten, or None. Its edits are in the log all the same.
    """

    def __init__(self, recording: Recording, tell_error: Callable[[Exception], None]) -> None:
        self.recording, self._tell_error = recording, tell_error
        # The leads of a file may share its handle and its buffers, and the server reads from several threads.
        leads = read_under_lock(recording.open_leads(), threading.Lock())
        self.review = StoredReview(recording.files, recording.name, leads)
        self.problem: str | None = None
        self._timer: threading.Timer | None = None
        self._table_time = self._read_table_time()
        self._written_edits = len(self.review.state.edits)
        if recording.files.are_outputs_behind:
            self._written_edits = -1
            self._write_soon()

    @cached_property
    def signals(self) -> Signals:
        """Its leads as the page draws them."""
        return Signals(self.review.state.leads, self.review.state.unreviewed)

    @cached_property
    def shapes(self) -> Shapes:
        """The shapes of its beats."""
        return Shapes.find(self.review.state.description, self.review.state.unreviewed.labels)

    @property
    def are_outputs_written(self) -> bool:
        """Whether the outputs show every edit."""
        return self._written_edits == len(self.review.state.edits)

    def apply(self, edit: Edit) -> int:
        """As ``StoredReview.apply``. The outputs follow shortly."""
        changed = self.review.apply(edit)
        self._write_soon()
        return changed

    def notice_table(self) -> None:
        """If someone has saved the table of beats since the last look, take it in shortly."""
        if (table_time := self._read_table_time()) != self._table_time:
            self._table_time = table_time
            self._write_soon()

    def close(self) -> None:
        """Finish the outputs, and let other processes open the review."""
        if self._timer:
            self._timer.cancel()
        try:
            self._write()
        finally:
            self.review.close()

    def _write_soon(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = threading.Timer(quiet_time_s(len(self.review.state.unreviewed.samples)), self._write)
        self._timer.daemon = True
        self._timer.start()

    def _write(self) -> None:
        try:
            self._written_edits, self.problem = self.review.update_outputs(), None
        except (InputError, OSError) as error:
            if self.problem != str(error):
                self._tell_error(error)
            self.problem = str(error)

    def _read_table_time(self) -> int | None:
        with suppress(OSError):
            return self.recording.files.table.stat().st_mtime_ns
        return None


class Recordings:
    """Opens recordings by their place in the list. No request can name a file.

    Attributes:
        all: The recordings.
        failed: Whether any outputs were left behind their review.
    """

    def __init__(self, recordings: Sequence[Recording], tell_error: Callable[[Exception], None]) -> None:
        self.all, self.failed, self._tell_error = recordings, False, tell_error
        self._open: dict[int, OpenRecording] = {}
        self._opening = threading.Lock()
        self._is_closed = False

    def find_open(self, place: int) -> OpenRecording | None:
        """That recording, if it is open."""
        return self._open.get(place)

    def open(self, place: int) -> OpenRecording:
        """That recording. Opening it reads all of its signal."""
        if not 0 <= place < len(self.all):
            raise InputError("there is no such recording")
        with self._opening:
            if self._is_closed:
                raise InputError("pvc review is stopping")
            opened = self._open.pop(place, None)
            if opened is None:
                self._make_room(self.all[place].files.read_unreviewed_summary().find("beats") or 0)
                opened = OpenRecording(self.all[place], self._tell_error)
            self._open[place] = opened
            return opened

    def catch_up(self) -> None:
        """Open each recording whose outputs lack edits, as after a crash or a spreadsheet, so that they follow."""
        for place, recording in enumerate(self.all):
            try:
                if not self._is_closed and recording.files.are_outputs_behind:
                    self.open(place)
            except (InputError, OSError) as error:
                self._tell_error(error)

    def close(self) -> None:
        """Finish the outputs of all that are open."""
        with self._opening:
            self._is_closed = True
            while self._open:
                self._close_oldest()

    def _make_room(self, n_beats: int) -> None:
        def open_beats() -> int:
            return sum(len(each.review.state.unreviewed.samples) for each in self._open.values())

        while self._open and (len(self._open) >= _MOST_OPEN or open_beats() + n_beats > _MOST_OPEN_BEATS):
            self._close_oldest()

    def _close_oldest(self) -> None:
        oldest = self._open.pop(next(iter(self._open)))
        oldest.close()
        self.failed |= oldest.problem is not None


def quiet_time_s(n_beats: int) -> float:
    """How long after the last edit the outputs of a recording with so many beats are rewritten."""
    return min(max(_QUIET_S_FOR_EACH_BEAT * n_beats, _LEAST_QUIET_S), _MOST_QUIET_S)
