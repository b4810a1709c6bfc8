import numpy as np
import pytest

from pvc_lightning.ecg import preprocessing as module
from pvc_lightning.ecg.filters import Butterworth, FirLowPass, MedianBaseline
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.ecg.record import Lead


@pytest.mark.parametrize(("fs", "new_fs"), [(360, None), (360, 250), (128, 250), (512.508, 150)])
def test_pieces_join_into_the_whole(fs, new_fs, monkeypatch):
    monkeypatch.setattr(module, "PIECE_S", 50)
    signal = np.random.default_rng(0).normal(size=(2, int(171.3 * fs))).cumsum(1) / 30
    steps = Preprocessing(new_fs, [Butterworth(0.4, 50), MedianBaseline(), FirLowPass(35)])
    pieces = list(steps.pieces([Lead.from_array(lead, fs) for lead in signal]))
    assert len(pieces) > 2
    np.testing.assert_allclose(np.hstack(pieces), steps.apply(signal, fs), atol=1e-5)


def test_a_position_stays_on_its_peak_after_a_day_at_an_odd_rate():
    fs, peak = 512.508, 44_280_000

    def read(start, stop):
        signal = np.zeros(stop - start, np.float32)
        if start <= peak < stop:
            signal[peak - start] = 1
        return signal

    steps = Preprocessing(150)
    resampled = np.hstack(list(steps.pieces([Lead("II", fs, peak + 500, read)])))
    assert abs(resampled.argmax() - peak * float(steps.ratio(fs))) <= 1


def test_missing_samples_are_bridged():
    signal = np.array([[0, 1, np.nan, np.nan, 4], [np.nan] * 5])
    assert Preprocessing().apply(signal, 100).tolist() == [[0, 1, 2, 3, 4], [0] * 5]
