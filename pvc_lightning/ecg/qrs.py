"""Placing QRS complexes by the signal alone, with nothing learnt."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from pvc_lightning.ecg.peaks import PeakPicker

# A QRS reaches this share of the height of the larger ones, and follows the last by at least this time.
_PICKER = PeakPicker(threshold=0.3, distance_s=0.25)


def gather(signal: np.ndarray, positions: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """``(..., *positions.shape, offsets)`` samples of ``(..., samples)``, whose ends are held beyond them."""
    index = np.rint(positions).astype(np.int64)[..., None] + offsets
    return signal[..., np.clip(index, 0, signal.shape[-1] - 1)]


def centre_on_qrs(lead: np.ndarray, positions: np.ndarray, fs: float) -> np.ndarray:
    """Move each position to the main deflection of ``(samples,)`` within 100 ms."""
    offsets = np.arange(-round(0.1 * fs), round(0.1 * fs) + 1)
    waves = gather(lead, positions, offsets)
    deflection = np.abs(waves - np.sort(waves)[..., len(offsets) // 2, None])
    # A soft maximum, which cannot jump between an R and an S wave of like size.
    weights = np.square(np.square(deflection * np.exp(-0.5 * (offsets / fs / 0.06) ** 2))) + 1e-20
    return np.rint(positions) + weights @ offsets / weights.sum(axis=-1)


def guess_qrs(lead: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """The peaks of QRS-band energy in ``(samples,)`` from ``normalise_amplitude``.

    Returns:
        Their positions, and their confidence from 0 to 1.
    """

    def smooth(values: np.ndarray, width_s: float) -> np.ndarray:
        return uniform_filter1d(values, round(width_s * fs) | 1)

    band = smooth(lead, 0.02) - smooth(lead, 0.1)
    envelope = np.sqrt(np.maximum(smooth(np.square(band), 0.1), 0))
    positions, heights = _PICKER.pick(envelope / max(np.quantile(envelope, 0.95), 1e-6), fs)
    return positions, np.minimum(heights, 1)
