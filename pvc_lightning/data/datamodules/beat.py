"""One example for each annotated beat."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from torch.utils.data import Dataset

from pvc_lightning.data.augmentations.basic import Augmentation
from pvc_lightning.data.datamodules.signal import SignalDataModule
from pvc_lightning.data.datasets.beats import BeatTable
from pvc_lightning.data.datasets.cache import SignalCache, count_leads
from pvc_lightning.data.datasets.drawn_beats import DrawnBeats
from pvc_lightning.data.datasets.excerpts import FLUTTER_WAVE, N
from pvc_lightning.data.sampling.rebalancing import Rebalancing
from pvc_lightning.data.sampling.samplers import BucketSampler, EpochSampler, StepSampler
from pvc_lightning.databases.partition import DatabaseRecord
from pvc_lightning.databases.splits import Split
from pvc_lightning.ecg.classes import UNUSED, ClassScheme
from pvc_lightning.ecg.inputs.beat_inputs import BeatInputs
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats
from pvc_lightning.ecg.inputs.patient_context import PatientContext
from pvc_lightning.ecg.inputs.windows import BeatWindow
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.errors import InputError

# Fixed, so that test outputs do not depend on the training batch size.
EVALUATION_BATCH_SIZE = 128
_EXCERPT_BEATS = 128
_SHARE_OF_AN_EXCERPT = 0.2
_ATTEMPTS = 100


class BeatDataModule(SignalDataModule):
    """Windows around the reference beats of the records that ``split`` chooses.

    An epoch passes over the training beats. With ``augmentations`` or ``steps`` it draws them instead, a fifth
    of each random excerpt.

    Args:
        split: Which records train, validate and test.
        window: What is cut around each beat.
        classes: Each class's WFDB symbols, or ``other`` for the rest. Beats of no class are left out.
        preprocessing: What is done to each record first.
        leads: How many leads, in each database's order of preference, or their names.
        rebalancing: Undersampling or Smote, of the training beats only.
        val_beat_share: Validate on this share of the training patients' beats, as Li does, and not on
            patients of its own. Validation figures then flatter; test patients stay apart.
        test_fs: Resample the test records alone to this rate, in Hz.
        balanced_test: Also score a sample of each test database that has as many beats of each class.
        batch_size: Beats in a training batch, on each device.
        num_workers: Processes that gather batches. The result does not depend on it.
        context: What the network is told of the patient's usual beat and rhythm.
        network_leads: How many of the leads the network takes. None is all.
        steps: Drawn batches in an epoch, over all devices. None is as many as the training beats would fill.
        ectopic_weight: How much more likely than a normal beat any other is to be drawn from its excerpt.
    """

    def __init__(
        self,
        split: Split,
        window: BeatWindow,
        classes: dict[str, str],
        preprocessing: Preprocessing = Preprocessing(),
        leads: int | list[str] = 1,
        rebalancing: Rebalancing | None = None,
        val_beat_share: float | None = None,
        test_fs: float | None = None,
        balanced_test: bool = False,
        batch_size: int = 100,
        num_workers: int = 0,
        context: PatientContext | None = None,
        augmentations: Sequence[Augmentation] = (),
        network_leads: int | None = None,
        noise: str | None = None,
        steps: int | None = None,
        ectopy_bias: float = 0.3,
        ectopic_weight: float = 5.0,
    ) -> None:
        network_leads = count_leads(leads) if network_leads is None else network_leads
        super().__init__(
            split,
            preprocessing,
            augmentations,
            leads,
            network_leads,
            noise,
            ectopy_bias,
            batch_size,
            num_workers,
        )
        self.draws_beats = bool(augmentations) or steps is not None
        if self.draws_beats and (rebalancing is not None or val_beat_share is not None):
            raise InputError(
                "augmentations and steps draw beats from whole records; set data.rebalancing and "
                "data.val_beat_share to null, and rebalance by data.ectopic_weight"
            )
        if (steps is not None and steps < 1) or not 0 < ectopic_weight < math.inf:
            raise InputError("data.steps must be 1 or more, and data.ectopic_weight above 0")
        if val_beat_share is not None and not 0 < val_beat_share < 1:
            raise InputError(f"val_beat_share must lie between 0 and 1, not {val_beat_share}")
        self.window = window
        self.scheme = ClassScheme(classes)
        self.rebalancing = rebalancing or Rebalancing()
        self.val_beat_share = val_beat_share
        self.test_fs = test_fs
        self.balanced_test = balanced_test
        self.context = context
        self.steps = steps
        self.ectopic_weight = ectopic_weight

    @property
    def inputs(self) -> BeatInputs:
        """What the network sees of a beat."""
        return BeatInputs(self.window, self.context)

    def input_shapes(self) -> set[tuple[int, int]]:
        """The rows and columns of an input, at each rate of any part."""
        rates = {table.cache[source].fs for table in self.tables.values() for source in table.sources}
        return {self.inputs.shape(self.network_leads, fs) for fs in rates}

    def open_cache(self, part: str) -> SignalCache:
        if part == "test":
            return SignalCache(self.partition.test, self.leads, self.preprocessing_at(self.test_fs))
        # One for both, since validation may take its beats from the training patients.
        return SignalCache(self.partition.train + self.partition.val, self.leads, self.preprocessing)

    @cached_property
    def tables(self) -> dict[str, BeatTable]:
        """The beats of ``train``, ``val`` and ``test``, before any rebalancing."""
        partition, cache = self.partition, self.cache("train")
        if self.val_beat_share is None:
            train, val = (
                self.list_beats(sources, cache, "fit") for sources in (partition.train, partition.val)
            )
        else:
            beats = self.list_beats(partition.train + partition.val, cache, "fit")
            validates = np.random.default_rng(0).permutation(len(beats)) < self.val_beat_share * len(beats)
            train, val = beats.select(~validates), beats.select(validates)
        test = self.list_beats(partition.test, self.cache("test"), "test")
        return {"train": train, "val": val, "test": test}

    def list_beats(self, sources: tuple[DatabaseRecord, ...], cache: SignalCache, stage: str) -> BeatTable:
        """The examples of those records, for the stage ``fit`` or ``test``."""
        table = BeatTable.build(sources, cache, self.window, self.scheme)
        return replace(table, in_context=self.inputs if self.context else None, n_leads=self.network_leads)

    def training_chances(self) -> np.ndarray:
        """How likely each training record is to be drawn in the epoch under way."""
        return self.chances

    def draw_beats(self, rng: np.random.Generator, chances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The inputs and class numbers of some beats of one random, augmented excerpt."""
        length = _EXCERPT_BEATS if self.context is None else self.context.sequence_beats
        for _ in range(_ATTEMPTS):
            original = self.draw_record(rng, chances).draw_beats(length, rng)
            excerpt = self.augment(original, rng)
            excerpt = excerpt.select_beats(excerpt.beat_symbols != FLUTTER_WAVE)
            targets, fs = self.scheme.encode(excerpt.beat_symbols), excerpt.fs
            usable = (targets != UNUSED) & self.window.fits(np.rint(excerpt.positions), fs, len(excerpt))
            if not usable.any():
                continue
            weights = usable * np.where(excerpt.classes == N, 1.0, self.ectopic_weight)
            count = math.ceil(_SHARE_OF_AN_EXCERPT * usable.sum())
            chosen = rng.choice(len(weights), count, replace=False, p=weights / weights.sum())
            # Back in the record's unit, which a window that is not scaled shows.
            signal = excerpt.signal * original.qrs_span()[: self.network_leads]
            windows = self.inputs.cut(signal, excerpt.positions, fs)
            beats = CutBeats.of_reference(windows[None], excerpt.positions[None] / fs)
            return self.inputs.describe(beats, (0 * chosen, chosen), fs), targets[chosen]
        raise InputError("the training records have too few beats of data.classes to draw from")

    def training_beats(self) -> BeatTable:
        """What the epoch under way draws from."""
        return self._resampled

    def test_samples(self) -> dict[str, np.ndarray]:
        """Named samples of the test beats to score beside all of them, as masks. No run's seed moves them."""
        if not self.balanced_test:
            return {}
        table, rng = self.tables["test"], np.random.default_rng(0)
        chosen = np.zeros(len(table), bool)
        for name in self.partition.records["test"]:
            own = table.in_database(name)
            classes = [
                np.flatnonzero(own & (table.rows["target"] == n)) for n in range(len(self.scheme.names))
            ]
            for members in classes:
                chosen[rng.choice(members, min(map(len, classes)), replace=False)] = True
        return {"balanced": chosen}

    def prepare_data(self) -> None:
        super().prepare_data()
        # Lightning calls this on the first rank alone, so the others find the cache filled.
        _ = self.tables

    def setup(self, stage: str) -> None:
        if stage != "fit":
            return
        for part, table in self.tables.items():
            counts = np.bincount(table.rows["target"], minlength=len(self.scheme.names))
            if table.sources and not counts.all():
                records = ", ".join(map(str, table.sources[:4])) + ", …" * (len(table.sources) > 4)
                missing = self.scheme.names[counts.argmin()]
                raise InputError(
                    f"the {part} split ({records}) has no {missing} beat; choose others under data.split"
                )

    def loader_parts(self, part: str) -> tuple[Dataset, EpochSampler]:
        if part != "train":
            table = self.tables[part]
            return table, BucketSampler(
                table.rows["length"], EVALUATION_BATCH_SIZE, self.shard, self.seed, False
            )
        table = self.training_beats()
        if self.draws_beats and len(table):
            chances = self.training_chances()
            rates = np.array([record.fs for record in self.training_records])
            groups = [chances * (rates == fs) for fs in np.unique(rates[chances > 0])]
            steps = self.steps or math.ceil(len(table) / self.batch_size)
            dataset = DrawnBeats(self.draw_beats, groups, self.batch_size)
            return dataset, StepSampler(steps, self.shard, self.seed)
        draw = partial(self.rebalancing.draw, table)
        return table, BucketSampler(table.rows["length"], self.batch_size, self.shard, self.seed, True, draw)

    @cached_property
    def _resampled(self) -> BeatTable:
        return self.rebalancing.resample(self.tables["train"], self.seed)
