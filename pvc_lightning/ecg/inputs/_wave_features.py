"""Numbers on the parts of each beat, from the waves that ``compare_shapes`` gives for one lead. They use no labels."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from pvc_lightning.ecg.inputs.beat_context import _part

P_WAVE_FEATURES = ("P wave steadiness", "P wave's match to the neighbours'", "neighbours' P wave size")
# From the R peak.
P_WAVE_S = (-0.256, -0.056)
SEGMENTS_S = {
    "P wave": (-0.256, -0.096),
    "QRS onset": (-0.096, -0.032),
    "QRS peak": (-0.032, 0.04),
    "QRS end": (0.04, 0.112),
    "ST segment": (0.112, 0.2),
    "T wave": (0.2, 0.32),
}
SEGMENT_FEATURES = tuple(
    f"{segment} {measure}" for segment in SEGMENTS_S for measure in ("shift", "mismatch", "steepness")
)
# Slopes over this time follow a P wave, and not the noise on it.
_SLOPE_STEP_S = 0.016
# Enough beats for the waves of fibrillation to cancel out in their mean.
_NEARBY_BEATS = 13
# Added to a mean slope, in the unit of the waves a sample, so that two flat segments have a ratio near 1.
_FLAT_SLOPE = 0.02


def p_wave_slopes(waves: np.ndarray, origin: int, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """``(sequences, beats, steps)`` slopes before each beat's QRS, and their mean over the nearby beats."""
    step = max(round(_SLOPE_STEP_S * fs), 1)
    slopes = np.diff(waves[:, :, 0, _part(P_WAVE_S, origin, fs)][..., ::step])
    return slopes, uniform_filter1d(slopes, _NEARBY_BEATS, axis=1)


def p_wave_steadiness(slopes: np.ndarray, common: np.ndarray) -> np.ndarray:
    """The share of those slopes that nearby beats have in common, from -1.5 to 1.5. Fibrillation leaves little."""
    energy = uniform_filter1d(_dot(slopes, slopes), _NEARBY_BEATS)
    return 3 * _dot(common, common) / (np.abs(energy) + 1e-6) - 1.5


def describe_p_waves(waves: np.ndarray, origin: int, fs: float) -> np.ndarray:
    """``(sequences, beats, 3)`` ``P_WAVE_FEATURES``, each scaled to lie within about ±2."""
    slopes, common = p_wave_slopes(waves, origin, fs)
    common_energy = _dot(common, common)
    correlation = _dot(slopes, common) / np.sqrt(_dot(slopes, slopes) * common_energy + 1e-9)
    log_size = 0.5 * np.log(common_energy + 1e-3)
    return np.stack([p_wave_steadiness(slopes, common), 2 * correlation, log_size + 1.5], axis=-1)


def describe_segments(waves: np.ndarray, origin: int, fs: float) -> np.ndarray:
    """``(sequences, beats, 18)`` ``SEGMENT_FEATURES``.

    For each segment these are the mean difference from the template, the mean size of that difference, and the log
    of the beat's mean slope over the template's.
    """
    columns = []
    for span_s in SEGMENTS_S.values():
        beat, template, difference = np.moveaxis(waves[..., _part(span_s, origin, fs)], 2, 0)
        slope, usual_slope = (np.abs(np.diff(wave)).mean(axis=-1) + _FLAT_SLOPE for wave in (beat, template))
        columns += [difference.mean(axis=-1), np.abs(difference).mean(axis=-1), np.log(slope / usual_slope)]
    return np.stack(columns, axis=-1)


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("...i,...i", first, second)
