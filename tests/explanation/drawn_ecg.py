"""ECGs that are sums of known waves, so that any edit of one beat can also be drawn outright."""

import numpy as np

from pvc_lightning.ecg.inputs.beat_sequences import CutBeats
from pvc_lightning.explanation._labelled_ecg import LabelledEcg, SeenBeat

FS = 250
RR_S = 0.8
# The time, width and height of each wave. An S beat has an inverted P wave, and a V beat has none.
WAVES = {
    "N": [(-0.17, 0.02, 0.15), (0, 0.012, 1.0), (0.27, 0.04, 0.3)],
    "S": [(-0.15, 0.02, -0.15), (0, 0.012, 1.0), (0.27, 0.04, 0.3)],
    "V": [(0, 0.025, -1.5), (0.26, 0.04, 0.6)],
}
GAINS = np.array([[1.0], [-0.5]])


def draw_ecg(labels, intervals_s, offset=0.0, first_s=1.0):
    """Two leads, with each beat that long after the one before it."""
    times_s = first_s + np.cumsum([0, *intervals_s])
    peaks = np.rint(times_s * FS).astype(np.int64)
    clock_s = np.arange(peaks[-1] + FS) / FS
    lead = sum(
        height * np.exp(-0.5 * ((clock_s - peak / FS - time_s) / width_s) ** 2)
        for peak, label in zip(peaks, labels, strict=True)
        for time_s, width_s, height in WAVES[label]
    )
    beats = CutBeats.of_reference(peaks, peaks / FS)
    in_both = np.column_stack([peaks, peaks])
    return LabelledEcg(GAINS * lead + offset, FS, ("I", "II"), None, beats, in_both, np.array(list(labels)))


def in_sinus_rhythm(labels, intervals_s, **options):
    """Those beats, each between two of the intervals, with eight normal beats on each side. The first is beat 8."""
    return draw_ecg(f"{'N' * 8}{labels}{'N' * 8}", [*[RR_S] * 7, *intervals_s, *[RR_S] * 7], **options)


def seen(ecg, beat, score=None):
    """With a classifier whose log-odds of S against N are ``score(version, beat)``."""

    def classify(versions):
        odds = np.exp([score(version, beat) for version in versions])
        return np.column_stack([1 / (1 + odds), odds / (1 + odds)])

    return SeenBeat(ecg, beat, slice(0, len(ecg.labels)), ("N", "S"), classify)
