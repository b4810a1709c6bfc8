"""Which patients some weights have seen, through every run that led to them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Self

from pvc_lightning.databases.catalogue import CATALOGUE
from pvc_lightning.databases.partition import DatabaseRecord, Partition, records_by_database
from pvc_lightning.detection.detector_folder import join_records
from pvc_lightning.scoring.leakage import patient_of


@dataclass(frozen=True)
class Cohort:
    """Records by database, and their patients' ids as far as those were noted."""

    records: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    patients: tuple[str, ...] = ()

    @classmethod
    def of(cls, records: Mapping[str, Iterable[str]], patients: Iterable[str] = ()) -> Self:
        """With each sorted, and listed once."""
        return cls(join_records(records), tuple(sorted(set(patients))))

    def __or__(self, other: Self) -> Self:
        return self.of(join_records(self.records, other.records), self.patients + other.patients)

    def lists(self, source: DatabaseRecord) -> bool:
        """Whether that very record is one of them."""
        return source.record in self.records.get(source.database.name, ())

    def share_patients(self, sources: Sequence[DatabaseRecord]) -> list[DatabaseRecord]:
        """Those records whose patient is one of these."""
        pairs = [(name, record) for name, records in self.records.items() for record in records]
        databases = {source.database.name: source.database for source in sources}.values()
        patients = {*self.patients, *(patient_of(*pair, each) for each in databases for pair in pairs)}
        return [source for source in sources if source.patient in patients]


@dataclass(frozen=True)
class SeenPatients:
    """What a set of weights has seen.

    Attributes:
        trained: What gave them gradients.
        validated: What they were validated on.
        upstream: What another network had seen whose output they trained on, as a classifier on a finder's.
        excused: Records that a published split keeps apart from another of their patient's, as mitdb's 202.
    """

    trained: Cohort = Cohort()
    validated: Cohort = Cohort()
    upstream: Cohort = Cohort()
    excused: Cohort = Cohort()

    @classmethod
    def of_partition(cls, partition: Partition) -> Self:
        """What one run on those records adds."""
        trained, validated = (
            Cohort.of(records_by_database(part), (source.patient for source in part))
            for part in (partition.train, partition.val)
        )
        return cls(trained, validated, excused=_published_apart(partition.records))

    @classmethod
    def of_data_state(cls, state: Mapping[str, Any]) -> Self:
        """The same from a DataModule's ``state_dict``, which has one list of patients for both parts."""
        records = state["records"]
        validated = Cohort.of(records["val"], state["patients"])
        return cls(Cohort.of(records["train"]), validated, excused=_published_apart(records))

    @classmethod
    def from_plain(cls, content: Mapping[str, Any]) -> Self:
        """The inverse of ``to_plain``."""
        return cls(**{name: Cohort.of(**cohort) for name, cohort in content.items()})

    def to_plain(self) -> dict[str, Any]:
        """As values that a checkpoint or JSON can hold."""
        return asdict(self)

    def __or__(self, other: Self) -> Self:
        return type(self)(**{name: own | vars(other)[name] for name, own in vars(self).items()})

    @property
    def everything(self) -> Cohort:
        """All that has had a part in the weights."""
        return self.trained | self.validated | self.upstream

    def leaks(self, partition: Partition, part: str) -> list[DatabaseRecord]:
        """The records of ``val`` whose patient has trained, or those of ``test`` whose patient also validated."""
        seen = self.trained if part == "val" else self.trained | self.validated
        shared = seen.share_patients(partition[part])
        return [source for source in shared if seen.lists(source) or not self.excused.lists(source)]


def _published_apart(records: Mapping[str, Mapping[str, Sequence[str]]]) -> Cohort:
    """A partition has a patient in two parts only where a published split of the catalogue does."""
    places = defaultdict(list)
    for part, by_database in records.items():
        for name in by_database.keys() & CATALOGUE.keys():
            for record in by_database[name]:
                places[CATALOGUE[name].patient(record)].append((part, {name: [record]}))
    apart = [own for own in places.values() if len({part for part, _ in own}) > 1]
    return Cohort(join_records(*(record for own in apart for _, record in own)))
