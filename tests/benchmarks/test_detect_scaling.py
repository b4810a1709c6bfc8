import sys

import numpy as np
import pytest

from benchmarks.detect_scaling import measure, tile_record
from pvc_lightning.ecg.record import Record
from pvc_lightning.io.formats.wfdb_records import read_record, write_record


def test_a_tiled_record_repeats_its_source(tmp_path):
    signal = np.random.default_rng(0).normal(size=(2, 3600)).astype(np.float32)
    write_record(tmp_path / "source", Record("source", signal, 100, ("MLII", "V1")), signal_format="212")

    hours = tile_record(tmp_path / "source", tmp_path / "tiled", hours=0.031)

    assert hours == pytest.approx(0.03)
    expected = np.tile(read_record(tmp_path / "source").signal, 3)
    np.testing.assert_array_equal(read_record(tmp_path / "tiled").signal, expected)


def test_peak_memory_is_that_of_the_command_alone():
    idle = measure([sys.executable, "-c", "pass"])
    busy = measure([sys.executable, "-c", "b'x' * 100_000_000"])
    assert busy.peak_mb - idle.peak_mb == pytest.approx(100, abs=15)
