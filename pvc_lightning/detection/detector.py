"""Labels the beats of a raw lead, on ONNX Runtime."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Self, TypeVar

import numpy as np

from pvc_lightning.detection.classifier import BeatClassifier, LabelByMap
from pvc_lightning.detection.finder import BeatFinder
from pvc_lightning.detection.folder import SHIPPED, DetectorFolder
from pvc_lightning.detection.pieces import read_pieces, search_piece
from pvc_lightning.detection.result import CLASSES, Detection
from pvc_lightning.detection.template_classifier import TemplateClassifier, TemplateSettings
from pvc_lightning.detection.window_classifier import WindowClassifier
from pvc_lightning.ecg.beat_context import CutBeats
from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.spans import NO_SPANS, merge_spans, within_spans
from pvc_lightning.errors import InputError
from pvc_lightning.io.limits import MAX_FS, MIN_FS, is_ecg_rate

PIECE_S = 960.0
# Each thread holds a piece, and beyond this many the one that reads them cannot keep up.
_MOST_THREADS = 4

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class Detector:
    """A beat finder and a beat classifier. One instance may label many leads, also from several threads.

    Args:
        stages: The content of a detector folder.
        threads: How many pieces of a lead to work on at once. None is the processors available, up to four.
            The result does not depend on it.

    Attributes:
        trained_on: The records of each database that trained or validated either network.
        takes_several_leads: Whether ``label`` takes a sequence of leads, and not just one.
    """

    def __init__(self, stages: DetectorFolder, threads: int | None = None) -> None:
        if threads is not None and threads < 1:
            raise InputError(f"threads must be 1 or more, not {threads}")
        self.trained_on = stages.trained_on
        self.takes_several_leads = False
        self._threads = threads or min(_processors(), _MOST_THREADS)
        self._classifier = _start_classifier(stages)
        self._finder = BeatFinder(
            stages.finder.settings, stages.finder.onnx, self._classifier.candidate_threshold
        )

    @classmethod
    def load(cls, folder: Path | None = None, threads: int | None = None) -> Self:
        """Load a folder that ``pvc export`` wrote. None is the shipped detector."""
        return cls(DetectorFolder.read(SHIPPED if folder is None else Path(folder)), threads)

    def label(self, lead: Lead, piece_s: float = PIECE_S) -> Detection:
        """Find and label the beats of a lead of any length, unit and polarity.

        Args:
            lead: It is read from the calling thread, from start to end.
            piece_s: How much is read at a time. It bounds the memory in use, and changes no beat.
        """
        if not is_ecg_rate(lead.fs):
            raise InputError(
                f"the sampling rate is {lead.fs:g} Hz; it must be from {MIN_FS} to {MAX_FS:,} Hz"
            )
        finder, classifier = self._finder, self._classifier
        pieces = read_pieces(lead, piece_s, finder, classifier)
        search = partial(search_piece, finder=finder, classifier=classifier)
        spans = [NO_SPANS]
        with ThreadPoolExecutor(self._threads) as pool:
            in_order = partial(_map_ahead, pool, self._threads) if self._threads > 1 else map
            beats = _set_spans_aside(in_order(search, pieces), spans, lead.fs)
            labelled = list(in_order(lambda batch: classifier.classify(*batch), classifier.batches(beats)))
        times_s, probabilities = map(
            np.concatenate, zip((np.empty(0), np.empty((0, 3))), *labelled, strict=True)
        )
        unreadable = merge_spans(np.concatenate(spans))
        samples = _step_aside(np.rint(times_s * lead.fs).astype(np.int64), unreadable, lead.n_samples)
        labels = np.array(CLASSES)[probabilities.argmax(axis=1)]
        return Detection(
            samples, labels, probabilities, unreadable, lead.fs, lead.n_samples, finder.settings.ectopic_only
        )


def _start_classifier(stages: DetectorFolder) -> BeatClassifier:
    if stages.classifier is None:
        return LabelByMap(stages.finder.settings)
    if isinstance(stages.classifier.settings, TemplateSettings):
        return TemplateClassifier(stages.classifier.settings, stages.classifier.onnx)
    return WindowClassifier(stages.classifier.settings, stages.classifier.onnx)


def _processors() -> int:
    # The affinity is what a batch scheduler has granted.
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _map_ahead(
    pool: ThreadPoolExecutor, ahead: int, function: Callable[[_Item], _Result], items: Iterable[_Item]
) -> Iterator[_Result]:
    """Like ``pool.map``, which would take in all the items at once."""
    running: deque[Future[_Result]] = deque()
    for item in items:
        running.append(pool.submit(function, item))
        if len(running) > ahead:
            yield running.popleft().result()
    while running:
        yield running.popleft().result()


def _set_spans_aside(
    searched: Iterable[tuple[CutBeats, np.ndarray]], spans: list[np.ndarray], fs: float
) -> Iterator[CutBeats]:
    """Append each piece's unreadable spans to ``spans``, and yield its beats with all the time lost so far."""
    lost = 0
    for beats, unreadable in searched:
        spans.append(unreadable)
        yield replace(beats, lost_s=beats.lost_s + lost / fs)
        lost += np.diff(unreadable).sum()


def _step_aside(samples: np.ndarray, unreadable: np.ndarray, n_samples: int) -> np.ndarray:
    """Move a beat whose very peak is missing to the sample after that gap, or before it at the lead's end."""
    hidden = within_spans(unreadable, samples)
    starts, stops = unreadable[np.searchsorted(unreadable[:, 1], samples[hidden], "right")].T
    samples[hidden] = np.where(stops < n_samples, stops, starts - 1)
    return samples
