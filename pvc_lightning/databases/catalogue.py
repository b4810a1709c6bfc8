"""The PhysioNet databases that are known by name. A new database is one entry."""

import re
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pvc_lightning.errors import InputError

# The subfolders in which the later challenges of PhysioNet keep their records.
GROUPS = "g[0-9]*"


@dataclass(frozen=True, eq=False)
class Entry:
    """The facts about one database.

    Attributes:
        name: Its name on PhysioNet.
        title: Its full name.
        archive: The folder that PhysioNet's ZIP file unpacks to, without the version.
        fs: Sampling rate in Hz.
        leads: The leads of a usual record, in stored order.
        records: Every record of the published database. A folder may hold fewer.
        version: The version on PhysioNet.
        signal_format: The WFDB format of its signal files.
        preferred_leads: Leads to take first, best first. Others follow in stored order.
        unusual_leads: The stored leads of records that differ from ``leads``, where known.
        splits: Fixed lists of records, by name. ``train``, ``val`` and ``test`` are ours; others are published.
        paced: Records with paced beats, which EC57 leaves out.
        unlabelled: Records that are published with no beat labels.
        same_patient: Groups of records from one person.
        patient_comments: Whether its headers name the person in a ``patient N`` comment.
        sources: For a record cut from another database, that database and record.
        early_marks: Records whose annotation files have marks before sample 0.
        labels_end_early: Whether its signals go on after their last label.
        extensions: Those of a record's header, its signal file, and its labels if they have a file.
        part_of: For a database that is a folder of another project on PhysioNet, that project and folder.
        groups: A pattern for the subfolders that hold its records, if it has such.
        other_folders: Further names that its folder has in published archives.
        checksums: The path of its list of checksums, if that is not the usual one at the top of its project.
        table: A file beside that list which its labels need.
        n_unused_names: How many of ``records`` are gaps in its numbering.
        address: Its name in PhysioNet's addresses, if that is not ``name``.
        patient_pattern: A regular expression that finds the person in a record's name.
        names_patients: False if it does not say which records are one person's.
    """

    name: str
    title: str
    archive: str
    fs: float
    leads: tuple[str, ...]
    records: Sequence[str]
    version: str = "1.0.0"
    signal_format: str = "212"
    preferred_leads: tuple[str, ...] = ()
    unusual_leads: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    splits: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    paced: tuple[str, ...] = ()
    unlabelled: tuple[str, ...] = ()
    same_patient: tuple[tuple[str, ...], ...] = ()
    patient_comments: bool = False
    sources: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    early_marks: tuple[str, ...] = ()
    labels_end_early: bool = False
    extensions: tuple[str, ...] = ("hea", "dat", "atr")
    part_of: tuple[str, str] | None = None
    groups: str = GROUPS
    other_folders: tuple[str, ...] = ()
    checksums: str | None = None
    table: str | None = None
    n_unused_names: int = 0
    address: str | None = None
    patient_pattern: str | None = None
    names_patients: bool = True

    @property
    def project(self) -> str:
        """The name and version of its project, as PhysioNet's addresses have them."""
        return f"{self.part_of[0] if self.part_of else self.address or self.name}/{self.version}"

    @property
    def archive_folder(self) -> str:
        """The folder that PhysioNet's ZIP file unpacks to."""
        return f"{self.archive}-{self.version}"

    def patient(self, record: str) -> str:
        """The person's id across all databases, as far as record names tell: their first source record."""
        if record in self.sources:
            database, source = self.sources[record]
            return CATALOGUE[database].patient(source)
        if self.patient_pattern and (person := re.search(self.patient_pattern, record)):
            return f"{self.name}/{person[0]}"
        return f"{self.name}/{next((group[0] for group in self.same_patient if record in group), record)}"


ICENTIA_PATIENTS = 11_000
ICENTIA_SEGMENTS = 50


class _IcentiaRecords(Sequence[str]):
    """The first segment of each patient, then the second, and so on. They are too many to make at each import."""

    def __len__(self) -> int:
        return ICENTIA_PATIENTS * ICENTIA_SEGMENTS

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return tuple(self[each] for each in range(len(self))[index])
        segment, patient = divmod(range(len(self))[index], ICENTIA_PATIENTS)
        return f"p{patient // 1000:02}/p{patient:05}/p{patient:05}_s{segment:02}"


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


