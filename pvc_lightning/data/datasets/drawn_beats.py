"""Training batches of beats from random, augmented excerpts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import torch
from torch.utils.data import Dataset

from pvc_lightning.data.datasets.beats import BeatBatch

# An excerpt costs too much to give a few beats and be dropped, and a batch from a few patients trains badly. So
# this many batches share their excerpts.
BATCHES_IN_A_POOL = 8

DrawBeats = Callable[[np.random.Generator, np.ndarray], tuple[np.ndarray, np.ndarray]]


@dataclass
class DrawnBeats(Dataset):
    """Maps a key of ``StepSampler`` to a batch that depends on that key alone.

    Attributes:
        draw: Given each record's chance, gives the inputs and targets of some beats of one excerpt.
        groups: For each set of records that may share a batch, ``(records,)`` chances. All add up to 1.
        batch_size: Beats in a batch.
    """

    draw: DrawBeats
    groups: Sequence[np.ndarray]
    batch_size: int
    _pools: dict[int, tuple[tuple[int, ...], np.ndarray, np.ndarray]] = field(
        default_factory=dict, repr=False
    )

    def __getitem__(self, key: tuple[int, int, int]) -> BeatBatch:
        seed, epoch, step = key
        shares = [chances.sum() for chances in self.groups]
        turns = np.random.default_rng((seed, epoch)).choice(len(shares), step + 1, p=shares)
        group = int(turns[-1])
        pool, place = divmod(int((turns[:-1] == group).sum()), BATCHES_IN_A_POOL)
        pool_key = (seed, epoch, group, pool, 1)
        if group not in self._pools or self._pools[group][0] != pool_key:
            chances = self.groups[group] / shares[group]
            self._pools[group] = (pool_key, *self._fill(np.random.default_rng(pool_key), chances))
        inputs, targets = (column[place] for column in self._pools[group][1:])
        # Drawn beats are in no table.
        return BeatBatch(torch.tensor(inputs), torch.tensor(targets), torch.full((len(targets),), -1))

    def _fill(self, rng: np.random.Generator, chances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        parts, count, size = [], 0, BATCHES_IN_A_POOL * self.batch_size
        while count < size:
            parts.append(self.draw(rng, chances))
            count += len(parts[-1][1])
        inputs, targets = map(np.concatenate, zip(*parts, strict=True))
        dealt = rng.permutation(count)[:size].reshape(BATCHES_IN_A_POOL, -1)
        return inputs[dealt], targets[dealt].astype(np.int64)
