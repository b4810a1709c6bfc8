import numpy as np
import pytest

from pvc_lightning.detection.lead_fusion import fuse_leads
from pvc_lightning.detection.stages.finder import Found
from pvc_lightning.ecg.peaks import PeakPicker
from pvc_lightning.ecg.spans import NO_SPANS

BEATS = 50.0 + 100 * np.arange(30)


def join(*leads, lost=None):
    found = [
        Found(
            positions,
            np.broadcast_to(np.float32(heights), len(positions)),
            np.zeros(len(positions)),
            NO_SPANS,
        )
        for positions, heights in leads
    ]
    return fuse_leads(found, lost or [NO_SPANS] * len(leads), PeakPicker(0.15, 0.2), 100)


def test_a_beat_is_one_across_leads_and_each_keeps_its_own_peak():
    seen = join((BEATS, 0.9), (BEATS + 6, 0.9))
    np.testing.assert_allclose(seen.positions, BEATS + 3, atol=0.1)
    assert seen.lead_positions.tolist() == np.stack([BEATS, BEATS + 6], axis=1).tolist()


def test_a_beat_that_one_lead_hides_is_kept_in_doubt_and_one_that_it_cannot_see_is_not_doubted():
    hidden = join((BEATS, 0.9), (np.delete(BEATS, 10), 0.9))
    assert (hidden.confidence[10], hidden.in_leads[10, 1]) == (pytest.approx(0.45, abs=0.02), 0)
    lost = join((BEATS, 0.9), (BEATS, 0.9), lost=[NO_SPANS, np.array([[1000, 1100]])])
    assert lost.confidence[10] == pytest.approx(0.9)
    assert np.argwhere(np.isnan(lost.in_leads)).tolist() == [[10, 1]]


@pytest.mark.parametrize("seed", range(20))
def test_the_low_peaks_of_a_noisy_lead_add_no_beat_and_move_none(seed):
    rng = np.random.default_rng(seed)
    false = np.cumsum(rng.uniform(21, 60, 70))
    seen = join((false, rng.uniform(0.15, 0.6, 70)), (BEATS, 0.9))
    np.testing.assert_allclose(seen.positions, BEATS, atol=1.5)


@pytest.mark.parametrize("seed", range(20))
def test_any_peaks_give_rising_beats(seed):
    rng = np.random.default_rng(seed)
    counts = rng.integers(0, 40, 4) * (seed > 0)
    seen = join(*((np.cumsum(rng.uniform(20, 90, n)), rng.uniform(0.15, 1, n)) for n in counts))
    assert (np.diff(seen.positions) > 0).all()
    assert ((seen.confidence >= 0.1499) & (seen.confidence <= 1)).all()
