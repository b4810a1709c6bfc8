"""The runs that make up a trial, and the conditions under which its score holds."""

import argparse
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from pvc_lightning.errors import InputError
from pvc_lightning.runs._parameters import as_json, identity, option_key
from pvc_lightning.runs._search.definition import Search
from pvc_lightning.runs._search.distributions import Choice
from pvc_lightning.runs._search.journal import Trial
from pvc_lightning.runs.configs import config_layers, find_config, flatten_config
from pvc_lightning.runs.grid import Parameter, span_grid
from pvc_lightning.runs.run_folder import defining_settings
from pvc_lightning.runs.sweep import Sweep
from pvc_lightning.runs.sweep_run import SweepRun


@dataclass(frozen=True)
class SearchPlan:
    """A search in its folder.

    Attributes:
        search: What the file asks for.
        out: Holds a folder for each trial.
        shared_options: Those of ``pvc fit`` that every run gets.
    """

    search: Search
    out: Path
    shared_options: Sequence[str]

    @property
    def step_name(self) -> str:
        """What ``early_terminate`` counts: the runs of a trial, or the epochs if it has only one run."""
        return "run" if any(len(values) > 1 for values in self.search.repeats.values()) else "epoch"

    def check(self) -> None:
        """Refuse a config that does not exist, or a shared option that the search sets, before any trial."""
        space = self.search.space
        choices = {key: distribution.value_at(0.5) for key, distribution in space.items()}
        configs = space.get("config")
        for config in [{"config": name} for name in configs.values] if isinstance(configs, Choice) else [{}]:
            self.runs_of(Trial(0, choices | config, self.search.constants, {}))

    def new_trial(self, number: int, choices: Mapping[str, Any]) -> Trial:
        """A trial of these choices under the file as it now stands."""
        return Trial(number, choices, self.search.constants, self._conditions(choices))

    def runs_of(self, trial: Trial) -> list[SweepRun]:
        """A run for each of the trial's seeds and folds. None of them scores test patients."""
        repeats = [Parameter(key, values) for key, values in self.search.repeats.items()]
        settings = {**trial.constants, **trial.choices}
        # Shared options may override a constant, but not what is marked as swept.
        swept = [*(Parameter(key, [value]) for key, value in trial.choices.items()), *repeats]
        points = [replace(point, settings=settings | dict(point.settings)) for point in span_grid(repeats)]
        grid = Sweep(self.search.name, self.search.path, swept, points)
        runs = [SweepRun.plan(grid, point, self.out / trial.name, self.shared_options) for point in points]
        return [replace(run, tests=False, wandb_name=f"{trial.name}/{run.folder.path.name}") for run in runs]

    def check_comparable(self, trial: Trial) -> None:
        """Refuse to go on if, apart from what is searched, the trial ran with other settings than a new one would."""
        now = self._conditions(trial.choices)
        if trial.state == "started":
            if not any(run.folder.has_trained for run in self.runs_of(trial)):
                return
            now["metric"] = trial.conditions["metric"]  # It has no score yet.
        searched = tuple(f"{key}." for key in (*self.search.space, *trial.choices))
        for key in {**trial.conditions, **now}:
            before, after = trial.conditions.get(key, "unset"), now.get(key, "unset")
            if identity(before) != identity(after) and not f"{key}.".startswith(searched):
                raise InputError(
                    f"{self.out} holds trials whose {key} is {before}, not {after}, so new ones could not be "
                    "ranked with them; undo that change, or choose another --out"
                )

    def _conditions(self, choices: Mapping[str, Any]) -> dict[str, Any]:
        """The settings that configs, constants and shared options give such a trial, found without torch."""
        search = self.search
        settings = {**search.constants, **choices}
        parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
        parser.add_argument("--config", "-c", action="append", default=[])
        shared, options = parser.parse_known_args(self.shared_options)
        files = Sweep(search.name, search.path, [], []).find_configs(settings.pop("config", []))
        conditions: dict[str, Any] = {}
        for file in [*files, *map(find_config, shared.config)]:
            for layer in config_layers(file):
                conditions |= flatten_config(layer)
        constants = {key: value for key, value in search.constants.items() if key != "config"}
        conditions |= flatten_config(constants) | _settings_in(options) | dict(search.repeats)
        metric = {"metric": f"{search.metric.name} to {search.metric.goal}"}
        return metric | as_json(defining_settings(conditions))


def _settings_in(options: Sequence[str]) -> dict[str, Any]:
    """The values of options, whether they are written ``--key=value`` or ``--key value``."""
    settings = {}
    for word, following in pairwise([*options, ""]):
        if word.startswith("--"):
            flag, equals, value = word.partition("=")
            text, key = value if equals else following, option_key(flag.strip("-+"))
            try:
                settings[key] = yaml.safe_load(text)
            except yaml.YAMLError:
                settings[key] = text
    return flatten_config(settings)
