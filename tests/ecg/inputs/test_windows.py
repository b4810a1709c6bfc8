import numpy as np
import pytest
from scipy.stats import zscore
from sklearn.preprocessing import minmax_scale

from pvc_lightning.ecg.inputs.windows import BeatWindow, scale_windows

LI = BeatWindow(150, length_fs=360, length_by_fs={128: 52}, before_share=0.3333)


@pytest.mark.parametrize(("fs", "length"), [(360, 150), (257, 108), (128, 52), (250, 105), (720, 300)])
def test_lengths_are_those_of_lis_table_1(fs, length):
    assert LI.length_at(fs) == length


def test_a_window_has_50_samples_before_the_peak_and_99_after():
    signal = np.arange(2000.0).reshape(2, 1000).T
    windows = LI.cut(signal, np.array([50, 900]), 150)
    assert windows[:, :, [0, -1]].tolist() == [[[0, 149], [1000, 1149]], [[850, 999], [1850, 1999]]]
    assert LI.fits(np.array([49, 50, 900, 901]), 360, 1000).tolist() == [False, True, True, False]


def test_scalings_equal_scikit_learns_and_scipys():
    windows = np.random.default_rng(0).normal(3, 2, (5, 40))
    np.testing.assert_allclose(scale_windows(windows, "symmetric"), minmax_scale(windows, (-1, 1), axis=1))
    np.testing.assert_allclose(scale_windows(windows, "unit"), minmax_scale(windows, axis=1), atol=1e-12)
    np.testing.assert_allclose(scale_windows(windows, "zscore"), zscore(windows, axis=1))


@pytest.mark.parametrize("scaling", ["symmetric", "unit", "zscore"])
def test_a_flat_window_scales_to_zero(scaling):
    assert not scale_windows(np.full((1, 8), 3.0), scaling).any()
