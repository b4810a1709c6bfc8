"""The first stage of a detector: it finds the beats, and the stretches of pure noise or ventricular fibrillation.

The network gives several *maps*, each with a value for every sample of the preprocessed signal. The first maps have
a peak on each beat. The probability of ventricular fibrillation and that of noise follow, if the network has them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.ndimage import binary_dilation, uniform_filter1d

from pvc_lightning.compat.keywords import formerly
from pvc_lightning.detection._rules import RULES
from pvc_lightning.detection.stages.onnx_network import OnnxNetwork
from pvc_lightning.ecg.amplitude import AMPLITUDE_BLOCK_SAMPLES, normalise_amplitude
from pvc_lightning.ecg.beats import ANY_BEAT
from pvc_lightning.ecg.inputs.patient_context import PatientContext
from pvc_lightning.ecg.peaks import PeakPicker
from pvc_lightning.ecg.preprocessing import Preprocessing
from pvc_lightning.ecg.spans import NO_SPANS, find_spans, merge_spans, within_spans
from pvc_lightning.ecg.stitching import hop_of, stitch
from pvc_lightning.errors import InputError
from pvc_lightning.io.limits import MAX_CHANNELS, MAX_FS

# The signal affects a beat from this far away, through the running amplitude, the network and the search for noise.
_REACH_S = 26.0
# The layers and the search that mark fibrillation add this much.
_FIBRILLATION_REACH_S = 14.0
_LONGEST_WINDOW_S = 600
# Peaks of two maps that are nearer than this are on one beat.
_SAME_BEAT_S = 0.15

# The probabilities of noise and fibrillation change slowly, so they are looked at in steps of this many samples.
_STEP_SAMPLES = 32
# Each is averaged over this time. A stretch starts where that average is over the threshold.
_NOISE_SMOOTHING_S, _NOISE_THRESHOLD = 4.5, 0.7
_FIBRILLATION_SMOOTHING_S, _FIBRILLATION_THRESHOLD = 9.0, 0.6
# From there the stretch spreads both ways while the average is over this lower probability, for up to this long.
_EDGE_PROBABILITY = 0.25
_LONGEST_SPREAD_S = 8.0
# Stretches that are no further apart than this are joined.
_LONGEST_GAP_S = 3.0
# Long noise looks like fibrillation now and then. So the mean probability of noise over this time is added to the
# threshold of fibrillation.
_AMID_NOISE_S = 16.0
# The rows of Found.probabilities.
_FIBRILLATION_ROW, _NOISE_ROW = 0, 1


@dataclass(frozen=True)
class FinderSettings:
    """How to run a network that maps ``(batch, leads, samples)`` to ``(batch, maps, samples)`` heights.

    Attributes:
        preparation: Its rate and band.
        events: What each map marks: ``QRS`` alone, or ``V``, ``S`` or both.
        pickers: For each of those maps, what picks its peaks.
        marks_noise: Whether a last map is the probability that there is noise and no ECG.
        n_leads: How many leads the network takes. The one lead that is searched is repeated in all of them.
        window: The samples that it takes at a time, or None for any number.
        context: The channels of the patient's usual beat and rhythm that it takes under the leads.
        marks_fibrillation: Whether the map after those of events is the probability of ventricular fibrillation.
        rules: The names of the rules on the signal that a detector applies around it.
    """

    preparation: Preprocessing
    events: tuple[str, ...]
    pickers: tuple[PeakPicker, ...]
    marks_noise: bool = False
    n_leads: int = 1
    window: int | None = None
    context: PatientContext | None = None
    marks_fibrillation: bool = False
    rules: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if unknown := [name for name in self.rules if name not in RULES]:
            raise InputError(
                f"the detector names the rule {unknown[0]!r:.40}; this release has {', '.join(RULES)}"
            )
        are_known = sorted(self.events) in ([ANY_BEAT], ["S"], ["V"], ["S", "V"])
        if not are_known or len(self.pickers) != len(self.events):
            raise InputError(
                f"a detector needs a map of QRS, or one each of V or S, not of {', '.join(self.events)}"
            )
        window_fits = self.window is None or 1 <= self.window <= _LONGEST_WINDOW_S * self.fs
        if not 1 <= self.n_leads <= MAX_CHANNELS or not window_fits:
            raise InputError("a finder needs one or more leads, and a window of up to ten minutes")

    @property
    def fs(self) -> float:
        """The rate that it works at, in Hz."""
        return working_rate(self.preparation)

    @property
    def ectopic_only(self) -> bool:
        """Whether it leaves the normal beats out."""
        return ANY_BEAT not in self.events


@formerly("chances", now="probabilities")
@dataclass(frozen=True, eq=False)
class Found:
    """What a finder sees, in samples of the preprocessed signal.

    Attributes:
        positions: ``(beats,)`` rising and fractional.
        confidence: ``(beats,)`` the heights of their peaks.
        maps: ``(beats,)`` the number of the map that each is from.
        noise: ``(stretches, 2)`` spans of pure noise or fibrillation. Beats within them are still listed.
        probabilities: ``(2, samples)`` the probabilities of ventricular fibrillation and of noise. It has no samples if
            the finder does not mark fibrillation.
    """

    positions: np.ndarray
    confidence: np.ndarray
    maps: np.ndarray
    noise: np.ndarray
    probabilities: np.ndarray = field(default_factory=lambda: np.empty((2, 0)))


class BeatFinder:
    """Finds beats in one preprocessed lead.

    Args:
        settings: From the detector folder.
        onnx: The network.
        threshold: Replaces the pickers' threshold, for a classifier that weeds out false beats itself.

    Attributes:
        reach_s: How far from a beat the signal can affect it.
        pickers: Those of the settings, with ``threshold``.
    """

    def __init__(self, settings: FinderSettings, onnx: bytes, threshold: float | None = None) -> None:
        self.settings = settings
        self.reach_s = _REACH_S + _FIBRILLATION_REACH_S if settings.marks_fibrillation else _REACH_S
        self.reach_s += 2 * (settings.window or 0) / settings.fs
        if settings.context is not None:
            self.reach_s += 2 * settings.context.span_s
        self.pickers = [
            each if threshold is None else replace(each, threshold=threshold) for each in settings.pickers
        ]
        self._network = OnnxNetwork(onnx)

    def compute_maps(self, signal: np.ndarray, offset: int = 0) -> tuple[np.ndarray, int]:
        """Run the network on ``(samples,)`` that start ``offset`` samples into the whole preprocessed lead.

        The amplitude's blocks and the network's windows are laid as they would be in the whole lead, so that every
        piece of a recording gets the same maps. The samples before the first such block or window are skipped.

        Returns:
            The ``(maps, samples)``, and the number of samples that were skipped.
        """
        settings, fs = self.settings, self.settings.fs
        skipped = -offset % AMPLITUDE_BLOCK_SAMPLES
        inputs = np.repeat(normalise_amplitude(signal[skipped:])[None], settings.n_leads, axis=0)
        if settings.context is not None:
            further = -(offset + skipped) % hop_of(settings.context.span(fs))
            inputs, skipped = settings.context.add_to_signal(inputs[:, further:], fs), skipped + further
        if settings.window is None:
            maps = self._network(inputs[None])[0]
        else:
            further = -(offset + skipped) % hop_of(settings.window)
            maps, skipped = stitch(self._network, inputs[:, further:], settings.window), skipped + further
        return maps, skipped

    def find(self, signal: np.ndarray, offset: int = 0) -> Found:
        """Search ``(samples,)`` that start ``offset`` samples into the whole preprocessed lead."""
        settings, fs = self.settings, self.settings.fs
        maps, skipped = self.compute_maps(signal, offset)
        picked = [picker.pick(heatmap, fs) for picker, heatmap in zip(self.pickers, maps, strict=False)]
        positions, heights = map(np.concatenate, zip(*picked, strict=True))
        map_numbers = np.repeat(np.arange(len(picked)), [len(own) for own, _ in picked])
        kept = _one_for_each_beat(positions, heights, _SAME_BEAT_S * fs) if len(picked) > 1 else slice(None)
        probabilities, noise = maps[len(picked) :], NO_SPANS
        if settings.marks_noise:
            # What is either noise or fibrillation holds no beats, even where the network cannot say which.
            either = probabilities[:, ::_STEP_SAMPLES].sum(axis=0)
            steps = _find_stretches(either, _NOISE_SMOOTHING_S, _NOISE_THRESHOLD, fs)
            steps = _trim_stretches(steps, either) if settings.marks_fibrillation else steps
            noise = skipped + _in_samples(steps, maps.shape[1], fs)
        found = Found(
            _snap_to_extremes(signal, positions[kept] + skipped), heights[kept], map_numbers[kept], noise
        )
        if settings.marks_fibrillation:
            # Zeros stand for the skipped samples, and for the map of noise if there is none.
            return replace(
                found, probabilities=np.pad(probabilities, ((0, 2 - len(probabilities)), (skipped, 0)))
            )
        return found

    def find_fibrillation(
        self, found: Sequence[Found], dead: Sequence[np.ndarray], offset: int = 0
    ) -> np.ndarray:
        """The spans of ventricular fibrillation, from what was ``found`` in each lead.

        The leads' probabilities are averaged. A lead counts less where it is noisy, and not in its ``dead`` spans.
        """
        if not self.settings.marks_fibrillation:
            return NO_SPANS
        first, length, fs = -offset % _STEP_SAMPLES, found[0].probabilities.shape[1], self.settings.fs
        in_leads = np.stack([each.probabilities[:, first::_STEP_SAMPLES] for each in found])
        is_live = np.stack([~within_spans(spans, np.arange(first, length, _STEP_SAMPLES)) for spans in dead])
        weights = is_live * np.square(1 - in_leads[:, _NOISE_ROW]) + 1e-6
        fibrillation, noise = (in_leads * weights[:, None]).sum(axis=0) / weights.sum(axis=0)
        threshold = _FIBRILLATION_THRESHOLD + _smooth(noise, _AMID_NOISE_S, fs)
        steps = _find_stretches(fibrillation, _FIBRILLATION_SMOOTHING_S, threshold, fs)
        return first + _in_samples(_trim_stretches(steps, fibrillation), length - first, fs)


def working_rate(preparation: Preprocessing) -> float:
    """The rate in Hz after that preprocessing. It must be fixed, since a network has learnt only one rate."""
    if preparation.fs is None or not 1 <= preparation.fs <= MAX_FS:
        raise InputError(f"a stage of a detector needs a rate of up to {MAX_FS:,} Hz, not {preparation.fs}")
    return preparation.fs


def _one_for_each_beat(positions: np.ndarray, heights: np.ndarray, distance: float) -> np.ndarray:
    """The indices of the peaks in time order. Of two that are nearer than ``distance``, the lower is left out."""
    order = np.argsort(positions, kind="stable")
    (pairs,) = np.nonzero(np.diff(positions[order]) < distance)
    earlier_is_lower = np.diff(heights[order])[pairs] > 0
    return np.delete(order, np.where(earlier_is_lower, pairs, pairs + 1))


def _snap_to_extremes(signal: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Move each position to the peak or trough of a parabola through the signal, if that is within one sample."""
    samples = np.rint(positions).astype(np.int64)
    before, at, after = (signal.take(samples + offset, mode="clip") for offset in (-1, 0, 1))
    slope, bend = (after - before) / 2, 2 * at - before - after
    near = np.abs(slope) < np.abs(bend)
    return np.where(near, samples + slope / np.where(near, bend, 1), positions).clip(0, len(signal) - 1)


