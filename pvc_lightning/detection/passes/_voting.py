"""The pass that gives like beats like labels, so that a doubtful call follows those made elsewhere in the recording."""

import math

import numpy as np

from pvc_lightning.detection._beat_table import BeatTable
from pvc_lightning.detection._like_beats import find_neighbours
from pvc_lightning.detection.passes._evidence import Evidence, N, S, V

# A beat with this probability of any class keeps it, and only votes.
_SURE_PROBABILITY = 0.97
_NEIGHBOURS = 20
# No beat's vote counts for more than these log-odds, since the network is at times sure and wrong.
_LARGEST_VOTE = 5.0
_ROUNDS = 5
# The share of a beat's log-odds that stays its own. The network is right about V more often than about S.
_OWN_SHARE_OF_S = 0.3
_OWN_SHARE_OF_V = 0.75
# A beat also sits among its neighbours with this weight, so one that is like no other keeps its call.
_OWN_WEIGHT_FOR_S = 1.0
_OWN_WEIGHT_FOR_V = 2.0
# A rare PAC has many normal neighbours, so only this share of a vote against S counts.
_SHARE_AGAINST_S = 0.75
# A strip has too few beats for a vote.
_FEWEST_BEATS = 40
# About eight hours vote together, which bounds the memory in use.
_MOST_BEATS = 32_768
_LEAST_PROBABILITY = 1e-9


def follow_like_beats(beats: BeatTable, evidence: Evidence) -> np.ndarray:
    """Move the log-odds of each doubtful beat towards those of the beats that are most like it."""
    if len(beats) < _FEWEST_BEATS:
        return beats.probabilities
    parts = np.array_split(np.arange(len(beats)), math.ceil(len(beats) / _MOST_BEATS))
    return np.concatenate(
        [
            _vote(beats.probabilities[part], evidence.description.vectors(part), evidence.in_af[part])
            for part in parts
        ]
    )


def _vote(probabilities: np.ndarray, vectors: np.ndarray, in_af: np.ndarray) -> np.ndarray:
    p_n, p_s, p_v = np.maximum(probabilities.T, _LEAST_PROBABILITY)
    doubtful = np.flatnonzero(np.maximum(np.maximum(p_n, p_s), p_v) < _SURE_PROBABILITY)
    neighbours, squared_distances = find_neighbours(vectors, doubtful, _NEIGHBOURS)
    weights = np.exp(-squared_distances)

    # Neither a V beat nor one in AF says anything about N against S.
    weights_for_s = weights * (1 - p_v[neighbours]) * ~in_af[neighbours]
    for_s = _spread(
        np.log(p_s / p_n), doubtful, neighbours, weights_for_s, _OWN_SHARE_OF_S, _OWN_WEIGHT_FOR_S
    )
    for_s[for_s < 0] *= _SHARE_AGAINST_S

    log_odds_v = np.log(p_v / np.maximum(p_n, p_s))
    for_v = _spread(log_odds_v, doubtful, neighbours, weights, _OWN_SHARE_OF_V, _OWN_WEIGHT_FOR_V)
    # A vote must not break up a run of V. Runs are judged by their ends.
    is_v = np.pad(log_odds_v > 0, 1)
    is_in_run = is_v[1:-1] & (is_v[:-2] | is_v[2:])
    for_v[is_in_run[doubtful] & (for_v < 0)] = 0

    gains = np.empty((len(doubtful), 3))
    gains[:, N], gains[:, S], gains[:, V] = 0, for_s, for_v
    weighted, voted = probabilities[doubtful] * np.exp(gains), probabilities.copy()
    voted[doubtful] = weighted / weighted.sum(axis=1, keepdims=True)
    return voted


def _spread(
    log_odds: np.ndarray,
    doubtful: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    own_share: float,
    own_weight: float,
) -> np.ndarray:
    """``(doubtful,)`` what each doubtful beat's log-odds gain from its ``(doubtful, neighbours)``."""
    votes = log_odds.clip(-_LARGEST_VOTE, _LARGEST_VOTE)
    own, totals = votes[doubtful], weights.sum(axis=1) + own_weight
    for _ in range(_ROUNDS):
        theirs = (np.einsum("ij,ij->i", weights, votes[neighbours]) + own_weight * own) / totals
        votes[doubtful] = own_share * own + (1 - own_share) * theirs
    return votes[doubtful] - own
