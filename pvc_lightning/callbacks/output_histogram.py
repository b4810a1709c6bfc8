"""How far apart the network keeps the classes (Li, Fig. 4)."""

import numpy as np

from pvc_lightning.callbacks.examples import ClassifierCallback
from pvc_lightning.callbacks.figure_callback import Publisher
from pvc_lightning.tasks.beat_metrics import ClassifiedBeats
from pvc_lightning.tasks.classifier import ClassifierTask

_EDGES = np.linspace(0, 1, 41)


class OutputHistogram(ClassifierCallback):
    """The histogram of each output but that for N, apart for the beats of each true class."""

    section = "calibration"

    def draw_beats(self, task: ClassifierTask, beats: ClassifiedBeats, publisher: Publisher) -> None:
        from pvc_lightning.plots.classes import plot_histograms

        counts = {
            output: {
                name: np.histogram(beats.probabilities[beats.targets == number, column], _EDGES)[0]
                for number, name in enumerate(beats.classes)
            }
            for column, output in enumerate(beats.classes)
            if column > 0
        }
        rows: list[list[object]] = [["output", "reference", "from", "to", "beats"]]
        for output, by_class in counts.items():
            for name, bins in by_class.items():
                edges = zip(
                    _EDGES[:-1].round(3).tolist(), _EDGES[1:].round(3).tolist(), bins.tolist(), strict=True
                )
                rows += [[f"p_{output.lower()}", name, *edge] for edge in edges]
        publisher.table("output_histogram", rows, upload=False)
        figure = plot_histograms(publisher.title, _EDGES, counts)
        caption = "Where the true classes overlap, no threshold tells them apart. The scale of beats is logarithmic."
        publisher.figure("output_histogram", figure, shows_ecg=False, caption=caption)
