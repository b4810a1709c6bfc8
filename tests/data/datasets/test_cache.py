import pickle
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from pvc_lightning.data.datasets.cache import SignalCache
from pvc_lightning.databases.opening import open_database
from pvc_lightning.databases.partition import DatabaseRecord
from pvc_lightning.databases.simulated import write_simulated_database
from pvc_lightning.ecg.filters import Butterworth
from pvc_lightning.ecg.preprocessing import Preprocessing

STEPS = Preprocessing(250, [Butterworth(0.4, 50)])


def sources_in(folder):
    database = open_database(folder)
    return [DatabaseRecord(database, record) for record in database.records]


@pytest.fixture
def sources(tmp_path, monkeypatch):
    monkeypatch.setenv("PVC_CACHE", str(tmp_path / "cache"))
    return sources_in(write_simulated_database(tmp_path / "own", records=3, duration_s=10.1))


@pytest.fixture
def fills(monkeypatch):
    calls, fill = [], SignalCache._fill

    def slow_fill(*arguments):
        calls.append(1)
        time.sleep(0.05)
        fill(*arguments)

    monkeypatch.setattr(SignalCache, "_fill", slow_fill)
    return calls


def test_it_holds_each_records_preprocessed_signal(sources):
    cache = SignalCache(sources, 2, STEPS)
    for source in sources:
        record = source.database.read_record(source.record, 2)
        np.testing.assert_allclose(cache.read(source).T, STEPS.apply(record.signal, record.fs), atol=1e-5)
    assert cache[sources[0]].positions(np.array([360, 1800])).tolist() == [250, 1250]
    assert len(pickle.dumps(cache)) < 2000


def test_the_key_is_content_and_settings_not_place_or_order(sources, tmp_path):
    path = SignalCache(sources, 1, STEPS).path
    moved = shutil.copytree(tmp_path / "own", tmp_path / "moved")
    assert SignalCache(sources_in(moved)[::-1], 1, STEPS).path == path
    others = {
        SignalCache(sources, ["V1"], STEPS).path,
        SignalCache(sources, 1, Preprocessing(250, [Butterworth(0.5, 50)])).path,
    }
    signal_file = next(moved.glob("*.dat"))
    signal_file.write_bytes(signal_file.read_bytes()[::-1])
    assert len({path, *others, SignalCache(sources_in(moved), 1, STEPS).path}) == 4


def test_many_jobs_at_once_fill_it_once(sources, fills):
    with ThreadPoolExecutor(6) as jobs:
        signals = list(jobs.map(lambda _: np.array(SignalCache(sources, 1, STEPS).signal), range(6)))
    assert len(fills) == 1
    assert all(np.array_equal(signal, signals[0]) and signal[-100:].any() for signal in signals)


def test_a_cut_off_file_is_made_again(sources):
    cache = SignalCache(sources, 1, STEPS)
    whole = cache.path.read_bytes()
    cache.path.write_bytes(whole[:100])
    assert SignalCache(sources, 1, STEPS).path.read_bytes() == whole


def test_a_lead_with_several_samples_a_frame_is_cached_at_the_rate_of_its_labels(tmp_path):
    (tmp_path / "r.hea").write_text("r 1 100 300\nr.dat 16x2 1/mV 16 0 0 0 0 II\n")
    np.arange(600, dtype="<i2").tofile(tmp_path / "r.dat")
    (source,) = sources_in(tmp_path)
    cached = SignalCache([source], 1, Preprocessing()).read(source)
    np.testing.assert_array_equal(cached[:, 0], np.arange(0.5, 600, 2))
