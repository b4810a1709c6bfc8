import numpy as np

from benchmarks.measure_errors import LUDB_TUNING, marked_qrs_ms, qrs_errors_ms
from pvc_lightning.detection import Detector


def test_the_qrs_width_stays_near_the_cardiologists(real_data):
    stems = [real_data("ludb") / record for record in LUDB_TUNING.split()]
    assert marked_qrs_ms(real_data("ludb") / "51") == 162
    assert np.median(np.abs(qrs_errors_ms(stems, None, Detector.load()))) <= 10
