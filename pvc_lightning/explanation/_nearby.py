"""Runs a detector again on the minutes around one beat, so that the beat can be edited and classified again."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pvc_lightning.detection.detector import Detector
from pvc_lightning.detection.pieces import RecordingPiece, search_leads
from pvc_lightning.detection.result import CLASSES, Detection
from pvc_lightning.detection.stages.classifier import BeatClassifier
from pvc_lightning.detection.stages.finder import BeatFinder, Found
from pvc_lightning.ecg._nearest import find_nearest
from pvc_lightning.ecg.amplitude import normalise_amplitude
from pvc_lightning.ecg.inputs.beat_sequences import CutBeats
from pvc_lightning.ecg.qrs import centre_on_qrs, guess_qrs
from pvc_lightning.ecg.record import Lead
from pvc_lightning.ecg.spans import NO_SPANS
from pvc_lightning.errors import InputError
from pvc_lightning.explanation._labelled_ecg import NO_BEAT, LabelledEcg, SeenBeat

# To each side. RhythmNet takes the beat at rest from the nearest 768 beats at rest.
_NEARBY_BEATS = 400
# Beats that lie further away than this are beyond a long gap, which is not worth reading.
_MOST_REACH_S = 1500.0
# A peak found again lies on its labelled beat, unless a gap has moved that by a few samples. No two lie this close.
_SAME_BEAT_S = 0.1
# A localiser's peak lies less exactly on its beat.
_PEAK_OF_A_LOCALISER_S = 0.2
# A localiser's map may be 0 or less. It counts as at least this share of its threshold.
_LEAST_SHARE_OF_THRESHOLD = 0.01
_LOCALISER_NOTE = (
    "This detector gives no probabilities. Its odds are taken as its map's height over its threshold."
)


class _Locator(BeatClassifier):
    """Stands in for a classifier while the leads are searched. It keeps them, and gives places in place of windows."""

    def __init__(self, classifier: BeatClassifier) -> None:
        self.preparation = classifier.preparation
        self.takes_several_leads = classifier.takes_several_leads
        self.signals: list[np.ndarray] = []

    def cut(self, signal: np.ndarray, found: Found) -> np.ndarray:
        self.signals.append(signal)
        return found.positions

    def classify(self, beats: CutBeats, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        raise TypeError("a locator only finds where the beats are")


def see_beat(detector: Detector, leads: Sequence[Lead], detection: Detection, beat: int) -> SeenBeat:
    """The beat of that number in a recording's detection, as the detector saw it. Only the signal nearby is read."""
    times_s, labels = detection.samples / detection.fs, detection.labels
    is_localiser = detector.finder.settings.ectopic_only
    if is_localiser:
        piece = _read(detector, leads, times_s[beat], times_s[beat])
        ecg = _with_every_qrs(_search(detector, piece, 0), piece.first / leads[0].fs, times_s[beat])
    else:
        candidates_s = times_s if detection.candidates_s is None else detection.candidates_s
        first_s, last_s = _nearby_span(candidates_s, times_s[beat], detector.classifier.cycle_beats)
        ecg = _search(detector, _read(detector, leads, first_s, last_s), first_s)
    reach_s = _PEAK_OF_A_LOCALISER_S if is_localiser else _SAME_BEAT_S
    distances_s = np.abs(ecg.beats.times_s - times_s[beat])
    if distances_s.min(initial=np.inf) > reach_s:
        raise InputError(
            f"the detector finds no beat at {times_s[beat]:.2f} s; choose a beat that it labelled"
        )
    nearest = find_nearest(times_s, ecg.beats.times_s, reach_s)
    ecg = replace(ecg, labels=np.where(nearest >= 0, labels[nearest], "N" if is_localiser else NO_BEAT))
    number = int(distances_s.argmin())
    if is_localiser:
        offset = int(piece.first * detector.classifier.preparation.ratio(leads[0].fs))
        classify = partial(_classify_by_maps, detector.finder, offset, number)
        whole_s = ecg.signal.shape[1] / ecg.fs
        return SeenBeat(ecg, number, slice(0, None), CLASSES, classify, whole_s, (_LOCALISER_NOTE,))
    return _in_its_batch(detector.classifier, ecg, number)


def _nearby_span(candidates_s: np.ndarray, time_s: float, cycle_beats: int) -> tuple[float, float]:
    """From and until when to classify again. The beats then fall into the same sequences as in the whole."""
    number, reach = int(np.searchsorted(candidates_s, time_s)), _NEARBY_BEATS + cycle_beats
    first = max(number - reach, 0) // cycle_beats * cycle_beats
    last = min(number + reach, len(candidates_s) - 1)
    first_s = min(candidates_s[first], time_s) - _SAME_BEAT_S / 2
    return max(first_s, time_s - _MOST_REACH_S), float(
        np.clip(candidates_s[last], time_s, time_s + _MOST_REACH_S)
    )


