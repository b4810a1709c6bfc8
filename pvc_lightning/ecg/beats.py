"""Annotations, the beats among them, and the beat classes of ANSI/AAMI EC57."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pvc_lightning.ecg.episodes import AF, ATRIAL_FLUTTER, VF
from pvc_lightning.ecg.spans import merge_spans

# The WFDB symbols of each class, as PhysioNet's bxb groups them. Any other symbol is not a beat.
AAMI_SYMBOLS = {"N": "NLRB", "S": "AaJSjen", "V": "VEr", "F": "F", "Q": "Q/f?"}
# What a score or a map of all beats, whatever their class, is called.
ANY_BEAT = "QRS"
_AAMI_CLASS = {symbol: name for name, symbols in AAMI_SYMBOLS.items() for symbol in symbols}
_RHYTHM_NOTES = {"(AFIB": AF, "(AFL": ATRIAL_FLUTTER, "(VF": VF, "(VFIB": VF, "(VFL": VF}
# A file that labels rhythm names the first one within this many beats.
_OPENING_BEATS = 10
# The bits of a noise mark's subtype which say that the first two signals are unreadable. bxb tests the same.
_UNREADABLE_BITS = 0x30


@dataclass(frozen=True, eq=False)
class Beats:
    """Beats in time order.

    Attributes:
        samples: ``(beats,)`` int64 positions.
        symbols: ``(beats,)`` WFDB beat symbols.
    """

    samples: np.ndarray
    symbols: np.ndarray

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, selection: np.ndarray | slice) -> Self:
        return type(self)(self.samples[selection], self.symbols[selection])

    @property
    def classes(self) -> np.ndarray:
        """``(beats,)`` EC57 classes: N, S, V, F or Q."""
        symbols, inverse = np.unique(self.symbols, return_inverse=True)
        return np.array([_AAMI_CLASS[symbol] for symbol in symbols], dtype="U1")[inverse]


@dataclass(frozen=True, eq=False)
class Annotations:
    """Every mark of an annotation file, in time order.

    Attributes:
        samples: ``(marks,)`` int64 positions.
        symbols: ``(marks,)`` WFDB symbols, of beats and of other marks.
        notes: ``(marks,)`` text. A ``+`` mark has the rhythm that starts there, such as ``(AFIB``.
        fs: The rate that ``samples`` count in, if the file or a header beside it says so.
        subtypes: ``(marks,)`` the byte that qualifies each mark, if the file has such. That of a ``~`` mark says which
            signals are noisy or unreadable from there on.
    """

    samples: np.ndarray
    symbols: np.ndarray
    notes: np.ndarray
    fs: float | None = None
    subtypes: np.ndarray | None = None

    @property
    def beats(self) -> Beats:
        """The marks that are beats."""
        is_beat = np.isin(self.symbols, list(_AAMI_CLASS))
        return Beats(self.samples[is_beat], self.symbols[is_beat].astype("U1"))

    def rhythm_spans(self, n_samples: int) -> dict[str, np.ndarray]:
        """``(episodes, 2)`` int64 starts and stops of each rhythm that the marks speak of.

        A rhythm lasts from its ``+`` mark to the next, and ``VF`` also from ``[`` to ``]``. One that is never
        ended lasts to ``n_samples``. ``AF`` and ``ATRIAL_FLUTTER`` are left out, as not known, unless the
        marks name one of them or the opening rhythm: svdb and qtdb have only stray rhythm marks.
        """
        is_rhythm = (self.symbols == "+") & np.char.startswith(self.notes.astype(str), "(")
        starts, opens, closes = (
            self.samples[mask] for mask in (is_rhythm, self.symbols == "[", self.symbols == "]")
        )
        labels = np.array([_RHYTHM_NOTES.get(note.strip(), "") for note in self.notes[is_rhythm]], str)
        rhythms = np.column_stack([starts, np.r_[starts, n_samples][1:]])
        spans = {label: rhythms[labels == label] for label in (AF, ATRIAL_FLUTTER, VF)}
        # No rhythm mark need follow the end of fibrillation.
        onsets, limits = np.r_[spans[VF], np.column_stack([opens, np.full(len(opens), n_samples)])].T
        ends = np.r_[closes, n_samples][np.searchsorted(closes, onsets, "right")]
        spans[VF] = np.column_stack([onsets, np.minimum(ends, limits)])
        names_opening = len(starts) and np.searchsorted(self.beats.samples, starts[0]) <= _OPENING_BEATS
        known = spans if names_opening or {AF, ATRIAL_FLUTTER} & set(labels) else [VF]
        return {label: merge_spans(spans[label].clip(0, n_samples).astype(np.int64)) for label in known}

    def unreadable_spans(self, n_samples: int) -> np.ndarray:
        """``(stretches, 2)`` from each ``~`` mark that calls the signal unreadable, to the next such mark or beat."""
        is_noise = self.symbols == "~"
        subtypes = np.zeros(len(is_noise), int) if self.subtypes is None else self.subtypes
        starts = self.samples[is_noise & (subtypes & _UNREADABLE_BITS == _UNREADABLE_BITS)]
        ends = np.union1d(self.samples[is_noise], self.beats.samples)
        stops = np.r_[ends, n_samples][np.searchsorted(ends, starts, "right")]
        return merge_spans(np.column_stack([starts, stops]).clip(0, n_samples))

    def at_rate(self, fs: float) -> Self:
        """Each mark at its nearest sample of that rate. Marks that state no rate are taken to be at it already."""
        return replace(self, samples=np.rint(self.samples * (fs / (self.fs or fs))).astype(np.int64), fs=fs)
