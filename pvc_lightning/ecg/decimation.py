"""Thins a lead that is sampled far faster than an ECG needs, so that its pieces stay small."""

import math
from dataclasses import replace

import numpy as np

from pvc_lightning.ecg.record import Lead

# Up to here a lead is left as it is, and a clock that runs a little fast does not change that.
_MOST_FS = 2040
_PIECE_SAMPLES = 1 << 20


def decimate_lead(lead: Lead) -> tuple[Lead, int]:
    """The lead at about 2 kHz or less, and the number of its samples that each new one is the mean of.

    A mean passes nothing at the multiples of the new rate, which is what would fold into the band of an ECG. It
    also keeps a flat stretch flat, and a missing sample's loss to one sample.
    """
    if lead.fs <= _MOST_FS:
        return lead, 1
    factor = math.ceil(lead.fs / _MOST_FS)
    n_samples, step = -(-lead.n_samples // factor), max(_PIECE_SAMPLES // factor, 1)

    def read(start: int, stop: int) -> np.ndarray:
        start, stop, _ = slice(start, stop).indices(n_samples)
        values = np.empty(max(stop - start, 0))
        for first in range(start, stop, step):
            last = min(first + step, stop)
            piece = lead.read(first * factor, min(last * factor, lead.n_samples))
            if short := -len(piece) % factor:
                piece = np.pad(piece, (0, short), "edge")
            with np.errstate(invalid="ignore", over="ignore"):
                values[first - start : last - start] = np.einsum("ij->i", piece.reshape(-1, factor)) / factor
        return values

    return replace(lead, fs=lead.fs / factor, n_samples=n_samples, read=read), factor
