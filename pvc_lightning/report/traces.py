"""The signal as the report shows it: without baseline wander or hiss, and as SVG paths."""

from functools import lru_cache

import numpy as np
from scipy.signal import butter, sosfiltfilt

from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.spans import find_spans

BAND_HZ = (0.5, 40.0)
# The high-pass has settled this far from the end of a piece.
_MARGIN_S = 3.0


def read_trace(lead: Lead, start: int, stop: int) -> np.ndarray:
    """These samples, filtered. Missing ones, and those outside the recording, are NaN."""
    margin = round(_MARGIN_S * lead.fs)
    low, high = max(start - margin, 0), min(stop + margin, lead.n_samples)
    raw = lead.read(low, high)
    is_known = np.isfinite(raw)
    trace = np.full(stop - start + 2 * margin, np.nan)
    if is_known.any():
        positions = np.arange(len(raw))
        filled = raw if is_known.all() else np.interp(positions, positions[is_known], raw[is_known])
        filtered = sosfiltfilt(
            _band_pass(lead.fs), filled - filled[0], padtype="even", padlen=min(margin, len(raw) - 1)
        )
        trace[low - start + margin : high - start + margin] = np.where(is_known, filtered, np.nan)
    return trace[margin:-margin]


@lru_cache(maxsize=4)
def _band_pass(fs: float) -> np.ndarray:
    return butter(2, BAND_HZ, "bandpass", fs=fs, output="sos")


def svg_path(x: np.ndarray, y: np.ndarray) -> str:
    """A line through these points, which breaks where ``y`` is NaN."""
    is_known = np.isfinite(y)
    commands = np.where(np.r_[False, is_known[:-1]], "L", "M")
    return "".join(
        f"{c}{u:.2f} {v:.2f}" for c, u, v in zip(commands[is_known], x[is_known], y[is_known], strict=True)
    )


def svg_band(x: np.ndarray, low: np.ndarray, high: np.ndarray) -> str:
    """The area between two lines, which breaks where they are NaN."""
    parts = find_spans(np.isfinite(low))
    outlines = ((np.r_[x[a:b], x[a:b][::-1]], np.r_[low[a:b], high[a:b][::-1]]) for a, b in parts)
    return "".join(f"{svg_path(*outline)}Z" for outline in outlines)
