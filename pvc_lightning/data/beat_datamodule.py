"""One example for each annotated beat."""

from functools import cached_property

import numpy as np
from torch.utils.data import Dataset

from pvc_lightning.data.base import ECGDataModule
from pvc_lightning.data.beats import BeatDataset, BeatTable
from pvc_lightning.data.cache import SignalCache
from pvc_lightning.data.sampler import BucketSampler, EpochSampler
from pvc_lightning.databases.partition import Source
from pvc_lightning.databases.splits import Split
from pvc_lightning.ecg.classes import ClassScheme
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.ecg.windows import BeatWindow
from pvc_lightning.errors import InputError

# Fixed, so that test outputs do not depend on the training batch size.
EVALUATION_BATCH_SIZE = 128


class BeatDataModule(ECGDataModule):
    """Windows around the reference beats of the records that ``split`` chooses.

    Args:
        split: Which records train, validate and test.
        window: What is cut around each beat.
        classes: Each class's WFDB symbols, or ``other`` for the rest. Beats of no class are left out.
        preprocessing: What is done to each record first.
        leads: How many leads, in each database's order of preference, or their names.
        val_beat_share: Validate on this share of the training patients' beats, as Li does, and not on
            patients of its own. Validation figures then flatter; test patients stay apart.
        batch_size: Beats in a training batch, on each device.
        num_workers: Processes that gather batches. The result does not depend on it.
    """

    def __init__(
        self,
        split: Split,
        window: BeatWindow,
        classes: dict[str, str],
        preprocessing: Preprocessing,
        leads: int | list[str] = 1,
        val_beat_share: float | None = None,
        batch_size: int = 100,
        num_workers: int = 0,
    ) -> None:
        super().__init__(split, batch_size, num_workers)
        if val_beat_share is not None and not 0 < val_beat_share < 1:
            raise InputError(f"val_beat_share must lie between 0 and 1, not {val_beat_share}")
        self.window = window
        self.scheme = ClassScheme(classes)
        self.preprocessing = preprocessing
        self.leads = leads
        self.val_beat_share = val_beat_share

    @cached_property
    def cache(self) -> SignalCache:
        """The preprocessed signals of all parts."""
        return SignalCache(self.partition.sources, self.leads, self.preprocessing)

    @cached_property
    def tables(self) -> dict[str, BeatTable]:
        """The beats of ``train``, ``val`` and ``test``."""
        partition = self.partition
        if self.val_beat_share is None:
            train, val = self.list_beats(partition.train), self.list_beats(partition.val)
        else:
            beats = self.list_beats(partition.train + partition.val)
            validates = np.random.default_rng(0).permutation(len(beats)) < self.val_beat_share * len(beats)
            train, val = beats[~validates], beats[validates]
        return {"train": train, "val": val, "test": self.list_beats(partition.test)}

    def list_beats(self, sources: tuple[Source, ...]) -> BeatTable:
        """The beats of those records that are used."""
        return BeatTable.build(sources, self.cache, self.window, self.scheme)

    def setup(self, stage: str) -> None:
        if stage != "fit":
            return
        for part, table in self.tables.items():
            counts = np.bincount(table.rows["target"], minlength=len(self.scheme.names))
            if table.sources and not counts.all():
                raise InputError(
                    f"the {part} split ({', '.join(map(str, table.sources[:4]))}{', …' * (len(table.sources) > 4)}) "
                    f"has no {self.scheme.names[counts.argmin()]} beat; choose other records under data.split"
                )

    def dataset(self, table: BeatTable) -> BeatDataset:
        """The dataset that gives a table's beats."""
        return BeatDataset(table, self.cache, self.window)

    def loader_parts(self, part: str) -> tuple[Dataset, EpochSampler]:
        table, training = self.tables[part], part == "train"
        batch_size = self.batch_size if training else EVALUATION_BATCH_SIZE
        return self.dataset(table), BucketSampler(
            table.rows["length"], batch_size, self.shard, self.seed, training
        )
