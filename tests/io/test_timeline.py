import numpy as np
import pytest

from pvc_lightning.io import timeline
from pvc_lightning.io.disk import Series, Store
from pvc_lightning.io.timeline import UnevenTimeError, measure_timeline

ROWS = np.arange(30_000)
# What becomes of true times on their way into a file.
CLOCKS = {
    "exact": lambda t: t,
    "milliseconds": lambda t: t.round(3),
    "hundredths": lambda t: t.round(2),
    "whole seconds": np.floor,
    "five digits": lambda t: np.array([float(f"{value:.5g}") for value in t + 50]),
    "jitter": lambda t: t + np.random.default_rng(1).uniform(0, 0.002, len(t)),
    "packets": lambda t: (
        t[np.arange(len(t)) // 50 * 50 + 49]
        + np.repeat(np.random.default_rng(2).exponential(0.005, len(t) // 50), 50)
    ),
    "overlapping packets": lambda t: (
        t + np.repeat(np.random.default_rng(3).normal(0, 3 * t[1], len(t) // 75), 75)
    ),
    "a stall that catches up": lambda t: np.where((t > 9) & (t < 9.3), 9.3, t),
}


def measure(times):
    store = Store.temporary()
    store.append(np.asarray(times, float).tobytes())
    return measure_timeline(Series.of_floats(store))


@pytest.mark.parametrize("fs", [129.94, 360, 900, 1024, 2000])
@pytest.mark.parametrize("clock", CLOCKS)
def test_no_kind_of_stamp_is_taken_for_gaps(clock, fs):
    found = measure(CLOCKS[clock](ROWS / fs))
    assert 1 / found.step == pytest.approx(fs, rel=max(found.precision, 5e-4))
    assert 1 / found.step == pytest.approx(fs, rel=0.01)
    assert not len(found.gap_rows)


@pytest.mark.parametrize(
    ("clock", "tolerance"),
    [
        ("exact", 0),
        ("milliseconds", 0),
        ("jitter", 1),
        ("packets", 10),
        ("overlapping packets", 20),
        ("whole seconds", 360),
    ],
)
def test_gaps_have_their_place_and_length(clock, tolerance, monkeypatch):
    monkeypatch.setattr(timeline, "_PIECE_ROWS", 7000)
    rows = ROWS + 1800 * (ROWS >= 7000) + 50_000 * (ROWS >= 20_000)
    found = measure(CLOCKS[clock](rows / 360))
    assert found.gap_rows.tolist() == [7000, 20_000]
    assert found.gap_lengths == pytest.approx([1800, 50_000], abs=tolerance)
    assert 1 / found.step == pytest.approx(360, rel=1e-3)


def test_many_lost_packets_do_not_bias_the_rate():
    rows = ROWS[ROWS // 20 % 10 != 5]
    found = measure(rows / 250)
    assert 1 / found.step == pytest.approx(250)
    assert found.gap_lengths.tolist() == [20] * 150


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (np.cumsum(np.where(ROWS < 20_000, 0.004, 0.005)), "changes pace"),
        (ROWS % 20_000, "goes back at sample 20,000"),
        (-ROWS, "runs backwards"),
        (0 * ROWS, "stands still"),
    ],
)
def test_uneven_time_is_refused(times, cause):
    with pytest.raises(UnevenTimeError, match=cause):
        measure(times)
