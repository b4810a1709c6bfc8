"""Heart rate variability in the time domain (Task Force of the ESC and NASPE, 1996)."""

from dataclasses import dataclass

import numpy as np

from pvc_lightning.detection._measures.sinus import exceeds, nn_before_ms
from pvc_lightning.detection.result import Detection

# A resting ECG of ten seconds has this many, also at a slow rate.
_FEWEST_INTERVALS = 5
_SDANN_SEGMENT_MS = 300_000
_FEWEST_SEGMENTS = 3
_NN50_MS = 50
# The usual rule for an interval that a missed beat, a false beat or an unlabelled PAC has spoilt.
_ABRUPT_CHANGE = 0.2


@dataclass(frozen=True)
class Variability:
    """Of the intervals between normal beats outside AF. A step is the change from one such interval to the next.

    Attributes:
        count: The number of intervals.
        mean_nn_ms: Their mean.
        sdnn_ms: Their sample standard deviation.
        sdann_ms: The sample standard deviation of their means over five minutes.
        rmssd_ms: The root mean square of the steps.
        pnn50_percent: The steps of over 50 ms, as a share of the steps plus one, as NeuroKit2 has it.
        rmssd_filtered_ms: The RMSSD without steps of over 20%. A few wrong beats can raise ``rmssd_ms`` far above it.
    """

    count: int
    mean_nn_ms: float
    sdnn_ms: float
    sdann_ms: float | None
    rmssd_ms: float | None
    pnn50_percent: float | None
    rmssd_filtered_ms: float | None


def measure_variability(detection: Detection) -> Variability | None:
    """The variability of a whole recording, or None if it has too few intervals."""
    nn_ms = nn_before_ms(detection)
    is_known = np.isfinite(nn_ms)
    if is_known.sum() < _FEWEST_INTERVALS:
        return None
    is_step = is_known[:-1] & is_known[1:]
    steps_ms = np.abs(np.diff(nn_ms))[is_step]
    is_abrupt = exceeds(steps_ms, _ABRUPT_CHANGE * nn_ms[:-1][is_step])
    rmssd_ms = _root_mean_square(steps_ms)
    nn50 = int(exceeds(steps_ms, _NN50_MS).sum())
    return Variability(
        count=int(is_known.sum()),
        mean_nn_ms=float(nn_ms[is_known].mean()),
        sdnn_ms=float(nn_ms[is_known].std(ddof=1)),
        sdann_ms=_sdann_ms(nn_ms[is_known], 1000 * detection.samples[is_known] / detection.fs),
        rmssd_ms=rmssd_ms,
        pnn50_percent=None if rmssd_ms is None else 100 * nn50 / (len(steps_ms) + 1),
        rmssd_filtered_ms=_root_mean_square(steps_ms[~is_abrupt]),
    )


def _root_mean_square(steps_ms: np.ndarray) -> float | None:
    return float(np.sqrt(np.mean(steps_ms**2))) if len(steps_ms) >= _FEWEST_INTERVALS - 1 else None


def _sdann_ms(nn_ms: np.ndarray, ends_ms: np.ndarray) -> float | None:
    """Segments count from the start of the first interval. A last one that is under half full is left out."""
    elapsed_ms = ends_ms - ends_ms[0] + nn_ms[0]
    segments = (elapsed_ms // _SDANN_SEGMENT_MS).astype(int)
    n_segments = round(elapsed_ms[-1] / _SDANN_SEGMENT_MS)
    counts, sums_ms = np.bincount(segments)[:n_segments], np.bincount(segments, nn_ms)[:n_segments]
    means_ms = sums_ms[counts > 0] / counts[counts > 0]
    return float(means_ms.std(ddof=1)) if len(means_ms) >= _FEWEST_SEGMENTS else None