def _split_by_name(
    records: Sequence[str], train_percent: int, val_percent: int, always_train: Sequence[str] = ()
) -> dict[str, tuple[str, ...]]:
    """Parts that depend on each record's name alone, so that a partial and a full copy agree."""
    draws = {record: 0 if record in always_train else zlib.crc32(record.encode()) % 100 for record in records}
    first_test = train_percent + val_percent
    parts = {"train": (0, train_percent), "val": (train_percent, first_test), "test": (first_test, 100)}
    return {
        part: tuple(record for record, draw in draws.items() if low <= draw < high)
        for part, (low, high) in parts.items()
    }


_TWELVE_LEADS = _names("I II III aVR aVL aVF V1 V2 V3 V4 V5 V6")

# The halves of de Chazal et al. (2004).
_DS1 = _names("101 106 108 109 112 114 115 116 118 119 122 124 201 203 205 207 208 209 215 220 223 230")
_DS2 = _names("100 103 105 111 113 117 121 123 200 202 210 212 213 214 219 221 222 228 231 232 233 234")
_PACED = _names("102 104 107 217")

_QTDB_SOURCES = {
    f"sel{record}": (database, record)
    for database, records in {
        "mitdb": "100 102 103 104 114 116 117 123 213 221 223 230 231 232 233",
        "svdb": "803 808 811 820 821 840 847 853 871 872 873 883 891",
        "ltdb": "14046 14157 14172 15814",
        "nsrdb": "16265 16272 16273 16420 16483 16539 16773 16786 16795 17453",
        "edb": """e0104 e0106 e0107 e0110 e0111 e0112 e0114 e0116 e0121 e0122 e0124 e0126 e0129 e0133 e0136
            e0166 e0170 e0203 e0210 e0211 e0303 e0405 e0406 e0409 e0411 e0509 e0603 e0604 e0606 e0607 e0609
            e0612 e0704""",
    }.items()
    for record in _names(records)
}
# The other qtdb records come from the ST Change and Sudden Cardiac Death databases, which are not listed.
_QTDB_ST_CHANGE = _names("sel301 sel302 sel306 sel307 sel308 sel310")
_QTDB_UNLABELLED = tuple(f"sel{number}" for number in range(30, 53))
_QTDB_SUDDEN_DEATH = (*_QTDB_UNLABELLED, "sel17152")

_NSTDB_SOURCES = {
    f"{record}e{snr_db}": ("mitdb", record)
    for record in ("118", "119")
    for snr_db in ("00", "06", "12", "18", "24", "_6")
}
_NSTDB_NOISE = ("bw", "em", "ma")

# A record's number comes after a letter for its kind of alarm, so one of each five of these names is used.
# Even numbers are short records, which end at the alarm, and odd numbers are long ones.
_CINC_2015 = tuple(f"{alarm}{number}{'sl'[number % 2]}" for number in range(100, 850) for alarm in "abftv")
# The detector's faults were studied on these before the parts were drawn, so they cannot test it.
_CINC_2015_STUDIED = _names("b495l b757l f346s f414s f493l f586s t707l v808s")
_CINC_2017 = tuple(f"A{number:05}" for number in range(1, 8529))
# Later numbers are Ningbo's, which labels fibrillation as flutter. JS01052 is published with a broken header.
_CHAPMAN = tuple(f"JS{number:05}" for number in range(1, 10647) if number != 1052)

