"""Derives a detection, with its episodes, from any table of beats. No model takes part."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pvc_lightning.detection._beat_table import BeatTable
from pvc_lightning.detection.episodes.af_and_vt import find_ventricular_tachycardia
from pvc_lightning.detection.intervals import episode_spans
from pvc_lightning.detection.result import Detection
from pvc_lightning.ecg.beats import Annotations
from pvc_lightning.ecg.episodes import AF, ASYSTOLE, RHYTHMS, VF, VT, RhythmEpisode
from pvc_lightning.ecg.spans import NO_SPANS, intersect_spans, merge_spans, subtract_spans, within_spans
from pvc_lightning.errors import InputError


def derive_detection(
    beats: BeatTable,
    n_samples: int,
    rhythm_spans: Mapping[str, np.ndarray] | None = None,
    unreadable: np.ndarray = NO_SPANS,
    ectopic_only: bool = False,
    tachycardias: np.ndarray | None = None,
) -> Detection:
    """The detection that those beats make, from which ``summarise`` and the report follow.

    VT is found in the labels. A beat that lies within a VF, an asystole or an unreadable stretch splits it.

    Args:
        beats: The table.
        n_samples: The length of its recording.
        rhythm_spans: ``(episodes, 2)`` samples for each of AF, VF and asystole that is known. Labels alone do not
            show these rhythms, so the detection says nothing of one that is left out.
        unreadable: ``(stretches, 2)`` samples.
        ectopic_only: Whether the table lacks the normal beats.
        tachycardias: ``(episodes, 2)`` samples of VT, to keep those that a stored detector found by its own rule.

    Examples:
        >>> beats = BeatTable.from_labels([100, 200, 240, 280, 400], list("NVVVN"), fs=100)
        >>> derive_detection(beats, n_samples=500).episodes
        (RhythmEpisode(label='VT', start=200, stop=281),)
    """
    if len(beats) and not 0 <= beats.samples[0] <= beats.samples[-1] < n_samples:
        raise InputError(f"a beat lies outside the recording's {n_samples:,} samples; check the labels' rate")
    given = rhythm_spans or {}
    spans = {label: _split_at(given[label], beats.samples) for label in (VF, ASYSTOLE) if label in given}
    beatless = merge_spans(np.concatenate([NO_SPANS, *spans.values()]))
    if AF in given:
        spans[AF] = subtract_spans(given[AF], beatless)
    if not ectopic_only:
        if tachycardias is None:
            tachycardias = find_ventricular_tachycardia(
                beats.samples, beats.labels == "V", beats.fs, fast_parts=True
            )
        spans[VT] = subtract_spans(tachycardias, beatless)
    episodes = [RhythmEpisode(label, *span) for label, own in spans.items() for span in own.tolist()]
    return Detection(
        beats.samples,
        beats.labels,
        beats.probabilities,
        _split_at(subtract_spans(unreadable, beatless), beats.samples),
        beats.fs,
        n_samples,
        ectopic_only,
        episodes=tuple(sorted(episodes, key=lambda each: (each.start, -each.stop))),
        rhythms=tuple(label for label in RHYTHMS if label in spans),
    )


def correct_detection(detection: Detection, beats: BeatTable) -> Detection:
    """A detection with other beats in place of its own. It keeps what was seen in the signal, and finds VT anew.

    Examples:
        >>> found = derive_detection(BeatTable.from_labels([10, 50, 90], list("VVV"), fs=100), n_samples=200)
        >>> correct_detection(found, BeatTable.from_labels([10, 50, 90], list("VNV"), fs=100)).episodes
        ()
    """
    known = {*detection.rhythms, *(episode.label for episode in detection.episodes)}
    spans = {label: episode_spans(detection, label) for label in known}
    derived = derive_detection(
        beats, detection.n_samples, spans, detection.unreadable, detection.ectopic_only
    )
    quiet = intersect_spans(detection.quiet, derived.unreadable)
    return replace(derived, quiet=quiet, readable_shares=detection.readable_shares)


def detection_from_annotations(annotations: Annotations, fs: float, n_samples: int) -> Detection:
    """The detection that reference annotations make: their beats in EC57's classes, AF, VF and unreadable time.

    Args:
        annotations: Marks at any rate. Of two beats on one sample the first counts, and none past the end does.
        fs: The recording's rate in Hz.
        n_samples: Its length.

    Examples:
        >>> marks = Annotations(np.array([90, 200, 280]), np.array(["L", "~", "A"]), np.array(["", "", ""]))
        >>> detection_from_annotations(marks, fs=360, n_samples=720).labels.tolist()
        ['N', 'S']
    """
    marks = annotations.at_rate(fs)
    beats = marks.beats
    beats = beats[(beats.samples >= 0) & (beats.samples < n_samples)]
    samples, firsts = np.unique(beats.samples, return_index=True)
    table = BeatTable.from_labels(samples, beats.classes[firsts], fs)
    return derive_detection(
        table, n_samples, marks.rhythm_spans(n_samples), marks.unreadable_spans(n_samples)
    )


def _split_at(spans: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """The spans without those samples."""
    within = samples[within_spans(spans, samples)]
    return subtract_spans(spans, merge_spans(within[:, None] + [0, 1]))
