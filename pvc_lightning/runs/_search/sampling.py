"""Choosing the settings of a new trial."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution
from optuna.trial import FrozenTrial, TrialState

from pvc_lightning.runs._parameters import identity
from pvc_lightning.runs._search.definition import Search
from pvc_lightning.runs._search.distributions import Choice
from pvc_lightning.runs._search.journal import Trial

# A Bayesian search draws at random until this many trials have ended. Optuna's own 10 would be half of a
# typical budget, where each trial trains several networks.
RANDOM_TRIALS = 5
# After this many draws that all repeat a trial, the space counts as used up.
_MAX_DRAWS = 2000


def choose_settings(search: Search, trials: Sequence[Trial], number: int, seed: int) -> dict[str, Any] | None:
    """Values of the searched settings that none of the trials has, or None if all have been tried.

    The random draws depend only on the seed and the trial's number, and so not on which worker asks.
    """
    tried = {identity(trial.choices) for trial in trials}
    candidates = _candidates(search, trials, np.random.default_rng([seed, number]))
    return next((choices for choices in candidates if identity(choices) not in tried), None)


def _candidates(
    search: Search, trials: Sequence[Trial], rng: np.random.Generator
) -> Iterator[dict[str, Any]]:
    if search.method == "bayes":
        known = [entry for trial in trials if (entry := _as_evidence(search, trial)) is not None]
        if sum(entry.state.is_finished() for entry in known) >= RANDOM_TRIALS:
            yield _ask_optuna(search, known, int(rng.integers(2**32)))
    for _ in range(_MAX_DRAWS):
        yield {key: distribution.value_at(rng.random()) for key, distribution in search.space.items()}


def _ask_optuna(search: Search, known: Sequence[FrozenTrial], seed: int) -> dict[str, Any]:
    """Ask a tree-structured Parzen estimator (Bergstra et al. 2011) that is told the trials so far."""
    with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
        # The constant liar counts running trials as poor, so that parallel workers try different places.
        sampler = optuna.samplers.TPESampler(
            n_startup_trials=RANDOM_TRIALS, multivariate=True, constant_liar=True, seed=seed
        )
    study = optuna.create_study(direction=search.metric.goal, sampler=sampler)
    study.add_trials(known)
    asked = study.ask(_optuna_space(search)).params
    return {
        key: distribution.values[asked[key]]
        if isinstance(distribution, Choice)
        else distribution.value_at(asked[key])
        for key, distribution in search.space.items()
    }


def _optuna_space(search: Search) -> dict[str, BaseDistribution]:
    """Optuna lacks most of W&B's distributions, so it chooses a number's quantile and a value's index."""
    return {
        key: CategoricalDistribution(range(len(distribution.values)))
        if isinstance(distribution, Choice)
        else FloatDistribution(0, 1)
        for key, distribution in search.space.items()
    }


def _as_evidence(search: Search, trial: Trial) -> FrozenTrial | None:
    """The trial as a point of the space, which may have been edited since. None if it lies outside."""
    settings = {**trial.conditions, **trial.constants, **trial.choices}
    place = {}
    for key, distribution in search.space.items():
        locate = distribution.index_of if isinstance(distribution, Choice) else distribution.quantile_of
        place[key] = locate(settings[key]) if key in settings else None
    if None in place.values():
        return None
    # Optuna would ignore a failed trial, and try its settings again. It ranks one that is pruned at once last.
    states = {"started": TrialState.RUNNING, "finished": TrialState.COMPLETE}
    return optuna.create_trial(
        state=states.get(trial.state, TrialState.PRUNED),
        value=trial.score,
        params=place,
        distributions=_optuna_space(search),
        intermediate_values=dict(trial.steps) if trial.state == "stopped" else {},
    )
