"""The W&B run that ``wandb agent`` makes for a trial of a search.

W&B's Bayesian search takes the best value that a run has ever logged for the metric. A score of one epoch or of
the first folds would therefore pass for the trial's. So the agent's run gets the metric once, pooled, and each
fold logs its training to a W&B run of its own.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from pvc_lightning.errors import warn
from pvc_lightning.runs._search.definition import Search
from pvc_lightning.runs._search.journal import Trial
from pvc_lightning.runs.agent import agent_run_id

# With these, a fold would log to the agent's run, or join the sweep as a trial.
_AGENTS_VARIABLES = ("WANDB_RUN_ID", "WANDB_SWEEP_ID", "WANDB_SWEEP_PARAM_PATH", "WANDB_SERVICE")


@contextmanager
def agents_run(search: Search) -> Iterator[Callable[[Trial | None], None]]:
    """Keep the agent's run open meanwhile, and give the function that tells it the trial's end.

    Without an agent, that function does nothing.
    """
    if agent_run_id() is None:
        yield lambda trial: None
        return
    run: Any = None
    exit_code = 1

    def report_trial(trial: Trial | None) -> None:
        nonlocal exit_code
        if run is None or trial is None:
            return
        exit_code = 0 if trial.state in ("finished", "stopped") else 1
        with _tolerated():
            run.name = trial.name
            run.summary.update({"trial/number": trial.number, "trial/state": trial.state})
            if trial.score is not None:
                run.log({search.metric.name: trial.score})

    with _tolerated():
        os.environ.setdefault("WANDB_ERROR_REPORTING", "false")
        import wandb

        run = wandb.init(group=search.name, job_type="trial", settings={"silent": True, "console": "off"})
    hidden = {name: os.environ.pop(name) for name in _AGENTS_VARIABLES if name in os.environ}
    try:
        yield report_trial
    finally:
        os.environ.update(hidden)
        if run is not None:
            with _tolerated():
                run.finish(exit_code)


@contextmanager
def _tolerated() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        warn(f"W&B failed ({' '.join(str(error).split())}), so its sweep may not learn this trial's score")
