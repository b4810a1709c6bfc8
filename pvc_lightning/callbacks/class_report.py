"""Which class fails, and on which patients."""

from typing import Any

from lightning.pytorch import LightningModule, Trainer

from pvc_lightning.callbacks.figure_callback import FigureCallback, Publisher
from pvc_lightning.scoring.evaluation import Evaluation
from pvc_lightning.tasks.base import Task
from pvc_lightning.tasks.classifier import ClassifierTask

_RATIOS = ("se", "ppv", "f1")


class ClassReport(FigureCallback):
    """Each class's sensitivity, PPV and F1 over the epochs, and a table of the records, worst first.

    For a classifier it adds the confusion matrix and precision-recall curves.
    """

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
        publisher.table("records", _worst_first(task.evaluation))
        beats = task.classify(task.outputs, publisher.part) if isinstance(task, ClassifierTask) else None
        history = self._history if publisher.epoch is not None else []
        outcomes = None
        if beats is not None:
            outcomes = classes.Outcomes(beats.classes, beats.confusion(), beats.targets, beats.probabilities)
            rows = [
                [name, *counts]
                for name, counts in zip(beats.classes, outcomes.confusion.tolist(), strict=True)
            ]
            publisher.table(
                "confusion", [["reference", *(f"called {name}" for name in beats.classes)], *rows]
            )
        figure = classes.plot_class_report(publisher.title, task.evaluation, history, outcomes)
        publisher.figure("class_report", figure, shows_ecg=False)


def _worst_first(evaluation: Evaluation) -> list[list[object]]:
    keys = ("tp", "fp", "fn", *_RATIOS)
    rows: list[list[object]] = [["database", "record", "class", *keys]]
    for database, record, name, score in evaluation.worst_records():
        rows.append([database, record, name, *(score.figures[key] for key in keys)])
    return rows
