"""A channel that is put together from parts, such as trials, with missing samples where it has none."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pvc_lightning.io.disk import Samples


@dataclass(frozen=True)
class Patch:
    """``length`` samples that ``read`` gives, which belong at the sample ``start`` of the whole."""

    start: int
    length: int
    read: Callable[[int, int], np.ndarray]


@dataclass(frozen=True, eq=False)
class Patchwork:
    """``length`` samples: those of the patches, and NaN around them."""

    patches: Sequence[Patch]
    length: int

    @classmethod
    def end_to_end(cls, parts: Sequence[Samples]) -> Self:
        """Each part straight after the one before it."""
        *starts, length = np.cumsum([0, *(part.length for part in parts)]).tolist()
        return cls(
            [Patch(at, part.length, part.read) for at, part in zip(starts, parts, strict=True)], length
        )

    @classmethod
    def resize(cls, read: Callable[[int, int], np.ndarray], n_held: int, length: int) -> Self:
        """The ``n_held`` samples that ``read`` gives, cut or filled up to ``length``."""
        return cls([Patch(0, min(n_held, length), read)], length)

    def read(self, start: int, stop: int) -> np.ndarray:
        """These samples as float64."""
        start, stop, _ = slice(start, stop).indices(self.length)
        values = np.full(max(stop - start, 0), np.nan)
        for patch in self.patches:
            low, high = max(start, patch.start), min(stop, patch.start + patch.length)
            if low < high:
                values[low - start : high - start] = patch.read(low - patch.start, high - patch.start)
        return values


def fill_up(channel: Samples, n_held: int) -> Samples:
    """A channel of a file that may be cut off. It keeps its length, by which arrays are known to belong together."""
    return channel if n_held == channel.length else Patchwork.resize(channel.read, n_held, channel.length)


def held_part(channel: Samples) -> Samples:
    """A channel without what ``fill_up`` has added."""
    return replace(channel, length=channel.patches[0].length) if isinstance(channel, Patchwork) else channel
