"""What speaks for each class on average: a row for each, with its mean shares and its mean maps."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure

from pvc_lightning.ecg.strip import Strip
from pvc_lightning.explanation._beat_map import BeatMap
from pvc_lightning.explanation._shares import Shares
from pvc_lightning.plots._inches import add_axes, add_text
from pvc_lightning.plots._maps import draw_features, draw_map, map_limits, why_blank
from pvc_lightning.plots._share_bars import draw_shares, log_odds_range
from pvc_lightning.plots._traces import Lanes, lane_heights

# In inches.
_MARGIN_IN = 0.1
_SHARES_LEFT_IN = 1.0
_SHARES_WIDTH_IN = 1.7
_MAPS_LEFT_IN = 3.1
_MAP_WIDTH_IN = 3.2
_COLOUR_BAR_IN = 0.9
_HEADING_IN = 0.3
_TITLES_IN = 0.45
_PLOT_IN = 1.1
_AXIS_IN = 0.36
_NOTES_IN = 0.45
_LETTERS_PER_INCH = 18


@dataclass(frozen=True, eq=False)
class ClassMean:
    """The mean explanation of one class's right calls.

    Attributes:
        label: The class.
        n_beats: How many beats ``wave`` and ``maps`` are the mean of.
        wave: The mean of the network's input for each lead.
        maps: One for each method.
        shares: The mean over the first ``n_shared`` of those beats, or None if the task gives no shares.
        n_shared: How many those are.
        remarks: Sentences to put under the row.
    """

    label: str
    n_beats: int
    wave: Strip
    maps: Sequence[BeatMap]
    shares: Shares | None
    n_shared: int
    remarks: Sequence[str]


def plot_class_means(heading: str, means: Sequence[ClassMean]) -> Figure:
    """All rows share their scales."""
    width = _MAPS_LEFT_IN + (_MAP_WIDTH_IN + _COLOUR_BAR_IN) * len(means[0].maps)
    row_height = _TITLES_IN + _PLOT_IN + _AXIS_IN + _NOTES_IN
    figure = Figure((width, _HEADING_IN + len(means) * row_height))
    add_text(figure, _MARGIN_IN, 0.08, heading, fontsize=10)
    limits = map_limits(each for mean in means for each in mean.maps)
    heights = lane_heights(mean.wave for mean in means)
    all_shares = [mean.shares for mean in means if mean.shares is not None]
    for number, mean in enumerate(means):
        top = _HEADING_IN + number * row_height + _TITLES_IN
        add_text(figure, _MARGIN_IN, top - _TITLES_IN + 0.07, f"Right {mean.label} calls", weight="bold")
        if mean.shares is not None:
            axes = add_axes(figure, _SHARES_LEFT_IN, top, _SHARES_WIDTH_IN, _PLOT_IN)
            axes.set_title(f"Shares, mean of {mean.n_shared:,}", y=1, fontsize=7.5)
            draw_shares(axes, mean.shares, mean.label, log_odds_range(all_shares), total="Sum")
        for column, beat_map in enumerate(mean.maps):
            left = _MAPS_LEFT_IN + column * (_MAP_WIDTH_IN + _COLOUR_BAR_IN)
            axes, title = (
                add_axes(figure, left, top, _MAP_WIDTH_IN, _PLOT_IN),
                f"{beat_map.method}, mean of {mean.n_beats:,}",
            )
            if beat_map.features:
                axes.set_title(f"{title}: the top features", y=1, fontsize=7.5)
                draw_features(axes, beat_map, limits[beat_map.method])
                continue
            axes.set_title(f"{title}, under their mean input", y=1, fontsize=7.5)
            draw_map(axes, beat_map, limits[beat_map.method])
            lanes = Lanes(mean.wave, heights[mean.wave.unit])
            lanes.draw(axes, mean.wave)
            lanes.frame(axes, mean.wave.times_ms)
            lanes.draw_scale_bar(axes, at=1.13)
        blanks = [reason for each in mean.maps if (reason := why_blank(each, limits[each.method]))]
        notes = textwrap.fill(" ".join([*blanks, *mean.remarks]), round(_LETTERS_PER_INCH * width))
        add_text(figure, _MARGIN_IN, top + _PLOT_IN + _AXIS_IN, notes, fontsize=7, color="0.25")
    return figure
