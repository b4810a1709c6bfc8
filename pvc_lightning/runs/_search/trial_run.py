"""Taking one trial through its runs to its score."""

import time
from collections.abc import Mapping
from contextlib import nullcontext
from math import isfinite
from pathlib import Path

from filelock import FileLock, Timeout

from pvc_lightning.runs._pooling import pooled_metric
from pvc_lightning.runs._search.journal import Journal, State, Trial
from pvc_lightning.runs._search.report import save_report
from pvc_lightning.runs._search.runs import SearchPlan
from pvc_lightning.runs.processes import Launcher
from pvc_lightning.runs.sweep_run import SweepRun

# A run that a signal has ended, as the kernel's does when memory is short, is resumed this often.
_MAX_RESTARTS = 2
# A shell gives this plus the signal's number as the exit code, and so does pvc fit.
_SIGNAL_BASE = 128
_LOCK_POLL_S = 0.5


class TrialRun:
    """A trial that this worker holds the lock on.

    Attributes:
        trial: As it now stands.
        exit_code: That of the run that failed, or 0.
    """

    def __init__(self, plan: SearchPlan, journal: Journal, launcher: Launcher, trial: Trial) -> None:
        self.trial = trial
        self.exit_code = 0
        self._plan, self._journal, self._launcher = plan, journal, launcher
        self._metric, self._hyperband = plan.search.metric, plan.search.hyperband

    def finish(self) -> None:
        """Train what is left of it, and note how it ends. After a signal to stop, it stays ``started``."""
        runs = self._plan.runs_of(self.trial)
        files: list[Path] = []
        for run in runs:
            code = 0 if run.can_be_skipped else self._train(run)
            if len(runs) == 1 and self._launcher.stop_code is None:
                self._judge_epochs(run)
            if self.trial.state != "started" or (code != 0 and self._launcher.stop_code is not None):
                return
            files.append(run.folder.validation)
            if code != 0 or not files[-1].exists():
                self._fail(code, f"{run.folder.path} has no validation scores")
                return
            score = pooled_metric(files, self._metric.name)
            if len(files) < len(runs):
                if self._judge({} if score is None else {len(files): score}):
                    return
            elif score is None or not isfinite(score):
                self._fail(0, f"its {self._metric.name} is undefined")
            else:
                self._end("finished", score)

    def _train(self, run: SweepRun) -> int:
        launcher = self._launcher
        watches_epochs = self._hyperband is not None and self._plan.step_name == "epoch"
        with (
            launcher.ending_commands_when(lambda: self._judge_epochs(run))
            if watches_epochs
            else nullcontext()
        ):
            for _ in range(1 + _MAX_RESTARTS):
                self._wait_until_free(run)
                code = run.finish(launcher)
                was_killed = code < 0 or code > _SIGNAL_BASE
                if not was_killed or launcher.stop_code is not None or self.trial.state != "started":
                    break
        return code

    def _wait_until_free(self, run: SweepRun) -> None:
        """The loader processes of a killed run hold its folder's lock for some seconds more."""
        lock = run.folder.path / ".lock"
        while lock.exists() and self._launcher.stop_code is None:
            try:
                with FileLock(lock, timeout=0):
                    return
            except Timeout:
                time.sleep(_LOCK_POLL_S)

    def _judge_epochs(self, run: SweepRun) -> bool:
        if self._hyperband is None:
            return False
        name = self._metric.name
        scores = [row[name] for row in run.folder.read_metrics() if name in row]
        if len(scores) <= max(self.trial.steps, default=0):
            return self.trial.state == "stopped"
        # Stopping a trial after its last epoch would save nothing, and would lose its score.
        last_epoch = run.folder.read_config().get("trainer", {}).get("max_epochs")
        steps = {
            step: score for step, score in enumerate(scores, 1) if step != last_epoch and isfinite(score)
        }
        return self._judge(steps)

    def _judge(self, steps: Mapping[int, float]) -> bool:
        """Report the steps that are new, in order, and say whether the trial has been stopped."""
        for step, score in steps.items():
            if self._hyperband is None or step in self.trial.steps or self.trial.state != "started":
                continue
            with self._journal.locked():
                self.trial = self._journal.report(self.trial, {step: score})
                if step in self._hyperband.rungs:
                    others = [other for other in self._journal.trials() if other.number != self.trial.number]
                    if self._hyperband.stops(step, self._losses(self.trial), map(self._losses, others)):
                        self._end("stopped")
        return self.trial.state == "stopped"

    def _losses(self, trial: Trial) -> dict[int, float]:
        return {step: self._metric.as_loss(score) for step, score in trial.steps.items()}

    def _fail(self, code: int, reason: str) -> None:
        self.exit_code = code or 2
        print(f"Trial {self.trial.number} failed: {reason}.", flush=True)
        self._end("failed")

    def _end(self, state: State, score: float | None = None) -> None:
        with self._journal.locked():
            self.trial = self._journal.end(self.trial, state, score)
            save_report(self._plan, self._journal.trials())
