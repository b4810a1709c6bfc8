import numpy as np
import pytest

from pvc_lightning.ecg import decimation
from pvc_lightning.ecg.decimation import decimate_lead
from pvc_lightning.ecg.record import Lead


@pytest.mark.parametrize(("fs", "factor"), [(360, 1), (2000, 1), (2048, 2), (10_000, 5), (44_100, 22)])
def test_a_slow_wave_stays_and_one_that_would_fold_onto_it_goes(monkeypatch, fs, factor):
    monkeypatch.setattr(decimation, "_PIECE_SAMPLES", 1000)
    times = np.arange(fs + 1) / fs
    folding = np.sin(2 * np.pi * (fs / factor + 10) * times) * (factor > 1)
    lead, found = decimate_lead(Lead.from_array(np.sin(2 * np.pi * 10 * times) + folding, fs))
    assert (found, lead.fs, lead.n_samples) == (factor, fs / factor, -(-len(times) // factor))
    values = np.r_[lead.read(0, 77), lead.read(77, 10**6)]
    centres = (np.arange(lead.n_samples) * factor + (factor - 1) / 2) / fs
    np.testing.assert_allclose(values[:-1], np.sin(2 * np.pi * 10 * centres)[:-1], atol=0.02)


def test_a_missing_sample_costs_one_and_flat_stays_flat():
    signal = np.full(1001, 0.1)
    signal[502] = np.nan
    values = decimate_lead(Lead.from_array(signal, 10_000))[0].read(0, 201)
    assert np.flatnonzero(np.isnan(values)).tolist() == [100]
    assert len(set(np.delete(values, 100))) == 1
