"""Finding a pacemaker's spikes in one lead, and taking them out.

A spike lasts a millisecond or two, so its spectrum is flat up to the recorder's own limit. That of a QRS has fallen
far by 50 Hz. Band-passed for the networks, the two look alike, so they are told apart in the raw signal.
"""

from functools import lru_cache

import numpy as np
from scipy.ndimage import maximum_filter1d

from pvc_lightning.ecg._products import multiply
from pvc_lightning.ecg.qrs import gather

# Below this rate a recording does not reach the band in which a spike differs from a QRS.
_LOWEST_FS = 120.0
# The amplitude at the high frequency over the greatest at the lower ones is a deflection's flatness.
_LOWER_HZ = (22.0, 32.0, 42.0)
_HIGH_HZ = 52.0
_WAVELET_SIGMA_S = 0.018
_WAVELET_REACH_S = 0.05
# Its contrast is its amplitude at the high frequency over the median of those at these distances from it.
_BACKGROUND_AT_S = (-0.3, -0.12, 0.12, 0.3)
# What a deflection needs to be considered at all. Mains hum and muscle noise are flat too, but have no contrast.
_LEAST_FLATNESS = 0.55
_LEAST_CONTRAST = 6.0
# A tape recorder blunts a spike until it is hardly flatter than the narrowest QRS.
_BLUNTED_FLATNESS = 0.45
# What a plain spike needs. A small notched QRS can be as flat, but it has less contrast, and no other QRS follows it.
_PLAIN_FLATNESS = 0.82
_PLAIN_CONTRAST = 60.0
_PLAIN_CONTRAST_BEFORE_A_QRS = 15.0
# A QRS follows if the signal moves by this share of the spike's height in one step, within that time of the spike.
_QRS_RISE = 0.3
_QRS_STEP_S = 0.024
_QRS_WITHIN_S = (0.048, 0.36)
# A deflection is a spike if this many of those around it are plain, and this share.
_TRAIN_SPIKES = 3
_TRAIN_SHARE = 1 / 3
_TRAIN_REACH_S = 8.0
# At the two samples beside a spike, the bends add up to less than this share of its own. Few QRS are so brief.
_MOST_BEND_BESIDE = 0.6
# A spike that bends the band-passed signal by less than this share of its height nearby misleads no network.
_LEAST_BEND = 0.12
# That height is the greatest in the spike's block of samples and the two beside it: 1.5 s in all at 125 Hz.
_HEIGHT_BLOCK_SAMPLES = 64
# The recorder's filter spreads a spike over its core, and rings for longer.
_CORE_S = 0.028
_RINGING_S = 0.07
# A Hann window of this length passes nothing at 50 Hz, and little above.
_SMOOTHING_S = 0.04

# How far from a sample the signal can bear on whether it is blanked.
REACH_S = _TRAIN_REACH_S + 2.0
NO_SPIKES = np.empty(0, np.int64)


def find_pacing_spikes(
    raw: np.ndarray, fs: float, band_passed: np.ndarray, ratio: float, offset: int = 0
) -> np.ndarray:
    """The samples of ``raw`` at which a pacemaker fires.

    Args:
        raw: ``(samples,)`` of which none is missing.
        fs: Its rate in Hz.
        band_passed: The same lead as a finder takes it. Only its sharpest bends are looked up in ``raw``.
        ratio: The samples of ``band_passed`` for each one of ``raw``.
        offset: How far into the whole lead ``band_passed`` starts, so that blocks are laid alike in every piece.
    """
    if min(fs, fs * ratio) < _LOWEST_FS or len(raw) < fs:
        return NO_SPIKES
    skipped = -offset % _HEIGHT_BLOCK_SAMPLES
    bends = skipped + _sharp_bends(band_passed[skipped:], fs * ratio)
    amplitudes = _amplitudes(raw, bends / ratio, fs)
    high, lower = amplitudes[-1], amplitudes[:-1].max(axis=0)
    is_flat = high > _LEAST_FLATNESS * lower
    bends, high, lower = bends[is_flat], high[is_flat], lower[is_flat]
    if len(bends) < _TRAIN_SPIKES:
        return NO_SPIKES

    around = (bends / ratio)[:, None] + np.array(_BACKGROUND_AT_S) * fs
    background = np.median(_amplitudes(raw, around, fs)[-1], axis=1)
    stands_out = high > _LEAST_CONTRAST * background
    bends, high, lower, background = (each[stands_out] for each in (bends, high, lower, background))
    if len(bends) < _TRAIN_SPIKES:
        return NO_SPIKES

    has_qrs = _is_followed_by_qrs(band_passed, bends, fs * ratio)
    needed_contrast = np.where(has_qrs, _PLAIN_CONTRAST_BEFORE_A_QRS, _PLAIN_CONTRAST)
    is_plain = (high > _PLAIN_FLATNESS * lower) & (high > needed_contrast * background)
    spikes = bends[_is_in_train(bends, is_plain, fs * ratio)]
    return np.minimum(np.rint(spikes / ratio).astype(np.int64), len(raw) - 1)


def look_like_spikes(raw: np.ndarray, fs: float, samples: np.ndarray) -> np.ndarray:
    """Whether a spike may lie within a QRS's reach of each of those samples, even one that a tape has blunted."""
    if len(raw) < fs:
        return np.zeros(len(samples), bool)
    amplitudes = _amplitudes(raw, samples[:, None] + np.arange(-0.1, 0.1, _WAVELET_SIGMA_S / 2) * fs, fs)
    return amplitudes[-1].max(axis=1) > _BLUNTED_FLATNESS * amplitudes[:-1].max(axis=(0, 2))


