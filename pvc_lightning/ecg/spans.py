"""Stretches of samples, as ``(stretches, 2)`` int64 starts and stops that are in order and apart."""

import numpy as np

NO_SPANS = np.empty((0, 2), np.int64)


def find_spans(mask: np.ndarray) -> np.ndarray:
    """The runs of True in ``(samples,)``."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def merge_spans(spans: np.ndarray, gap: float = 0) -> np.ndarray:
    """Sort any spans, drop the empty ones, and join those that are at most ``gap`` apart."""
    spans = spans[spans[:, 0] < spans[:, 1]]
    if not len(spans):
        return NO_SPANS
    starts, stops = spans[np.argsort(spans[:, 0])].T
    stops = np.maximum.accumulate(stops)
    apart = starts[1:] - stops[:-1] > gap
    return np.stack([starts[np.r_[True, apart]], stops[np.r_[apart, True]]], axis=1)


def span_samples(spans: np.ndarray) -> np.ndarray:
    """The index of every sample within the spans."""
    lengths = spans[:, 1] - spans[:, 0]
    return np.arange(lengths.sum()) + np.repeat(spans[:, 1] - np.cumsum(lengths), lengths)


def within_spans(spans: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Whether each of ``samples`` lies within a span."""
    return np.searchsorted(spans.ravel(), samples, "right") % 2 == 1


def samples_before(spans: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """For each of ``samples`` outside the spans, how many samples of the spans precede it."""
    return np.r_[0, np.cumsum(spans[:, 1] - spans[:, 0])][np.searchsorted(spans[:, 1], samples, "right")]


def intersect_spans(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The samples that lie within both."""
    return _where(first, second, True)


def subtract_spans(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The samples that lie within the first and not within the second."""
    return _where(first, second, False)


def _where(first: np.ndarray, second: np.ndarray, in_second: bool) -> np.ndarray:
    if not len(first) or not len(second):
        return NO_SPANS if in_second else first
    edges = np.union1d(first, second)
    return edges[find_spans(within_spans(first, edges) & (within_spans(second, edges) == in_second))]
