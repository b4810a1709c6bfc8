"""Scores of classified beats, by record, by database and overall."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import torch
from torchmetrics.functional.classification import binary_average_precision, multiclass_confusion_matrix

from pvc_lightning.databases.partition import DatabaseRecord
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
        probabilities: ``(beats, classes)``.
    """

    classes: Sequence[str]
    sources: Sequence[DatabaseRecord]
    source_numbers: np.ndarray
    samples: np.ndarray
    targets: np.ndarray
    predictions: np.ndarray
    probabilities: np.ndarray

    def __getitem__(self, selection: np.ndarray) -> Self:
        columns = (self.source_numbers, self.samples, self.targets, self.predictions, self.probabilities)
        return type(self)(self.classes, self.sources, *(column[selection] for column in columns))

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
        matrix = self.confusion()
        scores = {}
        for number, name in enumerate(self.classes):
            tp, called, present = map(
                int, (matrix[number, number], matrix[:, number].sum(), matrix[number].sum())
            )
            auprc = None
            if present:
                truth = torch.from_numpy(self.targets == number)
                output = torch.from_numpy(self.probabilities[:, number])
                auprc = float(binary_average_precision(output, truth.long(), validate_args=False))
            tn = len(self.targets) - called - present + tp
            scores[name] = ClassScore(Counts(tp, called - tp, present - tp), tn, auprc)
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
        return Evaluation(self.scores(), scores, records, scalars, details, sampled)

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

    def _describe_confusion(self) -> dict[str, Any]:
        matrix = self.confusion()
        accuracy = ratio(int(matrix.trace()), int(matrix.sum()))
        return {"classes": list(self.classes), "matrix": matrix.tolist(), "accuracy": accuracy}
