"""Saying where events are, by a heatmap and its peaks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from statistics import fmean
from typing import Any, Literal

import numpy as np
import torch
from torch import nn
from torch.nn import functional as F

from pvc_lightning.data.datamodules.excerpt import PLAIN, EvaluationCase
from pvc_lightning.data.datamodules.window import RecordBatch, WindowBatch, WindowDataModule
from pvc_lightning.databases.partition import DatabaseRecord
from pvc_lightning.ecg.beats import ANY_BEAT
from pvc_lightning.ecg.peaks import PeakPicker, find_candidates
from pvc_lightning.ecg.stitching import stitch
from pvc_lightning.errors import InputError
from pvc_lightning.runs._calibration import Calibration
from pvc_lightning.scoring._beat_outputs import BeatOutputs
from pvc_lightning.scoring.counts import Counts
from pvc_lightning.scoring.evaluation import Evaluation, Scores
from pvc_lightning.tasks._event_ranking import EventRanking
from pvc_lightning.tasks.base import Task
from pvc_lightning.tasks.event_metrics import EventMap, _evaluate_scores, evaluate_counts, pool_counts
from pvc_lightning.tasks.optimisation.peak_tuning import LOWEST_THRESHOLD, tune_picker
from pvc_lightning.tasks.predictions import EventPredictions

_LOSSES: dict[str, Any] = {
    "cross_entropy": F.binary_cross_entropy_with_logits,
    "mse": F.mse_loss,
    "smooth_l1": F.smooth_l1_loss,
}


@dataclass(frozen=True, eq=False)
class RecordOutput:
    """What one whole record gave.

    Attributes:
        trial: The number of its case.
        maps: Its maps of events.
        pvcs: Where its V beats are.
        for_loss: What ``split_loss`` needs of it.
    """

    trial: int
    maps: list[EventMap]
    pvcs: np.ndarray
    for_loss: Any


class HeatmapTask(Task):
    """Trains a network that maps ``(batch, leads, samples)`` to ``(batch, maps, samples)``.

    Args:
        network: The network to train.
        peaks: Turns each map into events.
        tuning_trials: At each validation, try this many settings of ``peaks`` for each map, and keep the one
            with the best F1 in the checkpoint. 0 keeps ``peaks`` as it is.
        loss: With cross-entropy the network gives logits, and otherwise the heights themselves.
        tolerance_s: How far an event may lie from its reference.
        other_tolerances_s: The test is scored at each of these too.
        noise_weight: The weight in the loss of the maps of noise and fibrillation, beside 1 for each map of events.
        thresholds: The height that a peak needs in each map named, as in ``{s: 0.4}``, in place of that of ``peaks``.
        **kwargs: Those of ``Task``.
    """

    def __init__(
        self,
        network: nn.Module,
        peaks: PeakPicker,
        tuning_trials: int = 0,
        loss: Literal["cross_entropy", "mse", "smooth_l1"] = "cross_entropy",
        tolerance_s: float = 0.15,
        other_tolerances_s: Sequence[float] = (),
        noise_weight: float = 0.1,
        thresholds: Mapping[str, float] | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(network, **kwargs)
        self.peaks = peaks
        self.tuning_trials = tuning_trials
        self.loss = loss
        self.tolerance_s = tolerance_s
        self.other_tolerances_s = other_tolerances_s
        self.noise_weight = noise_weight
        self.thresholds = {name.upper(): height for name, height in (thresholds or {}).items()}
        if unknown := [name for name in self.thresholds if name != ANY_BEAT and not set(name) <= set("NSV")]:
            raise InputError(f"model.thresholds names {unknown[0]}; a map is QRS, or is made of N, S and V")
        # One for each map of events, once the data or a checkpoint has said how many those are.
        self.pickers = [peaks]
        self._calibration: Calibration | None = None

    @property
    def data(self) -> WindowDataModule:
        """The DataModule in use."""
        return self.data_of_kind(WindowDataModule)

    def heights(self) -> nn.Module:
        """The network, with what turns its output into heights from about 0 to 1."""
        return nn.Sequential(self.network, self.activation())

    def activation(self) -> nn.Module:
        """Turns the network's output for a window into heights."""
        return nn.Sigmoid() if self.loss == "cross_entropy" else nn.Identity()

    def setup(self, stage: str) -> None:
        heatmaps = self.data.heatmaps
        self._set_pickers(heatmaps.events)
        self.check_network(n_leads=self.data.n_channels, n_outputs=len(heatmaps))
        if stage == "fit":
            # The map of fibrillation can learn from any record.
            self.check_records(
                self.data.partition.val + self.data.partition.train * (not heatmaps.fibrillation)
            )

    def check_records(self, sources: Sequence[DatabaseRecord]) -> None:
        """Refuse records to train or validate on whose labels do not say enough."""
        for source in sources:
            if set(self.data.heatmaps.events) != {ANY_BEAT}:
                source.database.require_beat_classes()
            if not source.database.has_positions(source.record):
                raise InputError(
                    f"{source} has a label but no positions; add its position file, or use a mil config"
                )
            if ANY_BEAT in self.data.heatmaps.events and not source.database.marks_normal_beats:
                raise InputError(
                    f"{source.database.name} marks no normal beats, so a QRS finder can only test on it"
                )

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_save_checkpoint(checkpoint)
        if self.tuning_trials:
            checkpoint["pickers"] = [asdict(picker) for picker in self.pickers]

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_load_checkpoint(checkpoint)
        if self.tuning_trials and "pickers" in checkpoint:
            self.pickers = [PeakPicker(**settings) for settings in checkpoint["pickers"]]
            self._calibrate_pickers()

    def compute_loss(self, batch: WindowBatch) -> torch.Tensor:
        return self._map_loss(self.network(batch.inputs), batch.targets, batch.valid)

    def record_loss(self, outputs: torch.Tensor, batch: RecordBatch) -> Any:
        """What ``split_loss`` needs of the network's ``(1, channels, samples)`` output for a record."""
        return float(
            self._map_loss(outputs, batch.targets, torch.ones_like(outputs[:, :1], dtype=torch.bool))
        )

    def split_loss(self, outputs: Sequence[RecordOutput]) -> float:
        """The loss of a whole split."""
        return fmean(output.for_loss for output in outputs)

    def run_on(self, inputs: torch.Tensor) -> tuple[np.ndarray, torch.Tensor]:
        """``(maps, samples)`` heights of a ``(1, leads, samples)`` stretch, and the network's own output for it."""

        def both(windows: np.ndarray) -> np.ndarray:
            outputs = self.network(torch.from_numpy(windows).to(self.device))
            return torch.cat([self.activation()(outputs), outputs], dim=1).numpy(force=True)

        signal, n_maps = inputs[0].numpy(force=True), len(self.data.heatmaps)
        maps = stitch(both, signal, self.data.window) if self.data.stitch else both(signal[None])[0]
        return maps[:n_maps], torch.from_numpy(maps[None, n_maps:]).to(self.device)

    def infer(self, batch: RecordBatch) -> RecordOutput | None:
        if not batch:
            return None
        heights, outputs = self.run_on(batch.inputs)
        self.check_finite(heights)
        lowest, fs = self._lowest_height, self.data.fs
        maps = [
            EventMap(find_candidates(heatmap, lowest, fs, with_prominence=True), events.numpy(force=True), fs)
            for heatmap, events in zip(heights, batch.events, strict=False)
        ]
        return RecordOutput(batch.trial, maps, batch.pvcs.numpy(force=True), self.record_loss(outputs, batch))

    def plain_outputs(
        self, outputs: Sequence[RecordOutput], part: str
    ) -> list[tuple[DatabaseRecord, RecordOutput]]:
        """Each record with its output as it is, and not under stress."""
        cases = self.data.trials(part)
        return [(cases[each.trial].source, each) for each in outputs if cases[each.trial].condition == PLAIN]

    def score(self, outputs: list[RecordOutput], part: str) -> Evaluation:
        cases = self.data.trials(part)
        scalars = {"loss": self.split_loss(outputs)}
        plain = [
            (source, output)
            for source, output in self.plain_outputs(outputs, part)
            if source.database.has_positions(source.record)
        ]
        if self.tuning_trials and self.trainer.state.fn == "fit":
            self._tune([output for _, output in plain])
        for condition in dict.fromkeys(case.condition for case in cases if case.condition != PLAIN):
            stressed = [output for output in outputs if cases[output.trial].condition == condition]
            pooled = pool_counts(
                self._count(cases[output.trial].source, output, self.tolerance_s) for output in stressed
            )
            scalars |= {f"{condition}/{name}/f1": score.counts.f1 or 0.0 for name, score in pooled.items()}

        def evaluate(tolerance_s: float) -> Evaluation:
            counts = [(source, self._count(source, output, tolerance_s)) for source, output in plain]
            return evaluate_counts(counts, _title(tolerance_s))

        others = {f"within_{1000 * s:g}_ms": evaluate(s) for s in self.other_tolerances_s if part == "test"}
        pickers = {
            name: asdict(picker) for name, picker in zip(self.data.heatmaps.events, self.pickers, strict=True)
        }
        scalars |= self._pvc_recall(plain)
        ranked = [self._rank(cases[output.trial], output) for _, output in plain]
        scores = [(source, own) for (source, _), (own, _) in zip(plain, ranked, strict=True)]
        rows = [part for _, parts in ranked for part in parts]
        return replace(
            _evaluate_scores(scores, _title(self.tolerance_s)),
            scalars=scalars,
            details={"peak_picking": pickers},
            sections=others,
            beats=BeatOutputs.join(rows) if rows else None,
        )

    def tabulate(self, outputs: list[RecordOutput]) -> Iterable[Sequence[object]]:
        yield "record", "sample", "label", "height", "database"
        for found in map(self.as_predictions, outputs):
            heights = [round(height, 6) for height in found.heights.tolist()]
            records, samples, labels = found.records.tolist(), found.samples.tolist(), found.labels.tolist()
            yield from zip(records, samples, labels, heights, found.databases.tolist(), strict=True)

    def as_predictions(self, output: RecordOutput) -> EventPredictions:
        case, events = self.data.trials("test")[output.trial], []
        for name, picker, own in zip(self.data.heatmaps.events, self.pickers, output.maps, strict=True):
            found = picker.select(own.candidates, own.fs)
            for position, height in zip(found.positions.tolist(), found.heights.tolist(), strict=True):
                events.append((round(position / case.ratio), name, height))
        databases, records = (
            np.full(len(events), name) for name in (case.source.database.name, case.source.record)
        )
        samples, labels, heights = zip(*sorted(events), strict=True) if events else ((), (), ())
        return EventPredictions(
            output, databases, records, np.array(samples, int), np.array(labels, str), np.array(heights)
        )

    @property
    def _lowest_height(self) -> float:
        """Peaks are kept from this height up, so that other thresholds can be tried on them."""
        return min(LOWEST_THRESHOLD, self.peaks.threshold, *self.thresholds.values())

    def _set_pickers(self, events: Sequence[str]) -> None:
        """Give each of those maps its picker: the tuned one, or else the config's, with any calibration."""
        if not self.tuning_trials or len(self.pickers) != len(events):
            heights = [self.thresholds.get(name, self.peaks.threshold) for name in events]
            self.pickers = [replace(self.peaks, threshold=height) for height in heights]
        self._calibrate_pickers()

    def _use_calibration(self, calibration: Calibration) -> None:
        self._calibration = calibration
        self._calibrate_pickers()

    def _calibrate_pickers(self) -> None:
        if self._calibration is None:
            return
        heights = self._calibration.least_heights()
        pickers = self.pickers if len(self.pickers) == len(heights) else [self.peaks] * len(heights)
        self.pickers = [
            picker if height is None else replace(picker, threshold=max(height, self._lowest_height))
            for picker, height in zip(pickers, heights, strict=True)
        ]

    def _rank(self, case: EvaluationCase, output: RecordOutput) -> tuple[Scores, list[BeatOutputs]]:
        """One record's score for each map, and the peaks of each map at any threshold."""
        events, counts = tuple(self.data.heatmaps.events), self._count(case.source, output, self.tolerance_s)
        temperature = self._calibration.temperature if self._calibration else 1.0
        scores, rows = {}, []
        for name, picker, own in zip(events, self.pickers, output.maps, strict=True):
            if name in counts:
                ranking = EventRanking.of(own, picker, self.tolerance_s, temperature)
                scores[name] = ranking.score(counts[name])
                rows.append(ranking.as_outputs(name, events, case.source, case.ratio))
        return scores, rows

    def _map_loss(self, outputs: torch.Tensor, targets: torch.Tensor, valid: torch.Tensor) -> torch.Tensor:
        if outputs.shape != targets.shape:
            raise InputError(
                f"data.heatmaps has {targets.shape[1]} maps and the network gives {outputs.shape[1]}; "
                "set model.network.n_outputs"
            )
        losses = (_LOSSES[self.loss](outputs.float(), targets, reduction="none") * valid).sum(
            (0, 2)
        ) / valid.sum((0, 2)).clamp(min=1)
        events = len(self.data.heatmaps.events)
        return losses[:events].sum() + self.noise_weight * losses[events:].sum()

    def _count(self, source: DatabaseRecord, output: RecordOutput, tolerance_s: float) -> dict[str, Counts]:
        # Where normal beats are not marked, a found one would count as false.
        return {
            name: own.count(picker, tolerance_s)
            for name, picker, own in zip(self.data.heatmaps.events, self.pickers, output.maps, strict=True)
            if (
                source.database.marks_normal_beats
                if name == ANY_BEAT
                else source.database.labels_beat_classes
            )
        }

    def _pvc_recall(self, records: Sequence[tuple[DatabaseRecord, RecordOutput]]) -> dict[str, float]:
        """The share of each database's PVCs that a map of all beats finds."""
        if ANY_BEAT not in self.data.heatmaps.events:
            return {}
        number = list(self.data.heatmaps.events).index(ANY_BEAT)
        found = pool_counts(
            {
                source.database.name: replace(output.maps[number], reference=output.pvcs).count(
                    self.pickers[number], self.tolerance_s
                )
            }
            for source, output in records
        )
        return {
            f"{name}/pvc_recall": score.counts.se
            for name, score in found.items()
            if score.counts.se is not None
        }

    def _tune(self, outputs: Sequence[RecordOutput]) -> None:
        def f1(number: int, picker: PeakPicker) -> float:
            return (
                sum((output.maps[number].count(picker, self.tolerance_s) for output in outputs), Counts()).f1
                or 0.0
            )

        self.pickers = [
            tune_picker(partial(f1, n), self.peaks, self.tuning_trials) for n in range(len(self.pickers))
        ]


def _title(tolerance_s: float) -> str:
    return f"Events within {1000 * tolerance_s:g} ms"
