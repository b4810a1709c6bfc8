"""The record of a search's trials, which its workers share through the file system.

It is an Optuna study in a ``JournalStorage``. Each worker holds a lock on the trial that it is running. The
operating system lifts a lock when its process dies, so an unfinished trial without one is free to be taken up.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import optuna
from filelock import BaseFileLock, FileLock, Timeout
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend
from optuna.trial import FrozenTrial, TrialState

from pvc_lightning.errors import InputError
from pvc_lightning.io.versions import check_version

_JOURNAL_VERSION = 1
_STUDY_NAME = "search"

State = Literal["started", "finished", "stopped", "failed"]
_OPTUNA_STATES: dict[State, TrialState] = {
    "started": TrialState.RUNNING,
    "finished": TrialState.COMPLETE,
    "stopped": TrialState.PRUNED,
    "failed": TrialState.FAIL,
}
_STATES = {theirs: ours for ours, theirs in _OPTUNA_STATES.items()}


@dataclass(frozen=True)
class Trial:
    """One choice of the searched settings.

    Attributes:
        number: Counted from 0.
        choices: The searched settings, by dotted key.
        constants: The sweep file's other settings when the trial began.
        conditions: All that must be alike for two trials' scores to be compared, by dotted key.
        state: ``stopped`` means by ``early_terminate``.
        score: The metric of a finished trial, pooled over its runs.
        steps: The metric so far after each step, counted from 1. It is kept only for ``early_terminate``.
    """

    number: int
    choices: Mapping[str, Any]
    constants: Mapping[str, Any]
    conditions: Mapping[str, Any]
    state: State = "started"
    score: float | None = None
    steps: Mapping[int, float] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """That of its folder."""
        return f"trial-{self.number:03d}"


class Journal:
    """The trials in a search's folder. Read and change them only within ``locked``."""

    def __init__(self, out: Path, goal: Literal["minimize", "maximize"]) -> None:
        self.out = out
        self.path = out / "trials.journal"
        self._goal = goal
        # Optuna's own lock is a link, which a killed worker leaves behind, and which covers one write only.
        self._lock = FileLock(out / ".journal.lock")

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep the other workers out meanwhile."""
        self.out.mkdir(parents=True, exist_ok=True)
        with self._lock:
            self._drop_torn_line()
            yield

    def trials(self) -> list[Trial]:
        """All trials, by number."""
        return [_as_trial(entry) for _, entry in sorted(self._entries().items())]

    def start(self, trial: Trial) -> None:
        """Add a trial in one write, so that none is left half made. It replaces a failed one of its number."""
        attributes = {
            "format_version": _JOURNAL_VERSION,
            "number": trial.number,
            "choices": trial.choices,
            "constants": trial.constants,
            "conditions": trial.conditions,
        }
        self._study.add_trial(optuna.create_trial(state=TrialState.RUNNING, user_attrs=attributes))

    def report(self, trial: Trial, steps: Mapping[int, float]) -> Trial:
        """Note the metric after further steps."""
        for step, score in steps.items():
            self._storage.set_trial_intermediate_value(self._id_of(trial), step, score)
        return replace(trial, steps={**trial.steps, **steps})

    def end(self, trial: Trial, state: State, score: float | None = None) -> Trial:
        """Note how the trial has ended."""
        values = None if score is None else [score]
        self._storage.set_trial_state_values(self._id_of(trial), _OPTUNA_STATES[state], values)
        return replace(trial, state=state, score=score)

    def hold(self, number: int) -> BaseFileLock | None:
        """Take the lock on a trial, or give None if a living worker has it."""
        lock = FileLock(self.out / ".locks" / str(number))
        try:
            lock.acquire(timeout=0)
        except Timeout:
            return None
        return lock

    def is_held(self, number: int) -> bool:
        """Whether a living worker is running that trial."""
        lock = self.hold(number)
        if lock is not None:
            lock.release()
        return lock is None

    @cached_property
    def _storage(self) -> JournalStorage:
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        try:
            return JournalStorage(JournalFileBackend(str(self.path), self._lock))  # type: ignore[arg-type]
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{self.path} is damaged ({error}); restore it, or choose another --out"
            ) from error

    @cached_property
    def _study(self) -> optuna.Study:
        if self._storage.get_all_studies():
            return optuna.load_study(study_name=_STUDY_NAME, storage=self._storage)
        return optuna.create_study(study_name=_STUDY_NAME, storage=self._storage, direction=self._goal)

    def _entries(self) -> dict[int, FrozenTrial]:
        """The latest of Optuna's trials for each number. Optuna cannot reopen one, so a retry is a new one."""
        entries = self._study.get_trials(deepcopy=False)
        for entry in entries:
            check_version(entry.user_attrs, _JOURNAL_VERSION, self.path)
        return {entry.user_attrs["number"]: entry for entry in entries}

    def _id_of(self, trial: Trial) -> int:
        study_id = self._storage.get_study_id_from_name(_STUDY_NAME)
        entry = self._entries()[trial.number]
        return self._storage.get_trial_id_from_study_id_trial_number(study_id, entry.number)

    def _drop_torn_line(self) -> None:
        """Drop what a worker was killed in the middle of writing. Optuna would append to it, and fail for good."""
        if self.path.exists() and (content := self.path.read_bytes()) and not content.endswith(b"\n"):
            with self.path.open("rb+") as file:
                file.truncate(content.rfind(b"\n") + 1)


def _as_trial(entry: FrozenTrial) -> Trial:
    own = entry.user_attrs
    return Trial(
        own["number"],
        own["choices"],
        own["constants"],
        own["conditions"],
        _STATES[entry.state],
        entry.value,
        dict(entry.intermediate_values),
    )
