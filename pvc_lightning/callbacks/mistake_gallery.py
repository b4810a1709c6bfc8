"""The beats that the network gets wrong with most confidence."""

from dataclasses import replace
from itertools import zip_longest
from typing import TYPE_CHECKING

import numpy as np

from pvc_lightning.callbacks._choosing import spread_over_records, worst_mistakes
from pvc_lightning.callbacks.examples import ExampleCallback, describe_beat
from pvc_lightning.callbacks.figure_callback import Publisher
from pvc_lightning.databases.partition import DatabaseRecord
from pvc_lightning.ecg.strip import Strip
from pvc_lightning.errors import InputError
from pvc_lightning.scoring._beat_outputs import NONE
from pvc_lightning.tasks.base import Task
from pvc_lightning.tasks.beat_metrics import ClassifiedBeats
from pvc_lightning.tasks.classifier import ClassifierTask
from pvc_lightning.tasks.heatmap import HeatmapTask

if TYPE_CHECKING:
    from pvc_lightning.plots._mistakes import Mark

_HEADER = ("database", "record", "sample", "time_s", "reference", "label", "probability", "symbol", "patient")
# A false event this near to a reference beat lies on that beat. It is EC57's window for a match.
_SAME_BEAT_S = 0.15


class MistakeGallery(ExampleCallback):
    """The most confident mistakes, as a table with the ECG in each row.

    The kinds of mistake, such as V called N, take turns. Within a kind, each record's worst comes before any second.
    For a localiser the kinds are missed events, whose label is ``none``, and false ones, whose reference is.

    Args:
        every_n_epochs: Draw after each epoch whose number, counted from 1, this divides.
        n_beats: The most mistakes to show.
    """

    section = "mistakes"

    def __init__(self, every_n_epochs: int = 10, n_beats: int = 24) -> None:
        super().__init__(every_n_epochs)
        if not 1 <= n_beats <= 48:
            raise InputError(f"n_beats must be from 1 to 48, not {n_beats}")
        self.n_beats = n_beats

    def check(self, task: Task) -> None:
        if not isinstance(task, HeatmapTask):
            super().check(task)

    def draw(self, task: Task, publisher: Publisher) -> None:
        if not isinstance(task, HeatmapTask):
            super().draw(task, publisher)
        elif (events := _events_of(task, publisher.part)) is not None:
            shown = self._worst(events)
            _publish(events, shown, _strips_around(task, shown, publisher.part), publisher)

    def draw_beats(self, task: ClassifierTask, beats: ClassifiedBeats, publisher: Publisher) -> None:
        shown = self._worst(beats)
        strips = [example.context for example in task.examples(shown, publisher.part)]
        _publish(beats, shown, strips, publisher)

    def _worst(self, beats: ClassifiedBeats) -> ClassifiedBeats:
        ranked = worst_mistakes(beats)
        kinds = beats.targets[ranked] * len(beats.classes) + beats.predictions[ranked]
        queues = [spread_over_records(beats, ranked[kinds == kind]) for kind in dict.fromkeys(kinds.tolist())]
        in_turns = [beat for turn in zip_longest(*queues) for beat in turn if beat is not None]
        return beats[np.array(in_turns[: self.n_beats], int)]


def _publish(
    beats: ClassifiedBeats, shown: ClassifiedBeats, strips: list[Strip], publisher: Publisher
) -> None:
    from pvc_lightning.plots._mistakes import Mistake, plot_mistakes

    if not strips:
        publisher.table("mistakes", [[*_HEADER, "picture"]])
        return
    rows, mistakes = [], []
    for beat, strip in enumerate(strips):
        source, sample = shown.sources[shown.source_numbers[beat]], int(shown.samples[beat])
        called = shown.predictions[beat]
        verdict = (shown.classes[shown.targets[beat]], shown.classes[called])
        place = (source.database.name, source.record, sample, round(sample / source.fs, 3))
        probability = float(shown.probabilities[beat, called])
        rows.append([*place, *verdict, probability, _symbol_at(source, sample), source.patient])
        marks = _marks_in(strip, beats, shown.source_numbers[beat], sample)
        mistakes.append(Mistake(strip, describe_beat(shown, beat).replace("\n", "; "), marks))
    count = f"{len(rows)} of {(beats.predictions != beats.targets).sum():,} mistakes"
    figure, boxes = plot_mistakes(f"{publisher.title}: {count}", mistakes)
    caption = (
        f"These are {count}: the most confident of each kind, from as many records as can be. So they do not show "
        "how common each kind is. V→N marks a true V that was called N. The symbol is the "
        "database's own, such as F for a fusion beat. All strips share one scale."
    )
    publisher.gallery("mistakes", figure, [_HEADER, *rows], boxes, caption)


def _symbol_at(source: DatabaseRecord, sample: int) -> str:
    """The database's own symbol for the beat there, if it has one. A class such as N may pool several."""
    distances = np.abs(source.beats.samples - sample)
    is_on_a_beat = len(distances) > 0 and distances.min() <= _SAME_BEAT_S * source.fs
    return str(source.beats.symbols[distances.argmin()]) if is_on_a_beat else ""


def _marks_in(strip: Strip, beats: ClassifiedBeats, source_number: int, sample: int) -> list["Mark"]:
    """The true and the given class of each scored beat in the strip around that sample."""
    from pvc_lightning.plots._mistakes import Mark

    own = beats[beats.source_numbers == source_number]
    times_ms = 1000 * (own.samples - sample) / beats.sources[source_number].fs
    first_ms, last_ms = strip.times_ms[[0, -1]]
    return [
        Mark(float(times_ms[beat]), own.classes[own.targets[beat]], own.classes[own.predictions[beat]])
        for beat in np.flatnonzero((times_ms >= first_ms) & (times_ms <= last_ms))
    ]


def _events_of(task: HeatmapTask, part: str) -> ClassifiedBeats | None:
    """A localiser's true and found events, as beats. None if no record has positions to score."""
    outputs = task.evaluation.beats if task.evaluation else None
    if outputs is None:
        return None
    none = outputs.classes.index(NONE)
    outputs = outputs[(outputs.references != none) | (outputs.calls != none)]
    by_name = {(source.database.name, source.record): source for source in task.data.partition[part]}
    sources = [by_name[record] for record in outputs.records]
    columns = (outputs.record_numbers, outputs.samples, outputs.references, outputs.calls)
    return ClassifiedBeats(outputs.classes, sources, *columns, outputs.probabilities)


def _strips_around(task: HeatmapTask, events: ClassifiedBeats, part: str) -> list[Strip]:
    cache, strips = task.data.cache(part), []
    for number, sample in zip(events.source_numbers, events.samples, strict=True):
        source = events.sources[number]
        strip, scales = cache.around(source, sample), cache.mv_per_unit(source)
        if scales is not None:
            strip = replace(strip, values=strip.values * scales[:, None], unit="mV")
        strips.append(strip.first_leads(task.data.network_leads))
    return strips
