"""Figures of a localiser's map under the signal that gave it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvc_lightning.ecg.strip import Strip
from pvc_lightning.plots._ecg_paper import draw_on_paper, shared_lanes
from pvc_lightning.plots._traces import Lanes
from pvc_lightning.plots.style import BLUE, GREEN, GREY, ORANGE, PURPLE, VERMILION
from pvc_lightning.report.wording import place_in_record

_MARKS = {"Found": ("v", GREEN), "Missed": ("o", VERMILION), "False": ("X", ORANGE)}


@dataclass(frozen=True, eq=False)
class Scene:
    """One map over one stretch of a record.

    Attributes:
        record: The record's database and name.
        name: What the map marks.
        start_s: Where the stretch starts in the record.
        strip: The signal.
        target: ``(samples,)`` of the map that the reference gives.
        output: ``(samples,)`` of the map that the network gave.
        threshold: The least height of an event.
        events_ms: Times from the start, by outcome.
        attention: ``(samples,)`` weights of a MIL head, if it has any.
    """

    record: str
    name: str
    start_s: float
    strip: Strip
    target: np.ndarray
    output: np.ndarray
    threshold: float
    events_ms: Mapping[str, np.ndarray]
    attention: np.ndarray | None = None


def plot_scenes(title: str, scenes: Sequence[Scene]) -> Figure:
    """The scenes one under the other, with one legend."""
    n_leads = len(scenes[0].strip.leads)
    lanes = shared_lanes([scene.strip for scene in scenes])
    # In inches: the signal, a gap for its scale, the map, and a gap for the axis and the next title.
    ratios = [0.8 * n_leads, 0.18, 0.6, 0.85] * len(scenes)
    height = sum(ratios) + 0.9
    figure = Figure((9, height))
    figure.suptitle(title, y=1 - 0.08 / height)
    margins = {"left": 0.08, "right": 0.93, "top": 1 - 0.75 / height, "bottom": 0.15 / height, "hspace": 0}
    grid = figure.add_gridspec(len(ratios), height_ratios=ratios, **margins)  # type: ignore[arg-type]
    for number, scene in enumerate(scenes):
        signal, maps = figure.add_subplot(grid[4 * number]), figure.add_subplot(grid[4 * number + 2])
        _draw_scene(signal, maps, scene, lanes[number])
    legend = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(legend.values(), legend, loc="lower center", ncols=len(legend))
    return figure


def _draw_scene(signal: Axes, maps: Axes, scene: Scene, lanes: Lanes) -> None:
    times_s = scene.strip.times_ms / 1000
    limits_s = (times_s[0], times_s[-1])
    draw_on_paper(signal, lanes, (1000 * times_s[0], 1000 * times_s[-1]))
    above: dict[str, Any] = {"transform": signal.get_xaxis_transform(), "clip_on": False}
    for outcome, at_ms in scene.events_ms.items():
        marker, colour = _MARKS.get(outcome, ("d", GREY))
        signal.plot(at_ms, np.full(len(at_ms), 1.05), marker, color=colour, label=outcome, **above)
    signal.set_title(f"{scene.name} in {scene.record}, from {place_in_record(scene.start_s)}", y=1, pad=14)
    maps.fill_between(times_s, scene.target, color=GREY, alpha=0.25, linewidth=0, label="Target")
    maps.plot(times_s, scene.output, color=BLUE, label="Output")
    maps.axhline(scene.threshold, color=BLUE, linestyle=":", linewidth=0.7, label="Threshold")
    maps.set(xlim=limits_s, ylim=(-0.08, 1.15), yticks=[0, 1], xlabel="Time (s)", ylabel="Height")
    if scene.attention is not None:
        maps.plot(
            times_s,
            scene.attention / scene.attention.max(),
            "--",
            color=PURPLE,
            label="Attention, of its highest",
        )
