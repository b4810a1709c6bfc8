"""The axis of values in a chart."""

import numpy as np


def round_axis(least: float, most: float, height: float) -> tuple[float, float, list[tuple[float, str]]]:
    """Round ends that take in these values, and up to six ticks, each as its y and its text."""
    power = 10 ** np.floor(np.log10((most - least) / 4))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= (most - least) / 4.001)
    values = np.arange(np.floor(least / step), np.ceil(most / step - 1e-9) + 1) * step
    low, high = values[0], values[-1]
    return low, high, [(height * (high - value) / (high - low), f"{value:g}") for value in values]
