"""Groups the ventricular beats by shape, and draws each group over the normal beat."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pvc_lightning.detection.result import Detection
from pvc_lightning.ecg.record import Lead
from pvc_lightning.report.traces import read_trace, svg_band, svg_path

MOST_GROUPS = 6
LEAST_CORRELATION = 0.9
# Millimetres at 50 mm/s.
WIDTH, HEIGHT = 40, 30
_STEP_S = 0.008
_DRAWN = np.arange(-37, 64)
_COMPARED = np.arange(-15, 31)
# A wide beat has several peaks, and its mark may lie on any of them.
_SHIFTS = np.arange(-8, 9)
_READ = np.arange(_DRAWN[0] + _SHIFTS[0], _DRAWN[-1] + _SHIFTS[-1] + 1)
_MOST_EXAMPLES = 600
# Among more beats than this, one that is like no other makes no group.
_FEW_BEATS = 20
_PIECE_S = 120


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


@dataclass(frozen=True)
class ShapeDrawing:
    """SVG paths of a group's median and spread, and of the normal beat, all to one scale."""

    median: str
    spread: str
    normal: str


def group_by_shape(lead: Lead, detection: Detection) -> list[ShapeGroup]:
    """The commonest shapes of V beats, the largest group first. A beat unlike all of them is in none."""
    beats = np.flatnonzero(detection.labels == "V")
    if not len(beats):
        return []
    examples = _spread_evenly(beats)
    windows = np.concatenate(list(_read_windows(lead, detection.samples[examples])))
    correlation, shifts = _correlate(windows, _aligned(windows, 0, _COMPARED))
    is_alike = correlation >= LEAST_CORRELATION
    leaders: list[int] = []
    shapes = []
    while len(leaders) < MOST_GROUPS and is_alike.any():
        leader = int(np.where(is_alike, correlation, 0).sum(axis=0).argmax())
        members = is_alike[:, leader].copy()
        if members.sum() == 1 and len(beats) > _FEW_BEATS:
            break
        leaders.append(leader)
        shapes.append(
            np.percentile(_aligned(windows[members], shifts[members, leader], _DRAWN), [10, 50, 90], axis=0)
        )
        is_alike[members] = is_alike[:, members] = False
    if not leaders:
        return []
    centres = np.array(shapes)[:, 1, _COMPARED - _DRAWN[0]]
    fits = np.concatenate(
        [_correlate(part, centres)[0] for part in _read_windows(lead, detection.samples[beats])]
    )
    nearest = np.where(fits.max(axis=1) >= LEAST_CORRELATION, fits.argmax(axis=1), -1)
    groups = [
        ShapeGroup(beats[nearest == index], int(examples[leader]), shape)
        for index, (leader, shape) in enumerate(zip(leaders, shapes, strict=True))
    ]
    return sorted((group for group in groups if len(group.beats)), key=lambda group: -len(group.beats))


def normal_template(lead: Lead, detection: Detection) -> np.ndarray | None:
    """``(points,)`` the median of normal beats from all through the recording, if it has any."""
    beats = _spread_evenly(np.flatnonzero(detection.labels == "N"))
    if not len(beats):
        return None
    windows = np.concatenate(list(_read_windows(lead, detection.samples[beats])))
    return np.median(_aligned(windows, 0, _DRAWN), axis=0)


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


def _spread_evenly(beats: np.ndarray) -> np.ndarray:
    return beats[np.linspace(0, len(beats) - 1, min(len(beats), _MOST_EXAMPLES)).round().astype(int)]


def _read_windows(lead: Lead, samples: np.ndarray) -> Iterator[np.ndarray]:
    """``(beats, points)`` around these beats, a few minutes of them at a time."""
    offsets = _READ * _STEP_S * lead.fs
    for part in np.split(samples, np.flatnonzero(np.diff(samples // (_PIECE_S * lead.fs))) + 1):
        start, stop = int(part[0] + offsets[0]) - 1, int(part[-1] + offsets[-1]) + 2
        trace = np.nan_to_num(read_trace(lead, start, stop))
        yield np.interp(part[:, None] + offsets, np.arange(start, stop), trace)


def _aligned(windows: np.ndarray, shifts: np.ndarray | int, points: np.ndarray) -> np.ndarray:
    return windows[np.arange(len(windows))[:, None], np.reshape(shifts, (-1, 1)) + points - _READ[0]]


def _correlate(windows: np.ndarray, shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``(windows, shapes)`` the best correlation over all shifts, and the shift that gives it."""
    shifted = np.array([_standardised(_aligned(windows, shift, _COMPARED)) for shift in _SHIFTS.tolist()])
    correlations = shifted @ _standardised(shapes).T
    return correlations.max(axis=0), _SHIFTS[correlations.argmax(axis=0)]


def _standardised(traces: np.ndarray) -> np.ndarray:
    centred = traces - traces.mean(axis=1, keepdims=True)
    return centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), np.finfo(float).tiny)
