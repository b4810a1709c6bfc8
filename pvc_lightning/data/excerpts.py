"""Stretches of preprocessed signal with their beats: what augmentation works on and batches are cut from."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pvc_lightning.data.cache import SignalCache
from pvc_lightning.databases.partition import Source
from pvc_lightning.ecg.qrs import gather

# Class numbers. Fusion beats, unclassified beats and flutter waves are UNCLASSIFIED: beats, but of no class here.
N, S, V, NOT_A_BEAT, UNCLASSIFIED = range(5)
CLASS_NUMBERS = {"N": N, "S": S, "V": V, "F": UNCLASSIFIED, "Q": UNCLASSIFIED}
FLUTTER_WAVE = "!"
_USUAL_SYMBOLS = np.array(["N", "A", "V", "Q", "Q"])


@dataclass(frozen=True, eq=False)
class Excerpt:
    """A record, or a part of one.

    Attributes:
        signal: ``(leads, samples)`` float32, preprocessed.
        fs: The working rate in Hz.
        positions: ``(beats,)`` rising float positions in samples.
        classes: ``(beats,)`` class numbers.
        noise_only: ``(start, stop)`` samples between which the ECG was taken away.
        record_classes: The classes that its whole record is labelled with, where labels are by record.
        symbols: ``(beats,)`` the WFDB symbols of a record's own beats.
    """

    signal: np.ndarray
    fs: float
    positions: np.ndarray
    classes: np.ndarray
    noise_only: tuple[int, int] = (0, 0)
    record_classes: frozenset[str] | None = None
    symbols: np.ndarray | None = None

    @classmethod
    def from_cache(cls, cache: SignalCache, source: Source) -> Self:
        """A whole record with its reference beats. Its signal stays memory-mapped."""
        cached, annotations = cache[source], source.database.read_annotations(source.record)
        beats, waves = annotations.beats, annotations.samples[annotations.symbols == FLUTTER_WAVE]
        samples = np.concatenate([beats.samples, waves])
        classes = np.array(
            [CLASS_NUMBERS[name] for name in beats.classes] + [UNCLASSIFIED] * len(waves), np.int64
        )
        order = np.argsort(samples, kind="stable")
        record = cls(
            cache.read(source).T,
            cached.fs,
            samples[order] * cached.ratio,
            classes[order],
            record_classes=source.database.record_classes(source.record),
            symbols=np.append(beats.symbols, np.full(len(waves), FLUTTER_WAVE))[order],
        )
        return record.crop(0, len(record))

    def __len__(self) -> int:
        return self.signal.shape[1]

    @property
    def beat_symbols(self) -> np.ndarray:
        """``(beats,)`` WFDB symbols. Beats that an augmentation has made get their class's usual one."""
        if self.symbols is None or len(self.symbols) != len(self.classes):
            return _USUAL_SYMBOLS[self.classes]
        return self.symbols

    def select_beats(self, selection: np.ndarray | slice) -> Self:
        """With those of its beats."""
        return replace(
            self,
            positions=self.positions[selection],
            classes=self.classes[selection],
            symbols=None if self.symbols is None else self.beat_symbols[selection],
        )

    def crop(self, start: int, stop: int) -> Self:
        """Those samples, or as many of them as there are."""
        first, last = np.searchsorted(self.positions, [start, min(stop, len(self))])
        return replace(
            self.select_beats(slice(first, last)),
            signal=self.signal[:, start:stop],
            positions=self.positions[first:last] - start,
            noise_only=(max(self.noise_only[0] - start, 0), max(self.noise_only[1] - start, 0)),
        )

    def draw_beats(self, count: int, rng: np.random.Generator) -> Self:
        """A random stretch of that many beats, or of all, from midway between two beats to the same."""
        count = min(count, max(len(self.positions), 1))
        first = int(rng.integers(max(len(self.positions), 1) - count + 1))

        def edge(beat: int) -> int:
            return int(self.positions[beat - 1 : beat + 1].sum() // 2)

        last = first + count
        return self.crop(edge(first) if first else 0, edge(last) if last < len(self.positions) else len(self))

    def without_beats(self, start: int, stop: int) -> Self:
        """Less the beats between those samples."""
        return self.select_beats((self.positions < start) | (self.positions >= stop))

    def around(self, positions: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """``(leads, positions, offsets)`` samples of the signal."""
        return gather(self.signal, positions, offsets)

    def qrs_span(self) -> np.ndarray:
        """``(leads, 1)`` the median span of each lead's QRS complexes, or 1 where there is none."""
        if not len(self.positions):
            return np.ones((len(self.signal), 1), np.float32)
        reach = round(0.08 * self.fs)
        spans = np.sort(np.ptp(self.around(self.positions[::3], np.arange(-reach, reach + 1)), axis=-1))
        span = spans[:, spans.shape[1] // 2, None]
        return np.where(span > 0, span, 1)

    def scaled(self) -> Self:
        """With each lead divided by its ``qrs_span``."""
        return replace(self, signal=self.signal / self.qrs_span())
