"""Samplers that yield whole batches, shard themselves over ranks, and resume in mid-epoch.

They are given to a DataLoader as its ``sampler``, with ``batch_size=None``. Lightning calls ``set_epoch`` on
a sampler but not on a batch sampler, and leaves a DistributedSampler as it is.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from torch.utils.data import DistributedSampler


@dataclass(frozen=True)
class Shard:
    """One process's place among all that train together."""

    rank: int = 0
    world_size: int = 1


class EpochSampler(DistributedSampler, ABC):
    """Deals an epoch's batches to the ranks in turn, so that all take the same number of steps."""

    def __init__(self, shard: Shard, seed: int) -> None:
        super().__init__([], shard.world_size, shard.rank, seed=seed)  # type: ignore[arg-type]
        self._resumed = (0, 0)

    @abstractmethod
    def batches(self) -> Sequence[Any]:
        """The dataset key of each batch of all ranks in ``self.epoch``: a multiple of the ranks in number."""

    def resume(self, epoch: int, steps_done: int) -> None:
        """Go to that epoch, and leave out the steps that it has already taken."""
        self.set_epoch(epoch)
        self._resumed = (epoch, steps_done)

    def __iter__(self) -> Iterator[Any]:
        epoch, steps_done = self._resumed
        mine = self.batches()[self.rank :: self.num_replicas]
        return iter(mine[steps_done if epoch == self.epoch else 0 :])

    def __len__(self) -> int:
        return len(self.batches()) // self.num_replicas


class StepSampler(EpochSampler):
    """For datasets that make each batch up: yields keys to give to ``numpy.random.default_rng``.

    Args:
        steps: Batches in an epoch, over all ranks.
        shard: This process.
        seed: The run's seed.
    """

    def __init__(self, steps: int, shard: Shard, seed: int) -> None:
        super().__init__(shard, seed)
        self.steps = math.ceil(steps / shard.world_size) * shard.world_size

    def batches(self) -> list[tuple[int, int, int]]:
        return [(self.seed, self.epoch, step) for step in range(self.steps)]


class BucketSampler(EpochSampler):
    """Yields arrays of item numbers, where all items of a batch have one length.

    In training, items are reshuffled each epoch and batches of all lengths are interleaved; a few batches
    repeat if the ranks would otherwise be uneven. In evaluation the order is fixed and each item comes exactly
    once; a rank that runs short gets an empty batch. The batches themselves do not depend on the ranks.

    Args:
        lengths: ``(items,)`` length of each item, or any other number that a batch must share.
        batch_size: The most items in a batch. A bucket is cut into batches of nearly equal size, so that no
            remnant of one or two items upsets batch normalisation.
        shard: This process.
        seed: The run's seed.
        shuffle: True for training.
        draw: Chooses the items of an epoch, with as many of each length every time. By default all.
    """

    def __init__(
        self,
        lengths: np.ndarray,
        batch_size: int,
        shard: Shard,
        seed: int,
        shuffle: bool,
        draw: Callable[[np.random.Generator], np.ndarray] | None = None,
    ) -> None:
        super().__init__(shard, seed)
        self.lengths = lengths
        self.batch_size = batch_size
        self.shuffle = shuffle
        self.draw = draw
        self._dealt: tuple[int, list[np.ndarray]] | None = None

    def batches(self) -> list[np.ndarray]:
        if self._dealt is None or self._dealt[0] != self.epoch:
            self._dealt = (self.epoch, self._deal())
        return self._dealt[1]

    def _deal(self) -> list[np.ndarray]:
        rng = np.random.default_rng((self.seed, self.epoch))
        items = np.arange(len(self.lengths)) if self.draw is None else self.draw(rng)
        if self.shuffle:
            items = rng.permutation(items)
        lengths = self.lengths[items]
        batches = []
        for length in np.unique(lengths):
            bucket = items[lengths == length]
            batches += np.array_split(bucket, math.ceil(len(bucket) / self.batch_size))
        short = -len(batches) % self.num_replicas
        if not self.shuffle:
            return batches + [items[:0]] * short
        order = np.resize(rng.permutation(len(batches)), len(batches) + short)
        return [batches[position] for position in order]
