"""Scoring a folder of annotation files against a database."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pvc_lightning import __version__
from pvc_lightning.databases.base import Database
from pvc_lightning.ecg.episodes import AF
from pvc_lightning.errors import InputError, warn
from pvc_lightning.scoring import bootstrap
from pvc_lightning.scoring._span_by_span import score_spans
from pvc_lightning.scoring.annotation_folder import AnnotationFolder
from pvc_lightning.scoring.comparison import EC57, Rules
from pvc_lightning.scoring.episode_scope import EpisodeFiles, EpisodeScope
from pvc_lightning.scoring.leakage import Leakage, find_leakage
from pvc_lightning.scoring.scorecard import RecordScore, Scorecard

FORMAT_VERSION = 1
# Why a record is left out: the word in the JSON file, and what the user is told.
REASONS = {
    "not_in_database": "not in the database's folder",
    "no_test_file": "no test file",
    "no_reference_file": "no reference file",
    "paced": "paced; name them in --records to score them",
    "too_short": "no longer than the learning period; lower --skip_s to score them",
    "not_checked": "no span after the learning period is marked as checked in pvc review",
}


@dataclass(frozen=True)
class FolderScore:
    """A scorecard with all that is needed to read it.

    Attributes:
        card: The statistics.
        database: The name of the reference database.
        reference: The reference annotator.
        annotator: The test annotator.
        rules: The tolerance and the learning period.
        left_out: The records that were not scored, by their key in ``REASONS``.
        leakage: The scored records that the detector is known to have met.
        episodes: What the figures of episodes cover, or None if the test files mark no rhythm.
        reference_files: The endings of the files that were read for ``reference``, as a table may stand in.
    """

    card: Scorecard
    database: str
    reference: str
    annotator: str
    rules: Rules
    left_out: dict[str, list[str]]
    leakage: Leakage
    episodes: EpisodeScope | None = None
    reference_files: tuple[str, ...] = ()

    def as_json(self) -> dict[str, Any]:
        """The content of the file that ``pvc score --json`` writes."""
        scope = self.episodes and asdict(self.episodes) | {"exclude_flutter": self.rules.exclude_flutter}
        return {
            "format_version": FORMAT_VERSION,
            "pvc_lightning": __version__,
            "database": self.database,
            "reference": self.reference,
            "annotator": self.annotator,
            "tolerance_s": self.rules.tolerance_s,
            "skip_s": self.rules.skip_s,
            **({"checked_only": True} if self.rules.checked_only else {}),
            "bootstrap": {"resamples": bootstrap.RESAMPLES, "seed": bootstrap.SEED},
            "left_out": self.left_out,
            "leakage": asdict(self.leakage),
            **({"episodes": scope} if scope else {}),
            **self.card.as_json(),
        }


def score_folder(
    database: Database,
    test: AnnotationFolder,
    *,
    split: str | None = None,
    records: Sequence[str] | None = None,
    reference: str = "atr",
    rules: Rules = EC57,
) -> FolderScore:
    """Score the records that are named, or those of a split, or else all that have both annotation files.

    A paced record is scored only where ``records`` names it.

    Raises:
        InputError: A record that was asked for lacks a file, or nothing is left to score.

    Examples:
        >>> from pathlib import Path
        >>> from pvc_lightning.databases import open_database
        >>> labels = AnnotationFolder(Path("labels"))  # after pvc detect simulated/sim000 --out labels
        >>> score = score_folder(open_database("simulated"), labels, rules=Rules(skip_s=0))
        >>> score.card.counts("V").se
        1.0
    """
    stems = test.stems(database.records)
    wanted = _choose_records(database, split, records)
    _check_test_files(database, test, stems, wanted)
    scores, left_out = [], {reason: list[str]() for reason in REASONS}
    episode_files = EpisodeFiles(database, test)
    for record in wanted or database.records:
        if record not in database.records:
            left_out["not_in_database"].append(record)
        elif record not in stems:
            left_out["no_test_file"].append(record)
        elif not wanted and not database.label_file(record, reference).is_file():
            left_out["no_reference_file"].append(record)
        else:
            header, truth = database.header(record), database.read_marks(record, reference)
            stop = _end_of_labels(database, record, reference)
            if not records and (record not in database.unpaced_records or "/" in truth.symbols):
                left_out["paced"].append(record)
            elif stop <= rules.skip_s * header.fs:
                left_out["too_short"].append(record)
            elif not len(spans := _scored_spans(database, record, reference, stop, rules)):
                left_out["not_checked"].append(record)
            else:
                calls = test.read(stems[record], header)
                rhythms = episode_files.add(record, stems[record], header, truth, calls)
                counts = score_spans(truth, calls, rhythms, spans, header.fs, rules)
                scores.append(
                    RecordScore(record, database.patient(record), *counts, database.labels_beat_classes)
                )

    left_out = {reason: names for reason, names in left_out.items() if names}
    if not scores:
        raise InputError(
            f"nothing of {database.name} is left to score: {', '.join(describe_left_out(left_out))}"
        )
    scored_whole = [
        score.record
        for score in scores
        if not rules.checked_only or database.checked_spans(score.record, reference) is None
    ]
    database.warn_of_labels(scored_whole, reference)
    scope = episode_files.scope()
    labels = scope.rhythms if scope else ()
    card = Scorecard(
        [replace(each, episodes={label: each.episodes[label] for label in labels}) for each in scores]
    )
    leakage = find_leakage(database, {score.record: stems[score.record] for score in scores if test.is_ours})
    endings = {
        database.label_file(each.record, reference).name.removeprefix(Path(each.record).name)
        for each in scores
    }
    return FolderScore(
        card,
        database.name,
        reference,
        test.annotator,
        rules,
        left_out,
        leakage,
        scope,
        tuple(sorted(endings)),
    )


def describe_left_out(left_out: dict[str, list[str]]) -> list[str]:
    """A phrase for each reason, with its records."""
    return [f"{_some(records)} ({REASONS[reason]})" for reason, records in left_out.items()]


def describe_episodes(score: FolderScore) -> list[str]:
    """Sentences on where the episodes come from, and on what their figures leave out."""
    if not (scope := score.episodes):
        return []
    lines = [f"Episodes are those of .{scope.annotator}."] if scope.rhythms else []
    if scope.not_looked_for:
        lines.append(
            f"The detector does not look for {' or '.join(scope.not_looked_for)}, so that is not scored."
        )
    if AF in scope.rhythms:
        verdict = "is left out" if score.rules.exclude_flutter else "counts as false"
        lines.append(f"AF that is called in atrial flutter {verdict}.")
        if scope.without_rhythm:
            lines.append(
                f"Taken as free of AF, since their reference marks no rhythm: {_some(scope.without_rhythm)}."
            )
    elif AF not in scope.not_looked_for:
        lines.append("The reference does not mark AF, so that is not scored.")
    return lines


def _scored_spans(database: Database, record: str, reference: str, stop: int, rules: Rules) -> np.ndarray:
    """``(spans, 2)`` from the learning period's end, which may lie between two samples, up to ``stop``."""
    start = rules.skip_s * database.header(record).fs
    checked = database.checked_spans(record, reference) if rules.checked_only else None
    spans = np.array([[start, stop]]) if checked is None else checked.clip(start, stop)
    return spans[spans[:, 0] < spans[:, 1]]


