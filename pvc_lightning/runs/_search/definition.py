"""What a sweep file with ``method: random`` or ``bayes`` asks for."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

from pvc_lightning.errors import InputError, warn
from pvc_lightning.runs._parameters import as_json, definitions_in, identity, option_key
from pvc_lightning.runs._search.distributions import (
    Choice,
    Distribution,
    check_fields,
    is_number,
    parse_distribution,
)
from pvc_lightning.runs._search.hyperband import Hyperband
from pvc_lightning.runs.comparison import REPEATS
from pvc_lightning.runs.grid import MAX_POINTS
from pvc_lightning.scoring.evaluation import RATIO_HEADINGS


@dataclass(frozen=True)
class Metric:
    """What a search optimises.

    Attributes:
        name: As it is logged, such as ``val/V/auprc``.
        goal: ``maximize`` or ``minimize``.
        target: No new trial starts once one has scored this well.
    """

    name: str = "val/loss"
    goal: Literal["minimize", "maximize"] = "minimize"
    target: float | None = None

    @classmethod
    def parse(cls, section: Any) -> Self:
        """Read a ``metric`` section."""
        if not isinstance(section, dict) or not isinstance(name := section.get("name"), str):
            raise InputError("a search needs a metric, such as metric: {name: val/V/auprc, goal: maximize}")
        # Only W&B's own controller reads the last two.
        check_fields("metric", section, ("name", "goal", "target", "impute", "impute_while_running"))
        if name.startswith("test"):
            raise InputError(
                f"the metric {name} would choose settings on the test patients, whose scores would then be "
                f"too good; use val{name.removeprefix('test')}"
            )
        if not name.startswith("val/"):
            raise InputError(
                f"the metric must be of the validation patients, such as val/V/auprc, not {name}"
            )
        if "goal" not in section and name.rpartition("/")[2] in RATIO_HEADINGS:
            raise InputError(f"without a goal, W&B would minimise {name}; add goal: maximize")
        goal, target = section.get("goal", "minimize"), as_json(section.get("target"))
        if goal not in ("maximize", "minimize"):
            raise InputError(f"the metric's goal must be maximize or minimize, not {goal}")
        if target is not None and not is_number(target):
            raise InputError(f"the metric's target must be a number, not {target!r}")
        return cls(name, goal, target)

    def as_loss(self, score: float) -> float:
        """The score with the sign that makes less better."""
        return -score if self.goal == "maximize" else score


@dataclass(frozen=True)
class Search:
    """A search over settings.

    Attributes:
        name: The file's ``name``, or else its stem.
        path: The file.
        method: ``random`` or ``bayes``.
        constants: The settings that all trials share, by dotted key.
        repeats: The seeds and folds that each trial runs, by dotted key. The last key changes fastest.
        space: The distribution of each setting that is searched, by dotted key.
        metric: What is optimised.
        run_cap: The number of trials, if the file gives it.
        hyperband: When a trial is stopped early, if ever.
    """

    name: str
    path: Path
    method: str
    constants: Mapping[str, Any]
    repeats: Mapping[str, list[int]]
    space: Mapping[str, Distribution]
    metric: Metric
    run_cap: int | None
    hyperband: Hyperband | None

    @classmethod
    def parse(cls, content: Mapping[str, Any], path: Path, experiments: list[str]) -> Self:
        """Read the content of a sweep file. Any ``experiments`` take the place of its ``config`` parameter."""
        definitions: dict[str, Any] = {}
        for key, definition in definitions_in(content.get("parameters")):
            if key in definitions:
                raise InputError(f"{key} is given twice; keep one")
            definitions[key] = definition
        if experiments:
            definitions["config"] = {"values": experiments}
        constants, space = _part_constants(definitions)
        repeats = {key: constants.pop(key) for key in REPEATS if isinstance(constants.get(key), list)}
        _check_repeats(repeats, space)
        has_metric = "metric" in content or content["method"] == "bayes"
        metric = Metric.parse(content.get("metric")) if has_metric else Metric()
        if metric.name == "val/loss" and any(f"{key}.".startswith("model.loss.") for key in space):
            warn(f"{path} searches the loss itself, so val/loss cannot rank its trials; use val/V/auprc")
        run_cap = content.get("run_cap")
        if run_cap is not None and not (type(run_cap) is int and 1 <= run_cap <= MAX_POINTS):
            raise InputError(f"run_cap must be a number of trials from 1 to {MAX_POINTS:,}, not {run_cap!r}")
        hyperband = Hyperband.parse(content["early_terminate"]) if "early_terminate" in content else None
        name = str(content.get("name") or path.stem)
        return cls(name, path, content["method"], constants, repeats, space, metric, run_cap, hyperband)

    def choices_in(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """The searched values among those that ``wandb agent`` gives, whose keys may be dotted or nested."""
        given = dict(self._unnest(point, ""))
        for key, value in given.items():
            if not self._allows(key, value):
                raise InputError(
                    f"{self.path} has no trial with {key}={value}; after an edit, run wandb sweep again"
                )
        if missing := [key for key in self.space if key not in given]:
            raise InputError(f"--point lacks {missing[0]}, which {self.path} searches; give it a value")
        return {key: given[key] for key in self.space}

    def _allows(self, key: str, value: Any) -> bool:
        if key in self.space:
            distribution = self.space[key]
            if isinstance(distribution, Choice):
                return distribution.index_of(value) is not None
            return is_number(value)
        fixed = {**self.constants, **self.repeats}
        return key in fixed and identity(fixed[key]) == identity(value)

    def _unnest(self, point: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
        for name, value in point.items():
            key = option_key(f"{prefix}{name}")
            if isinstance(value, dict) and key not in (*self.space, *self.constants):
                yield from self._unnest(value, f"{key}.")
            else:
                yield key, as_json(value)


def _part_constants(definitions: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Distribution]]:
    if "run_dir" in definitions:
        raise InputError("run_dir cannot be a parameter; choose the runs' place with --out")
    constants, space = {}, {}
    for key, definition in definitions.items():
        if isinstance(definition, dict) and "value" in definition:
            check_fields(key, definition, ("value", "distribution"))
            constants[key] = as_json(definition["value"])
            continue
        distribution = parse_distribution(key, definition)
        if isinstance(distribution, Choice) and len(distribution.values) == 1:
            constants[key] = distribution.values[0]
        else:
            space[key] = distribution
    if not space:
        raise InputError("every parameter is a constant; give one of them values or a distribution")
    return constants, space


def _check_repeats(repeats: Mapping[str, list[Any]], space: Mapping[str, Distribution]) -> None:
    for key, values in repeats.items():
        if not values or any(type(value) is not int for value in values) or len(set(values)) < len(values):
            raise InputError(f"{key} needs a list of different integers, as in {{value: [0, 1, 2]}}")
    for key in REPEATS:
        if key in space and key.startswith("data."):
            raise InputError(
                f"a search over {key} would only find the easiest patients; for every trial to run them all, "
                f"write {key}: {{value: [0, 1, 2]}}, with value in place of values"
            )
