"""Protocols that divide records by patient. Any DataModule takes any of them as its ``split``."""

import os
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvc_lightning.databases.base import Database
from pvc_lightning.databases.opening import open_database
from pvc_lightning.databases.partition import DatabaseRecord, Partition
from pvc_lightning.databases.shares import divide_patients
from pvc_lightning.ecg.beats import AAMI_SYMBOLS
from pvc_lightning.errors import InputError

# A published split's name, or a list of records. YAML reads mitdb's record names as numbers.
Records = str | list[str | int]
# Bundle-branch block counts apart from other N beats: it is rare, and it is what is most often taken for V.
_STRATA = ("N", "LRB", AAMI_SYMBOLS["S"], AAMI_SYMBOLS["V"])


class Split(ABC):
    """A way to choose training, validation and test records."""

    @property
    @abstractmethod
    def databases(self) -> tuple[str, ...]:
        """The names or folders of the databases that it draws on."""

    @abstractmethod
    def partition(self) -> Partition:
        """Choose the records. The same settings and files give the same choice."""


@dataclass(frozen=True)
class InterPatient(Split):
    """Training, validation and test patients from the same database, or from each of several.

    A database with a fixed split, such as mitdb, uses it, unless ``train``, ``test`` or ``test_share`` is set.
    Any other is divided by seeded shares. Paced records are used only where they are listed.

    Args:
        database: A catalogue name or a folder, or a list of them. A patient who is in several is
            taken from the first only. ``mitdb:ds1`` divides only that part of a database.
        train: A published split, such as ``ds1``, or a list of records. By default, what the others leave.
        val: Likewise. By default ``val_share`` of the training patients.
        test: Likewise. By default what ``train`` leaves, or else a share of the patients.
        val_share: The share of the training patients that validate.
        test_share: The share of all patients that test. None is the published split, or else a half.
        stratify: Keep the shares of normal, bundle-branch, S and V beats alike across the parts.
        seed: Fixes the draw. It is apart from the run's seed, so that seeds share their patients.
    """

    database: str | list[str] = "mitdb"
    train: Records | None = None
    val: Records | None = None
    test: Records | None = None
    val_share: float = 0.2
    test_share: float | None = None
    stratify: bool = True
    seed: int = 0

    @property
    def databases(self) -> tuple[str, ...]:
        return tuple(parse_entry(entry)[0] for entry in _as_tuple(self.database))

    def partition(self) -> Partition:
        if len(self.databases) > 1 and (self.train, self.val, self.test) != (None, None, None):
            raise InputError(
                "train, val and test name records of one database; for several, use CrossDatabase"
            )
        train: list[DatabaseRecord] = []
        val: list[DatabaseRecord] = []
        test: list[DatabaseRecord] = []
        for name, pool in map(parse_entry, _as_tuple(self.database)):
            parts = self._parts(open_database(name), pool, taken=train + val + test)
            for part, chosen in zip((train, val, test), parts, strict=True):
                part.extend(chosen)
        return Partition(tuple(train), tuple(val), tuple(test))

    def _parts(
        self, database: Database, pool: str | None, taken: list[DatabaseRecord]
    ) -> tuple[list[DatabaseRecord], list[DatabaseRecord], list[DatabaseRecord]]:
        chosen_train, chosen_val, chosen_test = self.train, self.val, self.test
        if (self.train, self.test, self.test_share, pool) == (None, None, None, None):
            chosen_train, fixed_val, chosen_test = _fixed_parts(database)
            chosen_val = fixed_val if self.val is None else self.val
        train, val, test = (
            [] if records is None else _select(database, records)
            for records in (chosen_train, chosen_val, chosen_test)
        )
        if isinstance(chosen_train, str):
            train = _without(train, val)
        train, test = _without(train, taken), _without(test, taken)
        rest = _without(_select(database, pool), taken + train + val + test)
        if chosen_train is None and chosen_test is None:
            share = 0.5 if self.test_share is None else self.test_share
            train, test = _hold_out(rest, share, self.seed, self.stratify)
        elif chosen_train is None:
            train = rest
        elif chosen_test is None:
            test = rest
        if chosen_val is None:
            train, val = _hold_out(train, self.val_share, self.seed, self.stratify)
        return train, val, test


