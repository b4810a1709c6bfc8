"""The folder of annotation files that is put to the test."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pvc_lightning.ecg.beats import Annotations
from pvc_lightning.errors import InputError, warn
from pvc_lightning.io.formats.wfdb_annotations import read_annotations
from pvc_lightning.io.formats.wfdb_header import Header, record_file

OUR_ANNOTATOR, OUR_RHYTHM_ANNOTATOR = "pvc", "rhy"


@dataclass(frozen=True)
class AnnotationFolder:
    """One annotator's files, named ``RECORD.ANNOTATOR``.

    Attributes:
        folder: Where they are.
        annotator: Their extension.
        fs: The rate in Hz of those that state none. By default it is the record's.
    """

    folder: Path
    annotator: str = OUR_ANNOTATOR
    fs: float | None = None

    def __post_init__(self) -> None:
        if not self.folder.is_dir():
            raise InputError(f"{self.folder} is not a folder; give the one that holds the test annotations")
        if self.fs is not None and not 1 <= self.fs < math.inf:
            raise InputError(f"the rate of the test files is {self.fs:g}; give it in Hz")

    @property
    def is_ours(self) -> bool:
        """Whether the summaries of ``pvc detect`` in the folder describe these files."""
        return self.annotator in (OUR_ANNOTATOR, OUR_RHYTHM_ANNOTATOR)

    def stems(self, records: Sequence[str]) -> dict[str, Path]:
        """For each record that has a file here, its path without the extension."""
        names = Counter(Path(record).name for record in records)
        found = {}
        for record in records:
            # pvc detect writes into one folder, even when the records are in subfolders.
            flat = [Path(record).name] if names[Path(record).name] == 1 else []
            for name in (*flat, record):
                if record_file(self.folder / name, self.annotator).is_file():
                    found[record] = self.folder / name
        return found

    def read_marks(self, stem: Path, header: Header) -> Annotations:
        """Read one file at the record's rate."""
        if record_file(stem, self.annotator).stat().st_size:
            marks = read_annotations(stem, self.annotator)
        else:
            marks = Annotations(np.empty(0, np.int64), np.empty(0, str), np.empty(0, str))
        return replace(marks, fs=marks.fs or self.fs).at_rate(header.fs)

    def read(self, stem: Path, header: Header) -> Annotations:
        """``read_marks``, with a warning if the beats are unlikely to be what the user meant."""
        file, marks = record_file(stem, self.annotator), self.read_marks(stem, header)
        beats = marks.beats
        if not len(beats):
            warn(f"{file} holds no beats, so every reference beat counts as missed")
        elif beats.samples[-1] > header.n_samples + header.fs:
            warn(f"{file} has beats past the end of the record; if its rate is not stated, give --test_fs")
        return marks
