"""Notices leads that take turns in one column, with nothing that says so."""

import numpy as np

from pvc_lightning.io.disk import as_floats

_MOST_LEADS = 12
# Rows that are a whole turn apart differ by less than this share of what neighbours do.
_CONTRAST = 0.6
# Fewer rows of noise can show that contrast by chance. More tell nothing new.
_FEWEST_ROWS = 200
_MOST_ROWS = 1 << 15
_MAINS_HZ = np.array([50, 60])
# Hum lies within this of the mains' frequency, even if a device's clock is off.
_HUM_WIDTH_HZ = 1.5


def count_turns(values: np.ndarray, fs: float) -> int | None:
    """How many leads take turns in a column of ``fs`` rows a second, or None if it seems to hold one.

    In one lead, neighbouring rows are the most alike. Only mains hum makes that otherwise.
    """
    values = as_floats(values[:_MOST_ROWS])
    if np.isfinite(values).sum() < _FEWEST_ROWS:
        return None
    values = np.nan_to_num(values - np.nanmean(values))
    shares = {lag: _relative_difference(values, lag) for lag in range(2, _MOST_LEADS + 1)}
    # Rows that are two turns apart can be as alike as those that are one.
    count = next(lag for lag, share in shares.items() if _CONTRAST * share <= min(shares.values()))
    if shares[count] >= _CONTRAST:
        return None
    if count == 2:
        return count if _relative_difference(_without_hum(values, fs), count) < _CONTRAST else None
    # Over more rows the hum's harmonics come round too, so the rows must be more alike than pure hum would make them.
    hum_share = count * np.abs(np.sinc(count * _MAINS_HZ / fs) / np.sinc(_MAINS_HZ / fs)).min()
    return count if shares[count] < _CONTRAST * hum_share else None


def _relative_difference(values: np.ndarray, lag: int) -> float:
    """How much rows that are ``lag`` apart differ, as a share of what neighbours do."""
    apart, neighbours = (np.abs(values[n:] - values[:-n]).mean() for n in (lag, 1))
    return float(apart / neighbours) if neighbours else 1.0


def _without_hum(values: np.ndarray, fs: float) -> np.ndarray:
    """The values, tapered so that the hum does not leak, and without the mains' frequencies or their aliases."""
    spectrum, hz = np.fft.rfft(values * np.hanning(len(values))), np.fft.rfftfreq(len(values), 1 / fs)
    hum_hz = np.minimum(_MAINS_HZ, np.abs(fs - _MAINS_HZ))
    spectrum[np.abs(hz[:, None] - hum_hz).min(axis=1) < _HUM_WIDTH_HZ] = 0
    return np.fft.irfft(spectrum, len(values))
