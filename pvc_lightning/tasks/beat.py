"""Classifying one beat at a time."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from lightning.pytorch.cli import LRSchedulerCallable, OptimizerCallable
from torch import nn

from pvc_lightning.data.datamodules.beat import BeatDataModule
from pvc_lightning.data.datasets.beats import BeatBatch
from pvc_lightning.detection.stages.template_classifier import Thresholds
from pvc_lightning.errors import InputError
from pvc_lightning.networks.beat_network import BeatNetwork
from pvc_lightning.runs._calibration import Calibration
from pvc_lightning.scoring.evaluation import Evaluation
from pvc_lightning.tasks._window_examples import window_examples
from pvc_lightning.tasks.beat_metrics import ClassifiedBeats
from pvc_lightning.tasks.classifier import ClassifierTask, Example
from pvc_lightning.tasks.optimisation.losses import CrossEntropy


class BeatLogits(NamedTuple):
    """``(beats,)`` rows of a beat table and their ``(beats, classes)`` logits."""

    rows: np.ndarray
    logits: np.ndarray


class BeatTask(ClassifierTask):
    """Trains a beat classifier. A beat gets the class with the highest probability.

    Args:
        network: Maps ``(batch, leads, samples)`` to ``(batch, classes)`` logits.
        loss: The training loss. None is plain cross-entropy.
        val_loss: The loss that validation reports, taken over the whole split at once. None is ``loss``.
        optimizer: Any ``torch.optim`` class, with its settings.
        scheduler: Any learning-rate scheduler, stepped after each epoch.
        one_cycle: Use a one-cycle schedule instead.
        thresholds: The probability that S or V needs against N. They do not affect training, and are exported.
    """

    def __init__(
        self,
        network: nn.Module,
        loss: CrossEntropy | None = None,
        val_loss: CrossEntropy | None = None,
        optimizer: OptimizerCallable = torch.optim.Adam,
        scheduler: LRSchedulerCallable | None = None,
        one_cycle: bool = False,
        thresholds: Thresholds | None = None,
    ) -> None:
        super().__init__(network, optimizer, scheduler, one_cycle)
        self.loss = loss or CrossEntropy()
        self.val_loss = val_loss or self.loss
        self.thresholds = thresholds

    @property
    def data(self) -> BeatDataModule:
        """The DataModule in use."""
        return self.data_of_kind(BeatDataModule)

    def setup(self, stage: str) -> None:
        network: Any = self.network
        data = self.data
        for rows, length in data.input_shapes():
            self.check_network(n_leads=rows, n_classes=len(data.scheme.names))
            if not isinstance(network, BeatNetwork):
                self.check_shapes([(rows, length)], (len(data.scheme.names),))
            elif length < network.min_samples or network.n_samples not in (None, length):
                needed = network.n_samples or f"at least {network.min_samples}"
                raise InputError(f"the network takes {needed} samples, but data.window gives {length}")
        train = data.tables["train"]
        # Trained weights need the constants that they trained with.
        is_new = stage == "fit" and hasattr(network, "calibrate") and not self.seen_patients.trained.records
        if is_new and len(train) and (data.inputs.features or train.computed is not None):
            network.calibrate(torch.from_numpy(train.typical_inputs()))

    def decider(self, classes: Sequence[str]) -> nn.Module:
        """The network, with its logits of those classes shifted so that the highest is the call."""
        if self.thresholds is None:
            return self.network
        return _Shifted(self.network, np.log(self.thresholds.weights(classes)), self.thresholds.temperature)

    def _use_calibration(self, calibration: Calibration) -> None:
        self.thresholds = calibration.applied_to(self.thresholds or Thresholds())

    def compute_loss(self, batch: BeatBatch) -> torch.Tensor:
        return self.loss(self.network(batch.inputs), batch.targets)

    def infer(self, batch: BeatBatch) -> BeatLogits | None:
        if len(batch.rows) == 0:
            return None
        # Copies, since thousands of small arrays that torch owns would fragment its heap.
        return BeatLogits(
            batch.rows.numpy(force=True).copy(), self.network(batch.inputs).numpy(force=True).copy()
        )

    def score(self, outputs: list[BeatLogits], part: str) -> Evaluation:
        beats = self.classify(outputs, part)
        logits = torch.from_numpy(np.concatenate([output.logits for output in outputs]))
        targets = torch.from_numpy(beats.targets).long()
        scalars = {"loss": float(self.val_loss(logits, targets))}
        for name, member in beats.database_masks().items():
            scalars[f"{name}/loss"] = float(self.val_loss(logits[member], targets[member]))
        rows = np.concatenate([output.rows for output in outputs])
        samples = self.data.test_samples() if part == "test" else {}
        return beats.evaluate(scalars, samples={name: chosen[rows] for name, chosen in samples.items()})

    def classify(self, outputs: list[BeatLogits], part: str) -> ClassifiedBeats:
        table = self.data.tables[part]
        numbers, logits = map(np.concatenate, zip(*outputs, strict=True))
        self.check_finite(logits)
        thresholds = self.thresholds or Thresholds()
        tempered = logits / thresholds.temperature
        logits = tempered + np.log(thresholds.weights(self.data.scheme.names))
        rows = table.rows[numbers]
        # In double precision, confident outputs stay apart instead of tying at 1.
        probabilities = torch.from_numpy(logits).double().softmax(1).numpy()
        columns = (rows["source"], rows["sample"], rows["target"].copy(), logits.argmax(1), probabilities)
        return ClassifiedBeats(self.data.scheme.names, table.sources, *columns, tempered)

    def examples(self, beats: ClassifiedBeats, part: str) -> list[Example]:
        """In a window with a context only the waves vary. The context's features stay as they are."""
        return window_examples(self.copy_network(), self.decider(beats.classes), self.data, beats, part)


class _Shifted(nn.Module):
    def __init__(self, network: nn.Module, shift: np.ndarray, temperature: float) -> None:
        super().__init__()
        self.network = network
        self.shift = nn.Buffer(torch.tensor(shift, dtype=torch.float32))
        self.temperature = temperature

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        return self.network(inputs) / self.temperature + self.shift
