"""The episode-by-episode comparison of ANSI/AAMI EC57, by the rules of PhysioNet's epicmp."""

import math
from dataclasses import dataclass

import numpy as np

from pvc_lightning.ecg.beats import Annotations
from pvc_lightning.ecg.episodes import AF, ATRIAL_FLUTTER, VF
from pvc_lightning.ecg.spans import NO_SPANS
from pvc_lightning.scoring.comparison import EC57, Comparison, Rules, find_brackets
from pvc_lightning.scoring.run_by_run import RunCounts

SCORED_RHYTHMS = (AF, VF)


@dataclass(frozen=True)
class EpisodeCounts(RunCounts):
    """Episodes are counted as runs are, and also by their time.

    Attributes:
        reference_s: The time in reference episodes.
        test_s: The time in test episodes.
        overlap_s: The time in both.
    """

    reference_s: float = 0.0
    test_s: float = 0.0
    overlap_s: float = 0.0

    @property
    def fractions(self) -> dict[str, tuple[float, float]]:
        """The numerator and denominator of each ratio. ``se`` and ``ppv`` are those of whole episodes."""
        return super().fractions | {
            "duration_se": (self.overlap_s, self.reference_s),
            "duration_ppv": (self.overlap_s, self.test_s),
        }


def score_episodes(
    reference: Annotations, test: Annotations, fs: float, n_samples: int, rules: Rules = EC57
) -> dict[str, EpisodeCounts]:
    """Count one record's episodes of atrial and of ventricular fibrillation, as ``AF`` and ``VF``.

    Episodes are cut to the scored period. One of any length is a hit when the other file has an episode that
    overlaps it at all. The arguments are those of ``score_beats``.
    """
    comparison = Comparison.of(reference, test, fs, n_samples, rules)
    truth, calls = _episodes(comparison.reference, comparison), _episodes(comparison.test, comparison)
    counts = {}
    for label in SCORED_RHYTHMS:
        excluded = truth[ATRIAL_FLUTTER] if label == AF and rules.exclude_flutter else NO_SPANS
        lengths = np.diff(calls[label])[:, 0] - _overlaps(calls[label], excluded)
        found, confirmed = _overlaps(truth[label], calls[label]), _overlaps(calls[label], truth[label])
        counts[label] = EpisodeCounts(
            tp_reference=int((found > 0).sum()),
            fn=int((found == 0).sum()),
            tp_test=int((confirmed > 0).sum()),
            fp=int(((confirmed == 0) & (lengths > 0)).sum()),
            reference_s=int(np.diff(truth[label]).sum()) / fs,
            test_s=int(lengths.sum()) / fs,
            overlap_s=int(found.sum()) / fs,
        )
    return counts


def _episodes(marks: Annotations, comparison: Comparison) -> dict[str, np.ndarray]:
    """The spans of each rhythm within the scored period. Only brackets mark VF, whatever the notes say."""
    spans = {AF: NO_SPANS, ATRIAL_FLUTTER: NO_SPANS} | marks.rhythm_spans(comparison.stop)
    spans[VF] = np.r_[marks.samples, comparison.stop][find_brackets(marks)]
    cut = {label: own.clip(math.ceil(comparison.start), comparison.stop) for label, own in spans.items()}
    return {label: own[own[:, 0] < own[:, 1]] for label, own in cut.items()}


def _overlaps(spans: np.ndarray, others: np.ndarray) -> np.ndarray:
    """``(spans,)`` how many samples of each lie within the others."""
    if not len(others):
        return np.zeros(len(spans))
    lengths = others[:, 1] - others[:, 0]
    covered = np.cumsum(np.column_stack([0 * lengths, lengths]))
    return np.diff(np.interp(spans, others.ravel(), covered))[:, 0]
