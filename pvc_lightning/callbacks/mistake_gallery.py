"""The beats that the network gets wrong with most confidence."""

import numpy as np

from pvc_lightning.callbacks.examples import ExampleCallback, describe_beat, spread_over_records
from pvc_lightning.callbacks.figure_callback import Publisher
from pvc_lightning.errors import InputError
from pvc_lightning.tasks.beat_metrics import ClassifiedBeats
from pvc_lightning.tasks.classifier import ClassifierTask


class MistakeGallery(ExampleCallback):
    """The most confident mistakes, with record and time. Each record's worst comes before any second one.

    Args:
        every_n_epochs: Draw after each epoch whose number, counted from 1, this divides.
        n_beats: The most mistakes to show.
    """

    def __init__(self, every_n_epochs: int = 10, n_beats: int = 8) -> None:
        super().__init__(every_n_epochs)
        if not 1 <= n_beats <= 48:
            raise InputError(f"n_beats must be from 1 to 48, not {n_beats}")
        self.n_beats = n_beats

    def draw_beats(self, task: ClassifierTask, beats: ClassifiedBeats, publisher: Publisher) -> None:
        from pvc_lightning.plots.strips import Panel, plot_panels

        wrong = np.flatnonzero(beats.predictions != beats.targets)
        ranked = wrong[np.argsort(beats.probabilities[wrong, beats.targets[wrong]], kind="stable")]
        shown = beats[spread_over_records(beats, ranked)[: self.n_beats]]
        rows: list[list[object]] = [
            ["database", "record", "sample", "time_s", "reference", "label", "probability"]
        ]
        panels = []
        for beat, example in enumerate(task.examples(shown, publisher.part)):
            source, sample, called = (
                shown.sources[shown.source_numbers[beat]],
                int(shown.samples[beat]),
                shown.predictions[beat],
            )
            verdict = (
                shown.classes[shown.targets[beat]],
                shown.classes[called],
                float(shown.probabilities[beat, called]),
            )
            rows.append([source.database.name, source.record, sample, round(sample / source.fs, 3), *verdict])
            panels.append(Panel(example.context, describe_beat(shown, beat)))
        publisher.table("mistakes", rows)
        if panels:
            title = f"{publisher.title}: the most confident of {len(wrong):,} mistakes"
            publisher.figure("mistakes", plot_panels(title, panels, columns=2, width_in=5), shows_ecg=True)
