"""``pvc_lightning.detect``: one call from an array to labelled beats."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pvc_lightning.detection._array_leads import leads_of_array
from pvc_lightning.detection.detector import Detector
from pvc_lightning.detection.result import Detection
from pvc_lightning.ecg.decimation import decimate_lead
from pvc_lightning.ecg.record import Lead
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

    Examples:
        >>> from pvc_lightning.ecg.simulator import simulate_ecg
        >>> record, _ = simulate_ecg(duration_s=20, fs=250, seed=1)
        >>> found = detect(record.signal[0], fs=250)
        >>> "".join(found.labels)
        'NNNNNNNVNNNNNSNNNNNNNNNNSNN'
    """
    leads = leads_of_array(signal, fs)
    if not isinstance(model, Detector):
        model = _shipped() if model is None else Detector.load(Path(model))
    return label_lead(model, leads)


def label_lead(detector: Detector, lead: Lead | Sequence[Lead]) -> Detection:
    """As ``detector.label(lead)``, but leads of over 2 kHz are thinned first, which bounds the memory in use.

    Examples:
        >>> from pvc_lightning.io import open_leads
        >>> found = label_lead(Detector.load(), open_leads("simulated/sim000"))
        >>> found.fs, found.readable_shares
        (360.0, (1.0, 1.0))
    """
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