@dataclass(frozen=True)
class CrossDatabase(Split):
    """Train on some databases and test on others, with a result for each.

    Each entry is a database (``svdb``, or a folder), a published split of one (``mitdb:ds1``), or some of its
    records (``mitdb:101,106``). A whole database means its unpaced records.

    Args:
        train: What to train on.
        test: What to test on.
        val: What to validate on; these patients are taken out of ``train``. By default ``val_share`` of each
            training entry's patients.
        val_share: See ``val``.
        stratify: Keep the shares of normal, bundle-branch, S and V beats alike in training and validation.
        seed: Fixes the draw of validation patients.
    """

    train: str | list[str]
    test: str | list[str]
    val: str | list[str] | None = None
    val_share: float = 0.2
    stratify: bool = True
    seed: int = 0

    @property
    def databases(self) -> tuple[str, ...]:
        entries = _as_tuple(self.train) + _as_tuple(self.val or []) + _as_tuple(self.test)
        return tuple(dict.fromkeys(parse_entry(entry)[0] for entry in entries))

    def partition(self) -> Partition:
        train = select_entries(self.train)
        if self.val is not None:
            val = select_entries(self.val)
        else:
            val = []
            for entry in _as_tuple(self.train):
                val += _hold_out(select_entries(entry), self.val_share, self.seed, self.stratify)[1]
        return Partition(tuple(_without(train, val)), tuple(val), tuple(select_entries(self.test)))


@dataclass(frozen=True)
class KFold(Split):
    """Cross-validation by patient, beside a test set that is the same for every fold, or with one that rotates.

    Args:
        database: A catalogue name or a folder, or a list of them, each of which is divided by itself.
            ``mitdb:ds1`` divides only that part of a database.
        folds: Into how many folds the patients outside the test set are divided.
        fold: The fold that validates, counted from 0.
        test_share: The share of the patients that test. They hold about that share of the PVCs. With 0 there
            is no test. It is not used with ``test`` or ``rotate_test``.
        seed: Fixes the test set and the folds.
        test: What to test on instead, as for ``CrossDatabase``. These records are left out of the folds.
        rotate_test: Test on the fold after the one that validates, so that over all folds every patient tests once.
    """

    database: str | list[str] = "mitdb"
    folds: int = 4
    fold: int = 0
    test_share: float = 0.3
    seed: int = 0
    test: str | list[str] | None = None
    rotate_test: bool = False

    def __post_init__(self) -> None:
        if self.folds < 2 or not 0 <= self.fold < self.folds:
            raise InputError(
                f"there is no fold {self.fold} of {self.folds}; folds count from 0, and are 2 or more"
            )
        if self.rotate_test and self.folds < 3:
            raise InputError("with rotate_test one fold validates and one tests; give 3 or more folds")
        if self.rotate_test and self.test is not None:
            raise InputError("test names a fixed test set, and rotate_test asks for none; give one of them")

    @property
    def databases(self) -> tuple[str, ...]:
        entries = _as_tuple(self.database) + _as_tuple(self.test or [])
        return tuple(dict.fromkeys(parse_entry(entry)[0] for entry in entries))

    def partition(self) -> Partition:
        train: list[DatabaseRecord] = []
        val: list[DatabaseRecord] = []
        test = select_entries(self.test or [])
        listed_for_test = {str(source) for source in test}
        test_share = 0 if self.rotate_test or self.test is not None else self.test_share
        taken: list[DatabaseRecord] = []
        for entry in _as_tuple(self.database):
            pool = [
                source
                for source in _without(select_entries(entry), taken)
                if str(source) not in listed_for_test
            ]
            taken += pool
            rest, held_out = _hold_out(pool, test_share, self.seed, stratify=True)
            if not rest:
                raise InputError(f"{entry} has no patient left for the folds; list other records")
            folds = _divide(rest, [1 / self.folds] * self.folds, self.seed, stratify=True)
            val += folds[self.fold]
            test += folds[(self.fold + 1) % self.folds] if self.rotate_test else held_out
            train += _without(rest, val + test if self.rotate_test else val)
        return Partition(tuple(train), tuple(val), tuple(test))


