"""Multiple-instance learning: finding events from labels that only say whether a stretch holds one."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import torch
from torch import nn

from pvc_lightning.data.datamodules.window import RecordBatch, WindowBatch
from pvc_lightning.databases.partition import DatabaseRecord
from pvc_lightning.ecg.beats import ANY_BEAT
from pvc_lightning.errors import InputError
from pvc_lightning.scoring.counts import Counts
from pvc_lightning.scoring.evaluation import Evaluation
from pvc_lightning.tasks.event_metrics import evaluate_counts
from pvc_lightning.tasks.heatmap import HeatmapTask, RecordOutput
from pvc_lightning.tasks.optimisation.losses import CrossEntropy


class MILTask(HeatmapTask):
    """Pools each map into one logit for its window, and reads positions from the map inside (Novotna et al.).

    The pooling is the maximum, or attention where the network has it. Positions never reach the loss.

    Args:
        network: The network to train. If it has an ``attention``, as many maps of scores follow its maps.
        **kwargs: Those of ``HeatmapTask``. ``loss`` must be ``cross_entropy``, which is weighted by class.
    """

    def __init__(self, network: nn.Module, **kwargs: Any) -> None:
        super().__init__(network, **kwargs)
        if self.loss != "cross_entropy":
            raise InputError(f"MIL learns from labels, not by {self.loss}; set model.loss to cross_entropy")
        self.has_attention = getattr(network, "attention", None) is not None
        self._cross_entropy = CrossEntropy("inverse")

    def setup(self, stage: str) -> None:
        super().setup(stage)
        data, maps = self.data, len(self.data.heatmaps.events) * (1 + self.has_attention)
        self.check_shapes([(data.n_channels, data.window)], (maps, data.window))

    def activation(self) -> nn.Module:
        return _AttendedHeights() if self.has_attention else nn.Sigmoid()

    def check_records(self, sources: Sequence[DatabaseRecord]) -> None:
        if ANY_BEAT in self.data.heatmaps.events or len(self.data.heatmaps) > len(self.data.heatmaps.events):
            raise InputError(
                "every window holds a QRS, so MIL cannot learn one; set data.heatmaps.events to V or S"
            )

    def pool(self, outputs: torch.Tensor, valid: torch.Tensor) -> torch.Tensor:
        """``(windows, maps)`` logits from the network's output, over the ``(windows, 1, samples)`` that are valid."""
        if not self.has_attention:
            return outputs.masked_fill(~valid, -torch.inf).amax(2)
        # A linear classifier of the weighted mean embedding is the weighted mean of its logits.
        logits, scores = outputs.chunk(2, dim=1)
        return (logits * scores.masked_fill(~valid, -torch.inf).softmax(2)).sum(2)

    def compute_loss(self, batch: WindowBatch) -> torch.Tensor:
        return self._label_loss(self.pool(self.network(batch.inputs), batch.valid), batch.labels)

    def record_loss(self, outputs: torch.Tensor, batch: RecordBatch) -> Any:
        bags = outputs.split(batch.bag_samples, dim=2)
        logits = torch.cat([self.pool(bag, torch.ones_like(bag[:, :1], dtype=torch.bool)) for bag in bags])
        return logits.numpy(force=True), batch.labels.numpy(force=True)

    def split_loss(self, outputs: Sequence[RecordOutput]) -> float:
        logits, labels = (
            torch.cat([torch.from_numpy(output.for_loss[n]) for output in outputs]) for n in (0, 1)
        )
        return float(self._label_loss(logits, labels))

    def score(self, outputs: list[RecordOutput], part: str) -> Evaluation:
        events, plain = super().score(outputs, part), self.plain_outputs(outputs, part)
        counts = [(source, self._count_labels(output)) for source, output in plain]
        labels = evaluate_counts(counts, "Whether a window, or a record with one label, holds such a beat")
        if all(source.database.has_positions(source.record) for source, _ in plain):
            return replace(events, sections={**events.sections, "labels": labels})
        return replace(labels, scalars=events.scalars, details=events.details)

    def _label_loss(self, logits: torch.Tensor, labels: torch.Tensor) -> torch.Tensor:
        pairs = torch.stack([torch.zeros_like(logits), logits], dim=2)
        return torch.stack(
            [self._cross_entropy(pairs[:, n], labels[:, n].long()) for n in range(labels.shape[1])]
        ).sum()

    def _count_labels(self, output: RecordOutput) -> dict[str, Counts]:
        logits, labels = output.for_loss
        return {
            name: Counts(int((called & true).sum()), int((called & ~true).sum()), int((~called & true).sum()))
            for name, called, true in zip(self.data.heatmaps.events, logits.T > 0, labels.T, strict=True)
        }


class _AttendedHeights(nn.Module):
    """Each sample's attention as a share of its window's highest, times the window's probability."""

    def forward(self, outputs: torch.Tensor) -> torch.Tensor:
        logits, scores = outputs.chunk(2, dim=1)
        probability = (logits * scores.softmax(2)).sum(2, keepdim=True).sigmoid()
        return probability * (scores - scores.amax(2, keepdim=True)).exp()
