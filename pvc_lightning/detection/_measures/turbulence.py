"""Heart rate turbulence: how the sinus rate answers a PVC (Schmidt et al. 1999; Bauer et al. 2008)."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pvc_lightning.detection._measures.sinus import exceeds, nn_before_ms, rr_before_ms
from pvc_lightning.detection.result import Detection

# The numbers are those of the consensus in Bauer et al.
FEWEST_PVCS = 5
_INTERVALS_BEFORE = 5
_INTERVALS_AFTER = 15
_ONSET_INTERVALS = 2
_SLOPE_INTERVALS = 5
_SHORTEST_SINUS_MS = 300
_LONGEST_SINUS_MS = 2000
_LARGEST_STEP_MS = 200
# As a share of the mean interval before the PVC. The PVC and its pause differ by this much, and no other interval does.
_DEVIATION = 0.2


@dataclass(frozen=True)
class Turbulence:
    """The answer to the PVCs that lie in a steady sinus rhythm.

    Attributes:
        count: The number of those PVCs.
        onset_percent: The mean change from the two intervals before a PVC to the two after its pause.
        slope_ms: The steepest rise for each beat, over five of the 15 averaged intervals after the pause.
    """

    count: int
    onset_percent: float
    slope_ms: float


def measure_turbulence(detection: Detection) -> Turbulence | None:
    """The turbulence of a whole recording, or None if fewer than five PVCs count."""
    before_ms, after_ms = _sinus_intervals_around_pvcs(detection)
    if len(before_ms) < FEWEST_PVCS:
        return None
    last_ms, first_ms = (
        before_ms[:, -_ONSET_INTERVALS:].sum(axis=1),
        after_ms[:, :_ONSET_INTERVALS].sum(axis=1),
    )
    stretches_ms = sliding_window_view(after_ms.mean(axis=0), _SLOPE_INTERVALS)
    slopes_ms, _ = np.polyfit(np.arange(_SLOPE_INTERVALS), stretches_ms.T, 1)
    return Turbulence(len(before_ms), float(100 * np.mean(first_ms / last_ms - 1)), float(slopes_ms.max()))


def _sinus_intervals_around_pvcs(detection: Detection) -> tuple[np.ndarray, np.ndarray]:
    """``(pvcs, 5)`` before the coupling interval and ``(pvcs, 15)`` after the pause, of the PVCs that count."""
    rr_ms, nn_ms = rr_before_ms(detection), nn_before_ms(detection)
    pvcs = np.flatnonzero(detection.labels == "V")
    pvcs = pvcs[(pvcs >= _INTERVALS_BEFORE) & (pvcs + 1 + _INTERVALS_AFTER < len(rr_ms))]
    before_ms = nn_ms[pvcs[:, None] + np.arange(-_INTERVALS_BEFORE, 0)]
    after_ms = nn_ms[pvcs[:, None] + 2 + np.arange(_INTERVALS_AFTER)]
    usual_ms = before_ms.mean(axis=1)
    coupling_ms, pause_ms = rr_ms[pvcs], rr_ms[pvcs + 1]
    counts = (
        np.isfinite(coupling_ms + pause_ms)
        & ~exceeds(coupling_ms, (1 - _DEVIATION) * usual_ms)
        & ~exceeds((1 + _DEVIATION) * usual_ms, pause_ms)
        & _is_steady(before_ms, usual_ms)
        & _is_steady(after_ms, usual_ms)
    )
    return before_ms[counts], after_ms[counts]


def _is_steady(intervals_ms: np.ndarray, usual_ms: np.ndarray) -> np.ndarray:
    """For each row of ``(pvcs, intervals)``, whether all are sinus intervals near the usual one."""
    is_in_range = (intervals_ms >= _SHORTEST_SINUS_MS) & (intervals_ms <= _LONGEST_SINUS_MS)
    is_off = exceeds(np.abs(intervals_ms - usual_ms[:, None]), _DEVIATION * usual_ms[:, None])
    has_step = exceeds(np.abs(np.diff(intervals_ms)), _LARGEST_STEP_MS).any(axis=1)
    return (is_in_range & ~is_off).all(axis=1) & ~has_step
