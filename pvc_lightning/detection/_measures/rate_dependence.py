"""Whether PVCs come with a fast heart rate or with a slow one (Hamon et al. 2019)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc

from pvc_lightning.detection._measures.sinus import rr_before_ms
from pvc_lightning.detection.intervals import readable_s
from pvc_lightning.detection.result import Detection

_HOUR_S = 3600
# A count from less of an hour would be scaled up too far.
_LEAST_READABLE_S = 1800
# With three hours, only a correlation of over 0.996 would be significant.
_FEWEST_HOURS = 4
_FEWEST_PVCS = 10
_SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class RateDependence:
    """Pearson's correlation of the hourly PVC count with the hourly mean heart rate.

    Attributes:
        hours: The number of hours that were correlated.
        r: The correlation.
        p: Its two-sided p-value, which takes the hours as independent.
        pattern: ``"fast"`` or ``"slow"`` for the rate that PVCs come with if p is under 0.05, else ``"independent"``.
    """

    hours: int
    r: float
    p: float
    pattern: str


def measure_rate_dependence(detection: Detection) -> RateDependence | None:
    """The correlation, or None if there are too few hours or PVCs, or if either figure never changes."""
    n_hours = int(detection.n_samples / detection.fs // _HOUR_S) + 1
    hours = (detection.samples / detection.fs // _HOUR_S).astype(int)
    rr_ms = rr_before_ms(detection)
    is_known = np.isfinite(rr_ms)
    pvcs = np.bincount(hours[detection.labels == "V"], minlength=n_hours)
    intervals = np.bincount(hours[is_known], minlength=n_hours)
    total_ms = np.bincount(hours[is_known], rr_ms[is_known], minlength=n_hours)
    analysed_s = readable_s(detection, _HOUR_S * np.arange(n_hours + 1))
    used = (analysed_s >= _LEAST_READABLE_S) & (intervals > 0)
    if used.sum() < _FEWEST_HOURS or pvcs[used].sum() < _FEWEST_PVCS:
        return None
    pvcs_per_hour, rates_bpm = (
        _HOUR_S * pvcs[used] / analysed_s[used],
        60_000 * intervals[used] / total_ms[used],
    )
    if np.allclose(pvcs_per_hour, pvcs_per_hour[0]) or np.allclose(rates_bpm, rates_bpm[0]):
        return None
    r = float(np.corrcoef(pvcs_per_hour, rates_bpm)[0, 1])
    # The t-test of a correlation. Importing scipy.stats for it would take longer than labelling a strip.
    p = float(betainc((used.sum() - 2) / 2, 0.5, 1 - r**2))
    pattern = "independent" if p >= _SIGNIFICANCE else "fast" if r > 0 else "slow"
    return RateDependence(int(used.sum()), r, p, pattern)
