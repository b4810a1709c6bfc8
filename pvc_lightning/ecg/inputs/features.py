"""Sarshar and Mirzaei's ten features: three of a beat's shape, and seven of the rhythm around it."""

import numpy as np

SHAPE_FEATURES = ("QR amplitude", "RS amplitude", "QRS width")
RHYTHM_FEATURES = ("SDSD", "ratio", "rMSSD", "SDRR", "pRR10", "pRR50", "mean RR")
FEATURES = SHAPE_FEATURES + RHYTHM_FEATURES

# The paper does not say how it finds the waves. These reaches are our choice.
_R_REACH_S = 0.04
_QS_REACH_S = 0.1
SHAPE_REACH_S = 0.15  # both together, and a sample more


def measure_features(signal: np.ndarray, peaks: np.ndarray, fs: float, context_s: float = 20.0) -> np.ndarray:
    """``(beats, 10)`` ``FEATURES``: each beat's own shape, and the rhythm of the ``context_s`` around it."""
    reach = context_s * fs / 2
    return np.hstack(
        [measure_shapes(signal, peaks, fs), measure_rhythm(peaks, peaks - reach, peaks + reach, fs)]
    )


def measure_shapes(signal: np.ndarray, peaks: np.ndarray, fs: float) -> np.ndarray:
    """``(beats, 3)`` ``SHAPE_FEATURES`` of a 1-D signal whose baseline is 0.

    R is the largest deflection within 40 ms of the peak, up or down. Q and S are the furthest points the other
    way in the 100 ms before and after R, and the width is from Q to S, in seconds. Amplitudes are in the
    signal's unit, and negative for a downward R.
    """

    def around(centres: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        return signal[np.clip(centres[:, None] + offsets, 0, len(signal) - 1)]

    near, far = round(_R_REACH_S * fs), round(_QS_REACH_S * fs)
    r = np.clip(
        peaks - near + np.abs(around(peaks, np.arange(-near, near + 1))).argmax(1), 0, len(signal) - 1
    )
    direction = np.where(signal[r] < 0, -1, 1)
    before, after = (
        direction[:, None] * (signal[r, None] - around(r, side * np.arange(far + 1))) for side in (-1, 1)
    )
    width_s = (before.argmax(1) + after.argmax(1)) / fs
    return np.column_stack([direction * before.max(1), direction * after.max(1), width_s])


def measure_rhythm(peaks: np.ndarray, starts: np.ndarray, stops: np.ndarray, fs: float) -> np.ndarray:
    """``(stretches, 7)`` ``RHYTHM_FEATURES`` of the RR intervals that lie wholly from ``starts`` up to ``stops``.

    Times are in seconds, and pRR10 and pRR50 in percent. Deviations divide by n. A feature is 0 where a stretch
    has too few beats for it.
    """
    first, end = np.searchsorted(peaks, starts), np.searchsorted(peaks, stops)
    rr = np.diff(peaks) / fs
    # From whole samples, so that a change of exactly 50 ms is not taken for more by a rounding error.
    change = np.diff(peaks, 2) / fs

    def reduce(operation: np.ufunc, values: np.ndarray, count: np.ndarray) -> np.ndarray:
        bounds = np.minimum(np.column_stack([first, first + count]), len(values)).ravel()
        return np.where(count > 0, operation.reduceat(np.append(values, 0.0), bounds)[::2], 0.0)

    def mean(values: np.ndarray, count: np.ndarray) -> np.ndarray:
        return reduce(np.add, values, count) / np.maximum(count, 1)

    def deviation(values: np.ndarray, count: np.ndarray) -> np.ndarray:
        return np.sqrt(np.maximum(mean(values**2, count) - mean(values, count) ** 2, 0))

    n_rr, n_changes = np.maximum(end - first - 1, 0), np.maximum(end - first - 2, 0)
    mean_rr = mean(rr, n_rr)
    spread = reduce(np.maximum, rr, n_rr) - reduce(np.minimum, rr, n_rr)
    return np.column_stack(
        [
            deviation(change, n_changes),
            spread / np.where(mean_rr > 0, mean_rr, 1),
            np.sqrt(mean(change**2, n_changes)),
            deviation(rr, n_rr),
            100 * mean(np.abs(change) > 0.01, n_changes),
            100 * mean(np.abs(change) > 0.05, n_changes),
            mean_rr,
        ]
    )
