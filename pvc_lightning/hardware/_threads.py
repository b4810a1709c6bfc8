"""Sharing the cores between torch's threads and the loader's workers."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import torch

_USERS_CHOICES = ("OMP_NUM_THREADS", "MKL_NUM_THREADS")


@contextmanager
def leaving_cores_to(workers: int) -> Iterator[None]:
    """Meanwhile, compute on a thread fewer for each worker, unless the user has set the number of threads.

    Torch takes a thread for each core. Its threads spin while they wait for one whose core a worker has taken.
    """
    threads = torch.get_num_threads()
    if not workers or any(name in os.environ for name in _USERS_CHOICES):
        yield
        return
    torch.set_num_threads(max(threads - workers, 1))
    try:
        yield
    finally:
        torch.set_num_threads(threads)
