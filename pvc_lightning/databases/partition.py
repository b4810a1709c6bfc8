"""Which records train, validate and test, and the check that no patient is on two sides."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

from pvc_lightning.databases.base import Database
from pvc_lightning.ecg.beats import Beats
from pvc_lightning.errors import InputError

PARTS = ("train", "val", "test")


@dataclass(frozen=True, eq=False)
class DatabaseRecord:
    """One record of one database.

    Attributes:
        database: Where it is.
        record: Its name there.
        standard: Whether it was chosen through a published split, such as ``ds1``.
    """

    database: Database = field(repr=False)
    record: str
    standard: bool = False

    def __str__(self) -> str:
        return f"{self.database.name}/{self.record}"

    @cached_property
    def patient(self) -> str:
        """An id that is the same in every database that holds this person."""
        return self.database.patient(self.record)

    @cached_property
    def fs(self) -> float:
        """The record's own rate in Hz."""
        return self.database.header(self.record).fs

    @cached_property
    def beats(self) -> Beats:
        """The reference beats."""
        return self.database.read_annotations(self.record).beats


@dataclass(frozen=True)
class Partition:
    """The records of each part. It cannot be made with a patient in two parts.

    The one exception is a published split taken whole: de Chazal's halves of mitdb hold one person as 201
    and as 202.
    """

    train: tuple[DatabaseRecord, ...]
    val: tuple[DatabaseRecord, ...]
    test: tuple[DatabaseRecord, ...]

    def __post_init__(self) -> None:
        seen = defaultdict(list)
        folders = {source.database.name: source.database.folder for source in self.sources}
        for part in PARTS:
            for source in self[part]:
                seen[source.patient].append((part, source))
                if (folder := folders[source.database.name]) != source.database.folder:
                    raise InputError(
                        f"{folder} and {source.database.folder} have one name; rename one of them"
                    )
        for places in seen.values():
            for (part, source), (other_part, other) in combinations(places, 2):
                if part == other_part and str(source) == str(other):
                    raise InputError(f"{source} is listed twice for {part}; list it once")
                if part != other_part and not _published_together(source, other):
                    raise InputError(
                        f"{source} ({part}) and {other} ({other_part}) are the same patient; "
                        "keep each patient in one split"
                    )

    def __getitem__(self, part: str) -> tuple[DatabaseRecord, ...]:
        return getattr(self, part)

    @property
    def sources(self) -> tuple[DatabaseRecord, ...]:
        """The records of all parts."""
        return self.train + self.val + self.test

    @property
    def records(self) -> dict[str, dict[str, list[str]]]:
        """Record names by part and database."""
        return {part: records_by_database(self[part]) for part in PARTS}


def records_by_database(sources: Sequence[DatabaseRecord]) -> dict[str, list[str]]:
    """Group record names under their database's name."""
    grouped: dict[str, list[str]] = {}
    for source in sources:
        grouped.setdefault(source.database.name, []).append(source.record)
    return grouped


def _published_together(one: DatabaseRecord, other: DatabaseRecord) -> bool:
    same_database = one.database.name == other.database.name
    return one.standard and other.standard and same_database and one.record != other.record
