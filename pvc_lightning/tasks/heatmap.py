"""Saying where events are, by a heatmap and its peaks."""

from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import nn
from torch.nn import functional as F

from pvc_lightning.data.excerpt_datamodule import PLAIN
from pvc_lightning.data.window_datamodule import RecordBatch, WindowBatch, WindowDataModule
from pvc_lightning.ecg.peaks import PeakPicker
from pvc_lightning.errors import InputError
from pvc_lightning.scoring.counts import Counts
from pvc_lightning.scoring.evaluation import ClassScore, Evaluation, Scores
from pvc_lightning.scoring.matching import match_beats
from pvc_lightning.tasks.base import Task


class FoundEvents(NamedTuple):
    """One trial's loss, and for each map the peaks' positions, their heights and their counts."""

    trial: int
    loss: float
    peaks: list[tuple[np.ndarray, np.ndarray]]
    counts: list[Counts]


class HeatmapTask(Task):
    """Trains a network that maps ``(batch, leads, samples)`` to ``(batch, maps, samples)`` logits.

    Args:
        network: The network to train.
        peaks: Turns each map into events.
        tolerance_s: How far an event may lie from its reference.
        noise_weight: The weight of the noise map in the cross-entropy, beside 1 for each map of events.
        **kwargs: Those of ``Task``.
    """

    def __init__(
        self,
        network: nn.Module,
        peaks: PeakPicker,
        tolerance_s: float = 0.15,
        noise_weight: float = 0.1,
        **kwargs: Any,
    ) -> None:
        super().__init__(network, **kwargs)
        self.peaks = peaks
        self.tolerance_s = tolerance_s
        self.noise_weight = noise_weight

    @property
    def data(self) -> WindowDataModule:
        """The DataModule in use."""
        return self.data_of_kind(WindowDataModule)

    def compute_loss(self, batch: WindowBatch) -> torch.Tensor:
        return self._loss(self.network(batch.inputs), batch.targets)

    def infer(self, batch: RecordBatch) -> FoundEvents | None:
        if not batch:
            return None
        logits, fs = self.network(batch.inputs), self.data.fs
        loss = float(self._loss(logits, batch.targets))
        peaks = [
            self.peaks.pick(heatmap, fs)
            for heatmap in logits[0, : len(batch.events)].sigmoid().numpy(force=True)
        ]
        counts = []
        for reference, (positions, _) in zip(batch.events, peaks, strict=True):
            matches = match_beats(reference.numpy(force=True), positions, self.tolerance_s * fs)
            counts.append(Counts(len(matches.test), len(matches.extra), len(matches.missed)))
        return FoundEvents(batch.trial, loss, peaks, counts)

    def score(self, outputs: list[FoundEvents], part: str) -> Evaluation:
        trials = self.data.trials(part)
        scalars = {"loss": fmean(output.loss for output in outputs)}
        for condition in dict.fromkeys(trial.condition for trial in trials if trial.condition != PLAIN):
            stressed = self._pool(output for output in outputs if trials[output.trial].condition == condition)
            scalars |= {f"{condition}/{name}/f1": score.counts.f1 or 0.0 for name, score in stressed.items()}
        plain: dict[str, dict[str, FoundEvents]] = {}
        for output in outputs:
            if (trial := trials[output.trial]).condition == PLAIN:
                plain.setdefault(trial.source.database.name, {})[trial.source.record] = output
        return Evaluation(
            self._pool(output for records in plain.values() for output in records.values()),
            {name: self._pool(records.values()) for name, records in plain.items()},
            {
                name: {key: self._pool([output]) for key, output in records.items()}
                for name, records in plain.items()
            },
            scalars,
        )

    def tabulate(self, outputs: list[FoundEvents]) -> Iterable[Sequence[object]]:
        yield "record", "sample", "label", "height", "database"
        trials = self.data.trials("test")
        for output in outputs:
            trial = trials[output.trial]
            events = [
                (round(position / trial.ratio), name, round(height, 6))
                for name, (positions, heights) in zip(self.data.heatmaps.events, output.peaks, strict=True)
                for position, height in zip(positions.tolist(), heights.tolist(), strict=True)
            ]
            yield from ((trial.source.record, *event, trial.source.database.name) for event in sorted(events))

    def _loss(self, logits: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
        if logits.shape != targets.shape:
            raise InputError(
                f"data.heatmaps has {targets.shape[1]} maps and the network gives {logits.shape[1]}; "
                "set model.network.n_outputs"
            )
        losses = F.binary_cross_entropy_with_logits(logits.float(), targets, reduction="none").mean((0, 2))
        events = len(self.data.heatmaps.events)
        return losses[:events].sum() + self.noise_weight * losses[events:].sum()

    def _pool(self, outputs: Iterable[FoundEvents]) -> Scores:
        by_map = zip(*(output.counts for output in outputs), strict=True)
        names = self.data.heatmaps.events
        return {name: ClassScore(sum(counts, Counts())) for name, counts in zip(names, by_map, strict=True)}
