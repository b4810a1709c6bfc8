"""Classifying each beat of a sequence, in the light of the others."""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import nn
from torch.nn import functional as F

from pvc_lightning.data.datamodules.excerpt import PLAIN
from pvc_lightning.data.datamodules.sequence import SequenceBatch, SequenceDataModule, TiledRecord
from pvc_lightning.data.datasets.candidates import UNKNOWN
from pvc_lightning.data.datasets.excerpts import NOT_A_BEAT, UNCLASSIFIED, V
from pvc_lightning.data.datasets.model_labels import ALLOWED
from pvc_lightning.detection.result import CLASSES
from pvc_lightning.detection.stages.template_classifier import Thresholds
from pvc_lightning.errors import InputError
from pvc_lightning.networks.template_net import TemplateNet
from pvc_lightning.runs._calibration import Calibration
from pvc_lightning.scoring._beat_outputs import NONE
from pvc_lightning.scoring.counts import Counts
from pvc_lightning.scoring.evaluation import Evaluation
from pvc_lightning.tasks._sequence_examples import sequence_examples
from pvc_lightning.tasks.beat_metrics import ClassifiedBeats
from pvc_lightning.tasks.classifier import ClassifierTask, Example

# The logits of a reference beat that the finder did not offer.
_MISSED = np.where(np.arange(NOT_A_BEAT + 1) == NOT_A_BEAT, 0, -80).astype(np.float32)
_ANSWERS = len(_MISSED)


class RecordLogits(NamedTuple):
    """One case's length and summed loss, and its beats' positions, class numbers and ``(beats, 4)`` logits.

    ``af`` is how its beats are called in or out of atrial fibrillation, if the network says so.
    """

    trial: int
    seconds: float
    loss: float
    positions: np.ndarray
    targets: np.ndarray
    logits: np.ndarray
    af: Counts | None = None


