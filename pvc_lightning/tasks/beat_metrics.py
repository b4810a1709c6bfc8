"""Scores of classified beats, by record, by database and overall."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import torch
from scipy.special import expit
from torchmetrics.functional.classification import binary_average_precision, multiclass_confusion_matrix

from pvc_lightning.databases.partition import DatabaseRecord
from pvc_lightning.scoring._beat_outputs import NONE, BeatOutputs, log_odds_of
from pvc_lightning.scoring._histogram import Histogram
from pvc_lightning.scoring.counts import Counts, ratio
from pvc_lightning.scoring.evaluation import ClassScore, Evaluation, Scores


@dataclass(frozen=True, eq=False)
class ClassifiedBeats:
    """Reference beats with a network's prediction for each.

    Attributes:
        classes: The class names.
        sources: The records.
        source_numbers: ``(beats,)`` indices into ``sources``.
        samples: ``(beats,)`` places in their records.
        targets: ``(beats,)`` true class numbers.
        predictions: ``(beats,)`` predicted class numbers.
        probabilities: ``(beats, classes)``, weighted by any thresholds so that the highest is the call.
        logits: ``(beats, classes)`` before the thresholds, with minus infinity for a call that no threshold could
            make. None stands for the logarithm of ``probabilities``.
    """

    classes: Sequence[str]
    sources: Sequence[DatabaseRecord]
    source_numbers: np.ndarray
    samples: np.ndarray
    targets: np.ndarray
    predictions: np.ndarray
    probabilities: np.ndarray
    logits: np.ndarray | None = None

    def __getitem__(self, selection: np.ndarray) -> Self:
        names = ("source_numbers", "samples", "targets", "predictions", "probabilities", "logits")
        columns = {name: getattr(self, name) for name in names}
        return replace(self, **{name: own[selection] for name, own in columns.items() if own is not None})

    def database_masks(self) -> dict[str, np.ndarray]:
        """For each database that has any beats, ``(beats,)`` whether each is one of them."""
        names = np.array([source.database.name for source in self.sources])
        members = {str(name): (names == name)[self.source_numbers] for name in dict.fromkeys(names)}
        return {name: member for name, member in members.items() if member.any()}

    def confusion(self) -> np.ndarray:
        """``(true class, predicted class)`` counts."""
        predictions, targets = (
            torch.from_numpy(column.astype(np.int64)) for column in (self.predictions, self.targets)
        )
        return multiclass_confusion_matrix(
            predictions, targets, len(self.classes), validate_args=False
        ).numpy()

    def scores(self) -> Scores:
        """Each class against the rest."""
        matrix, logits = self.confusion(), self._logits()
        scores = {}
        for number, name in enumerate(self.classes):
            tp, called, present = map(
                int, (matrix[number, number], matrix[:, number].sum(), matrix[number].sum())
            )
            is_positive, histogram = self.targets == number, None
            if name == NONE:
                auprc = _average_precision(self.probabilities[:, number], is_positive, present)
            else:
                log_odds = log_odds_of(logits, number)
                can_be_called = log_odds > -np.inf
                auprc = _average_precision(
                    expit(log_odds[can_be_called]), is_positive[can_be_called], present
                )
                histogram = Histogram.of(log_odds, is_positive)
            tn = len(self.targets) - called - present + tp
            scores[name] = ClassScore(Counts(tp, called - tp, present - tp), tn, auprc, histogram)
        return scores

    def evaluate(
        self,
        scalars: Mapping[str, float],
        details: Mapping[str, Any] | None = None,
        samples: Mapping[str, np.ndarray] | None = None,
    ) -> Evaluation:
        """Score every record and database, and each named ``(beats,)`` mask in ``samples`` likewise."""
        databases = {name: self[member] for name, member in self.database_masks().items()}
        records = {
            name: {
                self.sources[number].record: beats[beats.source_numbers == number].scores()
                for number in np.unique(beats.source_numbers)
            }
            for name, beats in databases.items()
        }
        confusion = {name: beats._describe_confusion() for name, beats in databases.items()}
        scores = {name: beats.scores() for name, beats in databases.items()}
        sampled = {
            name: replace(
                self[chosen].evaluate({}), title=f"The {name} sample of them, not at natural prevalence"
            )
            for name, chosen in (samples or {}).items()
            if chosen.any()
        }
        details = {"confusion": confusion, **(details or {})}
        return Evaluation(self.scores(), scores, records, scalars, details, sampled, beats=self._outputs())

    def table(self) -> Iterator[Sequence[object]]:
        """A header, then a row for each beat in record and time order."""
        yield (
            "record",
            "sample",
            "label",
            *(f"p_{name.lower()}" for name in self.classes),
            "reference",
            "database",
        )
        for beat in np.lexsort((self.samples, self.source_numbers)):
            source = self.sources[self.source_numbers[beat]]
            label, reference = self.classes[self.predictions[beat]], self.classes[self.targets[beat]]
            probabilities = (round(float(value), 6) for value in self.probabilities[beat])
            yield (
                source.record,
                int(self.samples[beat]),
                label,
                *probabilities,
                reference,
                source.database.name,
            )

    def _logits(self) -> np.ndarray:
        if self.logits is not None:
            return self.logits
        return np.log(np.maximum(self.probabilities, np.finfo(float).tiny, dtype=float))

    def _outputs(self) -> BeatOutputs:
        records = tuple((source.database.name, source.record) for source in self.sources)
        columns = (self.source_numbers, self.samples, self.targets, self.predictions, self._logits())
        return BeatOutputs(tuple(self.classes), records, *columns)

    def _describe_confusion(self) -> dict[str, Any]:
        matrix = self.confusion()
        accuracy = ratio(int(matrix.trace()), int(matrix.sum()))
        return {"classes": list(self.classes), "matrix": matrix.tolist(), "accuracy": accuracy}


def _average_precision(probabilities: np.ndarray, is_positive: np.ndarray, n_positives: int) -> float | None:
    """Of ``n_positives`` beats of the class, those that are not among these rows are found at no threshold."""
    if not is_positive.any():
        return 0.0 if n_positives else None
    output, truth = torch.from_numpy(probabilities), torch.from_numpy(is_positive).long()
    share_present = int(is_positive.sum()) / n_positives
    return share_present * float(binary_average_precision(output, truth, validate_args=False))
