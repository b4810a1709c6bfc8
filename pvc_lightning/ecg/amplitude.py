"""Removes the unit and the gain from a signal, by the size of its nearby QRS complexes."""

import numpy as np

from pvc_lightning.ecg._arcsinh import arcsinh

# Two seconds at 125 Hz, which nearly always hold a beat. So the peak of such a block is the height of a QRS.
AMPLITUDE_BLOCK_SAMPLES = 256
# The running median takes this many blocks on each side, so that a few artefacts do not move it.
BLOCKS_EACH_SIDE = 4
# A block is silent if its peak is under this share of the highest nearby.
_SILENT_SHARE = 1e-3


def normalise_amplitude(signal: np.ndarray) -> np.ndarray:
    """Divide ``(..., samples)`` by the running median of its blocks' peaks, and compress it with asinh.

    Silent blocks stay out of the median, so that a few beats between flat stretches keep their size.
    """
    length = signal.shape[-1]
    peaks = np.maximum.reduceat(np.abs(signal), np.arange(0, length, AMPLITUDE_BLOCK_SAMPLES), axis=-1)
    padded = np.zeros((*peaks.shape[:-1], peaks.shape[-1] + 2 * BLOCKS_EACH_SIDE), peaks.dtype)
    padded[..., BLOCKS_EACH_SIDE:-BLOCKS_EACH_SIDE] = peaks
    nearby = np.sort(padded[..., np.arange(peaks.shape[-1])[:, None] + np.arange(2 * BLOCKS_EACH_SIDE + 1)])
    n_silent = (nearby < _SILENT_SHARE * nearby[..., -1:]).sum(axis=-1, keepdims=True)
    amplitude = np.take_along_axis(nearby, (n_silent + nearby.shape[-1]) // 2, axis=-1)[..., 0]
    gain = 3 / np.maximum(amplitude, 1e-30)
    return arcsinh(signal * np.repeat(gain, AMPLITUDE_BLOCK_SAMPLES, axis=-1)[..., :length])
