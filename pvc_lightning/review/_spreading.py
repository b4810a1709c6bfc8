"""Spreads a reviewer's answers to like beats, and says which answer would be worth most.

A label is the outcome of a chain of yes-or-no questions: is it no beat, is it Q, is it F, is it V, is it S? A beat
that gets five times no is N. Each question has a Gaussian process of its own over the beats' descriptions.
Only F does not spread: fusion beats shade into PVCs, so it would take true PVCs with it.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import expit

from pvc_lightning.detection._beat_table import BeatTable
from pvc_lightning.detection._description import BeatDescription
from pvc_lightning.detection._measures.typical_beat import spread_evenly
from pvc_lightning.detection.intervals import episode_spans
from pvc_lightning.detection.result import Detection
from pvc_lightning.ecg.episodes import AF
from pvc_lightning.ecg.spans import within_spans
from pvc_lightning.review._edits import LABELS, NO_BEAT
from pvc_lightning.review._gaussian_process import (
    VARIANCE,
    Posterior,
    count_expected_corrections,
    covariance,
    probability_of_yes,
)

_CHAIN = (NO_BEAT, "Q", "F", "V", "S")
_NO_BEAT, _F, _V, _S = map(_CHAIN.index, (NO_BEAT, "F", "V", "S"))
_UNSURE = np.nan
# What each answer, in the order of LABELS, says to each question: yes, no, neither (0), or nothing at all.
_SIGNS = np.array(
    [
        [-1, -1, -1, -1, -1],
        [-1, -1, -1, -1, 1],
        [-1, -1, -1, 1, _UNSURE],
        [-1, -1, 1, 0, -1],
        [-1, 1, -1, 0, 0],
        [1, -1, -1, -1, -1],
    ]
)
# For each of LABELS, the probabilities of N, S and V that stand for it when it is certain.
CERTAIN = BeatTable.from_labels(range(len(LABELS)), [*LABELS[:-1], "Q"], fs=1).probabilities

# The detector is at times sure and wrong, so its log-odds count for no more than this.
_LARGEST_LOG_ODDS = 7.0
# Its log-odds for each question are multiplied by this. Whole runs of S beats are at times surely called N.
_TRUST = np.array([0.6 if question == "S" else 1 for question in _CHAIN], np.float32)[:, None]
# An artefact that was taken for a beat is mostly labelled S or V, so such a beat is less surely a beat at all.
_LOG_ODDS_OF_ECTOPIC_BEING_A_BEAT = 5.0
# A table's probabilities are rounded. This margin keeps a beat at a tie on the side of its label.
_LEAST_LOG_ODDS = 1e-3
# A wrong V label counts for this many wrong S labels.
_WEIGHT_OF_V = 2.0
# Timing counts less than in the detector's passes, so that an answer reaches PVCs of its shape at any coupling.
_TIMING_WEIGHT = 0.5
# A beat in AF lies this far from the same beat outside, since timing there says nothing of S.
_AF_DISTANCE = 3.0
# The descriptions are cut to this many principal components, which bounds the memory and the time of an answer.
_COMPONENTS, _BEATS_FOR_COMPONENTS = 32, 4096
# The worth of so many questions is estimated, on a sample of so many beats.
_CANDIDATES, _SAMPLED_BEATS = 100, 500
# A beat's chance of being in that sample is about its doubt, plus these floors for a sure beat.
_FLOOR_OF_N, _FLOOR_OF_ECTOPIC = 0.004, 0.024
# So many pairs of a beat and an answer fit a processor's cache.
_PAIRS_AT_ONCE = 1 << 17
_BEATS_AT_ONCE = 8192


class Spreading:
    """The labels that a set of answers gives to the unreviewed beats.

    Attributes:
        unreviewed_labels: ``(beats,)`` places in ``LABELS``, before any answer.
        labels: The same after the answers.
        probabilities: ``(beats, 3)`` of N, S and V after the answers.
    """

    def __init__(self, description: BeatDescription, unreviewed: Detection) -> None:
        self._unreviewed = unreviewed
        self.unreviewed_labels = np.select([unreviewed.labels == name for name in LABELS], range(len(LABELS)))
        self.unreviewed_labels = self.unreviewed_labels.astype(np.int8)
        self._vectors = _describe(description, unreviewed)
        self._prior = _prior_log_odds(unreviewed) * _TRUST
        # Fixed, so that the same answers lead to the same question.
        self._lots = np.random.default_rng(0).random(len(self._vectors), np.float32)
        self._answers: dict[int, int] = {}
        self._forget()

    def follow(self, answers: Mapping[int, int]) -> None:
        """Take those answers, as ``Decisions.answers`` has them, in place of the earlier ones."""
        if answers == self._answers:
            return
        self._forget()
        if not answers:
            return
        self._answers, self._answered = dict(answers), np.array(sorted(answers))
        signs = _SIGNS[[answers[beat] for beat in self._answered.tolist()]].T
        answered = self._vectors[self._answered]
        prior_covariance = covariance(answered.astype(float), answered.astype(float))
        has_a_yes = ((signs > 0) | (self._prior[:, self._answered] > 0)).any(axis=1)
        self._posteriors = {
            question: Posterior.fit(prior_covariance, self._prior[question, self._answered], signs[question])
            for question in range(len(_CHAIN))
            if question in (_V, _S) or (question != _F and has_a_yes[question])
        }
        weights = np.array([posterior.weights for posterior in self._posteriors.values()], np.float32)
        self._log_odds, step = self._prior.copy(), max(_PAIRS_AT_ONCE // len(answered), 1)
        for start in range(0, len(self._vectors), step):
            beats = slice(start, start + step)
            self._log_odds[list(self._posteriors), beats] += weights @ covariance(
                answered, self._vectors[beats]
            )
        self.labels, self.probabilities = _decide(self._log_odds / _TRUST)

    def choose_beat(self, is_open: np.ndarray, skipped: np.ndarray) -> tuple[int, float]:
        """Of the beats that may still change, the one whose answer is expected to put most right, and how much.

        A reviewer who has ``skipped`` some beats would skip those that are like them too, so these are worth less.
        """
        beats, counts, margins = self._sample(is_open)
        # Some candidates stand for many like beats, and the others are the most doubtful ones.
        asked = np.union1d(
            np.arange(len(beats))[: 2 * _CANDIDATES // 3], np.argsort(margins)[: _CANDIDATES // 3]
        )
        vectors = self._vectors[beats]
        among_them, with_answers = (
            covariance(vectors, vectors[asked]),
            covariance(vectors, self._vectors[self._answered]),
        )
        # A beat reaches a question of the chain with the probability that it gets a no to all the earlier ones.
        worths, reached = np.zeros(len(asked)), np.ones(len(beats))
        for question in self._posteriors or (_V, _S):
            log_odds = self._log_odds[question, beats]
            explained = with_answers @ self._posteriors[question].precision if self._answers else with_answers
            variances = np.maximum(VARIANCE - np.einsum("ij,ij->i", explained, with_answers), 0)
            covariances = among_them - explained @ with_answers[asked].T
            yes = probability_of_yes(log_odds, variances)
            others = count_expected_corrections(log_odds, variances, covariances, asked, counts * reached)
            weight = 1.0 if question == _S else _WEIGHT_OF_V
            worths += weight * reached[asked] * (others + np.minimum(yes, 1 - yes)[asked])
            reached = reached * (1 - yes)
        likeness = covariance(vectors[asked], self._vectors[skipped]).max(axis=1, initial=0) / VARIANCE
        worths *= np.square(1 - likeness)
        return int(beats[asked[worths.argmax()]]), float(worths.max())

    def find_source(self, beat: int) -> int | None:
        """The answered beat that is most like this one, among those with the label that has spread to it."""
        same = [answered for answered, label in self._answers.items() if label == self.labels[beat]]
        sources = same or list(self._answers)
        if self.labels[beat] == self.unreviewed_labels[beat]:
            return None
        return sources[covariance(self._vectors[[beat]], self._vectors[sources]).argmax()]

    def _forget(self) -> None:
        self._answers = {}
        self._answered, self._posteriors = np.empty(0, int), dict[int, Posterior]()
        self._log_odds = self._prior
        self.labels, self.probabilities = self.unreviewed_labels, self._unreviewed.probabilities

    def _sample(self, is_open: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Open beats, the doubtful ones more often; how many beats each stands for; and its log-odds from a change."""
        for_v, for_s = self._log_odds[_V], self._log_odds[_S]
        margins = np.minimum(np.abs(for_v), np.maximum(np.abs(for_s), for_v))
        for question in self._posteriors.keys() - {_V, _S}:
            log_odds = self._log_odds[question]
            margins = np.minimum(np.abs(log_odds), np.maximum(margins, log_odds))
        floors = np.where(
            self.labels == LABELS.index("N"), np.float32(_FLOOR_OF_N), np.float32(_FLOOR_OF_ECTOPIC)
        )
        chances = expit(-0.8 * margins) + floors
        # Priority sampling, after Duffield, Lund and Thorup (2007).
        ranks = np.where(is_open, self._lots / chances, np.inf)
        if is_open.sum() <= _SAMPLED_BEATS:
            beats = np.argsort(ranks)[: is_open.sum()]
            return beats, np.ones(len(beats)), margins[beats]
        lowest = np.argpartition(ranks, _SAMPLED_BEATS)[: _SAMPLED_BEATS + 1]
        beats = lowest[:-1][np.argsort(ranks[lowest[:-1]])]
        return beats, np.maximum(1 / (chances[beats] * ranks[lowest[-1]]), 1), margins[beats]


