"""``pvc_lightning.detect``: one call from an array to labelled beats."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from numbers import Real
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pvc_lightning.detection.detector import MAX_LEADS, Detector
from pvc_lightning.detection.result import Detection
from pvc_lightning.ecg.decimation import decimate_lead
from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError
from pvc_lightning.io.limits import is_ecg_rate


def detect(signal: ArrayLike, fs: float, model: str | Path | Detector | None = None) -> Detection:
    """Find the beats of an ECG, label each N, S or V, and find its episodes. This is not a diagnosis.

    Args:
        signal: ``(samples,)`` or ``(samples, leads)`` in any unit, offset and polarity; it may be memory-mapped.
            NaN is a missing sample.
        fs: Sampling rate in Hz, from 100 to 48,000, whole or not.
        model: A folder from ``pvc export``, or a ``Detector`` that was loaded from one. None is the shipped one.

    Returns:
        The beats' ``samples`` at ``fs``, their ``labels`` and ``probabilities``; the ``episodes``; and the
        ``unreadable`` stretches.

    Raises:
        InputError: A ``ValueError`` that names what is wrong with an argument.
    """
    if not isinstance(fs, Real):
        raise InputError(f"fs must be the sampling rate in Hz, not {fs!r}")
    leads = [Lead.from_array(column, float(fs)) for column in _columns(signal)]
    if not isinstance(model, Detector):
        model = _shipped() if model is None else Detector.load(Path(model))
    return label_lead(model, leads)


def label_lead(detector: Detector, lead: Lead | Sequence[Lead]) -> Detection:
    """As ``detector.label(lead)``, but leads of over 2 kHz are thinned first, which bounds the memory in use."""
    leads = [lead] if isinstance(lead, Lead) else lead
    if not leads or not is_ecg_rate(leads[0].fs):
        return detector.label(leads)
    thinned, (factor, *_) = zip(*map(decimate_lead, leads), strict=True)
    found, n_samples = detector.label(thinned), leads[0].n_samples
    return replace(
        found,
        samples=np.minimum(found.samples * factor + factor // 2, n_samples - 1),
        unreadable=np.minimum(found.unreadable * factor, n_samples),
        quiet=np.minimum(found.quiet * factor, n_samples),
        episodes=tuple(
            replace(each, start=each.start * factor, stop=min(each.stop * factor, n_samples))
            for each in found.episodes
        ),
        fs=leads[0].fs,
        n_samples=n_samples,
    )


@cache
def _shipped() -> Detector:
    return Detector.load()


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
    if array.ndim != 2 or not 1 <= array.shape[1] <= MAX_LEADS:
        raise InputError(
            f"the signal has shape {array.shape}; give (samples,) or (samples, leads), with up to {MAX_LEADS} leads"
        )
    return array.T
