"""Lets leads that are stored together share the decoding of a stretch."""

import threading
from collections.abc import Callable, Sequence

import numpy as np

# Gives these channels from a start to a stop, at little more than the cost of one.
JointRead = Callable[[Sequence[int], int, int], list[np.ndarray]]


class SharedReads:
    """Reads all its channels when one is asked for a new stretch, and keeps the others until they are too.

    It does so only while that pays: after a stretch that one channel alone asked for, the next is read singly.
    """

    def __init__(self, read: JointRead, channels: Sequence[int]) -> None:
        self._read = read
        self._channels = channels
        self._lock = threading.Lock()
        self._stretch: tuple[int, int] | None = None
        self._readers: set[int] = set()
        self._kept: dict[int, np.ndarray] = {}

    def read(self, channel: int, start: int, stop: int) -> np.ndarray:
        """These samples of one of the channels. The array is the caller's own."""
        with self._lock:
            if (start, stop) != self._stretch:
                channels = [channel] if len(self._readers) == 1 else self._channels
                self._stretch, self._readers, self._kept = (start, stop), set(), {}
                self._kept = dict(zip(channels, self._read(channels, start, stop), strict=True))
            self._readers.add(channel)
            kept = self._kept.pop(channel, None)
        return self._read([channel], start, stop)[0] if kept is None else kept
