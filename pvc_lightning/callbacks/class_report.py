"""Which class fails, and on which patients."""

from collections import defaultdict
from typing import Any

from lightning.pytorch import LightningModule, Trainer

from pvc_lightning.callbacks._calibration_charts import publish_calibration
from pvc_lightning.callbacks.figure_callback import FigureCallback, Publisher
from pvc_lightning.data.datamodules.base import ECGDataModule
from pvc_lightning.scoring.counts import Counts, ratio
from pvc_lightning.scoring.evaluation import Evaluation
from pvc_lightning.tasks.base import Task
from pvc_lightning.tasks.classifier import ClassifierTask

_RATIOS = ("se", "ppv", "f1")


class ClassReport(FigureCallback):
    """Each class's sensitivity, PPV and F1 over the epochs, the patients worst first, and the calibration curves.

    For a classifier it adds the confusion matrix.
    """

    section = "scores"

    def __init__(self, every_n_epochs: int = 10) -> None:
        super().__init__(every_n_epochs)
        self._history: list[list[Any]] = []

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        assert isinstance(pl_module, Task)
        if trainer.state.fn == "fit" and not trainer.sanity_checking and pl_module.evaluation is not None:
            for name, score in pl_module.evaluation.overall.items():
                self._history.append([trainer.current_epoch, name, *(score.figures[key] for key in _RATIOS)])
        super().on_validation_end(trainer, pl_module)

    def state_dict(self) -> dict[str, Any]:
        return {"history": self._history}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self._history = state_dict["history"]

    def draw(self, task: Task, publisher: Publisher) -> None:
        from pvc_lightning.plots import classes

        assert task.evaluation is not None
        by_patient = publisher.in_section("patients")
        caption = "Each patient's records are pooled, and those with most errors come first."
        by_patient.table("patients", _patients(task, publisher.part), caption=caption)
        by_patient.table("records", _worst_first(task.evaluation), on_page=False)
        publish_calibration(task.evaluation, publisher.in_section("calibration"))
        beats = task.classify(task.outputs, publisher.part) if isinstance(task, ClassifierTask) else None
        history = self._history if publisher.epoch is not None else []
        outcomes = None
        if beats is not None:
            outcomes = classes.Outcomes(beats.classes, beats.confusion(), beats.targets, beats.probabilities)
            rows = [
                [name, *counts]
                for name, counts in zip(beats.classes, outcomes.confusion.tolist(), strict=True)
            ]
            header = ["reference", *(f"called {name}" for name in beats.classes)]
            publisher.table("confusion", [header, *rows], on_page=False)
        figure = classes.plot_class_report(publisher.title, task.evaluation, history, outcomes)
        # Without a confusion matrix, it has nothing that the page's own tables and curves lack.
        publisher.figure("class_report", figure, shows_ecg=False, on_page=outcomes is not None)


def _worst_first(evaluation: Evaluation) -> list[list[object]]:
    keys = ("tp", "fp", "fn", *_RATIOS)
    rows: list[list[object]] = [["database", "record", "class", *keys]]
    for database, record, name, score in evaluation.worst_records():
        rows.append([database, record, name, *(score.figures[key] for key in keys)])
    return rows


def _patients(task: Task, part: str) -> list[list[object]]:
    """A row for each patient and class, with that patient's share of all the errors in the class."""
    assert task.evaluation is not None
    data = task.trainer.datamodule  # type: ignore[attr-defined]
    sources = data.partition[part] if isinstance(data, ECGDataModule) else ()
    patient_of = {str(source): source.patient for source in sources}
    pooled: dict[tuple[str, str], Counts] = defaultdict(Counts)
    errors: dict[str, int] = defaultdict(int)
    for database, record, name, score in task.evaluation.worst_records():
        source = f"{database}/{record}"
        pooled[patient_of.get(source, source), name] += score.counts
        errors[name] += score.counts.fp + score.counts.fn
    rows: list[list[object]] = [["patient", "class", "beats", "tp", "fp", "fn", *_RATIOS, "share_of_errors"]]
    for (patient, name), own in sorted(pooled.items(), key=lambda item: -(item[1].fp + item[1].fn)):
        share = ratio(own.fp + own.fn, errors[name])
        rows.append([patient, name, own.tp + own.fn, own.tp, own.fp, own.fn, own.se, own.ppv, own.f1, share])
    return rows
