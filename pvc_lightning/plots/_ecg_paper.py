"""ECG on a ruled ground, on which a reader can judge widths and intervals."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from pvc_lightning.ecg.strip import Strip
from pvc_lightning.plots._traces import Lanes, lane_heights
from pvc_lightning.plots.style import GREY

# The large squares of ECG paper.
_SQUARE_MS = 200
_SQUARE_MV = 0.5
_RULE_COLOUR = "#F3DADA"
# One strip with a huge artefact is clipped, so that it does not flatten all the others.
_MAX_HEIGHT_OVER_MEDIAN = 2.0
# More rules than this would merge into a tint.
_MOST_RULES = 80


def shared_lanes(strips: Sequence[Strip]) -> list[Lanes]:
    """The lanes of each strip, at one scale for all that have the same unit."""
    heights = {}
    for unit in {strip.unit for strip in strips}:
        own = [lane_heights([strip])[unit] for strip in strips if strip.unit == unit]
        heights[unit] = min(max(own), _MAX_HEIGHT_OVER_MEDIAN * float(np.median(own)))
    return [Lanes(strip, heights[strip.unit]) for strip in strips]


def draw_on_paper(axes: Axes, lanes: Lanes, limits_ms: tuple[float, float]) -> None:
    """Draw the leads and their names. The grid takes the place of axes, and a line below it says its size."""
    strip = lanes.strip
    times_ms, square_ms = _rules(*limits_ms, _SQUARE_MS)
    axes.vlines(times_ms, lanes.bottom, 0.5, color=_RULE_COLOUR, linewidth=0.5)
    scale = f"Grid: {square_ms / 1000:g} s. The record states no unit"
    if strip.unit == "mV":
        levels_mv, square_mv = _rules(lanes.bottom * lanes.height, 0.5 * lanes.height, _SQUARE_MV)
        axes.hlines(levels_mv / lanes.height, *limits_ms, color=_RULE_COLOUR, linewidth=0.5)
        scale = f"Grid: {square_ms / 1000:g} s by {square_mv:g} mV"
    lanes.draw(axes, strip)
    for number, lead in enumerate(strip.leads):
        axes.text(-0.008, -number, lead, transform=axes.get_yaxis_transform(), ha="right", va="center")
    axes.annotate(
        scale, (1, 0), (0, -2), "axes fraction", "offset points", ha="right", va="top", color=GREY, size=6.5
    )
    axes.set(xlim=limits_ms, ylim=(lanes.bottom, 0.5))
    axes.set_axis_off()


def _rules(low: float, high: float, square: float) -> tuple[np.ndarray, float]:
    """Their places, and the distance between them."""
    while (high - low) / square > _MOST_RULES:
        square *= 5
    return square * np.arange(math.ceil(low / square), math.floor(high / square) + 1), square
