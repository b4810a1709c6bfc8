"""The augmentations of Novotna et al. that move a signal in time."""

from dataclasses import dataclass, replace

import numpy as np

from pvc_lightning.data.augmentation import Augmentation, Sources
from pvc_lightning.data.excerpts import Excerpt


@dataclass
class CircularShift(Augmentation):
    """Rolls the excerpt by a random time, so that its end comes round to its start, and its beats with it."""

    def __call__(self, excerpt: Excerpt, rng: np.random.Generator, sources: Sources) -> Excerpt:
        shift = int(rng.integers(len(excerpt)))
        positions = (excerpt.positions + shift) % len(excerpt)
        order = np.argsort(positions, kind="stable")
        signal = np.roll(excerpt.signal, shift, axis=1)
        return replace(excerpt, signal=signal, positions=positions[order], classes=excerpt.classes[order])


@dataclass
class Sometimes(Augmentation):
    """Applies ``augmentation`` with that ``probability``."""

    augmentation: Augmentation
    probability: float = 0.8

    def __call__(self, excerpt: Excerpt, rng: np.random.Generator, sources: Sources) -> Excerpt:
        return self.augmentation(excerpt, rng, sources) if rng.random() < self.probability else excerpt
