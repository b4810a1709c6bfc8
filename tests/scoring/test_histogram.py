import numpy as np
import pytest
from scipy.special import expit
from sklearn import metrics
from sklearn.calibration import calibration_curve

from pvc_lightning.scoring._histogram import BIN_WIDTH, Histogram


def beats(seed, n=4000):
    """Log-odds at the centres of bins, where the histogram loses nothing."""
    rng = np.random.default_rng(seed)
    truth = rng.random(n) < 0.1
    return (np.floor(rng.normal(5 * truth - 3, 2) / BIN_WIDTH) + 0.5) * BIN_WIDTH, truth


@pytest.mark.parametrize("seed", range(3))
def test_its_figures_equal_scikit_learns(seed):
    log_odds, truth = beats(seed)
    halves = [Histogram.of(log_odds[part], truth[part]) for part in (slice(1000), slice(1000, None))]
    histogram = Histogram.from_plain(Histogram.total(halves).to_plain())
    assert histogram.auprc == pytest.approx(metrics.average_precision_score(truth, log_odds))
    assert histogram.brier == pytest.approx(metrics.brier_score_loss(truth, expit(log_odds)))
    ppv, se, _ = metrics.precision_recall_curve(truth, log_odds)
    assert histogram.best_f1 == pytest.approx((2 * ppv * se / np.maximum(ppv + se, 1e-9)).max())
    shares, probabilities = calibration_curve(truth, expit(log_odds), n_bins=10)
    counts = np.histogram(expit(log_odds), 10, (0, 1))[0]
    np.testing.assert_allclose(histogram.reliability(), [probabilities, shares, counts])
    assert histogram.ece == pytest.approx(counts @ np.abs(shares - probabilities) / len(truth))


def test_log_odds_that_lie_close_together_are_still_ranked():
    log_odds, truth = beats(0)
    close = log_odds / 1000 - 2.3
    parts = [Histogram.of(close[part], truth[part]) for part in (slice(0), slice(10), slice(10, None))]
    assert len({part.halvings for part in parts}) == 3
    assert Histogram.total(parts).auprc == pytest.approx(
        metrics.average_precision_score(truth, close), abs=0.01
    )


def test_a_beat_that_was_never_detected_is_missed_at_every_threshold():
    histogram = Histogram.of(np.array([20, 20, -np.inf, -np.inf]), np.array([True, True, True, False]))
    assert (histogram.auprc, histogram.best_f1) == pytest.approx((2 / 3, 0.8))
    assert (histogram.brier, histogram.ece) == pytest.approx((1 / 3, 1 / 3))


def test_without_beats_no_figure_is_defined():
    histogram = Histogram.from_plain(Histogram.of(np.empty(0), np.empty(0, bool)).to_plain())
    assert [histogram.auprc, histogram.best_f1, histogram.ece, histogram.brier] == [None] * 4
