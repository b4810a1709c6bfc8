"""A worker of a search: it takes trials from the journal, and runs them. Any number may share a folder."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

from filelock import BaseFileLock

from pvc_lightning.errors import InputError
from pvc_lightning.runs._parameters import identity
from pvc_lightning.runs._search.journal import Journal, Trial
from pvc_lightning.runs._search.report import print_conclusion, print_trials, save_report, warn_of_spent_test
from pvc_lightning.runs._search.runs import SearchPlan
from pvc_lightning.runs._search.sampling import choose_settings
from pvc_lightning.runs._search.trial_run import TrialRun
from pvc_lightning.runs.grid import describe_settings
from pvc_lightning.runs.processes import Launcher

# So many failures in a row point to the setup, such as missing data. Going on would use up run_cap on it.
_MAX_FAILURES_IN_A_ROW = 3
_LOCK_POLL_S = 1


@dataclass(frozen=True)
class _Claim:
    trial: Trial
    lock: BaseFileLock


class Worker:
    """Runs trials of a search in one process after another.

    Args:
        plan: The search and its folder.
        launcher: Starts the runs.
        seed: Fixes the draws.

    Attributes:
        failures: The exit code of each trial that has failed in this worker, by its number.
    """

    def __init__(self, plan: SearchPlan, launcher: Launcher, seed: int) -> None:
        self.failures: dict[int, int] = {}
        self._plan, self._search, self._launcher, self._seed = plan, plan.search, launcher, seed
        self._journal = Journal(plan.out, plan.search.metric.goal)
        with self._journal.locked():
            trials = self._journal.trials()
        for trial in trials:
            if trial.state != "failed":
                plan.check_comparable(trial)
        scored = [trial for trial in trials if trial.state in ("finished", "stopped")]
        # While no trial has worked, the fault may have been the setup's, and may have been mended since.
        self._to_retry = set() if scored else {trial.number for trial in trials if trial.state == "failed"}

    def run_all(self) -> bool:
        """Run trials until none is left for this worker. Returns False if it gave up after repeated failures."""
        failures_in_a_row = 0
        while self._launcher.stop_code is None and (claim := self._claim_next()) is not None:
            failures_in_a_row = failures_in_a_row + 1 if self._run(claim).state == "failed" else 0
            if failures_in_a_row == _MAX_FAILURES_IN_A_ROW:
                return False
        return True

    def run_number(self, number: int) -> None:
        """Run the trial of that number, whether it is new, unfinished or has failed."""
        with self._journal.locked():
            trials = self._journal.trials()
            trial = next((trial for trial in trials if trial.number == number), None)
            if trial is not None and trial.state in ("finished", "stopped"):
                print(f"Trial {number} has {trial.state} already.")
                return
            claim = self._claim_new(number, trials) if trial is None else self._claim(trial)
        if claim is not None:
            self._run(claim)
        elif trial is not None:
            print(f"Another worker is running trial {number}.")

    def run_choices(self, choices: Mapping[str, Any]) -> Trial | None:
        """Run the trial with these values, unless it has ended already. None if a signal came first."""
        while self._launcher.stop_code is None:
            with self._journal.locked():
                trials = self._journal.trials()
                trial = next(
                    (trial for trial in trials if identity(trial.choices) == identity(choices)), None
                )
                if trial is None:
                    claim = self._start(_free_number(trials), choices)
                elif trial.state in ("finished", "stopped"):
                    print(f"Trial {trial.number} has {trial.state} already.")
                    return trial
                else:
                    claim = self._claim(trial)
            if claim is not None:
                return self._run(claim)
            time.sleep(_LOCK_POLL_S)  # Another worker has these very values, and its score will serve.
        return None

    def conclude(self) -> list[Trial]:
        """Write and print the report, and give all trials."""
        with self._journal.locked():
            trials = self._journal.trials()
            save_report(self._plan, trials)
        print_report(self._plan)
        return trials

    def _claim_next(self) -> _Claim | None:
        """An unfinished trial that no living worker has, or else a new one."""
        with self._journal.locked():
            trials = self._journal.trials()
            for trial in trials:
                if trial.state == "started" and (claim := self._claim(trial)) is not None:
                    return claim
            for trial in trials:
                if trial.state == "failed" and trial.number in self._to_retry:
                    self._to_retry.remove(trial.number)
                    others = [other for other in trials if other is not trial]
                    if (claim := self._claim_new(trial.number, others)) is not None:
                        return claim
            assert self._search.run_cap is not None
            if len(trials) >= self._search.run_cap or self._has_reached_target(trials):
                return None
            return self._claim_new(_free_number(trials), trials)

    def _claim(self, trial: Trial) -> _Claim | None:
        if trial.state == "failed":
            return self._start(trial.number, trial.choices)
        lock = self._journal.hold(trial.number)
        if lock is None:
            return None
        # A mistake in the file, such as a misspelt metric, may have been corrected since the trial began.
        renewed = self._plan.new_trial(trial.number, trial.choices)
        if set(trial.choices) == set(self._search.space) and renewed.conditions != trial.conditions:
            self._journal.start(renewed)
            return _Claim(renewed, lock)
        return _Claim(trial, lock)

    def _claim_new(self, number: int, trials: Sequence[Trial]) -> _Claim | None:
        choices = choose_settings(self._search, trials, number, self._seed)
        if choices is None:
            print("Every combination of values has been tried.")
            return None
        return self._start(number, choices)

    def _start(self, number: int, choices: Mapping[str, Any]) -> _Claim | None:
        trial = self._plan.new_trial(number, choices)
        if (lock := self._journal.hold(number)) is None:
            return None
        self._journal.start(trial)
        return _Claim(trial, lock)

    def _has_reached_target(self, trials: Sequence[Trial]) -> bool:
        metric = self._search.metric
        losses = [metric.as_loss(trial.score) for trial in trials if trial.score is not None]
        return metric.target is not None and any(loss <= metric.as_loss(metric.target) for loss in losses)

    def _run(self, claim: _Claim) -> Trial:
        number = claim.trial.number
        print(f"Trial {number}: {describe_settings(claim.trial.choices, ' ')}", flush=True)
        run = TrialRun(self._plan, self._journal, self._launcher, claim.trial)
        try:
            run.finish()
        except InputError as error:
            raise InputError(f"{self._search.path}: {error}") from error
        finally:
            claim.lock.release()
        trial = run.trial
        if trial.state == "failed":
            self.failures[number] = run.exit_code
        elif trial.state == "stopped":
            print(f"Trial {number} was stopped by early_terminate.", flush=True)
        elif trial.state == "finished":
            print(f"Trial {number} has {self._search.metric.name} {trial.score:.4f}.", flush=True)
            warn_of_spent_test(self._plan, trial)
        return trial


def print_report(plan: SearchPlan) -> None:
    """Print the table of trials as it now stands, and the best trial."""
    journal = Journal(plan.out, plan.search.metric.goal)
    if not journal.path.exists():
        print(f"{plan.out} has no trials yet.")
        return
    with journal.locked():
        trials = journal.trials()
        running = [each.number for each in trials if each.state == "started" and journal.is_held(each.number)]
    print_trials(plan, trials, running)
    print_conclusion(plan, trials)


def _free_number(trials: Sequence[Trial]) -> int:
    taken = {trial.number for trial in trials}
    return next(number for number in count() if number not in taken)
