"""Whether a method is right about what matters: what taking away its first choice costs, against a random one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import torch

from pvc_lightning.explanation._shares import BeatExplanation
from pvc_lightning.report.wording import counted
from pvc_lightning.tasks.classifier import Attention, Example, log_odds_from_logits

COLUMNS = ("method", "class", "beats", "fall_top", "fall_random", "times_random")
# The share of a window, of the features or of a sequence that is taken away.
_TAKEN_SHARE = 0.2
_RANDOM_CHOICES = 5
# Under this change in log-odds, a random choice has no effect to divide by.
_LEAST_EFFECT = 0.01


@dataclass(frozen=True)
class Faithfulness:
    """The mean effect of taking something away, over the right calls of one class.

    Attributes:
        method: The method's title.
        label: The class.
        n_beats: How many calls it is the mean of.
        top: The fall in log-odds when what the method ranks highest is taken away.
        random: The fall when as much is taken away at random.
    """

    method: str
    label: str
    n_beats: int
    top: float
    random: float

    @classmethod
    def of(cls, method: str, label: str, falls: Sequence[tuple[float, float]]) -> Self:
        """From each beat's two falls."""
        return cls(method, label, len(falls), *np.mean(falls, axis=0).tolist())

    @property
    def times_random(self) -> float | None:
        """Their ratio, or None if taking away at random has no effect."""
        return self.top / self.random if self.random >= _LEAST_EFFECT else None

    @property
    def cells(self) -> list[object]:
        """``COLUMNS``."""
        ratio = None if self.times_random is None else round(self.times_random, 2)
        return [self.method, self.label, self.n_beats, round(self.top, 3), round(self.random, 3), ratio]

    def __str__(self) -> str:
        top, random = (f"{round(fall, 1) + 0.0:.1f}".replace("-", "−") for fall in (self.top, self.random))
        calls = counted(self.n_beats, f"right {self.label} call")
        return (
            f"{self.method} on {calls}: its top fifth is worth {top} log-odds, and a random fifth {random}."
        )


def top_and_random(scores: np.ndarray, is_contiguous: bool, rng: np.random.Generator) -> np.ndarray:
    """Masks over ``(items,)`` scores: first the fifth with the highest sum, and then a few random fifths.

    A contiguous fifth is one stretch, and the random ones then start in each part of the window in turn.
    """
    items, taken = np.arange(len(scores)), max(round(_TAKEN_SHARE * len(scores)), 1)
    if not is_contiguous:
        orders = [
            np.argsort(-scores, kind="stable"),
            *(rng.permutation(items) for _ in range(_RANDOM_CHOICES)),
        ]
        return np.array([np.isin(items, order[:taken]) for order in orders])
    sums = np.convolve(scores, np.ones(taken), "valid")
    random_starts = (np.arange(_RANDOM_CHOICES) + rng.random(_RANDOM_CHOICES)) * len(sums) / _RANDOM_CHOICES
    starts = np.append(sums.argmax(), random_starts.astype(int))[:, None]
    return (items >= starts) & (items < starts + taken)


def falls_of_map(
    example: Example, target: int, attribution: np.ndarray, rng: np.random.Generator
) -> tuple[float, float]:
    """The fall in log-odds when the map's top fifth of the input becomes the baseline, and when a random one does."""
    is_taken = torch.from_numpy(top_and_random(attribution.sum(axis=0), not example.strip.features, rng))
    variants = torch.where(is_taken[:, None], example.baseline, example.inputs)
    with torch.no_grad():
        whole, top, *random = example.log_odds(torch.cat([example.inputs, variants]))[:, target].tolist()
    return whole - top, whole - float(np.mean(random))


def falls_of_attention(
    attention: Attention, place: int, target: int, rng: np.random.Generator
) -> tuple[float, float]:
    """The size of the change when a fifth of the other beats get the usual waves: those of most weight, or any.

    A weight says that a beat counts, and not which way, so a rise counts as much as a fall.
    """
    others = np.delete(attention.on_beats, place)
    is_taken = np.insert(top_and_random(others, False, rng), place, False, axis=1)
    with torch.no_grad():
        logits = attention.with_usual_beats(torch.from_numpy(np.pad(is_taken, ((1, 0), (0, 0)))))
    whole, *changed = log_odds_from_logits(logits)[:, target].tolist()
    top, *random = np.abs(whole - np.array(changed)).tolist()
    return top, float(np.mean(random))


def falls_of_shares(explanation: BeatExplanation) -> tuple[float, float]:
    """The fall when the part with the largest share alone becomes usual, and the mean for all four parts."""
    return explanation.falls[explanation.shares.largest], float(np.mean(list(explanation.falls.values())))
