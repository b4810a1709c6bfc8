"""Classifying each beat of a sequence, in the light of the others."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import nn
from torch.nn import functional as F

from pvc_lightning.data.excerpt_datamodule import PLAIN
from pvc_lightning.data.excerpts import NOT_A_BEAT, UNCLASSIFIED, V
from pvc_lightning.data.sequence_datamodule import SequenceBatch, SequenceDataModule, TiledRecord
from pvc_lightning.detection.result import CLASSES
from pvc_lightning.detection.template_classifier import Thresholds
from pvc_lightning.ecg.beat_context import BEFORE, N_FEATURES, N_WAVES, WINDOW, like_the_template
from pvc_lightning.ecg.strip import Strip
from pvc_lightning.networks.template_net import TemplateNet
from pvc_lightning.scoring.evaluation import Evaluation
from pvc_lightning.tasks.classifier import ClassifierTask, Example
from pvc_lightning.tasks.metrics import ClassifiedBeats

# The logits of a reference beat that the finder did not offer.
_MISSED = np.where(np.arange(NOT_A_BEAT + 1) == NOT_A_BEAT, 0, -80).astype(np.float32)


class RecordLogits(NamedTuple):
    """One trial's length and summed loss, and its beats' positions, class numbers and ``(beats, 4)`` logits."""

    trial: int
    seconds: float
    loss: float
    positions: np.ndarray
    targets: np.ndarray
    logits: np.ndarray


class SequenceTask(ClassifierTask):
    """Trains a network that gives logits of N, S, V and "not a beat" for each beat of a sequence.

    Fusion and unclassified beats carry no loss and are not scored. With a finder, the scores have a class
    ``none``: a false beat is truly ``none``, and a beat that is missed or rejected is called ``none``.

    Args:
        network: The network to train.
        thresholds: Turn its logits into calls. They are exported with it.
        **kwargs: Those of ``Task``.
    """

    def __init__(self, network: nn.Module, thresholds: Thresholds, **kwargs: Any) -> None:
        super().__init__(network, **kwargs)
        self.thresholds = thresholds

    @property
    def data(self) -> SequenceDataModule:
        """The DataModule in use."""
        return self.data_of_kind(SequenceDataModule)

    def setup(self, stage: str) -> None:
        if not isinstance(self.network, TemplateNet):
            beats = self.data.sequence_beats
            self.check_shapes([(beats, N_WAVES, WINDOW), (beats, N_FEATURES)], (beats, NOT_A_BEAT + 1))

    def compute_loss(self, batch: SequenceBatch) -> torch.Tensor:
        logits = self.network(batch.waves, batch.features)
        return _summed_loss(logits.flatten(0, 1), batch.targets.flatten()) / batch.targets.numel()

    def infer(self, batch: TiledRecord) -> RecordLogits | None:
        if not batch:
            return None
        logits = [self.network(tile.waves, tile.features)[wanted] for tile, wanted in batch.tiles]
        targets = [tile.targets[wanted] for tile, wanted in batch.tiles]
        loss = sum(float(_summed_loss(*pair)) for pair in zip(logits, targets, strict=True))
        all_logits = np.concatenate(
            [*(part.numpy(force=True) for part in logits), np.tile(_MISSED, (len(batch.missed), 1))]
        )
        all_targets = torch.cat([*targets, batch.missed]).numpy(force=True)
        scored = all_targets != UNCLASSIFIED
        positions = batch.positions.numpy(force=True)[scored]
        return RecordLogits(
            batch.trial, batch.seconds, loss, positions, all_targets[scored], all_logits[scored]
        )

    def score(self, outputs: list[RecordLogits], part: str) -> Evaluation:
        trials = self.data.trials(part)
        scalars = {
            "loss": sum(output.loss for output in outputs) / sum(len(output.targets) for output in outputs)
        }
        for condition in dict.fromkeys(trials[output.trial].condition for output in outputs):
            beats, prefix = (
                self.classify(outputs, part, condition),
                "" if condition == PLAIN else f"{condition}/",
            )
            seconds = sum(output.seconds for output in outputs if trials[output.trial].condition == condition)
            false_v = ((beats.predictions == V) & (beats.targets != V)).sum()
            scalars[f"{prefix}false_v_per_hour"] = float(3600 * false_v / seconds)
            if condition != PLAIN:
                scores = beats.scores()
                scalars |= {f"{prefix}{name}/f1": scores[name].counts.f1 or 0.0 for name in "SV"}
        return self.classify(outputs, part).evaluate(scalars)

    def classify(self, outputs: list[RecordLogits], part: str, condition: str = PLAIN) -> ClassifiedBeats:
        every_trial = self.data.trials(part)
        outputs = [output for output in outputs if every_trial[output.trial].condition == condition]
        trials = [every_trial[output.trial] for output in outputs]
        logits = np.concatenate([output.logits for output in outputs])
        self.check_finite(logits)
        probabilities, is_beat = self.thresholds.decide(logits)
        classes, predictions = list(CLASSES), probabilities.argmax(axis=1)
        if self.data.finder_folder is not None:
            none = torch.from_numpy(logits).double().softmax(1)[:, NOT_A_BEAT:].numpy()
            classes, probabilities = [*CLASSES, "none"], np.hstack([probabilities * (1 - none), none])
            predictions[~is_beat] = NOT_A_BEAT
        numbers = np.repeat(np.arange(len(outputs)), [len(output.targets) for output in outputs])
        samples = np.concatenate(
            [output.positions / trial.ratio for output, trial in zip(outputs, trials, strict=True)]
        )
        targets = np.concatenate([output.targets for output in outputs])
        sources = [trial.source for trial in trials]
        return ClassifiedBeats(
            classes, sources, numbers, np.rint(samples).astype(np.int64), targets, predictions, probabilities
        )

    def examples(self, beats: ClassifiedBeats, part: str) -> list[Example]:
        """Only a beat's waves vary. Its features, and the other beats of its sequence, stay as they are."""
        network, examples = self.copy_network(), []
        for number, sample in zip(beats.source_numbers, beats.samples, strict=True):
            source = beats.sources[number]
            (waves,), features, place = self.data.sequence_of(part, source, sample)
            context = self.data.cache(part).around(source, sample).first_leads(1)
            strip = Strip(
                waves[place].numpy(), (*context.leads, "template", "difference"), context.fs, BEFORE
            )
            if isinstance(network, TemplateNet):
                shapes, layer = network.encode(waves), network.cam_layer
                forward = partial(_with_variants, network, shapes, features, place, len(beats.classes))
            else:
                layer, forward = (
                    None,
                    partial(_in_copies, network, waves, features, place, len(beats.classes)),
                )
            examples.append(Example(strip, context, like_the_template(strip.values), forward, layer))
        return examples


def _with_variants(
    network: TemplateNet,
    shapes: torch.Tensor,
    features: torch.Tensor,
    place: int,
    n_classes: int,
    variants: torch.Tensor,
) -> torch.Tensor:
    """The logits of the beat at ``place``, with each variant of its waves in a copy of its sequence."""
    is_beat = (torch.arange(len(shapes)) == place)[:, None]
    sequences = torch.where(is_beat, network.encode(variants)[:, None], shapes)
    return network.relate(sequences, features)[:, place, :n_classes]


def _in_copies(
    network: nn.Module,
    waves: torch.Tensor,
    features: torch.Tensor,
    place: int,
    n_classes: int,
    variants: torch.Tensor,
) -> torch.Tensor:
    """The same for any network, which sees all of each copy again."""
    sequences = torch.where((torch.arange(len(waves)) == place)[:, None, None], variants[:, None], waves)
    return network(sequences, features.expand(len(variants), -1, -1))[:, place, :n_classes]


def _summed_loss(logits: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
    return F.cross_entropy(logits.float(), targets, ignore_index=UNCLASSIFIED, reduction="sum")
