"""What a search leaves for its user: the table of trials, and the best trial as a config."""

import json
import sys
from collections.abc import Sequence
from shlex import quote
from typing import Any

import yaml
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pvc_lightning.errors import warn
from pvc_lightning.io.atomic import write_text
from pvc_lightning.io.spreadsheet import save_csv
from pvc_lightning.runs._parameters import short_key, short_value
from pvc_lightning.runs._search.definition import Metric
from pvc_lightning.runs._search.journal import Trial
from pvc_lightning.runs._search.runs import SearchPlan
from pvc_lightning.runs.results import read_results

# The ranks of the job that ran the search, which the SLURM scripts set. The best config may train anywhere.
_JOB_SETTINGS = ("devices", "num_nodes")
_STATE_ORDER = ("finished", "stopped", "started", "failed")
# Wide enough that no cell is cut short in a job's log.
_LOG_WIDTH = 400


def rank_trials(trials: Sequence[Trial], metric: Metric) -> list[Trial]:
    """Best first. A stopped trial's score is of fewer folds or epochs, so it never ranks above a finished one."""

    def place(trial: Trial) -> tuple[int, int, float]:
        steps = _stopped_after(trial) or 0
        return _STATE_ORDER.index(trial.state), -steps, metric.as_loss(_last_score(trial) or 0)

    return sorted(trials, key=place)


def save_report(plan: SearchPlan, trials: Sequence[Trial]) -> None:
    """Write ``trials.csv``, and ``best.yaml`` once a trial has finished."""
    ranked, keys = rank_trials(trials, plan.search.metric), _searched_keys(trials)
    rows: list[list[Any]] = [["trial", "state", plan.search.metric.name, "stopped_after", *keys, "folder"]]
    for trial in ranked:
        values = [_as_cell(_settings(trial)[key]) if key in _settings(trial) else "" for key in keys]
        rows.append(
            [trial.number, trial.state, _last_score(trial), _stopped_after(trial), *values, trial.name]
        )
    save_csv(plan.out / "trials.csv", rows)
    if ranked and ranked[0].state == "finished":
        _save_best(plan, ranked[0])


def print_trials(plan: SearchPlan, trials: Sequence[Trial], running: Sequence[int]) -> None:
    """Print the table of trials, best first. ``running`` are the numbers of those that a worker has now."""
    keys = _searched_keys(trials)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in ("Trial", "State", plan.search.metric.name, *(short_key(key, keys) for key in keys)):
        table.add_column(Text(heading), overflow="fold")
    for trial in rank_trials(trials, plan.search.metric):
        state: str = "running" if trial.number in running else trial.state
        if steps := _stopped_after(trial):
            state = f"stopped after {steps} {plan.step_name}{'s' * (steps > 1)}"
        score, settings = _last_score(trial), _settings(trial)
        values = [Text(short_value(settings[key]) if key in settings else "–") for key in keys]
        table.add_row(str(trial.number), state, "–" if score is None else f"{score:.4f}", *values)
    Console(width=None if sys.stdout.isatty() else _LOG_WIDTH).print(table)


def print_conclusion(plan: SearchPlan, trials: Sequence[Trial]) -> None:
    """Say which trial is best and what to do with it, if any has finished."""
    finished = [trial for trial in rank_trials(trials, plan.search.metric) if trial.state == "finished"]
    if not finished:
        return
    if len({_records(plan, trial, "val") for trial in finished} - {frozenset()}) > 1:
        warn("the trials were validated on different records, so their order may be that of their patients")
    so_far = " so far" if any(trial.state == "started" for trial in trials) else ""
    print(f"The best trial{so_far} is in {plan.out / finished[0].name}.")
    if tied := [str(trial.number) for trial in finished[1:] if trial.score == finished[0].score]:
        print(f"It is only the first of several with that score; the others are {', '.join(tied)}.")
    print("It was chosen for its score, so expect less on other patients.")
    print(f"Train it with: pvc fit --config {quote(str(plan.out / 'best.yaml'))}", flush=True)


def warn_of_spent_test(plan: SearchPlan, trial: Trial) -> None:
    """Warn if the folds validate on each other's test records, as they do when the test fold rotates."""
    if _records(plan, trial, "val") & _records(plan, trial, "test"):
        warn(
            "the search validates on records that test in another of its folds or seeds, so test scores of its "
            "best config will be too good; search beside a fixed test set"
        )


def _save_best(plan: SearchPlan, best: Trial) -> None:
    folder = plan.runs_of(best)[0].folder
    if not folder.config.exists():
        warn(f"{folder.config} is gone, so best.yaml was not written; trials.csv has the best settings")
        return
    config = folder.read_config()
    config["name"] = f"{plan.search.name}/best"
    for key in _JOB_SETTINGS:
        config.get("trainer", {}).pop(key, None)
    comments = [f"The best trial of its search: {best.name}, with {plan.search.metric.name} {best.score:.4f}"]
    comments += [f"  {key}: {json.dumps(value)}" for key, value in best.choices.items()]
    header = "".join(f"# {line}\n" for line in "\n".join(comments).splitlines())
    write_text(plan.out / "best.yaml", header + yaml.safe_dump(config, sort_keys=False))


def _records(plan: SearchPlan, trial: Trial, part: str) -> frozenset[tuple[str, str]]:
    """The database and the name of each record that is in that part in any of the trial's runs."""
    return frozenset(
        (database, record)
        for run in plan.runs_of(trial)
        if run.folder.validation.exists()
        for database, records in read_results(run.folder.validation)["records"][part].items()
        for record in records
    )


def _searched_keys(trials: Sequence[Trial]) -> list[str]:
    return list(dict.fromkeys(key for trial in trials for key in trial.choices))


def _settings(trial: Trial) -> dict[str, Any]:
    return {**trial.conditions, **trial.constants, **trial.choices}


def _stopped_after(trial: Trial) -> int | None:
    return max(trial.steps) if trial.state == "stopped" else None


def _last_score(trial: Trial) -> float | None:
    return trial.steps[max(trial.steps)] if trial.state == "stopped" else trial.score


def _as_cell(value: Any) -> Any:
    return value if isinstance(value, str) or type(value) in (int, float) else json.dumps(value)
