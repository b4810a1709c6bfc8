"""Draws which beats of its sequence a beat was compared with, and how each lead was weighted."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from pvc_lightning.explanation._beat_map import SequenceMap
from pvc_lightning.explanation._labelled_ecg import NO_BEAT
from pvc_lightning.plots._inches import add_axes
from pvc_lightning.plots.style import class_colour, colours_of

# Heights in inches.
_PLOT_IN = 0.55
_GAP_IN = 0.2
_AXIS_IN = 0.36
# The weights span decades, so their axis is logarithmic, from this weight up to 1.
_LEAST_WEIGHT = 1e-3


def height_of_attention(attention: SequenceMap) -> float:
    """In inches. One lead needs no panel."""
    return (_GAP_IN + _PLOT_IN) * (1 + (len(attention.on_leads) > 1)) + _AXIS_IN


def draw_attention(
    figure: Figure, left: float, top: float, width: float, attention: SequenceMap, leads: Sequence[str]
) -> None:
    """A stem for each beat in the colour of its reference label, and under that a line for each of several leads."""
    times_s = attention.times_s
    limits = times_s[0] - 1, times_s[-1] + 1
    axes = add_axes(figure, left, top + _GAP_IN, width, _PLOT_IN)
    # A little above the axis, so that a beat of no weight still shows its label.
    heights = np.log10(np.maximum(attention.on_beats, 1.3 * _LEAST_WEIGHT))
    for label in np.unique(attention.labels):
        is_own, name = attention.labels == label, "no beat" if label == NO_BEAT else label
        axes.vlines(
            times_s[is_own], np.log10(_LEAST_WEIGHT), heights[is_own], color=class_colour(label), label=name
        )
    axes.plot(
        0, heights[np.abs(times_s).argmin()], "o", color="k", markersize=3, label="this beat", clip_on=False
    )
    axes.set_yticks([-3, -2, -1, 0], ["0.1%", "1%", "10%", "100%"])
    axes.set(xlim=limits, ylim=(np.log10(_LEAST_WEIGHT), 0))
    axes.set_title("Weight of each beat in the mean that this one is compared with", y=1, pad=3, fontsize=7.5)
    _add_legend(axes)
    if len(leads) > 1:
        axes.set_xticks([])
        axes = add_axes(figure, left, top + 2 * _GAP_IN + _PLOT_IN, width, _PLOT_IN)
        for lead, weights, colour in zip(leads, attention.on_leads, colours_of(leads), strict=True):
            axes.plot(times_s, weights, color=colour, linewidth=0.9, label=lead)
        axes.axvline(0, color="k", linewidth=0.5)
        axes.set(xlim=limits, ylim=(0, 1), yticks=[0, 0.5, 1])
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.set_title("Weight of each lead in each beat", y=1, pad=3, fontsize=7.5)
        _add_legend(axes)
    axes.set_xlabel("Time from this beat (s)", labelpad=1, fontsize=7)


def _add_legend(axes: Axes) -> None:
    """In one line over the top right corner."""
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=len(axes.get_legend_handles_labels()[1]),
        fontsize=7,
        borderpad=0,
        borderaxespad=0.2,
        handlelength=1,
    )
