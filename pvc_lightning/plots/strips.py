"""Figures of single beats, plain or coloured by what a network made of them."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from matplotlib.figure import Figure

from pvc_lightning.ecg.strip import Strip
from pvc_lightning.explanation._beat_map import BeatMap, MapScale
from pvc_lightning.plots._inches import add_axes, add_text
from pvc_lightning.plots._maps import draw_features, draw_map, map_limits, why_blank
from pvc_lightning.plots._traces import Lanes, lane_heights
from pvc_lightning.plots.style import GREY, ORANGE

# The room around a panel's axes, and the height of a lead, in inches.
_LEFT_IN = 0.3
_RIGHT_IN = 0.6
_HEADING_IN = 0.35
_TITLE_IN = 0.55
_AXIS_IN = 0.7
_LEAD_IN = 0.6


@dataclass(frozen=True, eq=False)
class Panel:
    """One beat under a two-line title, with a method's ``(leads, samples)`` attribution if there is one."""

    strip: Strip
    title: str
    method: str = ""
    attribution: np.ndarray | None = None
    scale: MapScale = field(default_factory=MapScale)


def plot_panels(title: str, panels: Sequence[Panel], columns: int, width_in: float = 3.3) -> Figure:
    """A grid of beats. All traces of one unit share a scale, and so do all attributions of one method."""
    columns, plot_height = min(columns, len(panels)), _LEAD_IN * (1 + len(panels[0].strip.leads))
    cell_height = _TITLE_IN + plot_height + _AXIS_IN
    figure = Figure((columns * width_in, _HEADING_IN + math.ceil(len(panels) / columns) * cell_height))
    add_text(figure, _LEFT_IN, 0.08, title, fontsize=10)
    maps = list(map(_map_of, panels))
    heights, limits = lane_heights(panel.strip for panel in panels), map_limits(maps)
    for number, (panel, beat_map) in enumerate(zip(panels, maps, strict=True)):
        row, column = divmod(number, columns)
        left, top = column * width_in + _LEFT_IN, _HEADING_IN + row * cell_height + _TITLE_IN
        axes = add_axes(figure, left, top, width_in - _LEFT_IN - _RIGHT_IN, plot_height)
        axes.set_title(f"{panel.title}\n{panel.method}".strip(), y=1)
        if panel.strip.features:
            draw_features(axes, beat_map, limits[panel.method])
            continue
        if panel.attribution is None:
            axes.axvline(0, color=ORANGE, linewidth=9, alpha=0.3)
        else:
            draw_map(axes, beat_map, limits[panel.method])
            reason = textwrap.fill(why_blank(beat_map, limits[panel.method]), round(18 * width_in))
            add_text(figure, left, top + plot_height + 0.35, reason, fontsize=7, color=GREY)
        lanes = Lanes(panel.strip, heights[panel.strip.unit])
        lanes.draw(axes, panel.strip)
        lanes.frame(axes, panel.strip.times_ms)
        lanes.draw_scale_bar(axes, at=1.012 if panel.attribution is None else 1.15)
    return figure


def _map_of(panel: Panel) -> BeatMap:
    strip = panel.strip
    values = np.zeros(strip.values.shape) if panel.attribution is None else panel.attribution
    return BeatMap(panel.method, panel.scale, values, strip.times_ms, strip.features)