class SequenceTask(ClassifierTask):
    """Trains a network that gives logits of N, S, V and "not a beat" for each beat of a sequence.

    With ``data.rhythm``, a fifth logit is that of atrial fibrillation.
    Fusion and unclassified beats carry no loss and are not scored. With a finder, the scores have a class
    ``none``: a false beat is truly ``none``, and a beat that is missed or rejected is called ``none``.

    Args:
        network: The network to train.
        thresholds: Turn its logits into calls. They are exported with it.
        af_weight: The weight of atrial fibrillation in the loss, beside 1 for the classes.
        keep_initial: When trained weights are fine-tuned, the final weights move back towards them by this share.
            The average forgets less of the patients that the initial weights had learnt from.
        **kwargs: Those of ``Task``.
    """

    def __init__(
        self,
        network: nn.Module,
        thresholds: Thresholds,
        af_weight: float = 0.3,
        keep_initial: float | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(network, **kwargs)
        if keep_initial is not None and not 0 <= keep_initial < 1:
            raise InputError(f"model.keep_initial must be at least 0 and under 1, not {keep_initial}")
        self.thresholds = thresholds
        self.af_weight = af_weight
        self.keep_initial = keep_initial
        self._was_trained_before = False
        self._initial_weights: dict[str, torch.Tensor] = {}

    @property
    def data(self) -> SequenceDataModule:
        """The DataModule in use."""
        return self.data_of_kind(SequenceDataModule)

    def setup(self, stage: str) -> None:
        if not isinstance(self.network, TemplateNet):
            beats, inputs = self.data.sequence_beats, self.data.inputs
            self.check_shapes(inputs.shapes(beats), (beats, _ANSWERS + inputs.gives_af))

    def on_fit_start(self) -> None:
        self._was_trained_before = bool(self.seen_patients.trained.records)
        super().on_fit_start()

    def on_train_start(self) -> None:
        super().on_train_start()
        if self.keep_initial and self._was_trained_before and self.global_step == 0:
            self._initial_weights = {name: each.clone() for name, each in self.network.state_dict().items()}

    def on_train_batch_end(self, outputs: Any, batch: Any, batch_idx: int) -> None:
        trainer = self.trainer
        ends_epoch = trainer.is_last_batch or batch_idx + 1 == trainer.num_training_batches
        is_last_epoch = self.current_epoch + 1 == trainer.max_epochs
        ends_training = (ends_epoch and is_last_epoch) or self.global_step == trainer.max_steps
        if self.keep_initial and self._initial_weights and ends_training:
            for name, weight in self.network.state_dict().items():
                if weight.is_floating_point():
                    weight.lerp_(self._initial_weights[name].to(weight), self.keep_initial)
            self._initial_weights = {}

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_save_checkpoint(checkpoint)
        if self._initial_weights:
            checkpoint["initial_weights"] = self._initial_weights

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_load_checkpoint(checkpoint)
        self._initial_weights = checkpoint.get("initial_weights", {})

    def compute_loss(self, batch: SequenceBatch) -> torch.Tensor:
        logits = self.network(batch.waves, batch.features)
        loss = _summed_loss(logits.flatten(0, 1), batch.targets.flatten())
        if logits.shape[-1] > _ANSWERS and batch.in_af is not None:
            known = (batch.in_af != UNKNOWN).float()
            in_af = F.binary_cross_entropy_with_logits(
                logits[..., _ANSWERS].float(), batch.in_af * known, known, reduction="sum"
            )
            loss = loss + self.af_weight * in_af
        return loss / batch.targets.numel()

    def infer(self, batch: TiledRecord) -> RecordLogits | None:
        if not batch:
            return None
        logits = [self.network(tile.waves, tile.features)[wanted] for tile, wanted in batch.tiles]
        targets = [tile.targets[wanted] for tile, wanted in batch.tiles]
        loss = sum(float(_summed_loss(*pair)) for pair in zip(logits, targets, strict=True))
        all_logits = np.concatenate(
            [
                *(part[:, :_ANSWERS].numpy(force=True) for part in logits),
                np.tile(_MISSED, (len(batch.missed), 1)),
            ]
        )
        all_targets = torch.cat([*targets, batch.missed]).numpy(force=True)
        scored = all_targets != UNCLASSIFIED
        positions = batch.positions.numpy(force=True)[scored]
        af = None
        if self.data.inputs.gives_af and logits:
            called = torch.cat(logits)[:, _ANSWERS].sigmoid() >= self.thresholds.af
            in_af = torch.cat([tile.in_af[wanted] for tile, wanted in batch.tiles if tile.in_af is not None])
            af = Counts(
                *(
                    int(((called == call) & (in_af == truth)).sum())
                    for call, truth in ((1, 1), (1, 0), (0, 1))
                )
            )
        return RecordLogits(
            batch.trial, batch.seconds, loss, positions, all_targets[scored], all_logits[scored], af
        )

    def score(self, outputs: list[RecordLogits], part: str) -> Evaluation:
        cases = self.data.trials(part)
        scalars = {
            "loss": sum(output.loss for output in outputs) / sum(len(output.targets) for output in outputs)
        }
        for condition in dict.fromkeys(cases[output.trial].condition for output in outputs):
            beats, prefix = (
                self.classify(outputs, part, condition),
                "" if condition == PLAIN else f"{condition}/",
            )
            seconds = sum(output.seconds for output in outputs if cases[output.trial].condition == condition)
            false_v = ((beats.predictions == V) & (beats.targets != V)).sum()
            scalars[f"{prefix}false_v_per_hour"] = float(3600 * false_v / seconds)
            if self.data.inputs.gives_af:
                af = sum(
                    (each.af for each in outputs if each.af and cases[each.trial].condition == condition),
                    Counts(),
                )
                scalars[f"{prefix}false_af_beats_per_hour"] = 3600 * af.fp / seconds
                scalars |= {} if af.se is None else {f"{prefix}AF/se": af.se}
            if condition != PLAIN:
                scores = beats.scores()
                scalars |= {f"{prefix}{name}/f1": scores[name].counts.f1 or 0.0 for name in "SV"}
        return self.classify(outputs, part).evaluate(scalars)

    def classify(self, outputs: list[RecordLogits], part: str, condition: str = PLAIN) -> ClassifiedBeats:
        every_case = self.data.trials(part)
        outputs = [output for output in outputs if every_case[output.trial].condition == condition]
        cases = [every_case[output.trial] for output in outputs]
        logits = np.concatenate([output.logits for output in outputs])
        self.check_finite(logits)
        probabilities, is_beat = self.thresholds.decide(logits)
        classes, predictions = list(CLASSES), probabilities.argmax(axis=1)
        tempered = logits[:, :NOT_A_BEAT] / self.thresholds.temperature
        if self.data.finder_folder is not None:
            classes, probabilities = [*CLASSES, NONE], self._probabilities(logits)
            predictions[~is_beat] = NOT_A_BEAT
            # No threshold of S or V changes whether a candidate is a beat.
            tempered = np.pad(tempered, ((0, 0), (0, 1)), constant_values=-np.inf)
            tempered[~is_beat] = np.where(np.arange(len(classes)) == NOT_A_BEAT, 0, -np.inf)
        numbers = np.repeat(np.arange(len(outputs)), [len(output.targets) for output in outputs])
        samples = np.concatenate(
            [output.positions / case.ratio for output, case in zip(outputs, cases, strict=True)]
        )
        targets = np.concatenate([output.targets for output in outputs])
        sources = [case.source for case in cases]
        columns = (numbers, np.rint(samples).astype(np.int64), targets, predictions, probabilities, tempered)
        return ClassifiedBeats(classes, sources, *columns)

    def _use_calibration(self, calibration: Calibration) -> None:
        self.thresholds = calibration.applied_to(self.thresholds)

    def examples(self, beats: ClassifiedBeats, part: str) -> list[Example]:
        """Only a beat's waves in the first lead vary. Its features and the rest of its sequence stay as they are."""
        return sequence_examples(self.copy_network(), self._probabilities, self.data, beats, part)

    def _probabilities(self, logits: np.ndarray) -> np.ndarray:
        """Of N, S and V; and with a finder, of ``none`` too."""
        probabilities, _ = self.thresholds.decide(logits)
        if self.data.finder_folder is None:
            return probabilities
        answers = torch.from_numpy(logits[:, :_ANSWERS]).double().softmax(1).numpy()
        any_beat = answers[:, :NOT_A_BEAT].sum(axis=1, keepdims=True)
        return np.hstack([probabilities * any_beat, answers[:, NOT_A_BEAT:]])


def _summed_loss(logits: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
    """The cross-entropy of the answers that each target allows, taken together."""
    allowed = torch.from_numpy(ALLOWED).to(targets.device)[targets]
    answers = logits[:, :_ANSWERS].float()
    return (answers.logsumexp(1) - answers.masked_fill(~allowed, -torch.inf).logsumexp(1)).sum()