def _as_tuple(names: str | Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def _fixed_parts(database: Database) -> tuple[str | None, str | None, str | None]:
    """The names of the catalogue's splits that train, validate and test."""
    splits = database.entry.splits if database.entry else {}
    if "ds1" in splits:
        return "ds1", None, "ds2"
    return ("train", "val", "test") if "train" in splits else (None, None, None)


def parse_entry(entry: str) -> tuple[str, str | None]:
    """Part an entry of ``CrossDatabase`` into its database and its selection."""
    name, colon, selection = entry.rpartition(":")
    # Path.is_dir would raise for a list of records that is too long for a file's name.
    return (name, selection) if colon and not os.path.isdir(entry) else (entry, None)  # noqa: PTH112


def select_entries(entries: str | Sequence[str]) -> list[DatabaseRecord]:
    """The records that entries of ``CrossDatabase`` name."""
    sources = []
    for name, selection in map(parse_entry, _as_tuple(entries)):
        sources += _select(open_database(name), selection)
    return sources


def _select(database: Database, records: Records | None = None) -> list[DatabaseRecord]:
    if records is None:
        labelled = set(database.labelled_records)
        return [DatabaseRecord(database, record) for record in database.unpaced_records if record in labelled]
    if isinstance(records, str) and "," not in records and records not in database:
        standard = database.entry is not None
        return [DatabaseRecord(database, record, standard) for record in database.split(records)]
    names = [str(name).strip() for name in (records.split(",") if isinstance(records, str) else records)]
    if missing := [name for name in names if name not in database]:
        raise InputError(f"{database.name} has no record {missing[0]}; see the files in {database.folder}")
    return [DatabaseRecord(database, name) for name in names]


def _without(sources: Sequence[DatabaseRecord], taken: Sequence[DatabaseRecord]) -> list[DatabaseRecord]:
    patients = {source.patient for source in taken}
    return [source for source in sources if source.patient not in patients]


def _hold_out(
    sources: list[DatabaseRecord], share: float, seed: int, stratify: bool
) -> tuple[list[DatabaseRecord], list[DatabaseRecord]]:
    if not 0 <= share < 1:
        raise InputError(f"a share of patients must be from 0 to under 1, not {share}")
    if share == 0 or not sources:
        return sources, []
    kept, held = _divide(sources, [1 - share, share], seed, stratify)
    return kept, held


def _divide(
    sources: list[DatabaseRecord], shares: list[float], seed: int, stratify: bool
) -> list[list[DatabaseRecord]]:
    counts: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(_STRATA)))
    for source in sources:
        # A label on a whole record counts as one beat of that class.
        symbols = np.append(
            source.beats.symbols, np.array(sorted(source.database.record_classes(source.record) or ()), "U1")
        )
        counts[source.patient] += [np.isin(symbols, list(stratum)).sum() for stratum in _STRATA]
    patients = sorted(counts)
    if len(patients) < len(shares):
        raise InputError(
            f"{len(patients)} patient(s) of {sources[0].database.name} are left to divide into {len(shares)} "
            "splits; add records, or list each split's records"
        )
    parts = divide_patients(np.stack([counts[patient] for patient in patients]), shares, seed, stratify)
    part_of = dict(zip(patients, parts, strict=True))
    return [[source for source in sources if part_of[source.patient] == part] for part in range(len(shares))]
