import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvc_lightning.ecg.inputs.features import measure_features, measure_rhythm, measure_shapes


@pytest.mark.parametrize("polarity", [1, -1])
def test_shape_of_a_drawn_complex(polarity):
    # At 1,000 Hz: Q of −0.2 at 470, R of 1 at 500, S of −0.5 at 550. The annotation is 10 ms off.
    signal = polarity * np.interp(np.arange(1000), [450, 470, 500, 550, 580], [0, -0.2, 1, -0.5, 0])
    (shape,) = measure_shapes(signal, np.array([510]), 1000)
    assert shape == pytest.approx([1.2 * polarity, 1.5 * polarity, 0.08])


def test_rhythm_worked_on_paper():
    # RR: 800, 820, 500, 1100 and 1050 ms. Changes: 20, −320, 600 and −50 ms, the last not over 50.
    peaks = np.cumsum([0, 800, 820, 500, 1100, 1050])
    (rhythm,) = measure_rhythm(peaks, np.array([0]), np.array([5000]), 1000)
    assert rhythm == pytest.approx([0.335289, 600 / 854, 0.341065, 0.213692, 100, 50, 0.854], abs=1e-5)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.integers(30, 900), max_size=40))
def test_rhythm_around_each_beat_equals_a_plain_loop(gaps):
    peaks = np.cumsum(gaps, dtype=int)
    features = measure_features(np.zeros(sum(gaps) + 1), peaks, 100, context_s=10)
    assert features.shape == (len(peaks), 10)
    for peak, (sdsd, ratio, rmssd, sdrr, _, prr50, mean_rr) in zip(peaks, features[:, 3:], strict=True):
        near = peaks[(peaks >= peak - 500) & (peaks < peak + 500)]
        rr, change = np.diff(near) / 100, np.diff(near, 2) / 100
        expected = [rr.mean(), rr.std(), np.ptp(rr) / rr.mean()] if len(rr) else [0, 0, 0]
        expected += (
            [change.std(), np.mean(change**2) ** 0.5, 100 * np.mean(abs(change) > 0.05)]
            if len(change)
            else [0] * 3
        )
        assert [mean_rr, sdrr, ratio, sdsd, rmssd, prr50] == pytest.approx(expected, abs=1e-6)
