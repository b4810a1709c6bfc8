import numpy as np
import pytest

from pvc_lightning.detection.episodes.af_and_vt import (
    continue_ventricular_runs,
    find_atrial_fibrillation,
    find_ventricular_tachycardia,
)


@pytest.mark.parametrize(
    ("labels", "step", "expected"),
    [
        ("NVVNVVVN", 40, [[160, 241]]),
        ("NVVVVVVN", 60, []),  # 100 bpm is not over 100
        ("VVVNVVV", 40, [[0, 81], [160, 241]]),
        ("VVVVVNVVVVV", 40, [[0, 401]]),
        ("VVVVVNNNNVVVVV", 40, [[0, 161], [360, 521]]),
        ("", 40, []),
    ],
)
def test_a_tachycardia_is_three_fast_v_beats_and_a_long_one_survives_a_capture(labels, step, expected):
    is_v = np.array(list(labels)) == "V"
    assert find_ventricular_tachycardia(step * np.arange(len(labels)), is_v, 100).tolist() == expected


def test_the_fast_part_of_a_slow_run_is_a_tachycardia_where_that_is_asked_for():
    beats, is_v = np.cumsum([0, 100, 50, 40, 55, 100, 100]), np.ones(7, bool)
    assert find_ventricular_tachycardia(beats, is_v, 100).tolist() == []
    assert find_ventricular_tachycardia(beats, is_v, 100, fast_parts=True).tolist() == [[100, 246]]


@pytest.mark.parametrize(
    ("probabilities", "expected"),
    [
        ([0] * 50 + [1] * 40 + [0] * 50, [[5000, 9000]]),
        ([0] * 50 + [1] * 20 + [0] * 50, []),
        ([1] * 40 + [0] * 12 + [1] * 40, [[0, 9200]]),
        ([0.6] * 100, []),
        ([0.6] * 50 + [1] * 20 + [0.6] * 30, [[0, 10000]]),
        ([0.4] * 40, [[0, 4000]]),
        ([0.2] * 40, []),
        ([1] * 12, [[0, 1200]]),
        ([1] * 4, []),
    ],
)
def test_fibrillation_must_be_long_and_sure_or_fill_a_strip(probabilities, expected):
    beats = 50 + 100 * np.arange(len(probabilities))
    assert (
        find_atrial_fibrillation(
            beats, np.array(probabilities, float), 0.8, 100, 100 * len(probabilities)
        ).tolist()
        == expected
    )


def test_fibrillation_is_not_assumed_through_a_long_stretch_without_beats():
    beats = np.r_[100 * np.arange(50), 20_000 + 100 * np.arange(50)]
    assert find_atrial_fibrillation(beats, np.ones(100), 0.5, 100, 25_000).tolist() == [
        [0, 6400],
        [18_500, 25_000],
    ]


@pytest.mark.parametrize(("rr", "expected"), [(40, 2), (70, 0)])
def test_a_doubtful_beat_among_v_beats_is_v_if_it_is_fast(rr, expected):
    probabilities = np.tile([0.1, 0, 0.9], (21, 1))
    probabilities[10] = 0.9, 0, 0.1
    assert continue_ventricular_runs(rr * np.arange(21), probabilities, 100)[10].argmax() == expected
