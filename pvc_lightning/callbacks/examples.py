"""Callbacks that look at a classifier's single beats."""

from collections.abc import Callable, Mapping

import numpy as np

from pvc_lightning.callbacks.figure_callback import CannotDrawError, FigureCallback, Publisher
from pvc_lightning.ecg.strip import Strip
from pvc_lightning.errors import InputError
from pvc_lightning.report.wording import place_in_record
from pvc_lightning.tasks.base import Task
from pvc_lightning.tasks.beat_metrics import ClassifiedBeats
from pvc_lightning.tasks.classifier import ClassifierTask, Example

Method = Callable[[Example, int], np.ndarray]


class ClassifierCallback(FigureCallback):
    """A figure callback that suits only tasks which classify beats."""

    def draw_beats(self, task: ClassifierTask, beats: ClassifiedBeats, publisher: Publisher) -> None:
        """Publish figures and tables of the beats that were just classified."""
        raise NotImplementedError

    def check(self, task: Task) -> None:
        if not isinstance(task, ClassifierTask):
            raise CannotDrawError(f"{type(task).__name__} does not classify beats")

    def draw(self, task: Task, publisher: Publisher) -> None:
        assert isinstance(task, ClassifierTask)
        self.draw_beats(task, task.classify(task.outputs, publisher.part), publisher)


class ExampleCallback(ClassifierCallback):
    """A figure callback that needs the task's ``examples``."""

    def check(self, task: Task) -> None:
        super().check(task)
        if getattr(type(task), "examples", None) is ClassifierTask.examples:
            raise CannotDrawError(f"{type(task).__name__} has no examples method")


class Explanation(ExampleCallback):
    """Shows what spoke for the predicted class, on the same seeded beats of each class every time.

    Args:
        every_n_epochs: Draw after each epoch whose number, counted from 1, this divides.
        per_class: Beats of each true class.
        seed: Chooses them. Callbacks with one seed show the same beats.
    """

    name: str

    def __init__(self, every_n_epochs: int = 10, per_class: int = 3, seed: int = 0) -> None:
        super().__init__(every_n_epochs)
        if not 1 <= per_class <= 12:
            raise InputError(f"per_class must be from 1 to 12, not {per_class}")
        self.per_class = per_class
        self.seed = seed

    def methods(self, example: Example) -> Mapping[str, Method]:
        """The attribution methods to show side by side, by their titles."""
        raise NotImplementedError

    def draw_beats(self, task: ClassifierTask, beats: ClassifiedBeats, publisher: Publisher) -> None:
        from pvc_lightning.plots.strips import Panel, plot_panels

        panels = []
        rows: list[list[object]] = [
            ["method", "database", "record", "sample", "input", "position", "attribution"]
        ]
        chosen = choose_examples(beats, self.per_class, self.seed)
        n_methods = 1
        for beat, example in zip(chosen, task.examples(beats[chosen], publisher.part), strict=True):
            source, methods = beats.sources[beats.source_numbers[beat]], self.methods(example)
            n_methods = len(methods)
            for title, method in methods.items():
                attribution = method(example, int(beats.predictions[beat]))
                panels.append(Panel(example.strip, describe_beat(beats, beat), title, attribution))
                place = (title, source.database.name, source.record, int(beats.samples[beat]))
                rows += [[*place, *cells] for cells in _cells(example.strip, attribution)]
        columns = self.per_class if n_methods == 1 else n_methods * min(self.per_class, 2)
        publisher.table(self.name, rows, upload=False)
        publisher.figure(self.name, plot_panels(publisher.title, panels, columns), shows_ecg=True)


def choose_examples(beats: ClassifiedBeats, per_class: int, seed: int) -> np.ndarray:
    """Indices of a few beats of each true class, from as many records as can be. The outputs play no part."""
    chosen = []
    for number in range(len(beats.classes)):
        members = np.random.default_rng((seed, number)).permutation(np.flatnonzero(beats.targets == number))
        chosen.append(spread_over_records(beats, members)[:per_class])
    return np.concatenate(chosen)


def spread_over_records(beats: ClassifiedBeats, ranked: np.ndarray) -> np.ndarray:
    """Reorder indices so that each record's first comes before any record's second, and so on."""
    sources = beats.source_numbers[ranked]
    order = np.argsort(sources, kind="stable")
    rank_in_record = np.empty(len(ranked), int)
    rank_in_record[order] = np.arange(len(ranked)) - np.searchsorted(sources[order], sources[order])
    return ranked[np.argsort(rank_in_record, kind="stable")]


def describe_beat(beats: ClassifiedBeats, beat: int) -> str:
    """Two lines: the true and predicted class with its probability, then the record and time."""
    source, predicted = beats.sources[beats.source_numbers[beat]], beats.predictions[beat]
    time = place_in_record(beats.samples[beat] / source.fs)
    verdict = f"True {beats.classes[beats.targets[beat]]}, predicted {beats.classes[predicted]}"
    return f"{verdict} (p = {beats.probabilities[beat, predicted]:.2f})\n{source} at {time}"


def _cells(strip: Strip, attribution: np.ndarray) -> list[tuple[str, object, float]]:
    positions = strip.features or strip.times_ms.round(2).tolist()
    return [
        (lead, position, float(f"{value:.4g}"))
        for lead, values in zip(strip.leads, attribution, strict=True)
        for position, value in zip(positions, values, strict=True)
    ]
