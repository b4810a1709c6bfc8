from pathlib import Path

import numpy as np
import pytest
from sklearn import metrics

from pvc_lightning.databases.base import Database
from pvc_lightning.databases.partition import DatabaseRecord
from pvc_lightning.tasks.beat_metrics import ClassifiedBeats

SOURCES = [DatabaseRecord(Database(name, Path(name), ()), record) for name, record in ("a1", "a2", "b1")]


def classified(source_numbers, targets, probabilities):
    samples = np.arange(len(targets))
    return ClassifiedBeats(
        "NSV", SOURCES, source_numbers, samples, targets, probabilities.argmax(1), probabilities
    )


def test_every_figure_equals_scikit_learns():
    rng = np.random.default_rng(0)
    numbers, targets = rng.integers(3, size=(2, 600))
    probabilities = rng.dirichlet([1, 1, 1], 600) * 0.8 + 0.2 * np.eye(3)[targets]
    evaluation = classified(numbers, targets, probabilities).evaluate({})
    for scores, member in (
        (evaluation.groups["overall"], numbers >= 0),
        (evaluation.groups["a"], numbers < 2),
        (evaluation.records["a"]["2"], numbers == 1),
    ):
        for number, name in enumerate("NSV"):
            truth, called = targets[member] == number, probabilities[member].argmax(1) == number
            tn, fp, fn, tp = metrics.confusion_matrix(truth, called).ravel()
            figures = scores[name].figures
            brier = metrics.brier_score_loss(truth, probabilities[member, number])
            assert figures.pop("brier") == pytest.approx(brier, abs=1e-3)
            assert figures.pop("ece") == scores[name].histogram.ece
            assert figures == pytest.approx(
                {"tp": tp, "fp": fp, "fn": fn, "tn": tn}
                | {
                    "se": metrics.recall_score(truth, called),
                    "sp": metrics.recall_score(~truth, ~called),
                    "ppv": metrics.precision_score(truth, called),
                    "f1": metrics.f1_score(truth, called),
                    "accuracy": metrics.accuracy_score(truth, called),
                    "youden": metrics.balanced_accuracy_score(truth, called, adjusted=True),
                    "auprc": metrics.average_precision_score(truth, probabilities[member, number]),
                }
            )
    truth, called = targets[numbers == 2], probabilities[numbers == 2].argmax(1)
    assert evaluation.details["confusion"]["b"]["matrix"] == metrics.confusion_matrix(truth, called).tolist()
    assert evaluation.macro_average("b")["f1"] == pytest.approx(
        metrics.f1_score(truth, called, average="macro")
    )


def test_an_undefined_ratio_is_none_and_is_not_logged():
    evaluation = classified(np.zeros(2, int), np.array([0, 1]), np.array([[1.0, 0, 0]] * 2)).evaluate({})
    missed, absent = (evaluation.overall[name].figures for name in "SV")
    assert (missed["se"], missed["ppv"], missed["f1"]) == (0, None, 0)
    assert [absent[key] for key in ("se", "ppv", "f1", "youden", "auprc")] == [None] * 5
    assert "val/a/S/se" in evaluation.metrics("val")
    assert "val/a/V/se" not in evaluation.metrics("val")
