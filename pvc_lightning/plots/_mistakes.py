"""The figure of a network's mistakes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvc_lightning.ecg.strip import Strip
from pvc_lightning.plots._ecg_paper import draw_on_paper, shared_lanes
from pvc_lightning.plots._inches import Box, add_axes, add_text
from pvc_lightning.plots.style import GREY, ORANGE, class_colour

_COLUMNS = 2
_MOST_LEADS = 3
# The band that marks the beat is a little wider than a PVC's QRS.
_BAND_MS = 200
# In inches.
_CELL_WIDTH = 5.0
_LEAD_HEIGHT = 0.9
_HEADING = 0.35
_ABOVE = 0.4
_BELOW = 0.18
_LEFT = 0.45
_RIGHT = 0.15


@dataclass(frozen=True)
class Mark:
    """The true and the given class of a beat, at a time from the mistake."""

    time_ms: float
    reference: str
    label: str


@dataclass(frozen=True, eq=False)
class Mistake:
    """The ECG around one wrong call, with a line that describes it and a mark for each beat."""

    strip: Strip
    title: str
    marks: Sequence[Mark]


def plot_mistakes(title: str, mistakes: Sequence[Mistake]) -> tuple[Figure, list[Box]]:
    """All at one scale. Also gives each one's left, bottom, right and top, as fractions of the figure."""
    strips = [mistake.strip.first_leads(_MOST_LEADS) for mistake in mistakes]
    reach_ms = max(abs(strip.times_ms).max() for strip in strips)
    columns = min(_COLUMNS, len(mistakes))
    cell_height = _ABOVE + _LEAD_HEIGHT * max(len(strip.leads) for strip in strips) + _BELOW
    width, height = columns * _CELL_WIDTH, _HEADING + math.ceil(len(mistakes) / columns) * cell_height
    figure = Figure((width, height))
    figure.suptitle(title, y=1 - 0.08 / height)
    boxes = []
    for number, (mistake, lanes) in enumerate(zip(mistakes, shared_lanes(strips), strict=True)):
        row, column = divmod(number, columns)
        left, top = column * _CELL_WIDTH, _HEADING + row * cell_height
        right, bottom = left + _CELL_WIDTH, top + cell_height
        boxes.append((left / width, 1 - bottom / height, right / width, 1 - top / height))
        size = _CELL_WIDTH - _LEFT - _RIGHT, _LEAD_HEIGHT * len(lanes.strip.leads)
        axes = add_axes(figure, left + _LEFT, top + _ABOVE, *size)
        add_text(figure, left + _LEFT, top + 0.06, mistake.title)
        axes.axvspan(-_BAND_MS / 2, _BAND_MS / 2, color=ORANGE, alpha=0.25, linewidth=0)
        draw_on_paper(axes, lanes, (-reach_ms, reach_ms))
        _draw_marks(axes, mistake.marks)
    return figure, boxes


def _draw_marks(axes: Axes, marks: Sequence[Mark]) -> None:
    for mark in marks:
        is_right = mark.reference == mark.label
        colour = class_colour(mark.label) if is_right else GREY
        axes.text(
            mark.time_ms,
            1.01,
            mark.label if is_right else f"{mark.reference}→{mark.label}",
            transform=axes.get_xaxis_transform(),
            ha="center",
            va="bottom",
            color="k" if mark.time_ms == 0 else colour,
            weight="bold" if mark.time_ms == 0 else "normal",
            size=7,
        )
