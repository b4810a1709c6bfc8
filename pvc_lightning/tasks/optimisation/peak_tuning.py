"""Choosing a peak picker's settings by Bayesian optimisation (Novotna et al.)."""

from collections.abc import Callable
from dataclasses import asdict

from pvc_lightning.ecg.peaks import PeakPicker

LOWEST_THRESHOLD = 0.05
_RANGES = {"threshold": (LOWEST_THRESHOLD, 0.99), "distance_s": (0.1, 1.0), "prominence": (0.0, 0.9)}


def tune_picker(score: Callable[[PeakPicker], float], start: PeakPicker, n_trials: int) -> PeakPicker:
    """The picker with the highest score among ``start`` and seeded trials of Optuna's TPE sampler."""
    # Imported here because most runs do not tune.
    import optuna

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=0))
    study.enqueue_trial(
        {name: min(max(value, _RANGES[name][0]), _RANGES[name][1]) for name, value in asdict(start).items()}
    )
    study.optimize(
        lambda trial: score(
            PeakPicker(**{name: trial.suggest_float(name, *ends) for name, ends in _RANGES.items()})
        ),
        n_trials,
    )
    return PeakPicker(**study.best_params)
