"""``pvc_lightning.detect``: one call from an array to labelled beats."""

from dataclasses import replace
from functools import cache
from numbers import Real
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pvc_lightning.detection.detector import Detector
from pvc_lightning.detection.result import Detection
from pvc_lightning.ecg.decimation import decimate_lead
from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError
from pvc_lightning.io.limits import is_ecg_rate


def detect(signal: ArrayLike, fs: float, model: str | Path | Detector | None = None) -> Detection:
    """Find the beats of one ECG lead, and label each N, S or V. This is not a diagnosis.

    Args:
        signal: ``(samples,)`` in any unit, offset and polarity; it may be memory-mapped. NaN is a missing sample.
        fs: Sampling rate in Hz, from 100 to 48,000, whole or not.
        model: A folder from ``pvc export``, or a ``Detector`` that was loaded from one. None is the shipped one.

    Returns:
        The beats' ``samples`` at ``fs``, their ``labels`` and ``probabilities``, and the ``unreadable`` stretches.

    Raises:
        InputError: A ``ValueError`` that names what is wrong with an argument.
    """
    if not isinstance(fs, Real):
        raise InputError(f"fs must be the sampling rate in Hz, not {fs!r}")
    lead = Lead.from_array(_one_lead(signal), float(fs))
    if not isinstance(model, Detector):
        model = _shipped() if model is None else Detector.load(Path(model))
    return label_lead(model, lead)


def label_lead(detector: Detector, lead: Lead) -> Detection:
    """As ``detector.label(lead)``, but a lead of over 2 kHz is thinned first, which bounds the memory in use."""
    thinned, factor = decimate_lead(lead) if is_ecg_rate(lead.fs) else (lead, 1)
    found = detector.label(thinned)
    return replace(
        found,
        samples=np.minimum(found.samples * factor + factor // 2, lead.n_samples - 1),
        unreadable=np.minimum(found.unreadable * factor, lead.n_samples),
        fs=lead.fs,
        n_samples=lead.n_samples,
    )


@cache
def _shipped() -> Detector:
    return Detector.load()


def _one_lead(signal: ArrayLike) -> np.ndarray:
    try:
        array = np.asarray(signal)
        if array.dtype == object or np.ma.is_masked(signal):
            array = np.ma.filled(np.ma.asarray(signal, float), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"the signal is not an array of numbers ({error})") from error
    if array.dtype.kind not in "fiu":
        raise InputError(f"the signal holds {array.dtype}; give real numbers")
    if array.ndim not in (1, 2) or (array.ndim == 2 and 1 not in array.shape):
        raise InputError(f"the signal has shape {array.shape}; give one lead, such as signal[:, 0]")
    return array.reshape(-1)