def _smooth(probability: np.ndarray, duration_s: float, fs: float) -> np.ndarray:
    """The running mean of a probability at each step. An odd number of steps keeps it centred."""
    return uniform_filter1d(probability, round(duration_s * fs / _STEP_SAMPLES) | 1)


def _find_stretches(
    probability: np.ndarray, smoothing_s: float, threshold: float | np.ndarray, fs: float
) -> np.ndarray:
    """The spans of steps around the places where the smoothed probability is over the threshold."""
    smooth = _smooth(probability, smoothing_s, fs)
    if not (smooth > threshold).any():
        return NO_SPANS
    spread = round(_LONGEST_SPREAD_S * fs / _STEP_SAMPLES)
    return find_spans(binary_dilation(smooth > threshold, iterations=spread, mask=smooth > _EDGE_PROBABILITY))


def _trim_stretches(spans: np.ndarray, probability: np.ndarray) -> np.ndarray:
    """Undo the widening by the smoothing: end each span one step outside those at which the probability is raised."""
    trimmed = spans.copy()
    for row, (start, stop) in enumerate(spans):
        raised = start + np.flatnonzero(probability[start:stop] > _EDGE_PROBABILITY)
        if len(raised):
            trimmed[row] = max(raised[0] - 1, start), min(raised[-1] + 2, stop)
    is_at_edge = (spans == 0) | (spans == len(probability))
    return np.where(is_at_edge, spans, trimmed)


def _in_samples(spans_of_steps: np.ndarray, length: int, fs: float) -> np.ndarray:
    return merge_spans(np.minimum(spans_of_steps * _STEP_SAMPLES, length), _LONGEST_GAP_S * fs)
