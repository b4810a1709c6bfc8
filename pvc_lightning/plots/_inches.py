"""Lays a figure out in inches from its top left corner. Matplotlib's engines would take longer than the drawing."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

Box = tuple[float, float, float, float]


def add_axes(figure: Figure, left: float, top: float, width: float, height: float) -> Axes:
    """New axes of that size. Their title stays at their top, which spares Matplotlib a search for room."""
    whole_width, whole_height = figure.get_size_inches()
    axes = figure.add_axes(
        (left / whole_width, 1 - (top + height) / whole_height, width / whole_width, height / whole_height)
    )
    axes.set_title("", y=1)
    axes.tick_params(labelsize=7, length=2, pad=2)
    return axes


def add_text(figure: Figure, left: float, top: float, text: str, **style: Any) -> None:
    """Text that starts there."""
    width, height = figure.get_size_inches()
    figure.text(left / width, 1 - top / height, text, va="top", **style)


def band(figure: Figure, top: float, height: float) -> Box:
    """The left, bottom, right and top of a band across the figure, as fractions of it."""
    whole_height = figure.get_size_inches()[1]
    return 0.0, 1 - (top + height) / whole_height, 1.0, 1 - top / whole_height
