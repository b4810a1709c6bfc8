"""What a localiser found, missed and made up (Novotna et al., Fig. 2)."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import torch

from pvc_lightning.callbacks.figure_callback import CannotDrawError, FigureCallback, Publisher
from pvc_lightning.ecg.beats import ANY_BEAT
from pvc_lightning.ecg.strip import Strip
from pvc_lightning.errors import InputError
from pvc_lightning.hardware.precision import full_precision
from pvc_lightning.tasks.base import Task
from pvc_lightning.tasks.heatmap import HeatmapTask, RecordOutput
from pvc_lightning.tasks.mil import MILTask

if TYPE_CHECKING:
    from pvc_lightning.plots.heatmaps import Scene

_MOST_LEADS = 3


class EventPlot(FigureCallback):
    """Signal, target, output and events around the same seeded beats of each map, each from another record.

    For a MIL head with attention it also shows the attention weights.

    Args:
        per_map: Stretches for each map of events.
        duration_s: The length of each.
        seed: Chooses them.
    """

    section = "explanations"

    def __init__(self, per_map: int = 2, duration_s: float = 10.0, seed: int = 0, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if not (1 <= per_map <= 12 and 1 <= duration_s <= 120):
            raise InputError("EventPlot needs a per_map from 1 to 12, and a duration_s from 1 to 120")
        self.per_map = per_map
        self.duration_s = duration_s
        self.seed = seed

    def check(self, task: Task) -> None:
        if not isinstance(task, HeatmapTask):
            raise CannotDrawError(f"{type(task).__name__} does not find events")

    def draw(self, task: Task, publisher: Publisher) -> None:
        from pvc_lightning.plots.heatmaps import plot_scenes

        assert isinstance(task, HeatmapTask)
        rng = np.random.default_rng(self.seed)
        outputs = [output for _, output in task.plain_outputs(task.outputs, publisher.part)]
        scenes = []
        for number, name in enumerate(task.data.heatmaps.events):
            # Of all beats, PVCs are the ones worth a look.
            anchors = [
                output.pvcs if name == ANY_BEAT else output.maps[number].reference for output in outputs
            ]
            order = sorted(rng.permutation(len(outputs)), key=lambda index: len(anchors[index]) == 0)
            for index in order[: self.per_map]:
                centre = rng.choice(anchors[index]) if len(anchors[index]) else 0
                scenes.append(self._scene(task, publisher.part, outputs[index], number, centre))
        rows: list[list[object]] = [["record", "map", "time_s", "outcome"]]
        for scene in scenes:
            for outcome, times_ms in scene.events_ms.items():
                rows += [
                    [scene.record, scene.name, round(scene.start_s + ms / 1000, 3), outcome]
                    for ms in times_ms.tolist()
                ]
        publisher.table("events", rows, upload=False)
        caption = (
            "The network's map under the ECG, around the same beats every time. All strips share one scale. The map "
            "is computed again for each stretch, so a peak near the threshold may differ from the scored one."
        )
        publisher.figure("events", plot_scenes(publisher.title, scenes), shows_ecg=True, caption=caption)

    def _scene(
        self, task: HeatmapTask, part: str, output: RecordOutput, number: int, centre: float
    ) -> "Scene":
        from pvc_lightning.plots.heatmaps import Scene

        data, own = task.data, output.maps[number]
        source = data.trials(part)[output.trial].source
        record, length = data.read(part, source), round(self.duration_s * data.fs)
        start = max(min(round(centre) - length // 2, len(record) - length), 0)
        excerpt = record.crop(start, start + length)
        # The network gets a window of context on both sides, as it had when the whole record was scored.
        first, stop = max(start - data.window, 0), start + len(excerpt)
        inputs = data.network_inputs(record.signal)[:, first : stop + data.window]
        with torch.no_grad(), full_precision(task.device):
            heights, raw = task.run_on(torch.from_numpy(inputs)[None])
        shown = slice(start - first, stop - first)
        attention = None
        if isinstance(task, MILTask) and task.has_attention:
            attention = raw.chunk(2, dim=1)[1][0, number, shown].softmax(0).numpy(force=True)
        found, matches = own.match(task.pickers[number], task.tolerance_s)
        events = {
            "Found": found.positions[matches.test],
            "Missed": own.reference[matches.missed],
            "False": found.positions[matches.extra],
        }
        name = data.heatmaps.events[number]
        if not source.database.has_positions(source.record) or (
            name == ANY_BEAT and not source.database.marks_normal_beats
        ):
            events["Not marked in the reference"] = events.pop("False")
        cache = data.cache(part)
        signal, scales = cache.read(source)[start:stop].T, cache.mv_per_unit(source)
        strip = Strip(signal, cache[source].leads, data.fs)
        if scales is not None:
            strip = replace(strip, values=signal * scales[:, None], unit="mV")
        return Scene(
            str(source),
            name,
            start / data.fs,
            strip.first_leads(min(data.network_leads, _MOST_LEADS)),
            data.heatmaps.draw(excerpt, len(excerpt))[number],
            heights[number, shown],
            task.pickers[number].threshold,
            {key: 1000 * (at[(at >= start) & (at < stop)] - start) / data.fs for key, at in events.items()},
            attention,
        )
