"""Preprocessed signals on disk, keyed by content and settings, and memory-mapped."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from filelock import FileLock

from pvc_lightning.databases.locations import cache_folder
from pvc_lightning.databases.partition import DatabaseRecord
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.strip import Strip
from pvc_lightning.io.atomic import atomic_path

# Raise it when the same files and settings would give other samples.
_CACHE_VERSION = 1


def count_leads(leads: int | Sequence[str]) -> int:
    """How many leads a count, or a list of names, stands for."""
    return leads if isinstance(leads, int) else len(leads)


@dataclass(frozen=True)
class CachedRecord:
    """Where one record lies in a ``SignalCache``.

    Attributes:
        start: Its first row.
        n_samples: Its number of rows.
        fs: Its rate in Hz after preprocessing.
        ratio: Rows for each of its original samples.
        leads: The names of its leads that were taken.
    """

    start: int
    n_samples: int
    fs: float
    ratio: float
    leads: tuple[str, ...]

    def positions(self, samples: np.ndarray) -> np.ndarray:
        """Turn the record's original sample numbers into rows, counted from ``start``."""
        return np.rint(samples * self.ratio).astype(np.int64)


class SignalCache:
    """The preprocessed signals of many records, end to end in one file, so that one index gathers a batch.

    The first process to ask fills the file; others wait for it. It appears only once it is whole.
    A record ends where its labelled span does, and is level before that span.

    Args:
        sources: The records, in any order.
        leads: How many leads, in each database's order of preference, or their names. None is all that each has.
        preprocessing: What to do to them.
    """

    def __init__(
        self,
        sources: Sequence[DatabaseRecord],
        leads: int | Sequence[str] | None,
        preprocessing: Preprocessing,
    ) -> None:
        self.n_leads = 1 if leads is None else count_leads(leads)
        self._records: dict[str, CachedRecord] = {}
        chosen = {source: _choose_leads(source, leads) for source in sorted(sources, key=str)}
        self._lead_numbers = {str(source): numbers for source, numbers in chosen.items()}
        self._spans = {str(source): source.database.labelled_span(source.record) for source in sources}
        key = hashlib.sha256(f"{_CACHE_VERSION} {preprocessing!r}".encode())
        self._n_rows = 0
        for source, numbers in chosen.items():
            header, span = source.database.header(source.record), self._spans[str(source)]
            ratio = preprocessing.ratio(header.fs)
            n_samples = -(-span.stop * ratio.numerator // ratio.denominator)
            fs = preprocessing.fs or header.fs
            names = tuple(header.leads[number] for number in numbers)
            self._records[str(source)] = CachedRecord(self._n_rows, n_samples, fs, float(ratio), names)
            self._n_rows += n_samples * len(names) // self.n_leads
            key.update(repr(numbers).encode() + b"".join(map(_digest, source.database.files(source.record))))
            if len(span) < header.n_samples:
                key.update(repr(span).encode())
        self.path = cache_folder() / "signals" / f"{key.hexdigest()[:32]}.f32"
        if not self._is_whole():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(self.path.with_suffix(".lock")):
                if not self._is_whole():
                    self._fill(chosen, preprocessing)

    def __getitem__(self, source: DatabaseRecord) -> CachedRecord:
        return self._records[str(source)]

    def __getstate__(self) -> dict[str, object]:
        # A DataLoader worker maps the file again instead of being sent its content.
        return {name: value for name, value in vars(self).items() if name != "signal"}

    @cached_property
    def signal(self) -> np.ndarray:
        """``(rows, leads)`` float32, read-only. Where each record has its own leads, it is one column of them all."""
        return np.asarray(np.memmap(self.path, np.float32, "r", shape=(self._n_rows, self.n_leads)))

    def read(self, source: DatabaseRecord) -> np.ndarray:
        """``(rows, leads)`` of one record, still memory-mapped."""
        cached = self[source]
        values = self.signal[cached.start :].ravel()[: cached.n_samples * len(cached.leads)]
        return values.reshape(-1, len(cached.leads))

    def mv_per_unit(self, source: DatabaseRecord) -> np.ndarray | None:
        """``(leads,)`` millivolts for each unit of one record's samples, or None if it does not state them all."""
        numbers = self._lead_numbers[str(source)]
        scales = [source.database.open_lead(source.record, number).mv_per_unit for number in numbers]
        return None if None in scales else np.array(scales)

    def around(self, source: DatabaseRecord, sample: int, reach_s: float = 2.0) -> Strip:
        """The signal on both sides of one of a record's original samples."""
        cached = self[source]
        centre, reach = round(sample * cached.ratio), round(reach_s * cached.fs)
        start = max(centre - reach, 0)
        return Strip(self.read(source)[start : centre + reach + 1].T, cached.leads, cached.fs, centre - start)

    def _is_whole(self) -> bool:
        return self.path.is_file() and self.path.stat().st_size == 4 * self._n_rows * self.n_leads

    def _fill(self, chosen: dict[DatabaseRecord, tuple[int, ...]], preprocessing: Preprocessing) -> None:
        with atomic_path(self.path) as temporary, temporary.open("wb") as file:
            for source, numbers in chosen.items():
                leads = [_open_span(source, number, self._spans[str(source)]) for number in numbers]
                for piece in preprocessing.pieces(leads):
                    file.write(piece.T.tobytes())


def _choose_leads(source: DatabaseRecord, leads: int | Sequence[str] | None) -> tuple[int, ...]:
    database, record = source.database, source.record
    return database.leads(record, len(database.header(record).leads) if leads is None else leads)


def _open_span(source: DatabaseRecord, number: int, span: range) -> Lead:
    """One lead at the rate that labels count in, up to the end of the span. Samples before it are missing."""
    lead = source.database.open_lead(source.record, number)
    per_frame = round(lead.fs / source.fs)

    def read(start: int, stop: int) -> np.ndarray:
        samples = lead.read(start * per_frame, stop * per_frame).reshape(-1, per_frame).mean(axis=1)
        samples[: max(span.start - start, 0)] = np.nan
        return samples

    return replace(lead, fs=source.fs, n_samples=span.stop, read=read)


def _digest(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
