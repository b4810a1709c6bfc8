"""Classifying one beat at a time."""

from typing import NamedTuple

import numpy as np
import torch
from lightning.pytorch.cli import LRSchedulerCallable, OptimizerCallable

from pvc_lightning.data.beat_datamodule import BeatDataModule
from pvc_lightning.data.beats import BeatBatch
from pvc_lightning.ecg.features import FEATURES
from pvc_lightning.ecg.strip import Strip
from pvc_lightning.errors import InputError
from pvc_lightning.networks.beat_network import BeatNetwork
from pvc_lightning.scoring.evaluation import Evaluation
from pvc_lightning.tasks.classifier import ClassifierTask, Example
from pvc_lightning.tasks.losses import CrossEntropy
from pvc_lightning.tasks.metrics import ClassifiedBeats


class BeatLogits(NamedTuple):
    """``(beats,)`` rows of a beat table and their ``(beats, classes)`` logits."""

    rows: np.ndarray
    logits: np.ndarray


class BeatTask(ClassifierTask):
    """Trains a beat classifier. A beat gets the class with the highest probability.

    Args:
        network: The network to train.
        loss: The training loss. None is plain cross-entropy.
        val_loss: The loss that validation reports, taken over the whole split at once. None is ``loss``.
        optimizer: Any ``torch.optim`` class, with its settings.
        scheduler: Any learning-rate scheduler, stepped after each epoch.
        one_cycle: Use a one-cycle schedule instead.
    """

    network: BeatNetwork

    def __init__(
        self,
        network: BeatNetwork,
        loss: CrossEntropy | None = None,
        val_loss: CrossEntropy | None = None,
        optimizer: OptimizerCallable = torch.optim.Adam,
        scheduler: LRSchedulerCallable | None = None,
        one_cycle: bool = False,
    ) -> None:
        super().__init__(network, optimizer, scheduler, one_cycle)
        self.loss = loss or CrossEntropy()
        self.val_loss = val_loss or self.loss

    @property
    def data(self) -> BeatDataModule:
        """The DataModule in use."""
        return self.data_of_kind(BeatDataModule)

    def setup(self, stage: str) -> None:
        network, data = self.network, self.data
        self.check_network(n_leads=data.tables["train"].cache.n_leads, n_classes=len(data.scheme.names))
        for length in {int(n) for table in data.tables.values() for n in np.unique(table.rows["length"])}:
            if length < network.min_samples or network.n_samples not in (None, length):
                needed = network.n_samples or f"at least {network.min_samples}"
                raise InputError(f"the network takes {needed} samples, but data.window gives {length}")
        if stage == "fit" and (features := data.tables["train"].computed) is not None:
            network.calibrate(torch.from_numpy(features))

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
        rows = table.rows[numbers]
        # In double precision, confident outputs stay apart instead of tying at 1.
        probabilities = torch.from_numpy(logits).double().softmax(1).numpy()
        columns = (rows["source"], rows["sample"], rows["target"].copy(), logits.argmax(1), probabilities)
        return ClassifiedBeats(self.data.scheme.names, table.sources, *columns)

    def examples(self, beats: ClassifiedBeats, part: str) -> list[Example]:
        table, network = self.data.tables[part], self.copy_network()
        # A feature is taken away by giving it its usual value, and a stretch of signal by flattening it.
        usual = None if table.computed is None else np.median(table.computed, axis=0)
        examples = []
        for number, sample in zip(beats.source_numbers, beats.samples, strict=True):
            row = np.flatnonzero((table.rows["source"] == number) & (table.rows["sample"] == sample))[:1]
            (values,), context = table.inputs(row), table.cache.around(table.sources[number], sample)
            origin, features = table.window.before(values.shape[1]), () if usual is None else FEATURES
            strip = Strip(values, context.leads, context.fs, origin, features)
            neutral = np.median(values, axis=1, keepdims=True) if usual is None else usual
            examples.append(Example(strip, context, neutral, network, network.cam_layer))
        return examples
