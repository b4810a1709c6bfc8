"""A caller's array as leads."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from pvc_lightning.detection.detector import MAX_DETECTOR_LEADS
from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError


def leads_of_array(signal: ArrayLike, fs: float) -> list[Lead]:
    """The leads of ``(samples,)`` or ``(samples, leads)``. A memory-mapped array is not copied."""
    if not isinstance(fs, Real):
        raise InputError(f"fs must be the sampling rate in Hz, not {fs!r}")
    return [Lead.from_array(column, float(fs)) for column in _columns(signal)]


def _columns(signal: ArrayLike) -> np.ndarray:
    try:
        array = np.asarray(signal)
        if array.dtype == object or np.ma.is_masked(signal):
            array = np.ma.filled(np.ma.asarray(signal, float), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"the signal is not an array of numbers ({error})") from error
    if array.dtype.kind not in "fiu":
        raise InputError(f"the signal holds {array.dtype}; give real numbers")
    if array.ndim == 1 or (array.ndim == 2 and 1 in array.shape):
        return array.reshape(1, -1)
    if array.ndim != 2 or not 1 <= array.shape[1] <= MAX_DETECTOR_LEADS:
        raise InputError(
            f"the signal has shape {array.shape}; give (samples,) or (samples, leads), "
            f"with up to {MAX_DETECTOR_LEADS} leads"
        )
    return array.T
