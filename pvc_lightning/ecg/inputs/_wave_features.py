"""Numbers on the parts of each beat, from the waves that ``compare_shapes`` gives for one lead. They use no labels."""

import numpy as np

from pvc_lightning.ecg.inputs.beat_context import _part

# From the R peak.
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
# Added to a mean slope, in the unit of the waves a sample, so that two flat segments have a ratio near 1.
_FLAT_SLOPE = 0.02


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