def _read(detector: Detector, leads: Sequence[Lead], first_s: float, last_s: float) -> RecordingPiece:
    """That time and the finder's reach, from where the samples of both stages lie as in the whole recording."""
    fs, preparations = leads[0].fs, (detector.finder.settings.preparation, detector.classifier.preparation)
    grid = math.lcm(*(preparation.ratio(fs).denominator for preparation in preparations))
    start = max(round((first_s - detector.finder.reach_s) * fs), 0) // grid * grid
    stop = min(round((last_s + detector.finder.reach_s) * fs), leads[0].n_samples)
    return RecordingPiece([lead.read(start, stop) for lead in leads], leads, start, start, stop)


def _search(detector: Detector, piece: RecordingPiece, first_s: float) -> LabelledEcg:
    """The piece as the classifier is given it, with the finder's beats from that time on, and no labels yet."""
    locator, leads = _Locator(detector.classifier), piece.leads
    beats, _ = search_leads(piece, detector.finder, locator)
    beats = beats[beats.times_s >= first_s]
    return LabelledEcg(
        np.stack(locator.signals),
        leads[0].fs * float(locator.preparation.ratio(leads[0].fs)),
        tuple(lead.name for lead in leads),
        # The search has scaled each lead that states its unit.
        np.ones(len(leads)) if all(lead.mv_per_unit for lead in leads) else None,
        beats,
        np.rint(beats.windows).astype(np.int64).reshape(len(beats), len(leads)),
        np.full(len(beats), NO_BEAT),
    )


def _with_every_qrs(ecg: LabelledEcg, start_s: float, marked_s: float) -> LabelledEcg:
    """A localiser marks no normal beats, so all beats are placed by their energy. The marked one is always kept."""
    lead, marked = ecg.signal[0], (marked_s - start_s) * ecg.fs
    positions = centre_on_qrs(lead, guess_qrs(normalise_amplitude(lead), ecg.fs)[0], ecg.fs)
    if not (np.abs(positions - marked) < _PEAK_OF_A_LOCALISER_S * ecg.fs).any():
        positions = np.sort(np.append(positions, marked))
    peaks = np.rint(positions).astype(np.int64).clip(0, len(lead) - 1)[:, None]
    return replace(ecg, beats=CutBeats.of_reference(peaks, start_s + positions / ecg.fs), peaks=peaks)


def _in_its_batch(classifier: BeatClassifier, ecg: LabelledEcg, number: int) -> SeenBeat:
    """The beat in the sequence that answers for it, or with the beats in reach if it is classified alone."""
    times_s = ecg.beats.times_s
    beats, wanted, *at_rest = next(
        batch
        for batch in classifier.batches([_cut(classifier, ecg)])
        if times_s[number] in batch[0].times_s[batch[1]]
    )
    is_in_sequence = wanted.ndim == 2
    if is_in_sequence:
        row, place = np.argwhere(wanted & (beats.times_s == times_s[number]))[0].tolist()
        sequence = slice(number - place, number - place + wanted.shape[1])
        at_rest = [each[[row]] for each in at_rest]
    else:
        in_reach = np.flatnonzero(np.abs(times_s - times_s[number]) <= classifier.reach_s)
        sequence = slice(max(int(in_reach[0]) - 2, 0), int(in_reach[-1]) + 3)

    def classify(versions: Sequence[LabelledEcg]) -> np.ndarray:
        cut = [_cut(classifier, version) for version in versions]
        is_own = np.arange(len(cut[0])) == number - sequence.start
        if is_in_sequence:
            cut, is_own = [beats[None,] for beats in cut], is_own[None]
        return np.concatenate([classifier.probabilities(beats, is_own, *at_rest) for beats in cut])

    return SeenBeat(ecg, number, sequence, CLASSES, classify, classifier.reach_s)


def _cut(classifier: BeatClassifier, ecg: LabelledEcg) -> CutBeats:
    maps = np.zeros(len(ecg.peaks), np.int64)
    windows = [
        classifier.cut(lead, Found(peaks, ecg.beats.confidence, maps, NO_SPANS))
        for lead, peaks in zip(ecg.signal, ecg.peaks.T, strict=True)
    ]
    return replace(
        ecg.beats, windows=np.stack(windows, axis=1) if classifier.takes_several_leads else windows[0]
    )


def _classify_by_maps(
    finder: BeatFinder, offset: int, beat: int, versions: Sequence[LabelledEcg]
) -> np.ndarray:
    """Each class's odds against N are its map's greatest height near the beat, over that map's threshold."""
    odds = np.zeros((len(versions), len(CLASSES)))
    odds[:, CLASSES.index("N")] = 1
    for row, ecg in enumerate(versions):
        maps, start = finder.compute_maps(ecg.signal[0], offset)
        distances = np.abs(start + np.arange(maps.shape[1]) - ecg.peaks[beat, 0])
        heights = maps[:, distances <= _PEAK_OF_A_LOCALISER_S * ecg.fs].max(axis=1, initial=0)
        for name, picker, height in zip(finder.settings.events, finder.pickers, heights, strict=False):
            odds[row, CLASSES.index(name)] = max(height / (picker.threshold or 1), _LEAST_SHARE_OF_THRESHOLD)
    return odds / odds.sum(axis=1, keepdims=True)
