"""Running ``pvc`` commands as child processes, and stopping them on a signal."""

import ctypes
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, Self

# sysexits.h's EX_TEMPFAIL: the work was stopped on request, and the same command resumes it.
EXIT_TO_RESUME = 75

_STOPS = {signal.SIGINT: 128 + signal.SIGINT, signal.SIGTERM: 128 + signal.SIGTERM}
if hasattr(signal, "SIGUSR1"):
    _STOPS[signal.SIGUSR1] = EXIT_TO_RESUME

# How often a watched command is looked at. Each look reads a file, perhaps over the network.
_WATCH_INTERVAL_S = 0.5
# How long an unwanted command has to close its W&B run before it is killed.
_TERMINATION_GRACE_S = 60
# From Linux's prctl.h: names the signal that a process gets when its parent dies.
_PR_SET_PDEATHSIG = 1


def is_first_rank() -> bool:
    """False in all but one of the copies of a command that srun or torchrun starts."""
    return os.environ.get("RANK", os.environ.get("SLURM_PROCID", "0")) == "0"


class Launcher:
    """A context in which a signal to stop is passed on to the command under way, and no other is started.

    Each command has a process of its own, because Lightning starts the other ranks of DDP by repeating the
    first one's command line, and so that a crash costs one run only.

    Attributes:
        stop_code: What to exit with, once a stop has been asked for.
    """

    def __init__(self) -> None:
        self.stop_code: int | None = None
        self._signal: int | None = None
        self._child: subprocess.Popen[bytes] | None = None
        self._is_unwanted: Callable[[], bool] | None = None

    def __enter__(self) -> Self:
        self._handlers = {number: signal.signal(number, self._pass_on) for number in _STOPS}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def run(self, arguments: Sequence[str], environment: Mapping[str, str]) -> int:
        """Run ``pvc`` with these arguments and further variables, and return its exit code."""
        if self.stop_code is not None:
            return self.stop_code
        command = [sys.executable, "-m", "pvc_lightning", *arguments]
        self._child = subprocess.Popen(
            command, env={**os.environ, **environment}, preexec_fn=_end_with_parent()
        )
        if self._signal is not None:  # It came while the process was being made.
            self._child.send_signal(self._signal)
        code = self._wait(self._child)
        if code == EXIT_TO_RESUME:
            self.stop_code = self.stop_code or code
        return code

    @contextmanager
    def ending_commands_when(self, is_unwanted: Callable[[], bool]) -> Iterator[None]:
        """Meanwhile, keep asking that function while a command runs, and end the command once it says True."""
        self._is_unwanted = is_unwanted
        try:
            yield
        finally:
            self._is_unwanted = None

    def _wait(self, child: subprocess.Popen[bytes]) -> int:
        if self._is_unwanted is None:
            return child.wait()
        try:
            while not self._is_unwanted():
                with suppress(subprocess.TimeoutExpired):
                    return child.wait(_WATCH_INTERVAL_S)
        finally:
            child.terminate()
            try:
                child.wait(_TERMINATION_GRACE_S)
            except subprocess.TimeoutExpired:
                child.kill()
        return child.wait()

    def _pass_on(self, number: int, _: Any) -> None:
        self._signal, self.stop_code = number, _STOPS[signal.Signals(number)]
        if self._child is not None:
            self._child.send_signal(number)


def _end_with_parent() -> Callable[[], object] | None:
    """What a new process calls so that it does not go on training after its sweep has been killed."""
    if sys.platform != "linux":
        return None
    return partial(ctypes.CDLL(None).prctl, _PR_SET_PDEATHSIG, int(signal.SIGKILL))
