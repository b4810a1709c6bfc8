"""``pvc sweep`` for a file with ``method: random`` or ``bayes``."""

import os
import sys
from argparse import Namespace
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pvc_lightning.errors import InputError, warn
from pvc_lightning.runs._ranks import follow, is_follower, make_launcher
from pvc_lightning.runs._search.agent_run import agents_run
from pvc_lightning.runs._search.definition import Search
from pvc_lightning.runs._search.runs import SearchPlan
from pvc_lightning.runs._search.worker import Worker, print_report
from pvc_lightning.runs._sweep_file import check_command


def run_search(
    path: Path,
    content: Mapping[str, Any],
    out: Path,
    arguments: Namespace,
    point: Mapping[str, Any] | None,
    shared_options: Sequence[str],
) -> int:
    """Count, list or run the trials, and return the exit code."""
    try:
        search = Search.parse(content, path, arguments.experiment)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    check_command(content.get("command"), path)
    plan = SearchPlan(search, out, shared_options)
    plan.check()
    if arguments.list:
        print_report(plan)
        return 0
    if point is None:
        _check_budget(search, arguments.index)
    if arguments.count:
        print(search.run_cap)
        return 0
    if "RANK" in os.environ and int(os.environ.get("WORLD_SIZE", 1)) > 1:
        raise InputError("torchrun's ranks cannot agree on a trial; start a search by itself or by srun")
    if is_follower():
        return follow(out)
    has_given_up = False
    with make_launcher(out) as launcher:
        if point is not None:
            with agents_run(search) as report_trial:
                choices = search.choices_in(point)
                worker = Worker(plan, launcher, arguments.seed)
                report_trial(worker.run_choices(choices))
        else:
            worker = Worker(plan, launcher, arguments.seed)
            if arguments.index is not None:
                worker.run_number(arguments.index)
            else:
                has_given_up = not worker.run_all()
    if launcher.stop_code is not None:
        print("The search was stopped by a signal; the same command resumes.", flush=True)
        return launcher.stop_code
    has_best = any(trial.state == "finished" for trial in worker.conclude())
    ran_only_one = point is not None or arguments.index is not None
    return _report_failures(worker.failures, has_given_up, is_tolerable=has_best and not ran_only_one)


def _check_budget(search: Search, index: int | None) -> None:
    if search.run_cap is None:
        raise InputError(
            f"{search.path} would search for ever; give it a number of trials, as in run_cap: 20"
        )
    if index is not None and not 0 <= index < search.run_cap:
        raise InputError(f"{search.name} has no trial {index}; its indices are 0 to {search.run_cap - 1}")


def _report_failures(failures: Mapping[int, int], has_given_up: bool, is_tolerable: bool) -> int:
    """Some settings may well fail, so failed trials fail the command only if the search could not do its job."""
    if not failures:
        return 0
    message = f"these trials failed, as told above: {', '.join(map(str, failures))}"
    if is_tolerable and not has_given_up:
        warn(f"{message}; --index N runs one again")
        return 0
    remedy = "; the search has paused, so mend the cause and start it again" if has_given_up else ""
    print(f"pvc: error: {message}{remedy}", file=sys.stderr, flush=True)
    return 2 if set(failures.values()) == {2} else 1
