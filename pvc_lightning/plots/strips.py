"""Figures of single beats, plain or coloured by what a network made of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pvc_lightning.ecg.strip import Strip
from pvc_lightning.plots.style import GREY, ORANGE

_EVIDENCE = ScalarMappable(
    Normalize(-1, 1), LinearSegmentedColormap.from_list("evidence", ["#56B4E9", "w", ORANGE])
)
# Inches. Matplotlib's layout engines would take longer than all the drawing.
_LEFT, _RIGHT, _TOP, _BOTTOM, _TITLE, _AXIS, _LEAD = 0.75, 0.2, 0.35, 0.55, 0.42, 0.42, 0.6


@dataclass(frozen=True, eq=False)
class Panel:
    """One beat under a two-line title, with a method's ``(leads, samples)`` attribution if there is one."""

    strip: Strip
    title: str
    method: str = ""
    attribution: np.ndarray | None = None


def plot_panels(title: str, panels: Sequence[Panel], columns: int, width_in: float = 3.3) -> Figure:
    """A grid of beats. Each attribution is scaled to its own largest value."""
    columns, first = min(columns, len(panels)), panels[0].strip
    left = _LEFT + 0.6 * bool(first.features)
    explained = panels[0].attribution is not None
    plot_height = 0.17 * len(first.features) or _LEAD * (1 + len(first.leads))
    cell_width, cell_height = width_in + left - _LEFT, _TITLE + plot_height + _AXIS
    width = columns * cell_width
    height = _TOP + math.ceil(len(panels) / columns) * cell_height + _BOTTOM * explained
    figure = Figure((width, height))
    figure.suptitle(title, y=1 - 0.08 / height)
    for number, panel in enumerate(panels):
        row, column = divmod(number, columns)
        x, y = column * cell_width + left, height - _TOP - (row + 1) * cell_height + _AXIS
        axes = figure.add_axes(
            (x / width, y / height, (cell_width - left - _RIGHT) / width, plot_height / height)
        )
        axes.set_title(panel.title, y=1)
        axes.text(
            1.015, 0.5, panel.method, transform=axes.transAxes, rotation=-90, va="center", weight="bold"
        )
        evidence = (
            None if panel.attribution is None else panel.attribution / (np.abs(panel.attribution).max() or 1)
        )
        (_draw_features if panel.strip.features else _draw_beat)(axes, panel.strip, evidence)
    if explained:
        bar = figure.colorbar(
            _EVIDENCE, figure.add_axes((0.3, 0.3 / height, 0.4, 0.1 / height)), orientation="horizontal"
        )
        bar.set_ticks([-1, 0, 1], labels=["against", "no effect", "for the predicted class"])
    return figure


def draw_leads(axes: Axes, strip: Strip) -> None:
    """Stack the leads from the top down, at one scale, each named on the axis and one unit high."""
    lowest, highest = strip.values.min(1, keepdims=True), strip.values.max(1, keepdims=True)
    traces = 0.9 * (strip.values - (lowest + highest) / 2) / ((highest - lowest).max() or 1)
    levels = -np.arange(len(strip.leads))
    axes.plot(strip.times_ms, traces.T + levels, color="k", linewidth=0.9)
    axes.set_yticks(levels, strip.leads)
    axes.set(xlim=strip.times_ms[[0, -1]], ylim=(levels[-1] - 0.5, 0.5))
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)


def _draw_beat(axes: Axes, strip: Strip, evidence: np.ndarray | None) -> None:
    if evidence is None:
        axes.axvline(0, color=ORANGE, linewidth=9, alpha=0.3)
    else:
        extent = (strip.times_ms[0], strip.times_ms[-1], 0.5 - len(strip.leads), 0.5)
        axes.imshow(_EVIDENCE.to_rgba(evidence), extent=extent, aspect="auto", interpolation="nearest")
    draw_leads(axes, strip)
    axes.set_xlabel("Time from the R peak (ms)")
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))


def _draw_features(axes: Axes, strip: Strip, evidence: np.ndarray | None) -> None:
    weights = np.zeros(len(strip.features)) if evidence is None else evidence[0]
    axes.barh(range(len(weights)), weights, color=_EVIDENCE.to_rgba(np.sign(weights)))
    axes.axvline(0, color=GREY, linewidth=0.6)
    labels = [f"{name} = {value:.3g}" for name, value in zip(strip.features, strip.values[0], strict=True)]
    axes.set_yticks(range(len(weights)), labels)
    axes.set(xlim=(-1.05, 1.05), ylim=(len(weights) - 0.5, -0.5), xticks=[-1, 0, 1])
    axes.set_xlabel(f"Relative weight, lead {strip.leads[0]}")
