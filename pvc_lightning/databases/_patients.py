"""Saying how a split's patients were told apart, and guessing where two of them are one person.

A guess never changes a split. It only asks the user to name the patients.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import median
from typing import TypeVar

from pvc_lightning.databases.base import Database
from pvc_lightning.databases.partition import PARTS, DatabaseRecord, Partition
from pvc_lightning.databases.readers.patient_table import PATIENT_TABLE
from pvc_lightning.databases.readers.recording_folder import RecordingFolder
from pvc_lightning.errors import warn

# Such as p00012, sub-03 or Patient_7.
_PATIENT_ID = re.compile(
    r"(?<![a-z0-9])(?:p|pt|pat|patient|sub|subj|subject|participant|person)(?:[-_ ]?id)?[-_ ]?(\d+)"
)
# Words that sort records by something other than their patient, perhaps with a number or letter.
_COLLECTION = re.compile(
    r"(?:g|train(?:ing)?|val(?:id|idation)?|test(?:ing)?|set|part|batch|fold|group|site|cent(?:er|re)|hospital"
    r"|device|data|files|records?|ecg|normal|abnormal|healthy|control|pvc|pac|af|afib|nsr)(?:\d*|[a-z])"
)
_YEAR_OR_DATE = re.compile(r"(?:19|20)\d\d(?:\d{4})?")
# A letter after a number, as in 100a and 118e06, starts a word of its own.
_SUFFIX = re.compile(r"(?<=\d)(?=[a-z]{1,3}\d{0,2}$)")
# Two beginnings of names are more often two studies or classes than two people.
_MIN_PEOPLE = 3
# Icentia11k has this many records of a patient. Larger groups are the shelves of a large database.
_MAX_RECORDS_OF_A_PERSON = 50

Key = TypeVar("Key")
Item = TypeVar("Item")


def describe_patients(partition: Partition) -> str:
    """How many patients each part has, and a line for each database on how its patients were told apart."""
    train, val, test = (_count_patients(partition[part]) for part in PARTS)
    lines = [f"Patients: {train} train, {val} validate and {test} test."]
    for name, sources in _by_database(partition.sources).items():
        ways = "; ".join(dict.fromkeys(map(_how_named, sources)))
        counts = f"{_counted(_count_patients(sources), 'patient')} in {_counted(len(sources), 'record')}"
        lines.append(f"  {name}: {counts}, {ways}.")
    return "\n".join(lines)


def warn_of_shared_patients(partition: Partition) -> None:
    """Warn of each database in which records that count as different patients look like one person's."""
    part_of = {str(source): part for part in PARTS for source in partition[part]}
    for name, sources in _by_database(partition.sources).items():
        database = sources[0].database
        unnamed = [source.record for source in sources if _is_unnamed(source)]
        if database.entry is not None or not (people := guess_people(unnamed)):
            continue
        by_part = [{part_of[f"{name}/{record}"]: record for record in records} for records in people]
        divided = [list(parts.items()) for parts in by_part if len(parts) > 1]
        if divided:
            example = " and ".join(f"{record} ({part})" for part, record in divided[0][:2])
            harm = f"the split divides {len(divided)} such people, so its scores would be too good"
        else:
            example = " and ".join(people[0][:2])
            harm = "they count as different patients, so intervals over patients would be too narrow"
        warn(
            f"{example} of {name} look like one person's records, and {harm}; name each record's patient in "
            f"{database.folder / PATIENT_TABLE}, with the columns record and patient"
        )


def guess_people(records: Sequence[str]) -> list[list[str]]:
    """Groups of two or more records whose folders or names suggest that they are one person's.

    >>> guess_people(["ann/monday", "ann/tuesday", "bob/monday", "eve/friday"])
    [['ann/monday', 'ann/tuesday']]
    >>> guess_people(["rec_001", "rec_002", "rec_003"])
    []
    """
    # The last id is the most exact, as in p00/p00012.
    ids = {record: found[-1] for record in records if (found := _PATIENT_ID.findall(record.lower()))}
    groups = _group((int(number), record) for record, number in ids.items())
    others = [record for record in records if record not in ids]
    return [group for group in (*groups.values(), *_group_by_beginning(others)) if len(group) > 1]


def _group_by_beginning(records: Sequence[str]) -> list[list[str]]:
    """Group by the fewest first words that give several groups, each small enough to be one person."""
    words = {record: _words(record) for record in records}
    for length in range(1, max(map(len, words.values()), default=0)):
        groups = _group((own[:length], record) for record, own in words.items() if len(own) >= length)
        is_dated = all(any(map(_YEAR_OR_DATE.fullmatch, beginning)) for beginning in groups)
        is_small = median(map(len, groups.values())) <= _MAX_RECORDS_OF_A_PERSON
        if len(groups) >= _MIN_PEOPLE and is_small and not is_dated:
            return list(groups.values())
    return []


def _words(record: str) -> tuple[str, ...]:
    """The words of a record's folders and name, without a collection's name such as ``train`` or ``site_b``."""
    *folders, name = record.lower().split("/")
    folders = [folder for folder in folders if not _COLLECTION.fullmatch(re.sub(r"[\W_]", "", folder))]
    words = re.split(r"[\W_]+", "/".join([*folders, _SUFFIX.sub(" ", name)]))
    return tuple(word for word in words if word and not _COLLECTION.fullmatch(word))


def _group(keyed: Iterable[tuple[Key, Item]]) -> dict[Key, list[Item]]:
    groups = defaultdict(list)
    for key, item in keyed:
        groups[key].append(item)
    return groups


def _how_named(source: DatabaseRecord) -> str:
    database, entry = source.database, source.database.entry
    if type(database).patient not in (Database.patient, RecordingFolder.patient):
        return f"told apart by {type(database).__name__}.patient"
    if entry is not None and entry.names_patients and not entry.patient_comments:
        return "told apart by the records' names" if entry.patient_pattern else "told apart by the catalogue"
    if _is_unnamed(source):
        return "taking each record that names no patient for a patient of its own"
    facts = database.facts.get(source.record) if isinstance(database, RecordingFolder) else None
    return (
        f"told apart by {PATIENT_TABLE}" if facts and facts.patient else "told apart by the headers' comments"
    )


def _is_unnamed(source: DatabaseRecord) -> bool:
    return source.patient == str(source)


def _by_database(sources: Iterable[DatabaseRecord]) -> dict[str, list[DatabaseRecord]]:
    return _group((source.database.name, source) for source in sources)


def _count_patients(sources: Iterable[DatabaseRecord]) -> int:
    return len({source.patient for source in sources})


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
