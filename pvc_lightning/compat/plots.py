"""The released way of drawing a strip, which has no scale in mV."""

import numpy as np
from matplotlib.axes import Axes

from pvc_lightning.ecg.strip import Strip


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
