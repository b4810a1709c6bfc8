"""W&B's distributions of a parameter, with the meanings that its ``sweeps`` library gives them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from pvc_lightning.errors import InputError
from pvc_lightning.runs._parameters import as_json, identity

# A drawn number loses digits for as long as that moves its quantile by less than this, so that people can read it.
_QUANTILE_TOLERANCE = 5e-4
# The quantiles 0 and 1 of an unbounded distribution are infinite.
_LEAST_QUANTILE = 1e-6
# A float holds 15 decimal digits exactly. Beyond them, 3 * 0.1 is not 0.3.
_EXACT_DIGITS = 15


@dataclass(frozen=True)
class _Family:
    """The fields of a distribution with their defaults, or None for none, and scipy's form of it."""

    fields: Mapping[str, float | None]
    build: Callable[..., Any]


_BOUNDS = {"min": None, "max": None}
_MOMENTS = {"mu": 0, "sigma": 1}
_FAMILIES = {
    "int_uniform": _Family(_BOUNDS, lambda low, high: stats.randint(low, high + 1)),
    "uniform": _Family(_BOUNDS, lambda low, high: stats.uniform(low, high - low)),
    # The bounds of these two are those of ln(x) and of ln(1 / x).
    "log_uniform": _Family(_BOUNDS, lambda low, high: stats.loguniform(math.exp(low), math.exp(high))),
    "inv_log_uniform": _Family(_BOUNDS, lambda low, high: stats.loguniform(math.exp(-high), math.exp(-low))),
    # If ln(1 / x) is uniform, so is ln(x).
    "log_uniform_values": _Family(_BOUNDS, stats.loguniform),
    "inv_log_uniform_values": _Family(_BOUNDS, stats.loguniform),
    "normal": _Family(_MOMENTS, stats.norm),
    "log_normal": _Family(_MOMENTS, lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu))),
    "beta": _Family({"a": 1, "b": 1}, stats.beta),
}
_QUANTISED = ("q_uniform", "q_log_uniform", "q_log_uniform_values", "q_normal", "q_log_normal", "q_beta")


@dataclass(frozen=True)
class Choice:
    """One of a list of values, each with its probability."""

    values: Sequence[Any]
    probabilities: Sequence[float]

    def value_at(self, quantile: float) -> Any:
        """The value that a uniform draw from 0 to under 1 stands for."""
        index = np.searchsorted(np.cumsum(self.probabilities), quantile, side="right")
        return self.values[min(int(index), len(self.values) - 1)]

    def index_of(self, value: Any) -> int | None:
        """The value's place in the list, or None if it is not there."""
        known = [identity(each) for each in self.values]
        return known.index(identity(value)) if identity(value) in known else None


@dataclass(frozen=True)
class Numbers:
    """A distribution of numbers.

    Attributes:
        law: A frozen distribution of scipy's.
        step: Each draw is rounded to a multiple of this. None leaves it continuous.
    """

    law: Any
    step: float | None

    def value_at(self, quantile: float) -> float:
        """The value that a uniform draw from 0 to 1 stands for."""
        quantile = min(max(quantile, _LEAST_QUANTILE), 1 - _LEAST_QUANTILE)
        exact = float(self.law.ppf(quantile))
        if self.step is not None:
            return as_json(float(f"{round(exact / self.step) * self.step:.{_EXACT_DIGITS}g}"))
        low, high = self.law.support()
        for digits in range(1, _EXACT_DIGITS):
            short = float(f"{exact:.{digits}g}")
            if low < short < high and abs(self.law.cdf(short) - quantile) < _QUANTILE_TOLERANCE:
                return as_json(short)
        return exact

    def quantile_of(self, value: Any) -> float | None:
        """The middle of the quantiles that give the value, or None if it is out of range."""
        if not is_number(value):
            return None
        if self.step is None:
            low, high = self.law.support()
            return float(self.law.cdf(value)) if low <= value <= high else None
        below, above = self.law.cdf([value - self.step / 2, value + self.step / 2])
        return float(below + above) / 2 if above > below else None


Distribution = Choice | Numbers


