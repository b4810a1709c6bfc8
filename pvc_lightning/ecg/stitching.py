"""Running a network over a long signal in overlapping windows."""

import math
from collections.abc import Callable

import numpy as np

_SAMPLES_AT_ONCE = 2**15


def hop_of(window: int) -> int:
    """Samples from the start of one window to that of the next."""
    return window - window // 4


def stitch(run: Callable[[np.ndarray], np.ndarray], signal: np.ndarray, window: int) -> np.ndarray:
    """Join the ``(batch, maps, window)`` outputs of ``run`` over ``(leads, samples)`` into ``(maps, samples)``.

    Windows overlap by a quarter and fade into each other. Events are picked from the joined map, so a seam can
    neither lose nor double one. A signal shorter than a window is padded with zeros.
    """
    length, overlap = signal.shape[-1], window - hop_of(window)
    if length < window:
        return run(np.pad(signal, ((0, 0), (0, window - length)))[None])[0, :, :length]
    count = math.ceil((length - window) / (window - overlap)) + 1
    starts = np.minimum(np.arange(count) * (window - overlap), length - window)
    # Squared, so that a window's own ends, where it sees only half of a beat, count for next to nothing.
    from_end = np.minimum(np.arange(window), np.arange(window)[::-1]) + 1
    fade = np.minimum(from_end / max(overlap, 1), 1).astype(np.float32) ** 2
    total, weight = None, np.zeros(length, np.float32)
    for some in np.array_split(starts, math.ceil(count / max(_SAMPLES_AT_ONCE // window, 1))):
        maps = run(np.stack([signal[:, start : start + window] for start in some]))
        total = np.zeros((maps.shape[1], length), np.float32) if total is None else total
        for start, own in zip(some, maps, strict=True):
            total[:, start : start + window] += fade * own
            weight[start : start + window] += fade
    assert total is not None
    return total / weight
