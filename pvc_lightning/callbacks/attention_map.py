"""The attention of TemplateNet and RhythmNet."""

import numpy as np

from pvc_lightning.callbacks._faithfulness import Faithfulness, falls_of_attention
from pvc_lightning.callbacks._publisher import Publisher
from pvc_lightning.callbacks._selection import Selection, publish_faithfulness
from pvc_lightning.callbacks.examples import _ChosenBeatsCallback
from pvc_lightning.callbacks.figure_callback import CannotDrawError
from pvc_lightning.explanation._beat_map import SequenceMap
from pvc_lightning.explanation._labelled_ecg import SeenBeat
from pvc_lightning.networks.template_net import TemplateNet
from pvc_lightning.tasks.base import Task
from pvc_lightning.tasks.beat_metrics import ClassifiedBeats
from pvc_lightning.tasks.classifier import Attention, ClassifierTask, Example

# How many of the beats with the most weight are drawn over the explained one, and how much of each.
_LIKEST_BEATS = 5
_LIKEST_REACH_S = 0.6


class AttentionMap(_ChosenBeatsCallback):
    """Shows which other beats each beat was compared with and how each lead was weighted, under the call's shares."""

    name = "attention"

    def check(self, task: Task) -> None:
        super().check(task)
        if not isinstance(task.network, TemplateNet):
            raise CannotDrawError(f"{type(task.network).__name__} has no attention over beats")

    def draw_beats(self, task: ClassifierTask, beats: ClassifiedBeats, publisher: Publisher) -> None:
        from pvc_lightning.plots._explanations import BeatRow

        selection = self._gather(task, beats, publisher)
        maps = {beat: _map_of(*_attention_of(selection.examples[beat])) for beat in selection.shown}
        measured = [self._measure(selection, label) for label in selection.right_calls]
        rows = [BeatRow(selection.title(n), selection.explain(n), attention=own) for n, own in maps.items()]
        publisher.table(self.name, _raw_weights(beats, maps), upload=False)
        selection.publish_rows(publisher, self.name, rows, measured)
        publish_faithfulness(publisher, self.name, measured)

    def _measure(self, selection: Selection, label: str) -> Faithfulness:
        falls, rng = [], np.random.default_rng(self.seed)
        for beat in selection.right_calls[label]:
            seen, attention = _attention_of(selection.examples[beat])
            falls.append(falls_of_attention(attention, seen.place, selection.target(beat), rng))
        return Faithfulness.of("Attention", label, falls)


def _attention_of(example: Example) -> tuple[SeenBeat, Attention]:
    if example.seen is None or example.attend is None:
        raise CannotDrawError("the task's examples give no attention")
    return example.seen, example.attend()


def _map_of(seen: SeenBeat, attention: Attention) -> SequenceMap:
    ecg, ranked = seen.ecg, np.argsort(-attention.on_beats, kind="stable")
    # A beat with under half of an even share was hardly compared with at all.
    counts = (ranked != seen.place) & (attention.on_beats[ranked] >= 0.5 / len(ranked))
    likest = seen.sequence.start + ranked[counts][:_LIKEST_BEATS]
    return SequenceMap(
        ecg.beats.times_s[seen.sequence] - ecg.beats.times_s[seen.number],
        ecg.labels[seen.sequence],
        attention.on_beats,
        attention.on_leads,
        tuple(ecg.strip(beat, _LIKEST_REACH_S) for beat in likest),
    )


def _raw_weights(beats: ClassifiedBeats, maps: dict[int, SequenceMap]) -> list[list[object]]:
    n_leads = max(len(own.on_leads) for own in maps.values())
    rows: list[list[object]] = [["database", "record", "sample", "other_s", "other_reference", "weight"]]
    rows[0] += [f"lead_{number}" for number in range(n_leads)]
    for beat, own in maps.items():
        source = beats.sources[beats.source_numbers[beat]]
        for time_s, label, *weights in zip(own.times_s, own.labels, own.on_beats, *own.on_leads, strict=True):
            other = (round(float(time_s), 3), str(label), *(float(f"{weight:.4g}") for weight in weights))
            rows.append([source.database.name, source.record, int(beats.samples[beat]), *other])
    return rows
