"""Explained beats, a row each: the shares of the call, the beat among its neighbours, and the beat itself."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvc_lightning.explanation._beat_map import BeatMap, SequenceMap
from pvc_lightning.explanation._shares import PARTS, STRIP_REACH_S, BeatExplanation
from pvc_lightning.explanation._usual_beat import QRS_END_S, QRS_START_S
from pvc_lightning.plots._attention import draw_attention, height_of_attention
from pvc_lightning.plots._inches import Box, add_axes, add_text, band
from pvc_lightning.plots._maps import draw_features, draw_map, map_limits, why_blank
from pvc_lightning.plots._share_bars import draw_shares, log_odds_range
from pvc_lightning.plots._traces import Lanes, lane_heights
from pvc_lightning.plots.style import GREEN, GREY, PURPLE, class_colour

# The left edge and the width of each panel, in inches.
_MARGIN_IN = 0.1
_SHARES_IN = (1.0, 1.25)
_STRIP_IN = (2.6, 3.4)
_BEAT_IN = (6.3, 1.85)
_COLOUR_BAR_IN = 0.55
# Heights in inches.
_HEADING_IN = 0.3
_TITLES_IN = 0.55
_LEAST_PLOT_IN = 1.0
_LEAD_IN = 0.65
_AXIS_IN = 0.36
_NOTE_LINE_IN = 0.125
# Shapes whose shares are under this in all have not moved the call.
_SMALL_LOG_ODDS = 1.0
# Of a note's type.
_LETTERS_PER_INCH = 18


@dataclass(frozen=True, eq=False)
class BeatRow:
    """One explained beat.

    Attributes:
        title: Says which beat it is.
        explanation: Its shares and its ECG.
        maps: Each gets a panel. Without any, the beat has one plain panel.
        attention: Is drawn under the panels.
        remarks: Sentences that follow the explanation's own notes.
    """

    title: str
    explanation: BeatExplanation
    maps: Sequence[BeatMap] = ()
    attention: SequenceMap | None = None
    remarks: Sequence[str] = ()


@dataclass(frozen=True)
class SharedScales:
    """The scales at which rows are drawn, so that they can be compared.

    Attributes:
        log_odds: The least and the greatest.
        lanes: From ``lane_heights``.
        maps: From ``map_limits``.
    """

    log_odds: tuple[float, float]
    lanes: Mapping[str, float]
    maps: Mapping[str, float]

    @classmethod
    def of(cls, rows: Sequence[BeatRow]) -> Self:
        """Those that hold all of these rows."""
        return cls(
            log_odds_range([row.explanation.shares for row in rows]),
            lane_heights(row.explanation.strip for row in rows),
            map_limits(each for row in rows for each in row.maps),
        )


def plot_beat_rows(
    heading: str, rows: Sequence[BeatRow], scales: SharedScales | None = None
) -> tuple[Figure, list[Box]]:
    """A figure of the rows, and where each lies in it. Give ``scales`` to share them with other figures."""
    scales = scales or SharedScales.of(rows)
    width = _BEAT_IN[0] + (_BEAT_IN[1] + _COLOUR_BAR_IN) * max(1, *(len(row.maps) for row in rows))
    notes = [_note_lines(row, scales, width) for row in rows]
    heights = [
        _height_of_panels(row) + _NOTE_LINE_IN * (len(own) + 0.5)
        for row, own in zip(rows, notes, strict=True)
    ]
    top = _HEADING_IN * bool(heading)
    figure, boxes = Figure((width, top + sum(heights))), []
    add_text(figure, _MARGIN_IN, 0.08, heading, fontsize=10)
    for row, lines, height in zip(rows, notes, heights, strict=True):
        add_text(figure, _MARGIN_IN, top + 0.07, row.title, fontsize=8.5, weight="bold")
        _draw_panels(figure, top + _TITLES_IN, row, scales)
        add_text(figure, _MARGIN_IN, top + _height_of_panels(row), "\n".join(lines), fontsize=7, color="0.25")
        boxes.append(band(figure, top, height))
        top += height
    return figure, boxes


def _plot_height(row: BeatRow) -> float:
    return max(_LEAST_PLOT_IN, _LEAD_IN * len(row.explanation.strip.leads))


def _height_of_panels(row: BeatRow) -> float:
    attention = 0 if row.attention is None else height_of_attention(row.attention)
    return _TITLES_IN + _plot_height(row) + _AXIS_IN + attention


def _note_lines(row: BeatRow, scales: SharedScales, width_in: float) -> list[str]:
    blanks = [reason for each in row.maps if (reason := why_blank(each, scales.maps[each.method]))]
    shares, label = row.explanation.shares, row.explanation.label
    if label != "N" and shares.largest == "timing" and any(not each.features for each in row.maps):
        blanks.append("The call rests most on timing, which a map of the wave cannot show.")
    elif (
        blanks and label == "N" and abs(shares.qrs) + abs(shares.p_wave) + abs(shares.st_t) < _SMALL_LOG_ODDS
    ):
        blanks.append("To the network, the beat looks like the usual one.")
    text = " ".join([*row.explanation.notes, *blanks, *row.remarks])
    return textwrap.wrap(text, round(_LETTERS_PER_INCH * width_in), break_on_hyphens=False)


def _draw_panels(figure: Figure, top: float, row: BeatRow, scales: SharedScales) -> None:
    explanation, height = row.explanation, _plot_height(row)
    lanes = Lanes(explanation.strip, scales.lanes[explanation.strip.unit])
    shares_axes = add_axes(figure, _SHARES_IN[0], top, _SHARES_IN[1], min(height, 2 * _LEAD_IN))
    draw_shares(shares_axes, explanation.shares, explanation.label, scales.log_odds)
    _draw_among_neighbours(add_axes(figure, _STRIP_IN[0], top, _STRIP_IN[1], height), explanation, lanes)
    panels: Sequence[BeatMap | None] = row.maps or [None]
    for number, beat_map in enumerate(panels):
        left = _BEAT_IN[0] + number * (_BEAT_IN[1] + _COLOUR_BAR_IN)
        axes = add_axes(figure, left, top, _BEAT_IN[1], height)
        if beat_map is not None and beat_map.features:
            _set_title(axes, f"{beat_map.method}: the top features")
            draw_features(axes, beat_map, scales.maps[beat_map.method])
            continue
        if beat_map is not None:
            draw_map(axes, beat_map, scales.maps[beat_map.method])
        _draw_beat(axes, row, lanes, beat_map)
    if row.attention is not None:
        below = top + height + _AXIS_IN
        draw_attention(
            figure, _SHARES_IN[0], below, sum(_BEAT_IN) - _SHARES_IN[0], row.attention, lanes.strip.leads
        )


def _draw_among_neighbours(axes: Axes, explanation: BeatExplanation, lanes: Lanes) -> None:
    before, after, usual = (
        "unknown" if np.isnan(rr_s) else f"{1000 * rr_s:,.0f} ms"
        for rr_s in (explanation.rr_before_s, explanation.rr_after_s, explanation.usual_rr_s)
    )
    _set_title(axes, f"RR {before} before and {after} after; usually {usual}")
    axes.axvspan(1000 * QRS_START_S, 1000 * QRS_END_S, color="0.9", linewidth=0)
    lanes.draw(axes, explanation.strip, linewidth=0.7)
    for time_ms, label in explanation.neighbours:
        axes.text(time_ms, 0.52, label, color=class_colour(label), ha="center", fontsize=6.5)
    due_ms = 1000 * (explanation.usual_rr_s - explanation.rr_before_s)
    if abs(due_ms) < 1000 * STRIP_REACH_S:
        axes.plot(due_ms, lanes.bottom + 0.04, "^", color=GREEN, markersize=4)
        axes.text(due_ms + 60, lanes.bottom + 0.02, "due", color=GREEN, fontsize=6.5)
    lanes.frame(axes, 1000 * STRIP_REACH_S * np.array([-1, 1]))
    lanes.draw_scale_bar(axes)


def _draw_beat(axes: Axes, row: BeatRow, lanes: Lanes, beat_map: BeatMap | None) -> None:
    """The beat over the usual one, or over those that it was compared with most."""
    usual = row.explanation.usual_beat
    others, name, colour = [usual], "usual beat", GREEN
    if row.attention is not None:
        others, name, colour = list(row.attention.likest), "beats of most weight", PURPLE
        name = name if others else "like no other beat"
    for strip in others:
        lanes.draw(axes, strip, color=colour, linewidth=0.7)
    axes.text(0.01, 0.02, name, color=colour, transform=axes.transAxes, fontsize=6.5)
    _set_title(axes, "This beat" if beat_map is None else beat_map.method)
    lanes.draw(axes, row.explanation.strip)
    shown_ms = usual.times_ms if beat_map is None else beat_map.times_ms
    edges_ms = np.array([usual.times_ms[0], 1000 * QRS_START_S, 1000 * QRS_END_S, usual.times_ms[-1]])
    axes.vlines(edges_ms[1:3], lanes.bottom, 0.5, color=GREY, linewidth=0.5, linestyle=":")
    edges_ms = edges_ms.clip(shown_ms[0], shown_ms[-1])
    for name, start, stop in zip(("P", PARTS["qrs"], PARTS["st_t"]), edges_ms, edges_ms[1:], strict=False):
        axes.text((start + stop) / 2, 0.52, name, color=GREY, ha="center", fontsize=6.5)
    lanes.frame(axes, shown_ms, names_leads=False)


def _set_title(axes: Axes, title: str) -> None:
    """Above the labels that lie along the top of a panel."""
    axes.set_title(title, y=1, pad=11, fontsize=7.5)
