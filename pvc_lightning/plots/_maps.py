"""Draws what an attribution method made of a beat, at a scale that all of that method's panels share."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import MaxNLocator

from pvc_lightning.explanation._beat_map import BeatMap
from pvc_lightning.plots.style import GREY, ORANGE

SKY_BLUE = "#56B4E9"
_AGAINST_TO_FOR = LinearSegmentedColormap.from_list("evidence", [SKY_BLUE, "w", ORANGE])
# A map whose largest value is under this share of the scale looks white.
_FAINT_SHARE = 0.08
# More features than this would not be legible in a row.
_FEATURES_SHOWN = 7
# The colour bar's left and right, in inches from the panel.
_BAR_IN = (0.05, 0.12)


def map_limits(maps: Iterable[BeatMap]) -> dict[str, float]:
    """For each method, the largest size of any value."""
    limits: dict[str, float] = {}
    for each in maps:
        limits[each.method] = max(limits.get(each.method, 0), float(np.abs(each.values).max()))
    return {method: limit or 1 for method, limit in limits.items()}


def why_blank(beat_map: BeatMap, limit: float) -> str:
    """A sentence on a map that shows next to nothing, or else the empty string."""
    largest = float(np.abs(beat_map.values).max())
    if largest >= _FAINT_SHARE * limit:
        return ""
    if not largest and not beat_map.scale.is_signed:
        return f"{beat_map.method}: blank, since it finds nothing for this class and cannot show what is against it."
    what = "feature" if beat_map.features else "stretch of the wave"
    return (
        f"{beat_map.method}: nearly blank, since no {what} matters much. The largest value is {largest:.2g}."
    )


def draw_map(axes: Axes, beat_map: BeatMap, limit: float) -> None:
    """Shade a lane of ``Lanes`` for each row of the map, and put a colour bar beside the axes."""
    extent = (beat_map.times_ms[0], beat_map.times_ms[-1], 0.5 - len(beat_map.values), 0.5)
    axes.imshow(_colours(beat_map.values / limit), extent=extent, aspect="auto", interpolation="nearest")

    # Drawn on the same axes, since axes of its own would cost as much as the panel.
    figure_width = axes.figure.bbox.width / axes.figure.dpi
    left, right = 1 + np.array(_BAR_IN) / (axes.get_position().width * figure_width)
    lowest = -1.0 if beat_map.scale.is_signed else 0.0
    on_axes: dict[str, Any] = {"transform": axes.transAxes, "clip_on": False}
    ramp = _colours(np.linspace(1, lowest, 64)[:, None])
    axes.imshow(ramp, extent=(left, right, 0, 1), aspect="auto", interpolation="nearest", **on_axes)
    beside = {"fontsize": 6.5, **on_axes}
    axes.text(right, 1.02, f"+{limit:.2g}", va="bottom", **beside)
    axes.text(right, -0.03, f"−{limit:.2g}" if lowest else "0", va="top", **beside)
    axes.text(right + (right - left) / 2, 0.5, beat_map.scale.unit, rotation=90, va="center", **beside)


def draw_features(axes: Axes, beat_map: BeatMap, limit: float) -> None:
    """Bars for the features that weigh most, each named over its bar."""
    weights = beat_map.values[0]
    shown = np.argsort(-np.abs(weights), kind="stable")[:_FEATURES_SHOWN]
    axes.barh(range(len(shown)), weights[shown], color=_colours(0.7 * np.sign(weights[shown])))
    axes.axvline(0, color=GREY, linewidth=0.5)
    for row, feature in enumerate(shown):
        axes.text(-limit, row, beat_map.features[feature], va="center", fontsize=6.5)
    axes.set(xlim=(-1.05 * limit, 1.05 * limit), ylim=(len(shown) - 0.5, -0.5), yticks=[])
    axes.spines["left"].set_visible(False)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.set_xlabel("Log-odds", labelpad=1, fontsize=7)


def _colours(values: np.ndarray) -> np.ndarray:
    return _AGAINST_TO_FOR((values + 1) / 2)
