import numpy as np
import pytest

from pvc_lightning.compat.preprocessing import Conditioning
from pvc_lightning.ecg import preprocessing as module
from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError

RATES = [100, 125, 126.1, 128, 257, 360, 512.508, 1000, 2000]


def gain_and_error(fs, tone_hz):
    """How much of a tone passes, and the largest departure from that tone at the output's own times."""
    conditioning = Conditioning()
    output = conditioning.condition(np.sin(2 * np.pi * tone_hz * np.arange(round(40 * fs)) / fs), fs)
    times_s = np.arange(len(output)) / float(conditioning.ratio(fs)) / fs
    tone, output = np.sin(2 * np.pi * tone_hz * times_s)[500:-500], output[500:-500]
    gain = tone @ output / (tone @ tone)
    return gain, np.abs(output - gain * tone).max()


@pytest.mark.parametrize("fs", RATES)
def test_the_band_passes_without_delay_or_distortion(fs):
    assert float(Conditioning().ratio(fs)) * fs == pytest.approx(125, rel=0.01)
    for tone_hz, expected in [(0.05, 0.007), (0.5, 0.5), (5, 1), (25, 1), (40, 0.5)]:
        gain, error = gain_and_error(fs, tone_hz)
        assert gain == pytest.approx(expected, abs=0.015)
        assert error < 0.005


@pytest.mark.parametrize("tone_hz", [50, 60, 110])
def test_mains_and_what_would_alias_are_stopped(tone_hz):
    assert np.abs(gain_and_error(360, tone_hz)).sum() < 0.01


def test_a_small_signal_survives_a_large_offset():
    signal = np.random.default_rng(0).normal(size=2000)
    expected = Conditioning().condition(signal, 360)
    np.testing.assert_allclose(Conditioning().condition(signal + 2**30, 360), expected, atol=1e-5)


def test_pieces_join_into_the_whole(monkeypatch):
    monkeypatch.setattr(module, "PIECE_S", 40)
    signal = np.random.default_rng(0).normal(size=(2, 50_000))
    signal[0, 14_000:29_000] = np.nan
    pieces = list(Conditioning().pieces([Lead.from_array(lead, 257.3) for lead in signal]))
    assert len(pieces) == 5
    np.testing.assert_allclose(np.hstack(pieces)[1], Conditioning().apply(signal, 257.3)[1], atol=1e-5)
    assert np.isfinite(np.hstack(pieces)).all()


def test_a_band_that_the_rate_cannot_hold_is_refused():
    with pytest.raises(InputError, match="lowpass_hz"):
        Conditioning(fs=60)
