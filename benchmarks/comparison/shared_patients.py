"""DataModules that put patients in two splits on purpose, to measure how much that flatters a result.

They stand outside the package, which refuses such a split.
"""

from functools import cached_property

import numpy as np

from pvc_lightning.data.datamodules.beat import BeatDataModule
from pvc_lightning.data.datamodules.feature import FeatureDataModule
from pvc_lightning.data.datasets.cache import SignalCache

TEST_SHARE = 0.5
VAL_SHARE = 0.1


class _SharedPatients:
    @cached_property
    def tables(self):
        """Beats of all records dealt at random: half train or validate, as many as DS1 has, and half test."""
        sources = self.partition.sources
        beats = self.list_beats(sources, SignalCache(sources, self.leads, self.preprocessing), "fit")
        draw = np.random.default_rng(0).random(len(beats))
        test, val = draw < TEST_SHARE, draw > 1 - VAL_SHARE
        return {"train": beats.select(~test & ~val), "val": beats.select(val), "test": beats.select(test)}


class SharedBeats(_SharedPatients, BeatDataModule):
    """Windows of beats, with every patient in every split."""


class SharedFeatures(_SharedPatients, FeatureDataModule):
    """Features of beats, with every patient in every split."""
