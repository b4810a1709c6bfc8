"""Puts the lost stretches of a recording back, as missing samples."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError, warn

# Gaps of over a day that dwarf the signal come from a clock that was set, or from separate recordings.
_MOST_LOST_S = 86400
_MOST_LOST_RATIO = 10


def restore_gaps(leads: Sequence[Lead], positions: np.ndarray, lengths: np.ndarray) -> list[Lead]:
    """Leads of one rate and length, with ``lengths[i]`` missing samples before their sample ``positions[i]``."""
    if not len(positions):
        return list(leads)
    fs, n_recorded = leads[0].fs, leads[0].n_samples
    lost_s = lengths.sum(dtype=float) / fs
    if lost_s > max(_MOST_LOST_S, _MOST_LOST_RATIO * n_recorded / fs):
        raise InputError(f"its time jumps ahead by {lost_s / 86400:,.1f} days; split it at the jump")
    sources = np.r_[0, positions, n_recorded]
    targets = sources[:-1] + np.r_[0, np.cumsum(lengths.astype(np.int64))]
    ends = targets + np.diff(sources)
    n_samples = int(ends[-1])

    def read(lead: Lead, start: int, stop: int) -> np.ndarray:
        start, stop, _ = slice(start, stop).indices(n_samples)
        values = np.full(max(stop - start, 0), np.nan)
        for part in range(np.searchsorted(ends, start, "right"), np.searchsorted(targets, stop)):
            low, high = max(start, int(targets[part])), min(stop, int(ends[part]))
            shift = int(sources[part] - targets[part])
            if low < high:
                values[low - start : high - start] = lead.read(low + shift, high + shift)
        return values

    gaps = "1 gap," if len(positions) == 1 else f"{len(positions):,} gaps, the first"
    warn(f"{lost_s:,.3f} s are missing in {gaps} at {positions[0] / fs:,.3f} s")
    return [replace(lead, n_samples=n_samples, read=partial(read, lead)) for lead in leads]


def warn_of_joins(n_segments: int) -> None:
    """Say so if a recording was paused and taken up again, and the breaks are not put back."""
    if n_segments > 1:
        warn(f"its {n_segments:,} segments are read end to end, so the beats at each join may be mislabelled")
