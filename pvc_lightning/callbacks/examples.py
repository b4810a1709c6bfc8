"""Callbacks that look at a classifier's single beats."""

from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

import numpy as np

from pvc_lightning.callbacks._choosing import NamedBeat, choose_right_calls, worst_mistakes
from pvc_lightning.callbacks._choosing import choose_examples as choose_examples
from pvc_lightning.callbacks._choosing import spread_over_records as spread_over_records
from pvc_lightning.callbacks._selection import Selection
from pvc_lightning.callbacks._selection import describe_beat as describe_beat
from pvc_lightning.callbacks.figure_callback import CannotDrawError, FigureCallback, Publisher
from pvc_lightning.errors import InputError, warn
from pvc_lightning.explanation._beat_map import MapScale
from pvc_lightning.tasks.base import Task
from pvc_lightning.tasks.beat_metrics import ClassifiedBeats
from pvc_lightning.tasks.classifier import ClassifierTask, Example

Method = Callable[[Example, int], np.ndarray]

# More rows than this would not make one legible figure.
_MOST_PER_CLASS = 12
_MOST_MISTAKES_OR_NAMED = 48
# Hundreds of maps would take a tenth as long as a small network's whole training.
_MEAN_BEATS_IN_TRAINING = 32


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


class _ChosenBeatsCallback(ExampleCallback):
    """Explains the same seeded beats of each class every time, the worst mistakes, and the beats that a user names.

    Args:
        every_n_epochs: Draw after each epoch whose number, counted from 1, this divides.
        per_class: Beats of each true class.
        seed: Chooses them. Callbacks with one seed show the same beats.
        n_mistakes: How many of the most confident mistakes to add.
        beats: Further beats, each as ``RECORD@SECONDS``, such as ``mitdb/233@75.5``.
        mean_beats: How many right calls of each class the mean map and the faithfulness are taken over. During
            training it is at most 32, and with 0 there is neither.
    """

    name: str
    section = "explanations"

    def __init__(
        self,
        every_n_epochs: int = 10,
        per_class: int = 3,
        seed: int = 0,
        n_mistakes: int = 0,
        beats: Sequence[str] = (),
        mean_beats: int = 200,
    ) -> None:
        super().__init__(every_n_epochs)
        if not 1 <= per_class <= _MOST_PER_CLASS:
            raise InputError(f"per_class must be from 1 to {_MOST_PER_CLASS}, not {per_class}")
        if min(n_mistakes, mean_beats) < 0 or max(n_mistakes, len(beats)) > _MOST_MISTAKES_OR_NAMED:
            raise InputError(
                f"give 0 to {_MOST_MISTAKES_OR_NAMED} n_mistakes and named beats, and mean_beats of 0 or more"
            )
        self.per_class = per_class
        self.seed = seed
        self.n_mistakes = n_mistakes
        self.mean_beats = mean_beats
        self._named = [NamedBeat.parse(text) for text in ([beats] if isinstance(beats, str) else beats)]
        self._warned_of: set[tuple[NamedBeat, str]] = set()

    def _gather(self, task: ClassifierTask, beats: ClassifiedBeats, publisher: Publisher) -> Selection:
        """The examples of all beats that are needed. One call makes them, so each record is read once."""
        reasons = dict.fromkeys(self._find_named(beats, publisher.part), "named")
        for reason, chosen in (
            ("seeded", choose_examples(beats, self.per_class, self.seed)),
            ("mistake", worst_mistakes(beats)[: self.n_mistakes]),
        ):
            for beat in chosen.tolist():
                reasons.setdefault(beat, reason)
        count = self.mean_beats if publisher.epoch is None else min(self.mean_beats, _MEAN_BEATS_IN_TRAINING)
        right_calls = {
            label: choose_right_calls(beats, number, count, self.seed).tolist()
            for number, label in enumerate(beats.classes)
        }
        needed = np.array(sorted(set(reasons).union(*right_calls.values())), np.int64)
        examples = dict(zip(needed.tolist(), task.examples(beats[needed], publisher.part), strict=True))
        return Selection(beats, reasons, {label: own for label, own in right_calls.items() if own}, examples)

    def _find_named(self, beats: ClassifiedBeats, part: str) -> list[int]:
        found = []
        for named in self._named:
            if not (own := named.find_in(beats)) and (named, part) not in self._warned_of:
                self._warned_of.add((named, part))
                warn(
                    f"{type(self).__name__} leaves out {named.text}, since the {part} split has no scored beat there"
                )
            found += own
        return found


class Explanation(_ChosenBeatsCallback):
    """Shows what spoke for each call: first its shares and its neighbours, and then a map of the beat.

    It also draws each class's mean shares and mean map, and measures how faithful each method is. A subclass gives
    ``name`` and ``methods``.

    Attributes:
        scales: What the values of each of those methods mean, by its title.
    """

    scales: ClassVar[Mapping[str, MapScale]] = {}

    def methods(self, example: Example) -> Mapping[str, Method]:
        """The attribution methods to show side by side, by their titles."""
        raise NotImplementedError

    def draw_beats(self, task: ClassifierTask, beats: ClassifiedBeats, publisher: Publisher) -> None:
        from pvc_lightning.callbacks._map_report import MapReport

        selection = self._gather(task, beats, publisher)
        MapReport(self.name, selection, self.methods, self.scales, self.seed).publish(publisher)
