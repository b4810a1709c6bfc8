"""Draws each shape of the ventricular beats over the normal beat."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pvc_lightning.detection._like_beats import SAME_SHAPE_CORRELATION
from pvc_lightning.detection._measures.typical_beat import TIMES_MS, choose_beats, read_aligned_beats
from pvc_lightning.detection._measures.waveforms import MOST_SHAPES, group_pvcs
from pvc_lightning.detection.result import Detection
from pvc_lightning.ecg.record import Lead
from pvc_lightning.report.traces import svg_band, svg_path

MOST_GROUPS = MOST_SHAPES
LEAST_CORRELATION = SAME_SHAPE_CORRELATION
# Millimetres at 50 mm/s.
WIDTH, HEIGHT = 40, 30
# The points of a beat that are drawn, 8 ms apart.
_DRAWN = np.arange(0, len(TIMES_MS), 4)


@dataclass(frozen=True, eq=False)
class ShapeGroup:
    """Beats of one shape.

    Attributes:
        beats: ``(members,)`` their indices in the detection.
        example: The index of the beat that is most like the others.
        shape: ``(3, points)`` the 10th, 50th and 90th percentile of their traces.
    """

    beats: np.ndarray
    example: int
    shape: np.ndarray

    @classmethod
    def read(cls, lead: Lead, detection: Detection, samples: np.ndarray) -> Self:
        """The group of the beats at these samples, as one lead shows them."""
        beats, chosen = detection.samples.searchsorted(samples), choose_beats(lead, samples)
        if not len(chosen):
            return cls(beats, int(beats[0]), np.full((3, len(_DRAWN)), np.nan))
        traces = read_aligned_beats([lead], chosen)[:, 0, _DRAWN]
        shape = np.percentile(traces, [10, 50, 90], axis=0)
        example = chosen[np.abs(traces - shape[1]).sum(axis=1).argmin()]
        return cls(beats, int(detection.samples.searchsorted(example)), shape)


@dataclass(frozen=True)
class ShapeDrawing:
    """SVG paths of a group's median and spread, and of the normal beat, all to one scale."""

    median: str
    spread: str
    normal: str


def group_by_shape(lead: Lead, detection: Detection) -> list[ShapeGroup]:
    """The commonest shapes of V beats, the largest group first. A beat unlike all of them is in none."""
    samples = detection.samples[detection.labels == "V"]
    groups = group_pvcs(lead, samples)
    return [
        ShapeGroup.read(lead, detection, samples[groups == group]) for group in np.unique(groups[groups >= 0])
    ]


def normal_template(lead: Lead, detection: Detection) -> np.ndarray | None:
    """``(points,)`` the median of normal beats from all through the recording, if it has any."""
    beats = read_aligned_beats([lead], detection.samples[detection.labels == "N"])
    return np.median(beats[:, 0, _DRAWN], axis=0) if len(beats) else None


def draw_shapes(groups: list[ShapeGroup], template: np.ndarray | None) -> list[ShapeDrawing]:
    """One drawing for each group."""
    normal = np.full(len(_DRAWN), np.nan) if template is None else template
    values = np.concatenate([[0], normal, *(group.shape.ravel() for group in groups)])
    low, high = np.nanmin(values), np.nanmax(values)
    x = np.linspace(0, WIDTH, len(_DRAWN))

    def y(trace: np.ndarray) -> np.ndarray:
        return np.interp(trace, [low, high], [HEIGHT - 1.5, 1.5])

    return [
        ShapeDrawing(
            svg_path(x, y(group.shape[1])), svg_band(x, *y(group.shape[::2])), svg_path(x, y(normal))
        )
        for group in groups
    ]
