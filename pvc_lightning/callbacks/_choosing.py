"""Which of an evaluation's beats are explained."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pvc_lightning.errors import InputError
from pvc_lightning.explanation._times import parse_time
from pvc_lightning.scoring._beat_outputs import NONE
from pvc_lightning.tasks.beat_metrics import ClassifiedBeats

# No time within a rhythm is further than this from a beat.
_NAMED_WITHIN_S = 1.5


@dataclass(frozen=True)
class NamedBeat:
    """A beat that a user asks for.

    Attributes:
        text: As it was written.
        record: A record's name, with or without its database's.
        time_s: Near the beat.
    """

    text: str
    record: str
    time_s: float

    @classmethod
    def parse(cls, text: str) -> Self:
        """From ``mitdb/233@75.5`` or ``233@1:15.5``."""
        record, _, time = text.rpartition("@")
        try:
            if record:
                return cls(text, record, parse_time(time))
        except ValueError:
            pass
        raise InputError(f"name a beat as RECORD@SECONDS, such as mitdb/233@75.5, and not as {text!r}")

    def find_in(self, beats: ClassifiedBeats) -> list[int]:
        """The index of the nearest beat in each record of that name that has one near."""
        found = []
        for number, source in enumerate(beats.sources):
            if self.record in (source.record, str(source)):
                members = np.flatnonzero(beats.source_numbers == number)
                distances_s = np.abs(beats.samples[members] / source.fs - self.time_s)
                if distances_s.min(initial=np.inf) <= _NAMED_WITHIN_S:
                    found.append(int(members[distances_s.argmin()]))
        return found


def choose_examples(beats: ClassifiedBeats, per_class: int, seed: int) -> np.ndarray:
    """Indices of a few beats of each true class, from as many records as can be. The outputs play no part."""
    classes = range(len(beats.classes))
    return np.concatenate([_draw(beats, beats.targets == n, per_class, (seed, n)) for n in classes])


def choose_right_calls(beats: ClassifiedBeats, number: int, count: int, seed: int) -> np.ndarray:
    """Indices of up to that many beats that were rightly given one class, as evenly from all records as can be."""
    return _draw(beats, (beats.targets == number) & (beats.predictions == number), count, (seed, number))


def worst_mistakes(beats: ClassifiedBeats) -> np.ndarray:
    """Indices of all mistakes, the most confident first, but each record's worst before any record's second.

    Missed and false beats come last. A finder's misses count as certain, and would crowd out the wrong classes.
    """
    wrong = np.flatnonzero(beats.predictions != beats.targets)
    ranked = wrong[np.argsort(beats.probabilities[wrong, beats.targets[wrong]], kind="stable")]
    is_class = np.array(beats.classes) != NONE
    is_confusion = is_class[beats.targets[ranked]] & is_class[beats.predictions[ranked]]
    return np.concatenate(
        [spread_over_records(beats, ranked[kind]) for kind in (is_confusion, ~is_confusion)]
    )


def spread_over_records(beats: ClassifiedBeats, ranked: np.ndarray) -> np.ndarray:
    """Reorder indices so that each record's first comes before any record's second, and so on."""
    sources = beats.source_numbers[ranked]
    order = np.argsort(sources, kind="stable")
    rank_in_record = np.empty(len(ranked), int)
    rank_in_record[order] = np.arange(len(ranked)) - np.searchsorted(sources[order], sources[order])
    return ranked[np.argsort(rank_in_record, kind="stable")]


def _draw(beats: ClassifiedBeats, is_eligible: np.ndarray, count: int, seed: tuple[int, int]) -> np.ndarray:
    return spread_over_records(beats, np.random.default_rng(seed).permutation(np.flatnonzero(is_eligible)))[
        :count
    ]
