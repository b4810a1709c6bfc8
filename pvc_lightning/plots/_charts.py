"""Curves that are kept as numbers, so that W&B can lay several runs over each other."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The share among fewer beats than this has a standard error of over 0.1, so its dot is hollow.
FEW_BEATS = 25


@dataclass(frozen=True, eq=False)
class Curve:
    """One line of a chart.

    Attributes:
        x: ``(points,)``.
        y: ``(points,)``.
        note: Follows its name in the legend, such as its area.
        beats: ``(points,)`` how many beats each point stands for. With it, each point is drawn as a dot.
        mark: A point to set off, such as the operating point.
    """

    x: np.ndarray
    y: np.ndarray
    note: str = ""
    beats: np.ndarray | None = None
    mark: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Chart:
    """Curves on one pair of axes.

    Attributes:
        title: What it shows.
        x_label: The name of the horizontal axis, and of its column in the table.
        y_label: The same for the vertical axis.
        curves: By name. A curve that is named after a class gets that class's colour.
        unit_square: Whether both axes run from 0 to 1.
        diagonal: Whether to draw the line on which x equals y.
    """

    title: str
    x_label: str
    y_label: str
    curves: Mapping[str, Curve]
    unit_square: bool = False
    diagonal: bool = False

    def points(self, name: str) -> list[list[float]]:
        """The x and y of each point of one curve."""
        curve = self.curves[name]
        return np.column_stack([curve.x, curve.y]).astype(float).round(6).tolist()


def plot_chart(title: str, chart: Chart) -> "Figure":
    """The chart at the width of a journal's column."""
    from matplotlib.figure import Figure

    from pvc_lightning.plots.style import GREY, colours_of

    figure = Figure((3.5, 3.5))
    axes = figure.add_axes((0.15, 0.13, 0.81, 0.75))
    if chart.diagonal:
        axes.axline((0, 0), slope=1, color=GREY, linestyle=":", linewidth=0.8)
    for (name, curve), colour in zip(chart.curves.items(), colours_of(list(chart.curves)), strict=True):
        label = f"{name}, {curve.note}" if curve.note else name
        axes.plot(curve.x, curve.y, color=colour, label=label)
        if curve.beats is not None:
            faces = np.where(curve.beats < FEW_BEATS, "w", colour)
            axes.scatter(curve.x, curve.y, 16, facecolors=faces, edgecolors=colour, zorder=3)
        if curve.mark is not None:
            axes.plot(*curve.mark, "o", color=colour, markeredgecolor="w")
    axes.set(title=f"{chart.title}\n{title}", xlabel=chart.x_label, ylabel=chart.y_label)
    if chart.unit_square:
        axes.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    if chart.curves:
        # These corners are the last that a good network's curves would cross.
        axes.legend(loc="upper left" if chart.diagonal else "lower left" if chart.unit_square else "best")
    return figure