def parse_distribution(key: str, definition: Any) -> Distribution:
    """Read the definition of a parameter that is no constant.

    >>> parse_distribution("lr", {"distribution": "log_uniform_values", "min": 1e-4, "max": 1e-2}).value_at(0.5)
    0.001
    """
    if isinstance(definition, dict) and "values" in definition:
        return _parse_choice(key, definition)
    if not isinstance(definition, dict) or not {"distribution", "min", "max"} & set(definition):
        raise InputError(f"{key} needs a value, a list of values, a min and a max, or a distribution")
    name = definition["distribution"] if "distribution" in definition else _implied_name(key, definition)
    if name not in (*_FAMILIES, *_QUANTISED):
        known = ", ".join((*_FAMILIES, *_QUANTISED))
        raise InputError(f"{key} has the distribution {name}; give it values, or one of {known}")
    family = _FAMILIES[name.removeprefix("q_")]
    defaults = {**family.fields, "q": 1} if name in _QUANTISED else family.fields
    check_fields(key, definition, ("distribution", *defaults))
    fields = {field: as_json(definition.get(field, default)) for field, default in defaults.items()}
    _check_numbers(key, name, fields)
    step = 1 if name == "int_uniform" else fields.pop("q", None)
    try:
        numbers = Numbers(family.build(*fields.values()), step)
        with np.errstate(all="ignore"):
            is_finite = all(math.isfinite(numbers.value_at(quantile)) for quantile in (0, 1))
    except (OverflowError, TypeError, ValueError):
        is_finite = False
    if not is_finite:
        raise InputError(f"{key} would draw numbers too large or small to hold; narrow its {name}")
    return numbers


def check_fields(name: str, section: Mapping[str, Any], known: Sequence[str]) -> None:
    """Refuse a field that would be ignored, such as a misspelt one."""
    for field in section:
        if field not in known:
            raise InputError(f"{name} has the field {field}, but takes only {', '.join(known)}")


def is_number(value: Any) -> bool:
    """Whether it is a finite number, and no boolean."""
    return type(value) is int or (isinstance(value, float) and math.isfinite(value))


def _implied_name(key: str, definition: Mapping[str, Any]) -> str:
    whole = [isinstance(definition[bound], int) for bound in _BOUNDS if bound in definition]
    if any(whole) and not all(whole):
        # wandb sweep refuses this too.
        raise InputError(f"{key} has one integer bound and one that is not; add distribution: uniform")
    return "int_uniform" if all(whole) else "uniform"


def _check_numbers(key: str, name: str, fields: Mapping[str, Any]) -> None:
    for field, value in fields.items():
        if not is_number(value) or (name == "int_uniform" and not isinstance(value, int)):
            kind = "an integer" if name == "int_uniform" else "a number"
            raise InputError(f"{key} needs {kind} as its {field}")
        must_be_positive = field in ("q", "sigma", "a", "b") or name.endswith("_values")
        if must_be_positive and value <= 0:
            raise InputError(f"{key} needs a {field} above 0, not {value}")
    if "min" not in fields:
        return
    low, high = fields["min"], fields["max"]
    if low > high or (low == high and name != "int_uniform"):
        raise InputError(f"{key} needs a min below its max, or else one value")
    if name.endswith("log_uniform") and low > 0 and high < 1:
        raise InputError(
            f"the min and max of {key} look like values, but those of {name} are natural logarithms; "
            f"use {name}_values"
        )


def _parse_choice(key: str, definition: Mapping[str, Any]) -> Choice:
    check_fields(key, definition, ("values", "probabilities", "distribution"))
    if definition.get("distribution") not in (None, "categorical", "categorical_w_probabilities"):
        raise InputError(f"{key} has values, so its distribution is categorical; leave that field out")
    values = as_json(definition["values"])
    if not isinstance(values, list) or not values:
        raise InputError(f"{key} needs a list as its values")
    probabilities = as_json(definition.get("probabilities", [1 / len(values)] * len(values)))
    if not (
        isinstance(probabilities, list)
        and len(probabilities) == len(values)
        and all(is_number(probability) and probability >= 0 for probability in probabilities)
        and math.isclose(sum(probabilities), 1, rel_tol=1e-6)
    ):
        raise InputError(f"{key} needs a probability for each of its values, and they must add up to 1")
    possible = [index for index, probability in enumerate(probabilities) if probability > 0]
    return Choice([values[index] for index in possible], [probabilities[index] for index in possible])
