"""Fitting a temperature and thresholds to a network's outputs on validation patients."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import expit, log_softmax

from pvc_lightning.errors import InputError
from pvc_lightning.scoring._beat_outputs import BeatOutputs

# Without a single mistake to learn from, the best temperature would be 0.
TEMPERATURES = (0.1, 10.0)
# The thresholds that are tried, as log-odds: from a probability of 1e-13 to the same distance from 1.
_THRESHOLDS = np.linspace(-30, 30, 3001)
# A class's best threshold depends a little on the other's, so they are fitted in turn until they stay.
_MAX_ROUNDS = 10


def fit_temperature(outputs: BeatOutputs) -> float:
    """What to divide the logits by for the least cross-entropy (Guo et al. 2017)."""
    is_possible = np.isfinite(outputs.logits[np.arange(len(outputs.references)), outputs.references])
    logits, references = outputs.logits[is_possible].astype(float), outputs.references[is_possible]

    def cross_entropy(log_temperature: float) -> float:
        log_probabilities = log_softmax(logits / np.exp(log_temperature), axis=1)
        return -log_probabilities[np.arange(len(references)), references].sum()

    return float(np.exp(minimize_scalar(cross_entropy, bounds=np.log(TEMPERATURES), method="bounded").x))


def fit_thresholds(
    outputs: BeatOutputs, temperature: float, classes: Sequence[str], sensitivities: Mapping[str, float]
) -> dict[str, float]:
    """For each of those classes, the probability that it needs, after the temperature.

    A class in ``sensitivities`` gets the highest threshold that reaches its sensitivity. The others get those with
    the highest sum of F1.
    """
    logits = outputs.logits.astype(float) / temperature
    numbers = {name: outputs.classes.index(name) for name in classes}
    needed = np.zeros(len(outputs.classes))
    for _ in range(_MAX_ROUNDS):
        before = needed.copy()
        # Those with a sensitivity to reach go last, so that no later step undoes it.
        for name in sorted(classes, key=lambda name: name in sensitivities):
            true, called = _count_calls(
                logits - needed, outputs.references, numbers[name], needed[numbers[name]]
            )
            present = np.bincount(outputs.references, minlength=len(outputs.classes))[:, None]
            if name in sensitivities:
                best = _highest_reaching(
                    true[numbers[name]] / present[numbers[name]], sensitivities[name], name
                )
            else:
                f1 = (2 * true / np.maximum(present + called, 1))[list(numbers.values())].sum(axis=0)
                ties = np.flatnonzero(f1 >= f1.max() - 1e-12)
                best = ties[len(ties) // 2]
            needed[numbers[name]] = _THRESHOLDS[best]
        if (needed == before).all():
            break
    return {name: float(expit(needed[number])) for name, number in numbers.items()}


def call_beats(outputs: BeatOutputs, temperature: float, thresholds: Mapping[str, float]) -> np.ndarray:
    """``(rows,)`` the class numbers that this temperature and these thresholds give."""
    needed = np.array([thresholds.get(name, 0.5) for name in outputs.classes])
    return (outputs.logits / temperature - np.log(needed / (1 - needed))).argmax(axis=1)


def _count_calls(
    shifted: np.ndarray, references: np.ndarray, number: int, threshold: float
) -> tuple[np.ndarray, np.ndarray]:
    """``(classes, thresholds)`` each class's true calls and all its calls, as one class's threshold varies.

    Args:
        shifted: ``(rows, classes)`` logits less the present thresholds.
        references: ``(rows,)`` true class numbers.
        number: The class whose threshold varies.
        threshold: Its present threshold, as log-odds.
    """
    n_classes = shifted.shape[1]
    rivals = np.where(np.arange(n_classes) == number, -np.inf, shifted)
    rival, margin = rivals.argmax(axis=1), shifted[:, number] + threshold - rivals.max(axis=1)

    def count_won(rows: np.ndarray) -> np.ndarray:
        return rows.sum() - np.searchsorted(np.sort(margin[rows]), _THRESHOLDS, "right")

    true, called = np.zeros((2, n_classes, len(_THRESHOLDS)))
    for other in range(n_classes):
        if other == number:
            true[other], called[other] = count_won(references == number), count_won(np.ones(len(rival), bool))
        else:
            at_stake, right = rival == other, (rival == other) & (references == other)
            true[other], called[other] = right.sum() - count_won(right), at_stake.sum() - count_won(at_stake)
    return true, called


def _highest_reaching(sensitivity: np.ndarray, wanted: float, name: str) -> int:
    if sensitivity.max() < wanted:
        raise InputError(
            f"no threshold finds more than {100 * sensitivity.max():.1f}% of the validation patients' {name} beats; "
            "ask for a lower --sensitivity"
        )
    return int(np.flatnonzero(sensitivity >= wanted)[-1])
