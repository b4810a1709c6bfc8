"""Draws the shares of a call as bars that add up, each starting where the one above it ends."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pvc_lightning.explanation._shares import PARTS, Shares
from pvc_lightning.plots._maps import SKY_BLUE
from pvc_lightning.plots.style import ORANGE

# The axis holds at least this much to each side, so that a small share never looks large.
_LEAST_LOG_ODDS = 2.0


def log_odds_range(all_shares: Sequence[Shares]) -> tuple[float, float]:
    """The least and the greatest log-odds of an axis that holds them all."""
    ends = np.array([_running_totals(shares) for shares in all_shares])
    return 1.05 * min(ends.min(), -_LEAST_LOG_ODDS), 1.05 * max(ends.max(), _LEAST_LOG_ODDS)


def draw_shares(
    axes: Axes, shares: Shares, label: str, limits: tuple[float, float], total: str = "This beat"
) -> None:
    """From a usual beat on time at the top, through the four parts, to their sum under the name ``total``."""
    names = ["Usual beat", *PARTS.values(), total]
    values = [shares.usual, *shares.parts.values(), shares.log_odds]
    colours = ["0.75", *(ORANGE if share > 0 else SKY_BLUE for share in shares.parts.values()), "0.25"]
    totals, rows = _running_totals(shares), np.arange(len(names))
    axes.barh(rows, values, left=[0, *totals[:-1], 0], color=colours, height=0.7)
    axes.vlines(totals, rows[:-1] - 0.35, rows[1:] + 0.35, color="0.4", linewidth=0.4)
    axes.axvline(0, color="k", linewidth=0.6)
    # Adding 0.0 turns a rounded −0.0 into 0.0.
    texts = [f"{name} {round(value, 1) + 0.0:+.1f}" for name, value in zip(names, values, strict=True)]
    axes.set_yticks(rows, [text.replace(" -", " −") for text in texts])
    axes.set(xlim=limits, ylim=(rows[-1] + 0.5, -0.5))
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.set_xlabel(f"Log-odds of {label}", labelpad=1, fontsize=7)


def _running_totals(shares: Shares) -> np.ndarray:
    return np.cumsum([shares.usual, *shares.parts.values()])
