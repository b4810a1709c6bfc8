"""Which episodes of a folder can be scored: those that the reference marks and the annotator looks for."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from pvc_lightning.databases.base import Database
from pvc_lightning.ecg.beats import Annotations
from pvc_lightning.ecg.episodes import AF
from pvc_lightning.errors import InputError, warn
from pvc_lightning.io.formats._summary_file import SummaryFile
from pvc_lightning.io.formats.wfdb_header import Header, record_file
from pvc_lightning.scoring.annotation_folder import OUR_ANNOTATOR, OUR_RHYTHM_ANNOTATOR, AnnotationFolder
from pvc_lightning.scoring.episode_by_episode import SCORED_RHYTHMS


@dataclass(frozen=True)
class EpisodeScope:
    """What the figures of episodes cover.

    Attributes:
        annotator: The extension of the test files that the episodes come from.
        rhythms: Those that have figures.
        not_looked_for: Those that have none, since the detector's summaries say that it does not look for them.
        without_rhythm: Records whose reference says nothing of AF. If any other does, they count as free of it.
    """

    annotator: str
    rhythms: tuple[str, ...]
    not_looked_for: tuple[str, ...]
    without_rhythm: tuple[str, ...]


class EpisodeFiles:
    """Finds each scored record's test episodes, and notes what its files say of rhythm."""

    def __init__(self, database: Database, test: AnnotationFolder) -> None:
        self._database = database
        self._test = test
        self._beside = replace(test, annotator=OUR_RHYTHM_ANNOTATOR)
        self._has_file_beside: dict[str, bool] = {}
        self._marks_rhythm = test.annotator == OUR_RHYTHM_ANNOTATOR
        self._looked_for: set[str] = set()
        self._without_rhythm: list[str] = []

    def add(
        self, record: str, stem: Path, header: Header, truth: Annotations, test: Annotations
    ) -> Annotations:
        """The marks with the record's test episodes: those beside a file of ``pvc detect``, or else ``test``."""
        is_beside = (
            self._test.annotator == OUR_ANNOTATOR and record_file(stem, OUR_RHYTHM_ANNOTATOR).is_file()
        )
        self._has_file_beside[record] = is_beside
        self._marks_rhythm |= is_beside or "[" in test.symbols or AF in test.rhythm_spans(header.n_samples)
        self._looked_for.update(_read_rhythms(stem) if self._test.is_ours else SCORED_RHYTHMS)
        if AF not in truth.rhythm_spans(header.n_samples) or not self._database.labels_beat_classes:
            self._without_rhythm.append(record)
        return self._beside.read_marks(stem, header) if is_beside else test

    def scope(self) -> EpisodeScope | None:
        """What can be scored over the records that were added, or None if the test files hold beats alone."""
        lacking = [record for record, is_beside in self._has_file_beside.items() if not is_beside]
        is_beside = len(lacking) < len(self._has_file_beside)
        # Passing over these would let a detector improve its figures by failing on the hard records.
        if is_beside and lacking:
            warn(
                f"{lacking[0]} has no .{OUR_RHYTHM_ANNOTATOR} file, so no episodes are scored; label it again"
            )
            return None
        if not self._marks_rhythm:
            return None
        is_af_known = len(self._without_rhythm) < len(self._has_file_beside)
        rhythms = [label for label in SCORED_RHYTHMS if label != AF or is_af_known]
        return EpisodeScope(
            annotator=OUR_RHYTHM_ANNOTATOR if is_beside else self._test.annotator,
            rhythms=tuple(label for label in rhythms if label in self._looked_for),
            not_looked_for=tuple(label for label in SCORED_RHYTHMS if label not in self._looked_for),
            without_rhythm=tuple(self._without_rhythm),
        )


def _read_rhythms(stem: Path) -> Sequence[str]:
    """Those that the detector looks for. Without a summary that says, it is taken to look for all."""
    with suppress(InputError):
        if (rhythms := SummaryFile.read(stem).rhythms) is not None:
            return [label for label in SCORED_RHYTHMS if label in rhythms]
    return SCORED_RHYTHMS
