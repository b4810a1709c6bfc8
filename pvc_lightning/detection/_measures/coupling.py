"""When PVCs fall: their coupling interval, their prematurity, and whether a pause follows them."""

from dataclasses import dataclass

import numpy as np

from pvc_lightning.detection._measures.sinus import nn_before_ms, rr_before_ms
from pvc_lightning.detection.result import Detection

# The normal beats around a PVC are two sinus intervals apart after a full compensatory pause, and one if the PVC
# is interpolated. An interpolated PVC may delay the next beat's conduction. In svdb, the fewest PVCs lie near
# this limit.
_INTERPOLATED_BELOW = 1.3


@dataclass(frozen=True)
class Coupling:
    """The intervals from a normal beat to the PVC after it.

    Attributes:
        count: The PVCs that follow a normal beat.
        mean_ms: The mean of their intervals.
        sd_ms: The sample standard deviation.
        spread_ms: The longest interval less the shortest.
    """

    count: int
    mean_ms: float
    sd_ms: float | None
    spread_ms: float | None


def measure_coupling(detection: Detection, pvcs: np.ndarray) -> Coupling | None:
    """The coupling of the PVCs with these indices, or None if none of them follows a normal beat."""
    intervals_ms = rr_before_ms(detection)[pvcs]
    intervals_ms = intervals_ms[np.isfinite(intervals_ms) & (detection.labels[pvcs - 1] == "N")]
    if not len(intervals_ms):
        return None
    has_several = len(intervals_ms) > 1
    return Coupling(
        count=len(intervals_ms),
        mean_ms=float(intervals_ms.mean()),
        sd_ms=float(intervals_ms.std(ddof=1)) if has_several else None,
        spread_ms=float(np.ptp(intervals_ms)) if has_several else None,
    )


def measure_prematurity(detection: Detection) -> float | None:
    """The mean of each coupling interval over the sinus interval before it."""
    pvcs = np.flatnonzero(detection.labels[1:] == "V") + 1
    return _mean_of_known(rr_before_ms(detection)[pvcs] / nn_before_ms(detection)[pvcs - 1])


def measure_interpolation(detection: Detection) -> float | None:
    """The percentage without a compensatory pause, of the single PVCs that follow a sinus interval."""
    pvcs = np.flatnonzero((detection.labels[1:-1] == "V") & (detection.labels[2:] == "N")) + 1
    rr_ms = rr_before_ms(detection)
    sinus_intervals = (rr_ms[pvcs] + rr_ms[pvcs + 1]) / nn_before_ms(detection)[pvcs - 1]
    return _mean_of_known(100.0 * (sinus_intervals[np.isfinite(sinus_intervals)] < _INTERPOLATED_BELOW))


def _mean_of_known(values: np.ndarray) -> float | None:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else None