def _describe(description: BeatDescription, unreviewed: Detection) -> np.ndarray:
    """``(beats, components)`` float32, in which like beats lie within about 1."""
    in_af = within_spans(episode_spans(unreviewed, AF), unreviewed.samples)

    def vectors(beats: np.ndarray) -> np.ndarray:
        return np.c_[description.vectors(beats, _TIMING_WEIGHT), np.float32(_AF_DISTANCE) * in_af[beats]]

    beats = np.arange(len(description))
    if not len(beats):
        return np.empty((0, _COMPONENTS), np.float32)
    # The ectopic beats may be few, and their directions matter most.
    sorts = unreviewed.labels == "N", unreviewed.labels != "N"
    examples = vectors(
        np.concatenate([spread_evenly(beats[each], _BEATS_FOR_COMPONENTS // 2) for each in sorts])
    )
    centre = examples.mean(axis=0)
    directions = np.linalg.eigh((examples - centre).T @ (examples - centre))[1][:, -_COMPONENTS:]
    components = np.empty((len(beats), directions.shape[1]), np.float32)
    for start in range(0, len(beats), _BEATS_AT_ONCE):
        part = beats[start : start + _BEATS_AT_ONCE]
        components[part] = (vectors(part) - centre) @ directions
    return components


def _prior_log_odds(unreviewed: Detection) -> np.ndarray:
    """``(questions, beats)`` float32."""
    log_n, log_s, log_v = np.log(np.maximum(unreviewed.probabilities.T, np.exp(-_LARGEST_LOG_ODDS - 2)))
    margins = np.full((len(_CHAIN), len(log_n)), _LARGEST_LOG_ODDS, np.float32)
    margins[_NO_BEAT, unreviewed.labels != "N"] = _LOG_ODDS_OF_ECTOPIC_BEING_A_BEAT
    margins[_V] = np.abs(log_v - np.maximum(log_n, log_s)).clip(_LEAST_LOG_ODDS, _LARGEST_LOG_ODDS)
    margins[_S] = np.abs(log_s - log_n).clip(_LEAST_LOG_ODDS, _LARGEST_LOG_ODDS)
    is_yes = np.array([unreviewed.labels == name for name in _CHAIN]).reshape(margins.shape)
    is_yes[_S] |= is_yes[_V] & (log_s > log_n)
    return np.where(is_yes, margins, -margins)


def _decide(log_odds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first question to get a yes gives the label. Returns places in ``LABELS``, and the probabilities."""
    labels = np.zeros(log_odds.shape[1], np.int8)
    for name, own in zip(_CHAIN[::-1], log_odds[::-1], strict=True):
        labels[own > 0] = LABELS.index(name)
    odds_of_s, odds_of_v = np.exp(log_odds[[_S, _V]].clip(-30, 30))
    odds = np.stack(
        [np.ones_like(odds_of_s), odds_of_s, odds_of_v * np.maximum(odds_of_s, 1)], axis=1, dtype=float
    )
    odds /= np.einsum("ij->i", odds)[:, None]
    is_other = labels > LABELS.index("V")
    odds[is_other] = CERTAIN[labels[is_other]]
    return labels, odds
