"""Runs a function on many tasks in worker processes. A worker that dies costs only its own task.

The pools of ``multiprocessing`` and ``concurrent.futures`` hang or give up all their tasks when one worker is
killed, as a worker is when a damaged file makes it run out of memory.
"""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

_Task = TypeVar("_Task", bound=tuple[Any, ...])
_Result = TypeVar("_Result")
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class _Worker:
    """A process, and the pipe that carries its tasks and their results."""

    def __init__(self, function: Callable[..., object]) -> None:
        # A fork would copy the locks of ONNX Runtime's and BLAS's threads without those threads.
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(function, far_end), daemon=True)
        with _one_thread_each():
            self.process.start()
        far_end.close()

    def stop(self) -> None:
        self.pipe.close()
        self.process.terminate()
        self.process.join()


def run_in_workers(
    function: Callable[..., _Result], tasks: Sequence[_Task], n_workers: int
) -> Generator[tuple[_Task, _Result | None]]:
    """Yield each task with ``function(*task)`` as it is finished, or with None if its worker died.

    An exception in ``function`` is raised here. Closing the iterator stops the workers.
    """
    waiting = list(reversed(tasks))
    workers: list[_Worker] = []
    running: dict[_Worker, _Task] = {}

    def give_next_task(worker: _Worker | None) -> None:
        if worker is None:
            workers.append(worker := _Worker(function))
        running[worker] = waiting.pop()
        # If the worker has died meanwhile, waiting for its result will show that.
        with suppress(BrokenPipeError):
            worker.pipe.send(running[worker])

    try:
        while waiting and len(running) < n_workers:
            give_next_task(None)
        while running:
            ready = wait([worker.pipe for worker in running])
            worker = next(worker for worker in running if worker.pipe in ready)
            task = running.pop(worker)
            try:
                result = worker.pipe.recv()
            except (EOFError, ConnectionError):
                result = None
                workers.remove(worker)
                worker.stop()
            if isinstance(result, Exception):
                raise result
            if waiting:
                give_next_task(worker if worker in workers else None)
            yield task, result
    finally:
        for worker in workers:
            worker.stop()


@contextmanager
def _one_thread_each() -> Iterator[None]:
    """A process that starts in the block gets one thread of BLAS. More would spin on the other workers' cores."""
    unset = [name for name in _THREAD_VARIABLES if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    try:
        yield
    finally:
        for name in unset:
            del os.environ[name]


def _serve(function: Callable[..., object], pipe: Connection) -> None:
    """A worker's life. It ends when it is stopped, or when the main process has gone."""
    # Ctrl-C reaches every process of the terminal. The main one answers it by stopping the others.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Leaving by an exception removes the partial and temporary files.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    with suppress(EOFError, ConnectionError):
        while True:
            task = pipe.recv()
            try:
                result = function(*task)
            except Exception as error:
                result = error
            pipe.send(result)
