"""The look that all figures share."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from itertools import cycle
from typing import Any

from matplotlib import rc_context

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, VERMILION, GREEN, PURPLE, GREY = (
    "#0072B2",
    "#E69F00",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#666666",
)
_CLASS_COLOURS = {"N": GREY, "S": BLUE, "V": VERMILION, "QRS": GREEN}

_STYLE: Any = {
    "figure.dpi": 140,
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "figure.titlesize": 10,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    # Journals refuse the Type 3 fonts that Matplotlib embeds by default.
    "pdf.fonttype": 42,
    # A record's name may hold dollar signs.
    "text.parse_math": False,
}


def paper_style() -> AbstractContextManager[None]:
    """Draw and save figures inside this."""
    return rc_context(_STYLE)


def class_colour(name: str) -> str:
    """The colour of a class in every figure."""
    return _CLASS_COLOURS.get(name, PURPLE)


def colours_of(names: Sequence[str]) -> list[str]:
    """A colour for each name: its own for a class, and otherwise one that no class among the names has."""
    taken = {_CLASS_COLOURS.get(name) for name in names}
    free = cycle(colour for colour in (PURPLE, ORANGE, BLUE, GREEN, VERMILION, GREY) if colour not in taken)
    return [_CLASS_COLOURS.get(name) or next(free) for name in names]
