"""The width of a median beat's QRS complex, from where its slope stands out from that of the segments beside it."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from pvc_lightning.detection._measures.typical_beat import STEP_MS, TIMES_MS

# A lead's clarity is its steepest slope over the noise in its slope. More than this is no better.
_FULL_CLARITY = 100
# A lead that has under this share of the best lead's clarity is left out.
_LEAST_CLARITY_SHARE = 0.25
# The steep part of the complex, its core, is found first, on a slope that is smoothed over this many ms.
_CORE_SMOOTHING_MS = 6
_IS_NEAR_MARK = np.abs(TIMES_MS) <= 60
_IS_IN_QRS = np.abs(TIMES_MS) <= 80
_IS_IN_T_WAVE = (TIMES_MS >= 140) & (TIMES_MS <= 340)
# The core's slope is over this share of the steepest. A PVC's steep T wave raises the share, up to the second one.
_CORE_SHARES = (0.2, 0.45)
_OVER_T_WAVE = 1.3
# The core goes on across a flat stretch, such as a notch, that is under twice as long as the steep one after it.
_STEEP_WEIGHT = 2
# In points: how far the core may reach from the steepest point, and how far an edge may lie beyond the core.
_CORE_REACH = 180 // STEP_MS
_EDGE_REACH = 50 // STEP_MS
# In points beyond the core: the stretches that give the slope and the noise of the PR segment and the ST segment.
_PR_SEGMENT = slice(10 // STEP_MS, 40 // STEP_MS)
_ST_SEGMENT = slice(20 // STEP_MS, 70 // STEP_MS)
_BEFORE, _AFTER = -1, 1


@dataclass(frozen=True)
class _Sensitivity:
    """A slope belongs to the complex if it is over ``peak_share`` of the steepest plus ``noise_factor`` noises."""

    smoothing_ms: float
    peak_share: float
    noise_factor: float


# Each alone is now and then misled by a small wave, so their widths are averaged. They were chosen on the records
# of ludb that benchmarks/measure_errors.py calls the tuning part.
_SENSITIVITIES = (
    _Sensitivity(3, 0.01, 1.5),
    _Sensitivity(3, 0.01, 1.1),
    _Sensitivity(4, 0.02, 0.7),
    _Sensitivity(5, 0.01, 1.5),
    _Sensitivity(5, 0.02, 1.1),
)


def measure_qrs_width_ms(beats: np.ndarray) -> float | None:
    """The QRS width of the median of ``(beats, leads, points)`` from ``read_aligned_beats``.

    It is the mean of the width in the first lead and the width in all leads together. It is None if there is no beat,
    or if every lead is flat.
    """
    if not len(beats):
        return None
    median = _clear_leads(np.median(beats, axis=0))
    if not len(median):
        return None
    first, last = _find_core(median)
    widths = []
    for sensitivity in _SENSITIVITIES:
        slopes = _slopes(median, sensitivity.smoothing_ms)
        for n_leads in sorted({1, len(slopes)}):
            leads = slopes[:n_leads]
            onset = _find_edge(leads, first, _BEFORE, _PR_SEGMENT, sensitivity)
            widths.append(_find_edge(leads, last, _AFTER, _ST_SEGMENT, sensitivity) - onset)
    return float(STEP_MS * np.mean(widths))


def _clear_leads(beat: np.ndarray) -> np.ndarray:
    """The leads whose complex stands clear of their noise, each scaled so that its steepest slope is 1."""
    slopes = _slopes(beat, _CORE_SMOOTHING_MS)
    steepest = np.abs(slopes[:, _IS_IN_QRS]).max(axis=1)
    noise = np.median(np.abs(_slopes(beat, STEP_MS) - slopes), axis=1)
    clarity = steepest / np.maximum(noise, steepest / _FULL_CLARITY + np.finfo(float).tiny)
    is_clear = clarity > _LEAST_CLARITY_SHARE * clarity.max()
    return beat[is_clear] / steepest[is_clear, None]


def _slopes(beat: np.ndarray, smoothing_ms: float) -> np.ndarray:
    return gaussian_filter1d(beat, smoothing_ms / STEP_MS, axis=1, order=1)


def _find_core(beat: np.ndarray) -> tuple[int, int]:
    """The first and last point of the steep part of ``(leads, points)``."""
    speed = np.linalg.norm(_slopes(beat, _CORE_SMOOTHING_MS), axis=0)
    peak = int(np.where(_IS_NEAR_MARK, speed, 0).argmax())
    least, most = speed[peak] * np.array(_CORE_SHARES)
    after_threshold = np.clip(_OVER_T_WAVE * np.percentile(speed[_IS_IN_T_WAVE], 75), least, most)

    def reach(direction: int, threshold: float) -> int:
        is_steep = speed[peak::direction][:_CORE_REACH] > threshold
        return int(np.cumsum(np.where(is_steep, _STEEP_WEIGHT, -1)).argmax())

    return peak - reach(_BEFORE, least), peak + reach(_AFTER, after_threshold)


def _find_edge(
    slopes: np.ndarray, start: int, direction: int, segment: slice, sensitivity: _Sensitivity
) -> int:
    """The last point of the complex, going outwards from an end of its core."""
    outwards = slopes[:, start::direction]
    own = outwards - np.median(outwards[:, segment], axis=1, keepdims=True)
    activity = np.median(np.abs(own), axis=0)
    peak = np.median(np.abs(slopes[:, _IS_IN_QRS]), axis=0).max()
    threshold = sensitivity.peak_share * peak + sensitivity.noise_factor * np.median(activity[segment])
    # The edge is where the evidence for the complex, summed from the core, is greatest. No one point counts for much.
    evidence = np.minimum(activity[:_EDGE_REACH] - threshold, threshold)
    return start + direction * int(np.cumsum(evidence).argmax())
