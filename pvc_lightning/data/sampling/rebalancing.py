"""Ways to even out the classes of the training beats. They depend on the seed alone, so all ranks agree."""

from dataclasses import dataclass, replace

import numpy as np

from pvc_lightning.data.datasets.beats import BeatTable
from pvc_lightning.errors import InputError


class Rebalancing:
    """Leaves the training beats as they are."""

    def resample(self, table: BeatTable, seed: int) -> BeatTable:
        """Change the table, once."""
        return table

    def draw(self, table: BeatTable, rng: np.random.Generator) -> np.ndarray:
        """The row numbers of one epoch. Each length has as many of them in every epoch."""
        return np.arange(len(table))


@dataclass(frozen=True)
class Undersampling(Rebalancing):
    """Draws fewer beats of the commonest class, afresh in each epoch (Petryshak et al.).

    Args:
        ratio: Beats of the commonest class for each beat of the next commonest.
    """

    ratio: float = 1.0

    def __post_init__(self) -> None:
        if not self.ratio > 0:
            raise InputError(f"rebalancing.ratio must be above 0, not {self.ratio}")

    def draw(self, table: BeatTable, rng: np.random.Generator) -> np.ndarray:
        targets, lengths = table.rows["target"], table.rows["length"]
        counts = np.bincount(targets, minlength=2)
        share = min(self.ratio * np.sort(counts)[-2] / counts.max(), 1)
        common = targets == counts.argmax()
        drawn = [np.flatnonzero(~common)]
        for length in np.unique(lengths):
            bucket = np.flatnonzero(common & (lengths == length))
            drawn.append(rng.choice(bucket, round(share * len(bucket)), replace=False))
        return np.concatenate(drawn)


@dataclass(frozen=True)
class Smote(Rebalancing):
    """SMOTE of the rarer classes, then random undersampling of the commonest, once (Dispoto and Romanò).

    The result is held in memory.

    Args:
        raise_to: Each rarer class is filled up to this share of the commonest class's first count.
        lower_to: The commonest class is cut to this share of its first count.
        neighbours: A new beat lies between a beat and one of this many nearest beats of its class.
    """

    raise_to: float = 0.2
    lower_to: float = 0.4
    neighbours: int = 5

    def __post_init__(self) -> None:
        if not (0 < self.raise_to <= 1 and 0 < self.lower_to <= 1):
            raise InputError("rebalancing.raise_to and lower_to are shares above 0 and up to 1")

    def resample(self, table: BeatTable, seed: int) -> BeatTable:
        # Imported here because scikit-learn adds a second to the start of every run.
        from imblearn.over_sampling import SMOTE
        from imblearn.under_sampling import RandomUnderSampler

        targets = table.rows["target"]
        counts = np.bincount(targets)
        if len(np.unique(table.rows["length"])) > 1:
            raise InputError(
                "SMOTE needs windows of one length; set data.preprocessing.fs, or use Undersampling"
            )
        if counts.min() <= self.neighbours:
            raise InputError(
                f"SMOTE needs over {self.neighbours} training beats of each class, and one has {counts.min()}; "
                "lower rebalancing.neighbours, or add records"
            )
        common = int(counts.argmax())
        # SMOTE never looks at the commonest class, so cutting that first gives the same, in less memory.
        cut = RandomUnderSampler(
            sampling_strategy={common: max(round(self.lower_to * counts[common]), 1)}, random_state=seed
        )
        kept = cut.fit_resample(np.arange(len(table))[:, None], targets)[0][:, 0]
        inputs = table.inputs(kept)
        wanted = {
            n: max(count, round(self.raise_to * counts[common]))
            for n, count in enumerate(counts)
            if n != common
        }
        smote = SMOTE(sampling_strategy=wanted, k_neighbors=self.neighbours, random_state=seed)
        flat, all_targets = smote.fit_resample(inputs.reshape(len(kept), -1), targets[kept])
        made = np.zeros(len(flat) - len(kept), table.rows.dtype)
        made["sample"], made["length"], made["target"] = -1, inputs.shape[-1], all_targets[len(kept) :]
        computed = flat.reshape(-1, *inputs.shape[1:]).astype(np.float32, copy=False)
        return replace(table, rows=np.concatenate([table.rows[kept], made]), computed=computed)
