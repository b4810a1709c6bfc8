"""The posterior and the worth of a question, against numerical integration."""

import numpy as np
import pytest
from scipy.stats import norm

from pvc_lightning.review import _gaussian_process as gp

DRAWS = 400_000


def draw(vectors):
    covariance = gp.covariance(vectors, vectors)
    return covariance, np.random.default_rng(0).multivariate_normal(np.zeros(len(vectors)), covariance, DRAWS)


@pytest.mark.parametrize("signs", [[1], [1, -1], [1, 1, -1]])
def test_the_mean_correction_of_an_unanswered_beat_is_that_of_bayes_rule(signs):
    vectors, log_odds, n = np.array([[0.0], [3.0], [-4.0], [0.7]]), np.array([-2.0, 1.0, 0.5]), len(signs)
    covariance, corrections = draw(vectors)
    right = norm.cdf(np.array(signs) * (log_odds[:n] + corrections[:, :n]) / np.sqrt(gp.NOISE))
    likelihoods = (gp.SLIPS + (1 - 2 * gp.SLIPS) * right).prod(axis=1)
    mean = np.average(corrections[:, -1], weights=likelihoods)
    variance = np.average((corrections[:, -1] - mean) ** 2, weights=likelihoods)

    posterior, k = (
        gp.Posterior.fit(covariance[:n, :n], log_odds[:n], np.array(signs, float)),
        covariance[-1, :n],
    )
    assert k @ posterior.weights == pytest.approx(mean, abs=0.15)
    assert gp.VARIANCE - k @ posterior.precision @ k == pytest.approx(variance, rel=0.05)


def test_an_answer_that_is_neither_moves_nothing_but_settles_its_neighbourhood():
    covariance = gp.covariance(np.zeros((2, 1)), np.zeros((2, 1)))
    posterior = gp.Posterior.fit(covariance, np.array([1.0, 1.0]), np.array([0, np.nan]))
    assert posterior.weights == pytest.approx([0, 0])
    assert posterior.precision[0, 0] > 0
    assert posterior.precision[1, 1] == 0


def test_the_worth_of_a_question_is_the_errors_that_it_saves_in_a_simulation():
    vectors, log_odds = np.array([[0.0], [0.2], [0.5], [9.0]]), np.array([-1.0, -0.5, 1.0, -6.0])
    covariance, corrections = draw(vectors)
    noise = np.random.default_rng(1).normal(0, np.sqrt(gp.NOISE), corrections.shape)
    truths = log_odds + corrections + noise > 0
    before = (truths[:, 1:] != (log_odds[1:] > 0)).sum()
    groups = [truths[truths[:, 0] == answer, 1:] for answer in (True, False)]
    after = sum(np.minimum(group.sum(axis=0), (~group).sum(axis=0)).sum() for group in groups)

    worth = gp.count_expected_corrections(
        log_odds, np.diag(covariance), covariance[:, :1], np.array([0]), np.ones(4)
    )
    assert worth == pytest.approx([(before - after) / DRAWS], rel=0.08)