def blank_spikes(raw: np.ndarray, spikes: np.ndarray, fs: float) -> np.ndarray:
    """A copy of ``(samples,)`` with a line in place of each spike, and with its ringing smoothed away."""
    change = _blanking_change(fs)
    offsets = np.arange(len(change)) - len(change) // 2
    index = spikes[:, None] + offsets
    inside = (index >= 0) & (index < len(raw))
    blanked = raw.astype(float)
    np.add.at(blanked, index[inside], (gather(raw, spikes, offsets) @ change.T)[inside])
    return blanked


def _sharp_bends(signal: np.ndarray, fs: float) -> np.ndarray:
    """The samples at which the signal bends briefly, by enough to matter, and most within a spike's ringing."""
    heights = np.maximum.reduceat(np.abs(signal), np.arange(0, len(signal), _HEIGHT_BLOCK_SAMPLES))
    least = _LEAST_BEND * maximum_filter1d(heights, 3)
    bend = np.zeros(len(least) * _HEIGHT_BLOCK_SAMPLES, signal.dtype)
    bend[1 : len(signal) - 1] = np.diff(signal, 2)
    size = np.abs(bend)
    sharp = np.flatnonzero(size.reshape(-1, _HEIGHT_BLOCK_SAMPLES) > least[:, None])
    sharp = sharp[(bend[sharp - 1] + bend[sharp + 1]) / bend[sharp] < _MOST_BEND_BESIDE]
    lags = np.arange(1, round(_RINGING_S * fs))[:, None]
    before, after = (size.take(sharp + side * lags, mode="clip").max(axis=0) for side in (-1, 1))
    return sharp[(size[sharp] > before) & (size[sharp] >= after)]


def _is_followed_by_qrs(signal: np.ndarray, bends: np.ndarray, fs: float) -> np.ndarray:
    core, step = round(_CORE_S * fs), round(_QRS_STEP_S * fs)
    heights = np.ptp(gather(signal, bends, np.arange(-core, core + 1)), axis=1)
    after = gather(signal, bends, np.arange(*(round(edge_s * fs) for edge_s in _QRS_WITHIN_S)))
    return np.abs(after[:, step:] - after[:, :-step]).max(axis=1) > _QRS_RISE * heights


def _is_in_train(places: np.ndarray, is_plain: np.ndarray, fs: float) -> np.ndarray:
    first, last = (np.searchsorted(places, places + side * _TRAIN_REACH_S * fs) for side in (-1, 1))
    plain_so_far = np.r_[0, np.cumsum(is_plain)]
    n_plain = plain_so_far[last] - plain_so_far[first]
    return (n_plain >= _TRAIN_SPIKES) & (n_plain >= _TRAIN_SHARE * (last - first))


def _amplitudes(raw: np.ndarray, places: np.ndarray, fs: float) -> np.ndarray:
    """``(frequencies, *places.shape)`` of the signal there, with the high frequency last."""
    wavelets = _wavelets(fs)
    windows = np.lib.stride_tricks.sliding_window_view(raw, len(wavelets))
    starts = (np.rint(places).astype(np.int64) - len(wavelets) // 2).clip(0, len(windows) - 1)
    cosines, sines = np.split(np.square(multiply(windows[starts.ravel()], wavelets).T, order="C"), 2)
    return np.sqrt(cosines + sines).reshape(len(cosines), *places.shape)


@lru_cache(maxsize=16)
def _wavelets(fs: float) -> np.ndarray:
    """``(samples, 2 * frequencies)`` cosines and then sines under a bell, all blind to a parabola."""
    times_s = np.arange(-round(_WAVELET_REACH_S * fs), round(_WAVELET_REACH_S * fs) + 1) / fs
    bell = np.exp(-0.5 * (times_s[:, None] / _WAVELET_SIGMA_S) ** 2)
    phases = 2 * np.pi * np.outer(times_s, [*_LOWER_HZ, _HIGH_HZ])
    wavelets = bell * np.hstack([np.cos(phases), np.sin(phases)])
    powers = np.vander(times_s, 3)
    return wavelets - bell * powers @ np.linalg.solve(powers.T @ (bell * powers), powers.T @ wavelets)


@lru_cache(maxsize=16)
def _blanking_change(fs: float) -> np.ndarray:
    """The square matrix that turns the samples around a spike into what must be added to them."""
    reach = round((_RINGING_S + _SMOOTHING_S / 2) * fs)
    times_s = np.arange(-reach, reach + 1) / fs
    lags_s = times_s[:, None] - times_s
    smooth = np.cos(np.pi * lags_s / _SMOOTHING_S) ** 2 * (np.abs(lags_s) < _SMOOTHING_S / 2)
    smooth /= smooth.sum(axis=1, keepdims=True)
    first, last = reach - round(_CORE_S * fs), reach + round(_CORE_S * fs)
    smooth[first : last + 1] = np.linspace(smooth[first], smooth[last], last + 1 - first)
    share = np.interp(np.abs(times_s), [_CORE_S + _SMOOTHING_S / 4, _RINGING_S], [1, 0])
    return share[:, None] * (smooth - np.eye(len(times_s)))
