"""Stretches of conditioned signal with their beats: what augmentation works on and batches are cut from."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pvc_lightning.data.cache import SignalCache
from pvc_lightning.databases.partition import Source

# Class numbers. Fusion beats, unclassified beats and flutter waves are UNCLASSIFIED: beats, but of no class here.
N, S, V, NOT_A_BEAT, UNCLASSIFIED = range(5)
CLASS_NUMBERS = {"N": N, "S": S, "V": V, "F": UNCLASSIFIED, "Q": UNCLASSIFIED}
_FLUTTER_WAVE = "!"


@dataclass(frozen=True, eq=False)
class Excerpt:
    """A record, or a part of one.

    Attributes:
        signal: ``(leads, samples)`` float32, conditioned.
        fs: The working rate in Hz.
        positions: ``(beats,)`` rising float positions in samples.
        classes: ``(beats,)`` class numbers.
        noise_only: ``(start, stop)`` samples between which the ECG was taken away.
        record_classes: The classes that its whole record is labelled with, where labels are by record.
    """

    signal: np.ndarray
    fs: float
    positions: np.ndarray
    classes: np.ndarray
    noise_only: tuple[int, int] = (0, 0)
    record_classes: frozenset[str] | None = None

    @classmethod
    def from_cache(cls, cache: SignalCache, source: Source) -> Self:
        """A whole record with its reference beats. Its signal stays memory-mapped."""
        cached, annotations = cache[source], source.database.read_annotations(source.record)
        beats, waves = annotations.beats, annotations.samples[annotations.symbols == _FLUTTER_WAVE]
        samples = np.concatenate([beats.samples, waves])
        classes = np.array(
            [CLASS_NUMBERS[name] for name in beats.classes] + [UNCLASSIFIED] * len(waves), np.int64
        )
        order = np.argsort(samples, kind="stable")
        record = cls(cache.read(source).T, cached.fs, samples[order] * cached.ratio, classes[order])
        return replace(
            record.crop(0, len(record)), record_classes=source.database.record_classes(source.record)
        )

    def __len__(self) -> int:
        return self.signal.shape[1]

    def crop(self, start: int, stop: int) -> Self:
        """Those samples, or as many of them as there are."""
        first, last = np.searchsorted(self.positions, [start, min(stop, len(self))])
        return replace(
            self,
            signal=self.signal[:, start:stop],
            positions=self.positions[first:last] - start,
            classes=self.classes[first:last],
            noise_only=(max(self.noise_only[0] - start, 0), max(self.noise_only[1] - start, 0)),
        )

    def without_beats(self, start: int, stop: int) -> Self:
        """Less the beats between those samples."""
        kept = (self.positions < start) | (self.positions >= stop)
        return replace(self, positions=self.positions[kept], classes=self.classes[kept])

    def around(self, positions: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """``(leads, positions, offsets)`` samples of the signal."""
        return self.signal.take(np.rint(positions).astype(np.int64)[:, None] + offsets, axis=1, mode="clip")

    def scaled(self) -> Self:
        """With each lead divided by the median span of its QRS complexes."""
        if not len(self.positions):
            return self
        reach = round(0.08 * self.fs)
        spans = np.sort(np.ptp(self.around(self.positions[::3], np.arange(-reach, reach + 1)), axis=-1))
        span = spans[:, spans.shape[1] // 2, None]
        return replace(self, signal=self.signal / np.where(span > 0, span, 1))
