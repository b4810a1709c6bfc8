"""Draws leads one above the other, at a scale that all the panels of a figure share."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pvc_lightning.ecg.strip import Strip

# The tallest trace fills this share of its lane, so that two leads do not touch.
_SHARE_OF_A_LANE = 0.92
# In letters.
_LONGEST_LEVEL_NAME = 3


def lane_heights(strips: Iterable[Strip]) -> dict[str, float]:
    """For each unit, the range of values that holds any one lead of those strips."""
    heights: dict[str, float] = {}
    for strip in strips:
        height = float(np.ptp(strip.values, axis=1).max()) / _SHARE_OF_A_LANE
        heights[strip.unit] = max(heights.get(strip.unit, 0), height)
    return {unit: height or 1 for unit, height in heights.items()}


@dataclass(frozen=True, eq=False)
class Lanes:
    """Where a strip's leads go on axes whose y runs from 0.5 at the top, down by 1 for each lead.

    Attributes:
        strip: Each of its leads is centred in a lane.
        height: The range of values in one lane.
    """

    strip: Strip
    height: float

    @property
    def bottom(self) -> float:
        """The y of the last lane's lower edge."""
        return 0.5 - len(self.strip.leads)

    def draw(self, axes: Axes, strip: Strip, **style: Any) -> None:
        """Draw this strip, or another of the same leads at the same levels."""
        middles = (self.strip.values.min(1, keepdims=True) + self.strip.values.max(1, keepdims=True)) / 2
        traces = (strip.values - middles) / self.height - np.arange(len(middles))[:, None]
        axes.plot(strip.times_ms, traces.T, **{"color": "k", "linewidth": 0.8, **style})

    def frame(self, axes: Axes, times_ms: np.ndarray, names_leads: bool = True) -> None:
        """Limit the axes to the lanes and to those times, and label them."""
        axes.set(xlim=(times_ms[0], times_ms[-1]), ylim=(self.bottom, 0.5))
        names = self.strip.leads if names_leads else ()
        # A long name has room only along the axis, but there I, II and III would read as dashes.
        rotation = 90 if max(map(len, names), default=0) > _LONGEST_LEVEL_NAME else 0
        axes.set_yticks(-np.arange(len(names)), names, rotation=rotation, va="center")
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)
        axes.set_xlabel("Time from the R peak (ms)", labelpad=1, fontsize=7)
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))

    def draw_scale_bar(self, axes: Axes, at: float = 1.012) -> None:
        """A bar of a round size, at that share of the axes' width. An unknown unit is called a.u., for arbitrary."""
        power = 10 ** np.floor(np.log10(self.height / 2))
        size = power * max(step for step in (1, 2, 5) if step * power <= self.height / 2)
        ends, transform = self.bottom + 0.2 + np.array([0, size / self.height]), axes.get_yaxis_transform()
        axes.plot([at, at], ends, color="k", linewidth=1.2, transform=transform, clip_on=False)
        label = f"{size:g} {self.strip.unit or 'a.u.'}"
        axes.text(at + 0.013, ends.mean(), label, transform=transform, rotation=90, va="center", fontsize=6.5)
