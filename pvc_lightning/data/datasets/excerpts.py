"""Stretches of preprocessed signal with their beats: what augmentation works on and batches are cut from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from pvc_lightning.data.datasets.cache import SignalCache
from pvc_lightning.databases.partition import DatabaseRecord
from pvc_lightning.ecg.qrs import gather
from pvc_lightning.ecg.spans import NO_SPANS, merge_spans, within_spans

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
        episodes: ``(episodes, 2)`` starts and stops of each rhythm that its labels speak of.
        absent_classes: The classes that its record's label rules out.
        n_mixes: How many leads ``MixLeads`` is to make of it.
    """

    signal: np.ndarray
    fs: float
    positions: np.ndarray
    classes: np.ndarray
    noise_only: tuple[int, int] = (0, 0)
    record_classes: frozenset[str] | None = None
    symbols: np.ndarray | None = None
    episodes: Mapping[str, np.ndarray] = field(default_factory=dict)
    absent_classes: frozenset[str] = frozenset()
    n_mixes: int = 1

    @classmethod
    def from_cache(cls, cache: SignalCache, source: DatabaseRecord) -> Self:
        """A whole record with its reference beats. Its signal stays memory-mapped."""
        cached, annotations = cache[source], source.database.read_annotations(source.record)
        beats, waves = annotations.beats, annotations.samples[annotations.symbols == FLUTTER_WAVE]
        samples = np.concatenate([beats.samples, waves])
        classes = np.array(
            [CLASS_NUMBERS[name] for name in beats.classes] + [UNCLASSIFIED] * len(waves), np.int64
        )
        if not source.database.labels_beat_classes:
            classes[:] = UNCLASSIFIED
        order = np.argsort(samples, kind="stable")
        record = cls(
            cache.read(source).T,
            cached.fs,
            samples[order] * cached.ratio,
            classes[order],
            record_classes=source.database.record_classes(source.record),
            symbols=np.append(beats.symbols, np.full(len(waves), FLUTTER_WAVE))[order],
            episodes=source.database.rhythm_spans(source.record),
            absent_classes=source.database.absent_classes(source.record),
        )
        return record.stretch_episodes(cached.ratio).crop(0, len(record))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Stretches of one record, end to end."""
        starts = np.cumsum([0, *map(len, parts)])
        placed = list(zip(parts, starts, strict=False))
        return replace(
            parts[0],
            signal=np.concatenate([part.signal for part in parts], axis=1),
            positions=np.concatenate([part.positions + start for part, start in placed]),
            classes=np.concatenate([part.classes for part in parts]),
            symbols=None,
            episodes={
                label: merge_spans(np.concatenate([part.episodes[label] + start for part, start in placed]))
                for label in parts[0].episodes
            },
        )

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
            episodes={
                label: merge_spans(np.clip(spans, start, min(stop, len(self))) - start)
                if len(spans)
                else spans
                for label, spans in self.episodes.items()
            },
        )

    def stretch_episodes(self, factor: float) -> Self:
        """With the bounds of its episodes multiplied by that."""
        moved = {label: np.rint(spans * factor).astype(np.int64) for label, spans in self.episodes.items()}
        return replace(self, episodes=moved)

    def within(self, label: str, positions: np.ndarray) -> np.ndarray:
        """Whether each position lies in an episode of that rhythm."""
        return within_spans(self.episodes.get(label, NO_SPANS), positions)

    def draw_beats(self, count: int, rng: np.random.Generator) -> Self:
        """A random stretch of that many beats, or of all, from midway between two beats to the same."""
        count = min(count, max(len(self.positions), 1))
        return self.crop_beats(int(rng.integers(max(len(self.positions), 1) - count + 1)), count)

    def crop_beats(self, first: int, count: int) -> Self:
        """That many beats, from midway between two beats to the same."""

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