_ENTRIES = (
    Entry(
        name="mitdb",
        title="MIT-BIH Arrhythmia Database",
        archive="mit-bih-arrhythmia-database",
        fs=360,
        leads=("MLII", "V1"),
        records=tuple(sorted(_DS1 + _DS2 + _PACED)),
        preferred_leads=("MLII",),
        unusual_leads={
            **dict.fromkeys(("100", "123"), ("MLII", "V5")),
            **dict.fromkeys(("102", "104"), ("V5", "V2")),
            **dict.fromkeys(("103", "117"), ("MLII", "V2")),
            "114": ("V5", "MLII"),
            "124": ("MLII", "V4"),
        },
        splits={"ds1": _DS1, "ds2": _DS2},
        paced=_PACED,
        same_patient=(("201", "202"),),
    ),
    Entry(
        name="svdb",
        title="MIT-BIH Supraventricular Arrhythmia Database",
        archive="mit-bih-supraventricular-arrhythmia-database",
        fs=128,
        leads=("ECG1", "ECG2"),
        records=tuple(map(str, [*range(800, 813), *range(820, 830), *range(840, 895)])),
    ),
    Entry(
        name="incartdb",
        title="St Petersburg INCART 12-lead Arrhythmia Database",
        archive="st-petersburg-incart-12-lead-arrhythmia-database",
        fs=257,
        leads=_names("I II III AVR AVL AVF V1 V2 V3 V4 V5 V6"),
        records=tuple(f"I{number:02}" for number in range(1, 76)),
        signal_format="16",
        preferred_leads=("II", "V1"),
        patient_comments=True,
        early_marks=_names("I04 I17 I35 I44 I57 I72 I74"),
    ),
    Entry(
        name="nsrdb",
        title="MIT-BIH Normal Sinus Rhythm Database",
        archive="mit-bih-normal-sinus-rhythm-database",
        fs=128,
        leads=("ECG1", "ECG2"),
        records=_names(
            """16265 16272 16273 16420 16483 16539 16773 16786 16795 17052 17453 18177 18184 19088 19090
            19093 19140 19830"""
        ),
        labels_end_early=True,
    ),
    Entry(
        name="ltdb",
        title="MIT-BIH Long-Term ECG Database",
        archive="mit-bih-long-term-ecg-database",
        fs=128,
        leads=("ECG1", "ECG2"),
        records=_names("14046 14134 14149 14157 14172 14184 15814"),
        unusual_leads={"15814": ("ECG1", "ECG2", "ECG3")},
    ),
    Entry(
        name="edb",
        title="European ST-T Database",
        archive="european-st-t-database",
        fs=250,
        leads=("V4", "MLIII"),
        records=_names(
            """e0103 e0104 e0105 e0106 e0107 e0108 e0110 e0111 e0112 e0113 e0114 e0115 e0116 e0118 e0119
            e0121 e0122 e0123 e0124 e0125 e0126 e0127 e0129 e0133 e0136 e0139 e0147 e0148 e0151 e0154 e0155
            e0159 e0161 e0162 e0163 e0166 e0170 e0202 e0203 e0204 e0205 e0206 e0207 e0208 e0210 e0211 e0212
            e0213 e0302 e0303 e0304 e0305 e0306 e0403 e0404 e0405 e0406 e0408 e0409 e0410 e0411 e0413 e0415
            e0417 e0418 e0501 e0509 e0515 e0601 e0602 e0603 e0604 e0605 e0606 e0607 e0609 e0610 e0611 e0612
            e0613 e0614 e0615 e0704 e0801 e0808 e0817 e0818 e1301 e1302 e1304"""
        ),
        # No lead is in every record. These look most like mitdb's MLII.
        preferred_leads=("V5", "V4", "MLIII"),
        same_patient=(
            _names("e0118 e0119 e0121 e0122"),
            _names("e0123 e0124 e0125 e0126"),
            ("e0129", "e0133"),
            ("e0136", "e0139"),
            ("e0147", "e0148"),
            ("e0154", "e0155"),
            ("e0162", "e0163"),
        ),
    ),
    Entry(
        name="qtdb",
        title="QT Database",
        archive="qt-database",
        fs=250,
        leads=("ECG1", "ECG2"),
        records=tuple(sorted([*_QTDB_SOURCES, *_QTDB_ST_CHANGE, *_QTDB_SUDDEN_DEATH])),
        preferred_leads=("MLII",),
        paced=("sel102", "sel104"),
        unlabelled=_QTDB_UNLABELLED,
        sources=_QTDB_SOURCES,
    ),
    Entry(
        name="nstdb",
        title="MIT-BIH Noise Stress Test Database",
        archive="mit-bih-noise-stress-test-database",
        fs=360,
        leads=("MLII", "V1"),
        records=(*_NSTDB_SOURCES, *_NSTDB_NOISE),
        unusual_leads=dict.fromkeys(_NSTDB_NOISE, ("noise1", "noise2")),
        unlabelled=_NSTDB_NOISE,
        sources=_NSTDB_SOURCES,
    ),
    Entry(
        name="cudb",
        title="Creighton University Ventricular Tachyarrhythmia Database",
        archive="cu-ventricular-tachyarrhythmia-database",
        fs=250,
        leads=("ECG",),
        records=tuple(f"cu{number:02}" for number in range(1, 36)),
        # Too few for a draw to keep its shares.
        splits={
            part: tuple(f"cu{number:02}" for number in range(1, 36) if number % 7 in remainders)
            for part, remainders in {"train": (0, 4, 5, 6), "val": (1,), "test": (2, 3)}.items()
        },
    ),
    Entry(
        name="cinc2015",
        title="PhysioNet/Computing in Cardiology Challenge 2015",
        archive="reducing-false-arrhythmia-alarms-in-the-icu-"
        "the-physionetcomputing-in-cardiology-challenge-2015",
        fs=250,
        leads=("II", "V"),
        records=_CINC_2015,
        signal_format="16",
        splits=_split_by_name(_CINC_2015, 45, 20, always_train=_CINC_2015_STUDIED),
        extensions=("hea", "mat"),
        part_of=("challenge-2015", "training"),
        other_folders=(
            "reducing-false-arrhythmia-alarms-in-the-icu-"
            "the-physionet-computing-in-cardiology-challenge-2015-1.0.0",
        ),
        checksums="training/SHA256SUMS",
        table="ALARMS",
        n_unused_names=3000,
        names_patients=False,
    ),
    Entry(
        name="cinc2017",
        title="PhysioNet/Computing in Cardiology Challenge 2017",
        archive="af-classification-from-a-short-single-lead-ecg-recording-"
        "the-physionetcomputing-in-cardiology-challenge-2017",
        fs=300,
        leads=("ECG",),
        records=_CINC_2017,
        signal_format="16",
        splits=_split_by_name(_CINC_2017, 60, 15),
        extensions=("hea", "mat"),
        part_of=("challenge-2017", "training"),
        groups="A[0-9][0-9]",
        other_folders=(
            "training2017",
            "af-classification-from-a-short-single-lead-ecg-recording-"
            "the-physionet-computing-in-cardiology-challenge-2017-1.0.0",
        ),
        checksums="training/SHA256SUMS",
        table="REFERENCE-v3.csv",
        names_patients=False,
    ),
    Entry(
        name="chapman",
        title="Chapman-Shaoxing 12-lead ECG Database",
        archive="a-large-scale-12-lead-electrocardiogram-database-for-arrhythmia-study",
        fs=500,
        leads=_TWELVE_LEADS,
        records=_CHAPMAN,
        signal_format="16",
        preferred_leads=("II", "V1"),
        splits=_split_by_name(_CHAPMAN, 30, 30),
        extensions=("hea", "mat"),
        part_of=("ecg-arrhythmia", "WFDBRecords"),
        groups="[0-9][0-9]/[0-9][0-9][0-9]",
        table="ConditionNames_SNOMED-CT.csv",
        n_unused_names=399,
    ),
    Entry(
        name="icentia11k",
        title="Icentia11k Single Lead Continuous Raw Electrocardiogram Dataset",
        archive="icentia11k-single-lead-continuous-raw-electrocardiogram-dataset",
        fs=250,
        leads=("ecg",),
        records=_IcentiaRecords(),
        version="1.0",
        signal_format="16",
        groups="p[0-9][0-9]/p[0-9][0-9][0-9][0-9][0-9]",
        n_unused_names=8206,
        address="icentia11k-continuous-ecg",
        patient_pattern=r"p\d{5}(?=_s\d\d$)",
    ),
)
CATALOGUE = {entry.name: entry for entry in _ENTRIES}

# Apart from the catalogue, since it comes in several layouts, which are told by their files.
CPSC_2018 = Entry(
    name="cpsc2018",
    title="China Physiological Signal Challenge 2018",
    archive="classification-of-12-lead-ecgs-the-physionetcomputing-in-cardiology-challenge-2020",
    fs=500,
    leads=_TWELVE_LEADS,
    records=tuple(f"A{number:04}" for number in range(1, 6878)),
    version="1.0.2",
    signal_format="16",
    extensions=("hea", "mat"),
    part_of=("challenge-2020", "training/cpsc_2018"),
    other_folders=("cpsc_2018",),
)
DOWNLOADABLE = CATALOGUE | {CPSC_2018.name: CPSC_2018}


def find_entry(name: str, entries: Mapping[str, Entry] = CATALOGUE) -> Entry:
    """The entry of this name."""
    if name not in entries:
        raise InputError(f"there is no database {name!r} in the catalogue; choose from {', '.join(entries)}")
    return entries[name]
