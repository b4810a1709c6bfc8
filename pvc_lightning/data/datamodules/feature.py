"""Sarshar and Mirzaei's ten features in place of each beat's window."""

from dataclasses import replace
from typing import Any

import numpy as np

from pvc_lightning.data.datamodules.beat import BeatDataModule
from pvc_lightning.data.datasets.beats import ROW, BeatTable
from pvc_lightning.data.datasets.cache import SignalCache
from pvc_lightning.databases.partition import DatabaseRecord
from pvc_lightning.ecg.inputs.beat_inputs import BeatInputs
from pvc_lightning.ecg.inputs.features import FEATURES, measure_features, measure_rhythm, measure_shapes
from pvc_lightning.errors import InputError


class FeatureDataModule(BeatDataModule):
    """Gives ``(examples, 1, 10)`` features, unscaled. ``window`` only says how near an end a beat may lie.

    With a ``context``, its features follow the ten, and the shapes are measured in ``window``.

    Args:
        context_s: The stretch whose RR intervals give the seven rhythm features.
        window_pvc_share: None gives one example for each beat. A share gives one for each whole ``context_s``
            of a record, with its beats' mean shape. That example is a PVC if at least this share of its beats
            are; the paper has 0.95.
    """

    def __init__(self, context_s: float = 20.0, window_pvc_share: float | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if self.network_leads != 1:
            raise InputError("the ten features are of one lead; set data.leads to 1 or to one name")
        if not context_s > 0:
            raise InputError(f"context_s must be above 0, not {context_s}")
        if window_pvc_share is not None and not (0 < window_pvc_share <= 1 and len(self.scheme.names) == 2):
            raise InputError("window_pvc_share needs two classes, and a share above 0 and up to 1")
        if window_pvc_share is not None and (self.context is not None or self.draws_beats):
            raise InputError("a context, augmentations and steps are for beats; set window_pvc_share to null")
        self.context_s = context_s
        self.window_pvc_share = window_pvc_share

    @property
    def inputs(self) -> BeatInputs:
        return BeatInputs(self.window, self.context, self.context_s)

    def list_beats(self, sources: tuple[DatabaseRecord, ...], cache: SignalCache, stage: str) -> BeatTable:
        beats = super().list_beats(sources, cache, stage)
        if self.context is not None:
            beats.rows["length"] = len(self.inputs.features)
            return beats
        rows, features = [np.empty(0, ROW)], [np.empty((0, len(FEATURES)))]
        describe = self._describe_beats if self.window_pvc_share is None else self._describe_windows
        for number, source in enumerate(sources):
            own_rows, own_features = describe(beats.rows[beats.rows["source"] == number], source, cache)
            rows.append(own_rows)
            features.append(own_features)
        table = replace(
            beats, rows=np.concatenate(rows), computed=np.concatenate(features, dtype=np.float32)[:, None]
        )
        table.rows["length"] = len(FEATURES)
        return table

    def _describe_beats(
        self, rows: np.ndarray, source: DatabaseRecord, cache: SignalCache
    ) -> tuple[np.ndarray, np.ndarray]:
        # Beats of no class are not examples, but they are still part of the rhythm.
        cached = cache[source]
        features = measure_features(
            cache.read(source)[:, 0], cached.positions(source.beats.samples), cached.fs, self.context_s
        )
        return rows, features[np.searchsorted(source.beats.samples, rows["sample"])]

    def _describe_windows(
        self, rows: np.ndarray, source: DatabaseRecord, cache: SignalCache
    ) -> tuple[np.ndarray, np.ndarray]:
        assert self.window_pvc_share is not None
        cached = cache[source]
        span = round(self.context_s * cached.fs)
        rows = rows[rows["position"] - cached.start < cached.n_samples // span * span]
        peaks = rows["position"] - cached.start
        numbers, first, counts = np.unique(peaks // span, return_index=True, return_counts=True)
        shapes = (
            np.add.reduceat(measure_shapes(cache.read(source)[:, 0], peaks, cached.fs), first)
            / counts[:, None]
        )
        rhythm = measure_rhythm(
            cached.positions(source.beats.samples), numbers * span, (numbers + 1) * span, cached.fs
        )
        windows = rows[first + counts // 2]
        windows["target"] = (
            np.add.reduceat(rows["target"], first, dtype=int) / counts >= self.window_pvc_share
        )
        return windows, np.hstack([shapes, rhythm])
