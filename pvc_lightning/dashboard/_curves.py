"""The curves of training, laid out for SVG. The page is rewritten too often to wait for Matplotlib."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

Points = Sequence[tuple[float, float]]

# In the drawing's own units, without the margins that hold the labels.
WIDTH, HEIGHT = 300, 150
_MOST_TICKS = 6
# A longer line is drawn as the means of neighbouring points, since a drawing has no room for more.
_MOST_POINTS = 600


@dataclass(frozen=True)
class Drawing:
    """Lines over the epochs, in SVG's coordinates.

    Attributes:
        title: What they show.
        lines: The points of each, by name.
        x_ticks: The place of each label.
        y_ticks: Likewise.
        best_x: Where the best checkpoint is, if that is known.
    """

    title: str
    lines: Mapping[str, Points]
    x_ticks: Mapping[str, float]
    y_ticks: Mapping[str, float]
    best_x: float | None


def draw_curves(
    title: str, lines: Mapping[str, Points], best_x: float | None, top: float | None = None
) -> Drawing | None:
    """Scale lines to axes that start at 0. None if there is no point to draw.

    Examples:
        >>> drawing = draw_curves("F1", {"V": [(1, 50), (2, 100)]}, best_x=2, top=100)
        >>> drawing.lines["V"]
        [(150.0, 75.0), (300.0, 0.0)]
    """
    finite = {name: [(x, y) for x, y in points if math.isfinite(y)] for name, points in lines.items()}
    kept = {name: _thinned(points) for name, points in finite.items() if points}
    if not kept:
        return None
    right = max(x for points in kept.values() for x, _ in points) or 1
    top = top or 1.05 * max(abs(y) for points in kept.values() for _, y in points) or 1

    def place(x: float, y: float) -> tuple[float, float]:
        return round(WIDTH * x / right, 1), round(HEIGHT * (1 - y / top), 1)

    return Drawing(
        title,
        {name: [place(*point) for point in points] for name, points in kept.items()},
        {f"{x:g}": place(x, 0)[0] for x in _ticks(right, least_step=1)},
        {f"{y:g}": place(0, y)[1] for y in _ticks(top)},
        None if best_x is None else place(best_x, 0)[0],
    )


def _ticks(end: float, least_step: float = 0) -> list[float]:
    """Round numbers from 0 to ``end``."""
    power = 10 ** math.floor(math.log10(end / _MOST_TICKS))
    step = next(factor * power for factor in (1, 2, 5, 10) if end / (factor * power) <= _MOST_TICKS)
    step = max(step, least_step)
    return [number * step for number in range(math.floor(end / step) + 1)]


def _thinned(points: Points) -> Points:
    size = math.ceil(len(points) / _MOST_POINTS)
    groups = [points[start : start + size] for start in range(0, len(points), size)]
    return [(group[-1][0], sum(y for _, y in group) / len(group)) for group in groups]
