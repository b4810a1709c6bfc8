import numpy as np
import pytest

from pvc_lightning.ecg.dropouts import bridge_gaps, find_dropouts
from pvc_lightning.ecg.simulator import simulate_ecg

FS = 250


@pytest.fixture
def ecg():
    return simulate_ecg(30, FS)[0].signal[0].astype(float)


@pytest.mark.parametrize(
    ("value", "length", "is_dropout"),
    [
        (np.nan, 1, True),
        (np.inf, 3, True),
        (0, 500, True),
        (0, 400, False),
        (9, 50, True),
        (-9, 50, True),
        (9, 40, False),
    ],
)
def test_missing_flat_and_railed_stretches_are_found_exactly(ecg, value, length, is_dropout):
    ecg[1003 : 1003 + length] = value
    assert find_dropouts(ecg, FS).tolist() == [[1003, 1003 + length]] * is_dropout


def test_a_swing_from_rail_to_rail_is_one_stretch(ecg):
    ecg[1000:1100], ecg[1110:1200] = 9, -9
    assert find_dropouts(ecg, FS).tolist() == [[1000, 1200]]


def test_clipped_r_waves_and_a_coarse_converter_are_no_dropouts(ecg):
    assert not len(find_dropouts(np.minimum(ecg, 0.5 * ecg.max()), FS))
    assert not len(find_dropouts(np.rint(8 * ecg / np.ptp(ecg)), FS))


def test_gaps_are_bridged_by_lines_and_ends_are_held():
    signal = np.array([np.nan, 1, np.nan, np.nan, 4, 5, np.inf])
    np.testing.assert_allclose(bridge_gaps(signal, FS), [1, 1, 2, 3, 4, 5, 5])
    assert bridge_gaps(np.full(3, np.nan), FS).tolist() == [0, 0, 0]


def test_each_side_of_a_long_gap_is_bridged_without_regard_to_the_other():
    signal = np.r_[1, np.full(20 * FS, np.nan), 100]
    assert (bridge_gaps(signal, FS)[: 8 * FS] == 1).all()


@pytest.mark.parametrize(("beyond", "is_rail"), [(0.01, True), (0.5, True), (3, False)])
def test_a_sample_may_overshoot_a_rail_a_little(ecg, beyond, is_rail):
    ecg[1000:1400], ecg[999] = -9, -9 - beyond
    assert not len(find_dropouts(ecg, FS))
    assert find_dropouts(ecg, FS, allow_overshoot=True).tolist() == [[1000, 1400]] * is_rail
