"""A pacemaker's spikes, as a monitor records them."""

import numpy as np


def spike_train(samples, length, fs, height=2.0):
    """``(length,)`` impulses at those samples, which ring as after a sharp low-pass at 62 Hz."""
    impulses = np.zeros(length)
    impulses[samples] = height
    times_s = np.arange(-round(0.12 * fs), round(0.12 * fs) + 1) / fs
    return np.convolve(impulses, np.sinc(124 * times_s) * np.hanning(len(times_s)), "same")