def _end_of_labels(database: Database, record: str, reference: str) -> int:
    header, stop = database.header(record), database.labelled_span(record, reference).stop
    if stop < header.n_samples and not (database.entry and database.entry.labels_end_early):
        warn(f"{record}.{reference} marks nothing after {stop / header.fs:.0f} s, so the rest is not scored")
    return stop


def _choose_records(database: Database, split: str | None, records: Sequence[str] | None) -> Sequence[str]:
    """The records that were asked for. A split's may be missing from a partial copy of the database."""
    if records and split is not None:
        raise InputError("give either a split or records, not both")
    if records:
        for record in records:
            database.path(record)  # Refuses an unknown one.
        return list(dict.fromkeys(records))
    if split is None:
        return []
    database.split(split)  # Refuses an unknown one.
    return database.entry.splits[split.lower()] if database.entry else []


def _check_test_files(
    database: Database, test: AnnotationFolder, stems: dict[str, Path], wanted: Sequence[str]
) -> None:
    if not stems:
        raise InputError(
            f"{test.folder} has no file such as {database.records[0]}.{test.annotator} for a record of "
            f"{database.name}; check the folder, or give the files' extension as --annotator"
        )
    # Passing over these would let a detector improve its figures by failing on the hard records.
    if missing := [record for record in wanted if record in database.records and record not in stems]:
        raise InputError(
            f"{test.folder} has no .{test.annotator} file for {_some(missing)}; "
            "label them, or name the others in --records"
        )


def _some(records: Sequence[str], limit: int = 30) -> str:
    return " ".join(records[:limit]) + (f" and {len(records) - limit} more" if len(records) > limit else "")
