"""Labels the beats and episodes of a raw recording, on ONNX Runtime."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Self, TypeVar

import numpy as np

from pvc_lightning.detection._description import CompactWaves
from pvc_lightning.detection.assembly import assemble_detection
from pvc_lightning.detection.detector_folder import SHIPPED, DetectorFolder
from pvc_lightning.detection.episodes.asystole import ENVELOPE_BLOCK_SAMPLES
from pvc_lightning.detection.pieces import PieceQuality, search_leads, split_recording
from pvc_lightning.detection.result import Detection
from pvc_lightning.detection.stages.classifier import BeatClassifier, LabelByMap
from pvc_lightning.detection.stages.finder import BeatFinder
from pvc_lightning.detection.stages.template_classifier import TemplateClassifier, TemplateSettings
from pvc_lightning.detection.stages.window_classifier import WindowClassifier
from pvc_lightning.ecg.episodes import AF, ASYSTOLE, RHYTHMS, VF, VT
from pvc_lightning.ecg.inputs.beat_context import WINDOW
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats
from pvc_lightning.ecg.record import Lead
from pvc_lightning.errors import InputError
from pvc_lightning.io.limits import MAX_FS, MIN_FS, is_ecg_rate

# Longer pieces take more memory, and shorter ones more time.
PIECE_S = 1920.0
# An array may have this many leads. Fewer are read from a file: see io.limits.MAX_LEADS.
MAX_DETECTOR_LEADS = 32
# Each thread holds a piece, and beyond this many the one that reads them cannot keep up.
_MOST_THREADS = 4
# With more leads than this, pieces are shorter.
_LEADS_IN_A_PIECE = 2

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class Detector:
    """A beat finder and a beat classifier. One instance may label many recordings, also from several threads.

    Args:
        stages: The content of a detector folder.
        threads: How many pieces of a recording to work on at once. None is the processors available, up to four.
            The result does not depend on it.

    Attributes:
        finder: Its first stage, which finds the beats.
        classifier: Its second stage, which labels them.
        trained_on: The records of each database that trained or validated either network.
        takes_several_leads: Whether ``label`` does.
        rhythms: The labels of the episodes that it looks for.
        passes: The names of the rules that it runs over the whole recording, in order.
    """

    def __init__(self, stages: DetectorFolder, threads: int | None = None) -> None:
        if threads is not None and threads < 1:
            raise InputError(f"threads must be 1 or more, not {threads}")
        self.trained_on = stages.trained_on
        self.passes = stages.passes
        self._threads = threads or min(_processors(), _MOST_THREADS)
        self.classifier = _start_classifier(stages)
        self.finder = BeatFinder(
            stages.finder.settings, stages.finder.onnx, self.classifier.candidate_threshold
        )
        self.takes_several_leads = self.classifier.takes_several_leads
        marks_all_beats = not stages.finder.settings.ectopic_only
        looked_for = {
            AF: self.classifier.af_threshold is not None,
            VT: marks_all_beats,
            VF: stages.finder.settings.marks_fibrillation,
            ASYSTOLE: marks_all_beats,
        }
        self.rhythms = tuple(filter(looked_for.get, RHYTHMS))

    @classmethod
    def load(cls, folder: Path | None = None, threads: int | None = None) -> Self:
        """Load a folder that ``pvc export`` wrote. None is the shipped detector."""
        return cls(DetectorFolder.read(SHIPPED if folder is None else Path(folder)), threads)

    def label(self, lead: Lead | Sequence[Lead], piece_s: float = PIECE_S) -> Detection:
        """Find and label the beats and episodes of a recording of any length, unit and polarity.

        Args:
            lead: One lead, or several of one rate and length. They are read from the calling thread.
            piece_s: How much is read at a time. It bounds the memory in use, and changes no beat.
        """
        leads = self._check([lead] if isinstance(lead, Lead) else lead)
        finder, classifier, fs = self.finder, self.classifier, leads[0].fs
        pieces = split_recording(leads, piece_s * min(_LEADS_IN_A_PIECE / len(leads), 1), finder, classifier)
        search = partial(search_leads, finder=finder, classifier=classifier)
        qualities, candidates_s = list[PieceQuality](), [np.empty(0)]
        labelled, waves = deque[tuple[np.ndarray, np.ndarray]](), deque[CompactWaves]()
        with ThreadPoolExecutor(self._threads) as pool:
            in_order = partial(_map_ahead, pool, self._threads) if self._threads > 1 else map
            beats = _set_qualities_aside(in_order(search, pieces), qualities, fs)
            beats = _note_times(beats, candidates_s)
            for classified, own_waves in in_order(self._classify, classifier.batches(beats)):
                labelled.append(classified)
                waves.append(own_waves)
        step = ENVELOPE_BLOCK_SAMPLES / float(finder.settings.preparation.ratio(fs))
        detection = assemble_detection(
            _drain(labelled),
            qualities,
            leads,
            step,
            self.rhythms,
            classifier.af_threshold,
            self.passes,
            finder.settings.rules,
            _drain(waves),
        )
        return replace(detection, candidates_s=np.concatenate(candidates_s))

    def _classify(self, batch: tuple) -> tuple[tuple[np.ndarray, np.ndarray], CompactWaves]:
        """What the classifier gives for a batch, and the waves of those beats, which no later step can read."""
        times_s, probabilities = self.classifier.classify(*batch)
        beats, wanted, *_ = batch
        if self.passes:
            places = np.argwhere(wanted)[np.searchsorted(beats.times_s[wanted], times_s)]
            windows = beats.windows[tuple(places.T)]
        else:
            windows = np.empty((len(times_s), 0, WINDOW), np.float32)
        return (times_s, probabilities), CompactWaves.from_windows(windows)

    def _check(self, leads: Sequence[Lead]) -> Sequence[Lead]:
        if not 1 <= len(leads) <= (MAX_DETECTOR_LEADS if self.takes_several_leads else 1):
            takes = f"1 to {MAX_DETECTOR_LEADS} leads" if self.takes_several_leads else "one lead"
            raise InputError(f"this detector takes {takes}, not {len(leads)}")
        if len({(lead.fs, lead.n_samples) for lead in leads}) > 1:
            raise InputError("the leads differ in rate or length; give leads that were recorded together")
        if not is_ecg_rate(leads[0].fs):
            raise InputError(
                f"the sampling rate is {leads[0].fs:g} Hz; it must be from {MIN_FS} to {MAX_FS:,} Hz"
            )
        return leads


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


def _set_qualities_aside(
    searched: Iterable[tuple[CutBeats, PieceQuality]], qualities: list[PieceQuality], fs: float
) -> Iterator[CutBeats]:
    """Append each piece's quality to ``qualities``, and yield its beats with all the time lost so far."""
    lost = 0
    for beats, quality in searched:
        qualities.append(quality)
        yield replace(beats, lost_s=beats.lost_s + lost / fs)
        lost += np.diff(quality.unreadable).sum() + np.diff(quality.fibrillation).sum()


def _drain(items: deque[_Item]) -> Iterator[_Item]:
    """Let go of each item as it is taken, so that ten days' beats are not held twice."""
    while items:
        yield items.popleft()


def _note_times(parts: Iterable[CutBeats], times_s: list[np.ndarray]) -> Iterator[CutBeats]:
    for part in parts:
        times_s.append(part.times_s)
        yield part
